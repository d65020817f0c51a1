"""A piece of IR as a value, which is equal for two pieces that differ only in layout."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import fields

from effectlint.equiv.globals import global_named
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit


def literal(value: object) -> Hashable:
    """Tells apart what `==` does not: 1, 1.0 and True, or 0.0 and -0.0."""
    return type(value).__name__, repr(value) if isinstance(value, float | complex) else value


def is_inert(statement: ir.Stmt) -> bool:
    """A docstring, `...`, `pass` or a declaration."""
    return isinstance(statement, ir.Nop) or (
        isinstance(statement, ir.Eval) and isinstance(statement.value, ir.Const)
    )


def annotations_of(node: ir.Node) -> list[ir.Expr]:
    """Those that the statement evaluates, unless its file has them lazy. No walk enters them."""
    match node:
        case ir.Define(function=function):
            written = [*(one.annotation for one in function.params), function.returns]
            return [one for one in written if one is not None]
        case ir.Assign(targets=[ir.Name(scope=ir.Scope.CLASS)], annotation=ir.Expr() as annotation):
            return [annotation]
    return []


class Shaper:
    """Globals go by what they stand for, and the variables of comprehensions by their order."""

    def __init__(self, facts: Facts, unit: Unit, renamed: Mapping[ir.Name, int] | None = None) -> None:
        self._facts, self._unit = facts, unit
        self._renamed = renamed or {}
        self._numbers: dict[str, int] = {}

    def of(self, item: object) -> Hashable:
        match item:
            case list():
                return tuple(
                    [self.of(one) for one in item if not (isinstance(one, ir.Stmt) and is_inert(one))]
                )
            case ir.Const():
                return literal(item.value)
            case ir.Name():
                return self._name(item)
            case ir.Function():
                return self.function(item)
            case ir.Class():
                return item.qualname.rpartition(".")[2], self.of([item.decorators, item.args, item.body])
            case ir.Assign(targets=[ir.Name(scope=scope)]) if scope is not ir.Scope.CLASS:
                return "Assign", self.of([item.value, item.targets])
            case ir.Imported():
                module = self._facts.program.names.modules.absolute(item.module, self._unit)
                return module, item.member, item.binds_root, self.of(item.target)
            case ir.Node():
                parts = [getattr(item, one.name) for one in fields(item)[2:]]  # all but the span
                return type(item).__name__, *map(self.of, parts)
        assert isinstance(item, Hashable)
        return item

    def function(self, function: ir.Function) -> Hashable:
        header = self.of([function.decorators, function.params, function.returns])
        return function.name, function.is_async, function.is_generator, header, self.of(function.body)

    def _name(self, node: ir.Name) -> Hashable:
        if node.scope is ir.Scope.GLOBAL:
            return "global", global_named(self._facts, self._unit, node.name).name
        if node in self._renamed:
            return "captured", self._renamed[node]
        if "@" in node.name:
            return "variable", self._numbers.setdefault(node.name, len(self._numbers))
        return node.scope, node.name
