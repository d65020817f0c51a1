"""The signatures of a stub's functions, and the binding of arguments to them."""

from __future__ import annotations

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from effectlint.models.hints import annotation, substitute
from effectlint.models.stubs import Definition
from effectlint.models.symbols import ANY, Binding, Hint

Keywords = tuple[tuple[str, Hint], ...]


@dataclass(frozen=True, slots=True)
class Signature:
    positional: tuple[str, ...]
    by_keyword: frozenset[str]
    required: frozenset[str]
    # Also under "*" and "**", and under "" the annotation of `self` or `cls`.
    types: Mapping[str, Hint]
    returns: Hint

    def substituted(self, values: Mapping[Hint, Hint]) -> Signature:
        types = {name: substitute(hint, values) for name, hint in self.types.items()}
        return Signature(
            self.positional, self.by_keyword, self.required, types, substitute(self.returns, values)
        )

    def bind(self, positional: Sequence[Hint], keywords: Keywords) -> list[tuple[Hint, Hint]] | None:
        """Each argument with its parameter's type, or None if the arity is wrong."""
        names = [*self.positional[: len(positional)], *["*"] * (len(positional) - len(self.positional))]
        for name, _ in keywords:
            if name in self.by_keyword and name in names:
                return None
            names.append(name if name in self.by_keyword else "**")
        if not self.required.issubset(names) or not all(name in self.types for name in names):
            return None
        arguments = [*positional, *(hint for _, hint in keywords)]
        return [(argument, self.types[name]) for argument, name in zip(arguments, names, strict=True)]


def binding(function: Definition) -> Binding:
    if function.owner is None or "staticmethod" in function.decorators or function.name == "__new__":
        return "static"
    implicit = function.name in ("__class_getitem__", "__init_subclass__")
    return "class" if implicit or "classmethod" in function.decorators else "instance"


def parameter_names(function: Definition, *, constructs: bool = False) -> tuple[str, ...]:
    """The positional ones of the longest overload. Unlike `signatures`, it opens no other stub."""
    skipped = constructs or binding(function) != "static"
    nodes = function.functions[:1] if function.is_property else function.functions
    longest = max(([*node.args.posonlyargs, *node.args.args] for node in nodes), key=len, default=[])
    return tuple(each.arg for each in longest[skipped:])


@cache
def signatures(function: Definition, *, constructs: bool = False) -> tuple[Signature, ...]:
    """One for each overload. As a constructor, `__new__` loses its `cls` too."""
    nodes = function.functions[:1] if function.is_property else function.functions
    return tuple(_signature(node, function, constructs or binding(function) != "static") for node in nodes)


def _signature(node: ast.FunctionDef | ast.AsyncFunctionDef, function: Definition, bound: bool) -> Signature:
    def typed(expression: ast.expr | None) -> Hint:
        return annotation(expression, function.module, function.owner)

    arguments = node.args
    positional = [*arguments.posonlyargs, *arguments.args]
    required = positional[: len(positional) - len(arguments.defaults)]
    required += [
        each for each, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True) if not default
    ]
    receiver = positional.pop(0) if bound and positional else None
    types = {each.arg: typed(each.annotation) for each in (*positional, *arguments.kwonlyargs)}
    for key, extra in (("*", arguments.vararg), ("**", arguments.kwarg)):
        if extra:
            types[key] = typed(extra.annotation)
    if receiver and receiver.annotation:
        types[""] = typed(receiver.annotation)
    # The stub of a function decorated with `contextmanager` declares the generator's type.
    wrapped = any(name.endswith("contextmanager") for name in function.decorators)
    return Signature(
        tuple(each.arg for each in positional),
        frozenset(each.arg for each in (*arguments.args, *arguments.kwonlyargs) if each is not receiver),
        frozenset(each.arg for each in required if each is not receiver),
        types,
        ANY if wrapped else typed(node.returns),
    )
