"""The tests that have been passed or failed on the way to a node."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from effectlint.ir import nodes as ir
from effectlint.rules.support.spelling import descent
from effectlint.rules.support.structure import contains, structure_of

Condition = tuple[ir.Expr, bool]


def conditions(function: ir.Function, node: ir.Node) -> Iterator[Condition]:
    """Each test, with the outcome that it had. What it tested may have changed since."""
    structure = structure_of(function)
    if node is function or not structure.statements:
        return
    statement = structure.statement_of(node)
    yield from _inside(statement, node)
    for current in (statement, *structure.ancestors(statement)):
        place = structure.places[current]
        for earlier in place.block[: place.index]:
            if isinstance(earlier, ir.Assert):
                yield earlier.test, True
            for arm in earlier.arms if isinstance(earlier, ir.If) else ():
                if not isinstance(arm.body[-1], ir.Return | ir.Raise | ir.Jump):
                    break
                yield arm.test, False
        if isinstance(place.parent, ir.While) and place.block is place.parent.body:
            yield place.parent.test, True
        for arm in place.parent.arms if isinstance(place.parent, ir.If) else ():
            yield arm.test, arm.body is place.block
            if arm.body is place.block:
                break


def _inside(statement: ir.Stmt, node: ir.Node) -> Iterator[Condition]:
    for outer, inner in pairwise(descent(statement, node)):
        if isinstance(outer, ir.Choice) and inner is not outer.test:
            yield outer.test, inner is outer.then
        elif isinstance(outer, ir.Logic):
            yield from ((one, outer.op == "and") for one in outer.operands if one.end <= inner.start)
        elif isinstance(outer, ir.If):
            yield from ((arm.test, False) for arm in outer.arms if arm.end <= inner.start)
        elif isinstance(outer, ir.Comprehension) and contains(outer.element, inner):
            yield from ((test, True) for clause in outer.clauses for test in clause.tests)
