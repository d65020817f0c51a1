"""How a node inside a loop fares from round to round: how often it runs, and whether it steers the loop."""

from __future__ import annotations

from collections import defaultdict

from effectlint.algebra import hazards
from effectlint.algebra.cardinality import Card
from effectlint.inference import events
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements
from effectlint.rules.support import control
from effectlint.rules.support.evaluation import Evaluation, Variable, parts_of
from effectlint.rules.support.structure import structure_of
from effectlint.rules.support.timeline import Timeline


def is_frequent(timeline: Timeline, node: ir.Node, loop: ir.Stmt) -> bool:
    """Whether it is likely to be evaluated more than once."""
    order, places = timeline.order, structure_of(timeline.function).places
    for child, parent in control.steps(order, node, loop):
        last = places[child].block[-1] if isinstance(child, ir.Stmt) else None
        if last in timeline.record.stops and getattr(last, "kind", "") != "continue":  # side: it runs once
            return False
        if isinstance(parent, ir.Handler):
            return False
        if _turns_itself_off(order, child, parent, loop):  # side: it is set up when first needed
            return False
    return True


def _turns_itself_off(order: Evaluation, child: ir.Node, arm: ir.Node, loop: ir.Stmt) -> bool:
    """Whether only the branch itself changes what leads to it."""
    if not isinstance(arm, ir.Arm) or child is arm.test:
        return False
    changing = [one for one in order.inputs(arm.test) if order.is_rebound(one, order.spans[loop])]
    return bool(changing) and all(order.is_rebound(one, order.spans[arm]) for one in changing)


def is_in_every_round(order: Evaluation, node: ir.Node, repeater: ir.Node) -> bool:
    whole = order.parents[repeater] if isinstance(repeater, ir.Clause) else repeater
    return all(
        parent is whole or isinstance(parent, ir.Clause) or control.is_unconditional(child, parent)
        for child, parent in control.steps(order, node, whole)
    )


def is_certain(timeline: Timeline, node: ir.Node, anchor: ir.Stmt) -> bool:
    """Whether the statement evaluates the node, unless it raises or jumps before."""
    return all(
        control.is_unconditional(child, parent) or _has_a_round(timeline, parent)
        for child, parent in control.steps(timeline.order, node, anchor)
    )


def _has_a_round(timeline: Timeline, loop: ir.Node) -> bool:
    match loop:
        case ir.While(test=ir.Const(value=value)):
            return bool(value)
        case ir.For(iterable=iterable):
            pass
        case ir.Comprehension(kind="list" | "set" | "dict", clauses=[ir.Clause(iterable=iterable, tests=[])]):
            pass
        case _:
            return False
    is_own = iterable not in timeline.order.inside
    return is_own and timeline.facts.count(timeline.function, iterable) <= Card.SOME


class Steering:
    """What decides when a loop ends, if it has no bound. It may be waiting for another thread."""

    def __init__(self, timeline: Timeline, loop: ir.Stmt) -> None:
        order = self._order = timeline.order
        self._loop = loop
        own = timeline.own(loop)
        self._is_open_ended = any(one.kind == events.HAZARD and one.payload & hazards.DIVERGES for one in own)
        self._tests: set[ir.Node] = {loop.test} if isinstance(loop, ir.While) else set()
        self._statements: set[ir.Stmt] = set()
        if not self._is_open_ended:
            return
        binders: defaultdict[Variable, list[ir.Stmt]] = defaultdict(list)
        for statement in statements([loop]):
            if isinstance(statement, ir.If):
                self._tests.update(arm.test for arm in statement.arms)
            elif isinstance(statement, ir.Assign):
                # A variable that builds on its own last value counts rounds; it does not wait.
                names = (part for part in parts_of(statement) if type(part) is ir.Name)
                stored = {order.variable(one) for one in names if order.is_stored(one)}
                for variable in stored.difference(order.inputs(statement)):
                    binders[variable].append(statement)
        pending = list(self._tests)
        while pending:
            for variable in order.inputs(pending.pop()):
                self._statements.update(found := binders.pop(variable, []))
                pending += found

    def involves(self, node: ir.Node) -> bool:
        path = (child for child, _ in control.steps(self._order, node, self._loop))
        return any(one in self._tests or one in self._statements for one in path)
