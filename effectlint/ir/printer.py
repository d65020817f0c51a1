"""The IR as text: `unparse` for messages, and `show_module` for people who work on the analysis."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from effectlint.ir import nodes as ir
from effectlint.ir.unparse import Unparser, unparse

__all__ = ["show_module", "unparse"]


class _Scoped(Unparser):
    """Shows where each name lives, and leaves the bodies of inner functions to their own listings."""

    def name(self, node: ir.Name) -> str:
        return node.name if node.scope is ir.Scope.LOCAL else f"{node.scope.name.lower()}:{node.name}"

    def inner_function(self, node: ir.Lambda | ir.Generator) -> str:
        argument = f"({self.text(node.iterable)})" if isinstance(node, ir.Generator) else ""
        return _label(node.function) + argument


_SCOPED = _Scoped()
_text = _SCOPED.text


def show_module(module: ir.Module) -> str:
    """One listing for each function. A name that is not a local has its scope in front."""
    return "\n".join("".join(f"{line}\n" for line in _function(each)) for each in module.functions)


def _label(function: ir.Function) -> str:
    return function.qualname + (f"@{function.start}" if function.kind in ("lambda", "generator") else "")


def _function(function: ir.Function) -> Iterator[str]:
    kind = "async " * function.is_async + ("generator" if function.is_generator else "function")
    signature = f"({_SCOPED.parameters(function.params)}){_part(' -> ', function.returns)}"
    yield f"{kind} {_label(function)}{signature}:"
    facts = {
        "binds": list(function.bindings),
        "cells": function.cells,
        "rebound cells": function.rebound_cells,
        "free": [f"{name} of {_label(owner)}" for name, owner in function.free.items()],
        "rebound globals": function.rebound_globals,
    }
    yield from (f"    # {fact}: {', '.join(names)}" for fact, names in facts.items() if names)
    yield from _indented(function.body)


def _indented(block: list[ir.Stmt]) -> list[str]:
    return [f"    {line}" for statement in block for line in _statement(statement)]


def _suite(header: str, block: list[ir.Stmt]) -> list[str]:
    return [f"{header}:", *_indented(block)] if block else []


def _part(lead: str, node: ir.Expr | None) -> str:
    return "" if node is None else lead + _text(node)


def _listed(nodes: Iterable[ir.Expr]) -> str:
    return ", ".join(map(_text, nodes))


def _statement(node: ir.Stmt) -> Iterator[str]:
    match node:
        case ir.Define():
            yield from (f"@{_text(decorator)}" for decorator in node.function.decorators)
            yield f"{_text(node.target)} = def {node.function.qualname}"
        case ir.DefineClass(cls=cls):
            yield from (f"@{_text(decorator)}" for decorator in cls.decorators)
            yield from _suite(f"{_text(node.target)} = class {cls.qualname}({_listed(cls.args)})", cls.body)
        case ir.If():
            for arm in node.arms:
                yield from _suite(f"{'if' if arm is node.arms[0] else 'elif'} {_text(arm.test)}", arm.body)
            yield from _suite("else", node.orelse)
        case ir.While():
            yield from _suite(f"while {_text(node.test)}", node.body)
            yield from _suite("else", node.orelse)
        case ir.For():
            header = f"for {_text(node.target)} in {_text(node.iterable)}"
            yield from _suite("async " * node.is_async + header, node.body)
            yield from _suite("else", node.orelse)
        case ir.With():
            items = ", ".join(_text(item.manager) + _part(" as ", item.target) for item in node.items)
            yield from _suite("async " * node.is_async + f"with {items}", node.body)
        case ir.Try():
            yield from _suite("try", node.body)
            for handler in node.handlers:
                caught = _part(" ", handler.type) + _part(" as ", handler.target)
                yield from _suite("except" + "*" * node.is_star + caught, handler.body)
            yield from _suite("else", node.orelse)
            yield from _suite("finally", node.final)
        case ir.Match():
            yield f"match {_text(node.subject)}:"
            for case in node.cases:
                header = f"case {_pattern(case.pattern)}{_part(' if ', case.guard)}"
                yield from (f"    {line}" for line in _suite(header, case.body))
        case _:
            yield _simple(node)


def _simple(node: ir.Stmt) -> str:
    match node:
        case ir.Eval():
            return _text(node.value)
        case ir.Assign():
            targets = " = ".join(map(_text, node.targets))
            return targets + _part(": ", node.annotation) + _part(" = ", node.value)
        case ir.AugAssign():
            return f"{_text(node.target)} {node.op}= {_text(node.value)}"
        case ir.TypeAlias():
            return f"type {_text(node.target)} = {_text(node.value)}"
        case ir.Delete():
            return f"del {_listed(node.targets)}"
        case ir.Import():
            return "; ".join(map(_imported, node.names))
        case ir.Return():
            return "return" + _part(" ", node.value)
        case ir.Raise():
            return "raise" + _part(" ", node.exception) + _part(" from ", node.cause)
        case ir.Assert():
            return f"assert {_text(node.test)}{_part(', ', node.message)}"
        case ir.Jump():
            return node.kind
        case ir.Nop():
            return f"{node.kind} {', '.join(node.names)}".rstrip()
    raise TypeError(f"not a statement: {type(node).__name__}")


def _imported(node: ir.Imported) -> str:
    what = f"from {node.module} import {node.member}" if node.member else f"import {node.module}"
    return what + _part(" binding " if node.binds_root else " as ", node.target)


def _pattern(node: ir.Pattern) -> str:
    parts = list(map(_pattern, node.parts))
    target = "_" if node.target is None else _text(node.target)
    match node.kind:
        case "value":
            return _text(node.exprs[0])
        case "capture":
            return f"({parts[0]} as {target})" if parts else target
        case "star":
            return f"*{target}"
        case "sequence":
            return f"[{', '.join(parts)}]"
        case "mapping":
            pairs = [f"{_text(key)}: {part}" for key, part in zip(node.exprs, parts, strict=True)]
            return "{" + ", ".join(pairs + [f"**{target}"] * (node.target is not None)) + "}"
        case "class":
            labels = [""] * (len(parts) - len(node.names)) + [f"{name}=" for name in node.names]
            return f"{_text(node.exprs[0])}({', '.join(map(str.__add__, labels, parts))})"
        case "or":
            return f"({' | '.join(parts)})"
