"""Generic traversal, in evaluation order. No walk enters the body of an inner function."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from effectlint.ir import nodes as ir

S = TypeVar("S", bound=ir.Function | ir.Class)


def _defaults(function: ir.Function) -> list[ir.Expr]:
    return [param.default for param in function.params if param.default is not None]


_CHILDREN: dict[type, Callable[[Any], Sequence[ir.Node | None]]] = {
    ir.Attribute: lambda n: (n.value,),
    ir.Subscript: lambda n: (n.value, n.index),
    ir.Starred: lambda n: (n.value,),
    ir.Keyword: lambda n: (n.value,),
    ir.Call: lambda n: (n.func, *n.args),
    ir.Op: lambda n: n.operands,
    ir.Compare: lambda n: n.operands,
    ir.Logic: lambda n: n.operands,
    ir.Choice: lambda n: (n.test, n.then, n.otherwise),
    ir.Display: lambda n: n.items,
    ir.Clause: lambda n: (n.iterable, n.target, *n.tests),
    ir.Comprehension: lambda n: (*n.clauses, n.element),
    ir.Generator: lambda n: (n.iterable,),
    ir.Lambda: lambda n: _defaults(n.function),
    ir.Bind: lambda n: (n.value, n.target),
    ir.Suspend: lambda n: (n.value,),
    ir.Eval: lambda n: (n.value,),
    ir.Assign: lambda n: (n.value, *n.targets),
    ir.AugAssign: lambda n: (n.target, n.value),
    ir.TypeAlias: lambda n: (n.target,),
    ir.Delete: lambda n: n.targets,
    ir.Imported: lambda n: (n.target,),
    ir.Import: lambda n: n.names,
    ir.Define: lambda n: (*n.function.decorators, *_defaults(n.function), n.target),
    ir.DefineClass: lambda n: (*n.cls.decorators, *n.cls.args, *n.cls.body, n.target),
    ir.Arm: lambda n: (n.test, *n.body),
    ir.If: lambda n: (*n.arms, *n.orelse),
    ir.While: lambda n: (n.test, *n.body, *n.orelse),
    ir.For: lambda n: (n.iterable, n.target, *n.body, *n.orelse),
    ir.WithItem: lambda n: (n.manager, n.target),
    ir.With: lambda n: (*n.items, *n.body),
    ir.Handler: lambda n: (n.type, n.target, *n.body),
    ir.Try: lambda n: (*n.body, *n.handlers, *n.orelse, *n.final),
    ir.Pattern: lambda n: (*n.exprs, *n.parts, n.target),
    ir.Case: lambda n: (n.pattern, n.guard, *n.body),
    ir.Match: lambda n: (n.subject, *n.cases),
    ir.Return: lambda n: (n.value,),
    ir.Raise: lambda n: (n.exception, n.cause),
    ir.Assert: lambda n: (n.test, n.message),
}

_BLOCKS: dict[type, Callable[[Any], list[list[ir.Stmt]]]] = {
    ir.DefineClass: lambda n: [n.cls.body],
    ir.If: lambda n: [*(arm.body for arm in n.arms), n.orelse],
    ir.While: lambda n: [n.body, n.orelse],
    ir.For: lambda n: [n.body, n.orelse],
    ir.With: lambda n: [n.body],
    ir.Try: lambda n: [n.body, *(handler.body for handler in n.handlers), n.orelse, n.final],
    ir.Match: lambda n: [case.body for case in n.cases],
}


def children(node: ir.Node) -> list[ir.Node]:
    """The nodes directly below `node`. Annotations are left out."""
    getter = _CHILDREN.get(type(node))
    return [*filter(None, getter(node))] if getter else []


def walk(*roots: ir.Node) -> Iterator[ir.Node]:
    """The roots and all below them, each node before its children."""
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        yield node
        if getter := _CHILDREN.get(type(node)):
            stack += filter(None, reversed(getter(node)))


def blocks(statement: ir.Stmt) -> list[list[ir.Stmt]]:
    """The non-empty blocks directly inside a statement."""
    getter = _BLOCKS.get(type(statement))
    return [block for block in getter(statement) if block] if getter else []


def statements(block: list[ir.Stmt]) -> Iterator[ir.Stmt]:
    """Every statement in a block, at any depth."""
    for statement in block:
        yield statement
        for inner in blocks(statement):
            yield from statements(inner)


def outermost(scope: S) -> S | ir.Function:
    """The function around it that the top level defines, or else itself."""
    found: S | ir.Function = scope
    while found.parent is not None and found.parent.kind != "module":
        found = found.parent
    return found
