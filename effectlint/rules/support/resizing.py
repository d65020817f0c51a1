"""The operations that may change the size of a container, by their spelling."""

from __future__ import annotations

from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.support.spelling import called_name, path_of, receiver_of
from effectlint.rules.support.structure import structure_of

_SHRINKS = frozenset(
    {"remove", "pop", "popitem", "popleft", "discard", "clear", "difference_update", "heappop", "__delitem__"}
)
_GROWS = frozenset(
    {
        "append",
        "appendleft",
        "extend",
        "extendleft",
        "insert",
        "heappush",
        "insort",
        "add",
        "update",
        "setdefault",
    }
)


def holder_of(function: ir.Function, node: ir.Node) -> ir.Expr | None:
    """What an operation would resize."""
    if isinstance(node, ir.Call):
        name = called_name(node)
        if name in ("heappush", "heappop", "insort"):
            return node.args[0] if node.args else None
        return receiver_of(node) if name in _SHRINKS or name in _GROWS else None
    if isinstance(node, ir.Subscript):
        return node.value if change_of(function, node) else None
    return node.target if isinstance(node, ir.AugAssign) else None


def change_of(function: ir.Function, node: ir.Node) -> str | None:
    """`shrink`, `grow`, or `store` for an assignment to an item."""
    if isinstance(node, ir.Call):
        name = called_name(node)
        return "shrink" if name in _SHRINKS else "grow" if name in _GROWS else None
    if isinstance(node, ir.AugAssign):
        return {"+": "grow", "|": "grow", "-": "shrink", "&": "shrink"}.get(node.op)
    statement = structure_of(function).statement_of(node) if isinstance(node, ir.Subscript) else None
    if isinstance(statement, ir.Delete | ir.Assign) and node in statement.targets:
        return "shrink" if isinstance(statement, ir.Delete) else "store"
    return None


def is_balanced(function: ir.Function, node: ir.Node) -> bool:
    """Whether the code around it both takes an item out and puts one in, as a stack or a replacement does."""
    structure, holder = structure_of(function), path_of(holder_of(function, node))
    statement = structure.statement_of(node)
    place = structure.places[statement]
    block = structure.places[place.parent].block if isinstance(place.parent, ir.Try) else place.block
    beside = [
        one
        for one in walk(*block)
        if one is not node and holder and path_of(holder_of(function, one)) == holder
    ]
    names = {
        called_name(one) or "pop" for one in (node, *beside) if change_of(function, one) in ("shrink", "grow")
    }
    if names == {"append", "pop"}:
        return all(
            not one.args for one in (node, *beside) if isinstance(one, ir.Call) and called_name(one) == "pop"
        )
    return "insert" in names and not names.isdisjoint(("pop", "remove"))
