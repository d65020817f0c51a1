"""The operations that may change the size of a container, by their spelling."""

from __future__ import annotations

from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.support.conditions import conditions
from effectlint.rules.support.spelling import argument_of, called_name, path_of, receiver_of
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
    if not isinstance(node, ir.Subscript):
        return None
    statement = structure_of(function).statement_of(node)
    if not isinstance(statement, ir.Delete | ir.Assign) or node not in statement.targets:
        return None
    is_slice = isinstance(node.index, ir.Op) and node.index.op == "slice"
    return (
        "shrink" if isinstance(statement, ir.Delete) or (is_slice and _is_fewer(statement.value)) else "store"
    )


def _is_fewer(value: ir.Expr | None) -> bool:
    if isinstance(value, ir.Comprehension):
        return any(clause.tests for clause in value.clauses)
    return isinstance(value, ir.Display) and not value.items


def is_look_up(function: ir.Function, node: ir.Node) -> bool:
    """Whether it only reads an attribute or an item. What that stores goes into a cache."""
    if not isinstance(node, ir.Attribute | ir.Subscript):
        return False
    statement = structure_of(function).statement_of(node)
    return not (isinstance(statement, ir.Delete | ir.Assign) and node in statement.targets)


def adds_key(
    host: ir.Function, loop: ir.For | ir.Clause, at: ir.Node, function: ir.Function, operation: ir.Node
) -> bool:
    """Whether a store into the loop's dict is likely to be under a new key. Any may be there already.

    `at` is in the loop of `host`, and is `operation` itself or the call that leads to it in `function`.
    """
    tests = (test for test, holds in conditions(function, operation) if holds)
    if any(isinstance(one, ir.Compare) and one.ops == ["in"] for one in tests):
        return False
    own = {one.name for one in walk(loop.target) if isinstance(one, ir.Name)}
    match operation:
        case (
            ir.Call(args=[ir.Display(kind="dict", items=[ir.Op(operands=[key, _])])])
            | ir.Subscript(index=key)
        ):
            pass
        case ir.Call(args=[key, *_]) if called_name(operation) == "setdefault":
            pass
        case _:
            return operation is at and called_name(operation) == "update"
    if operation is at:
        return _is_derived(host, key, own)
    given = {param.name for param in function.params}
    if _is_derived(function, key, given):
        return True
    if not isinstance(at, ir.Call) or called_name(at) != function.name:
        return False
    for slot, param in enumerate(function.params, start=-(function.owner is not None)):
        if path_of(key) == f"{param.name}.":
            return _is_derived(host, argument_of(at, slot, param.name), own)
    return False


def _is_derived(function: ir.Function, key: ir.Expr | None, names: set[str]) -> bool:
    """Whether the key is one of the names with something added or changed: `key + "_old"`, `key.lower()`."""
    match function.bindings.get(key.name) if isinstance(key, ir.Name) else None:
        case [ir.Assign(value=value, targets=[ir.Name()])]:
            key = value
    match key:
        case ir.Op(op="fstring" | "%") | ir.Call(func=ir.Attribute(value=ir.Name())) if (
            called_name(key) != "get"
        ):
            pass
        case ir.Op(op="+" | "*", operands=[ir.Const(), _] | [_, ir.Const()]):
            pass
        case _:
            return False
    subject = receiver_of(key) or key
    return any(isinstance(one, ir.Name) and one.name in names for one in walk(subject))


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


def position_of(loop: ir.For | ir.Clause) -> str | None:
    """The path of the variable that `enumerate` counts in."""
    if (
        called_name(loop.iterable) == "enumerate"
        and isinstance(loop.target, ir.Display)
        and loop.target.items
    ):
        return path_of(loop.target.items[0])
    return None


def is_ahead(operation: ir.Node) -> bool:
    """`del items[at + 1]`: the loop has yet to get there, so it loses nothing by surprise."""
    match operation:
        case ir.Subscript(index=index) | ir.Call(args=[index, *_]) if called_name(operation) != "remove":
            first = index.operands[0] if isinstance(index, ir.Op) and index.op == "slice" else index
            return isinstance(first, ir.Op) and first.op == "+" and isinstance(first.operands[-1], ir.Const)
    return False
