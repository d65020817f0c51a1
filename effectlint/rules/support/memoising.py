"""Recognises a store that only fills a hand-written cache, which changes nothing that a caller can see."""

from __future__ import annotations

from collections.abc import Iterable

from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.support.conditions import conditions
from effectlint.rules.support.spelling import called_name, path_of, receiver_of
from effectlint.rules.support.structure import contains, structure_of


def fills_cache(function: ir.Function, node: ir.Node) -> bool:
    """Whether the store follows a look at its place, in a function that returns what is there."""
    structure = structure_of(function)
    if function.kind != "def" or node is function:
        return False
    statement = structure.statement_of(node)
    if called_name(node) == "setdefault":
        return not isinstance(statement, ir.Eval)
    place = path_of(node.value if isinstance(node, ir.Subscript) else node)
    if not isinstance(statement, ir.Assign) or statement.value is None or place is None:
        return False
    # The variables that hold what is looked up or stored.
    holders = {place}
    for one in structure.statements:
        if isinstance(one, ir.Assign) and one.value and (one is statement or _mentions([one.value], {place})):
            holders.update(filter(None, map(path_of, one.targets)))
    # A setter stores a constant or its argument, and an update stores what it makes of the old value.
    is_given = path_of(statement.value) in {f"{param.name}." for param in function.params}
    if is_given or isinstance(statement.value, ir.Const) or _mentions([statement.value], {place}):
        return False
    tests: list[ir.Node] = [test for test, _ in conditions(function, node)]
    tries = (one for one in structure.statements if isinstance(one, ir.Try) and one.handlers)
    tests += [one.body[0] for one in tries if one.body[-1].end <= node.start]
    results = [one for one in structure.statements if isinstance(one, ir.Return)]
    return _mentions(tests, holders) and _mentions(results, holders | {path_of(statement.value) or place})


def _mentions(roots: Iterable[ir.Node], paths: set[str]) -> bool:
    return any(path_of(one) in paths or _probed(one) in paths for one in walk(*roots))


def _probed(node: ir.Node) -> str | None:
    """The attribute that `hasattr` or `getattr` names."""
    match node:
        case ir.Call(args=[holder, ir.Const(value=str(name)), *_]) if receiver_of(node) is None:
            return f"{path_of(holder)}{name}." if called_name(node) in ("hasattr", "getattr") else None
    return None


def is_found_empty(function: ir.Function, node: ir.Node, name: str) -> bool:
    """Whether the node runs only after a test, or a failed use, of a variable or attribute of that name."""
    structure = structure_of(function)
    for attempt in structure.ancestors(structure.statement_of(node)):
        if isinstance(attempt, ir.Try) and any(contains(one, node) for one in attempt.handlers):
            used = (one for one in walk(*attempt.body) if isinstance(one, ir.Name | ir.Attribute))
            if any(one.name == name for one in used):
                return True
    return any(_found_empty(test, outcome) == name for test, outcome in conditions(function, node))


def _found_empty(test: ir.Expr, outcome: bool) -> str | None:
    """The name of the variable or attribute that the test shows to be `None`, false or missing."""
    match test:
        case ir.Op(op="not", operands=[operand]):
            return _found_empty(operand, not outcome)
        case ir.Compare(ops=[op], operands=[tested, ir.Const(value=None)]):
            return _found_empty(tested, outcome != (op in ("is", "==")))
        case ir.Name(name=name) | ir.Attribute(name=name) | ir.Call(args=[_, ir.Const(value=str(name))]):
            return None if outcome else name
    return None
