"""Finds the guards that can go before the costly statements above them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from effectlint.algebra import hazards
from effectlint.algebra.locations import Location, Root
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk
from effectlint.rules.support import control
from effectlint.rules.support.computations import Computation, Doubts, assess
from effectlint.rules.support.contents import has_finaliser
from effectlint.rules.support.costliness import FORBIDDING, costly_nodes, is_small
from effectlint.rules.support.dead_locals import locals_of
from effectlint.rules.support.evaluation import Variable, parts_of
from effectlint.rules.support.finalisers import may_show
from effectlint.rules.support.frames import frame_of
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.releases import may_let_go
from effectlint.rules.support.structure import structure_of
from effectlint.rules.support.timeline import Timeline, timeline_of

# How many statements a guard may go up.
_REACH = 12
_PASSABLE = (ir.Assign, ir.AugAssign, ir.For, ir.While, ir.If, ir.Eval)


@dataclass(frozen=True, slots=True)
class Overtaking:
    timeline: Timeline
    guard: ir.If
    # The assignments that the guard needs, and then the guard. They go before the anchor.
    moving: list[ir.Stmt]
    anchor: ir.Stmt
    # What they pass.
    passed: list[ir.Stmt]
    # The costly expressions and loops among that.
    wasted: list[ir.Node]
    doubts: Doubts


def overtakings_in(facts: Facts, function: ir.Function) -> Iterator[Overtaking]:
    if not facts.marks.of.get(function, 0) & hazards.COSTLY:
        return
    stops = facts.record(function).stops
    for block in structure_of(function).blocks:
        for index, guard in enumerate(block):
            if index and type(guard) is ir.If and guard.arms[0].body[-1] in stops:
                above = block[max(index - _REACH, 0) : index]
                if _has_work(facts, function, above) and (
                    found := _Search(facts, function, guard).run(above)
                ):
                    yield found


def _has_work(facts: Facts, function: ir.Function, above: list[ir.Stmt]) -> bool:
    for statement in reversed(above):
        if not isinstance(statement, _PASSABLE) or (
            type(statement) is ir.If and control.leaves(statement.arms[0].body)
        ):
            return False
        bits = facts.hazards(function, statement)
        if bits & hazards.COSTLY:
            return not bits & (FORBIDDING | hazards.MAY_FAIL)
        if bits & FORBIDDING and type(statement) is not ir.Assign:
            return False
    return False


class _Search:
    def __init__(self, facts: Facts, function: ir.Function, guard: ir.If) -> None:
        self._facts, self._function, self._guard = facts, function, guard
        self._timeline = timeline_of(facts, function)
        self._order = self._timeline.order
        self._place = structure_of(function).places[guard]
        self._moving: list[ir.Stmt] = [guard]
        # What will come first: the assignments that the guard needs, and its arms without its `else`.
        self._first: list[ir.Node] = list(guard.arms)
        # Bottom first, each with what passing it rests on.
        self._passed: list[tuple[Computation, Doubts]] = []

    def run(self, above: list[ir.Stmt]) -> Overtaking | None:
        if self._place.cls is not None:
            return None
        if not all(self._leaves(arm.body[-1]) for arm in self._guard.arms):  # side: a branch goes on
            return None
        best, wasted = None, list[ir.Node]()
        for statement in reversed(above):
            if (passed := self._pass(statement)) is None:
                if not self._may_carry(statement):
                    break
                self._moving.insert(0, statement)
                self._first.append(statement)
                continue
            self._passed.append(passed)
            wasted = [*(work := self._work_in(statement)), *wasted]
            if wasted and (work or self._is_set_up(statement, best)) and self._leaves_no_trace():
                doubts = next((doubts for _, doubts in self._passed if doubts), ())
                if best is None or best.doubts or not doubts:
                    below = above[above.index(statement) :]
                    moving = list(self._moving)
                    passed_by = [one for one in below if one not in moving]
                    best = Overtaking(
                        self._timeline, self._guard, moving, statement, passed_by, wasted, doubts
                    )
        return best

    def _leaves(self, last: ir.Stmt) -> bool:
        is_sure = not self._facts.hazards(self._function, last) & (FORBIDDING | hazards.UNPROVED)
        return control.leaves([last]) or (is_sure and last in self._timeline.record.stops)

    def _work_in(self, statement: ir.Stmt) -> list[ir.Node]:
        """What is costly in it, unless nothing uses the result, which is for another rule to report."""
        later = self._order.time(statement)
        loads = (load for one in self._bound([statement]) for load in self._order.loads.get(one, ()))
        if type(statement) is ir.Assign and not any(self._order.time(load) > later for load in loads):
            return []
        if isinstance(statement, ir.For | ir.While):
            return [] if isinstance(statement, ir.For) and is_small(statement.iterable) else [statement]
        costly = costly_nodes(self._facts, self._function)
        return list[ir.Node](part for part in parts_of(statement) if part in costly)[:1]

    def _is_set_up(self, statement: ir.Stmt, best: Overtaking | None) -> bool:
        """Whether it gives a first value to what the statements below work on, and so belongs with them."""
        if not (isinstance(statement, ir.Assign) and statement.value is not None):
            return False
        is_next = best is None or best.anchor is self._passed[-2][0].node
        is_empty = is_small(statement.value) or (
            isinstance(statement.value, ir.Call) and not statement.value.args
        )
        used = {one for below, _ in self._passed[:-1] for one in self._order.inputs(below.node)}
        return is_next and is_empty and not used.isdisjoint(self._bound([statement]))

    def _bound(self, nodes: Iterable[ir.Node]) -> set[Variable]:
        order = self._order
        names = (part for node in nodes for part in parts_of(node) if type(part) is ir.Name)
        return {order.variable(one) for one in names if order.is_stored(one) and "@" not in one.name}

    def _used_first(self) -> set[Variable]:
        inner = (part.function for node in self._first for part in walk(node) if isinstance(part, ir.Define))
        captured = {Variable(owner, name) for one in inner for name, owner in one.free.items()}
        read = {one for node in self._first for one in self._order.inputs(node)}
        return read | captured | self._bound(self._first)

    def _may_carry(self, statement: ir.Stmt) -> bool:
        """Whether it is a cheap assignment that must go up with the guard."""
        is_simple = type(statement) is ir.Assign and all(type(one) is ir.Name for one in statement.targets)
        return (
            is_simple
            and not self._facts.hazards(self._function, statement) & (hazards.COSTLY | FORBIDDING)
            and not self._bound([statement]).isdisjoint(self._used_first())
        )

    def _pass(self, statement: ir.Stmt) -> tuple[Computation, Doubts] | None:
        """None unless what moves can go before the statement, and may then skip it."""
        order, bound = self._order, self._bound([statement])
        if not all(map(_is_passable, statements([statement]))):  # side: it may leave, or it defines something
            return None
        if not bound.isdisjoint(self._used_first()):  # side: the guard needs it
            return None
        if not all(map(self._is_unshared, bound)):  # side: a closure or a global has the variable
            return None
        computation = assess(self._timeline, statement, may_write=True)
        if computation is None:
            return None
        if not computation.is_total:  # side: its failure would be lost
            return None
        if self._place.guard and computation.effect.has(hazards.ANNOTATED | hazards.UNPROVED):  # side: tried
            return None
        if self._changes_a_lifetime(computation, bound):
            return None
        doubts = computation.doubts
        for node in (*self._moving[:-1], *(arm.test for arm in self._guard.arms)):
            stable = interference_of(self._facts, self._function).is_stable(computation, order.spans[node])
            if stable is None:  # side: the test changes what it reads
                return None
            doubts = doubts or stable
        return computation, doubts

    def _changes_a_lifetime(self, computation: Computation, bound: set[Variable]) -> bool:
        """Whether an object is freed at another time, once the guard comes first."""
        facts, function, order = self._facts, self._function, self._order
        statement, timeline = order.statement(computation.node), self._timeline
        released = (locals_of(facts, function).released_by(statement, one.name) for one in bound)
        loads = (load for one in bound for load in order.loads.get(one, ()))
        keeps = any(has_finaliser(facts, function, facts.value(function, one)) for one in loads)
        may_release = interference_of(facts, function).may_release
        return (
            any(may_show(facts, one) for one in released)  # side: it frees what the variable held
            or any(may_let_go(timeline, one) for one in computation.effect.writes)  # side: it frees an item
            or (keeps and any(may_release(order.spans[one]) for one in self._first))  # side: it keeps one
        )

    def _is_unshared(self, variable: Variable) -> bool:
        order, timeline = self._order, self._timeline
        if variable.owner is not self._function:  # side: a global
            return False
        loads = order.loads.get(variable, [])
        if frame_of(self._facts, self._function).has_unseen_uses(variable.name):
            return False
        closures: list[ir.Node] = [one for one in order.definitions if variable.name in one.function.free]
        closures += (one for load in loads for one in order.enclosing(load) if not timeline.consumer(one))
        is_last_exit = self._place.loop is None and self._place.guard is None
        return all(is_last_exit and one.start > self._guard.end for one in closures)

    def _leaves_no_trace(self) -> bool:
        """Whether all that the passed statements change is out of sight once the guard has left."""
        passed = [computation.node for computation, _ in reversed(self._passed)]
        jumps = any(type(one) is ir.Jump for arm in self._guard.arms for one in statements(arm.body))
        goes_on = jumps or self._place.guard is not None
        bound = self._bound(passed)
        if goes_on and not all(
            self._starts_afresh(one, passed[0]) for one in bound
        ):  # side: it is read later
            return False
        own = {f"${one.name}" for one in bound}
        written = [one for each, _ in self._passed for one in each.effect.writes if one.field not in own]
        if any(one.kind is not Root.FRESH or one.depth > 1 for one in written):  # side: shared state
            return False
        outside = self._reached(passed, but={one for one in bound if self._starts_afresh(one, passed[0])})
        older = [one for one in written if one.root in outside or one.field[0] == "$"]
        if older and goes_on:  # side: an older object is seen later
            return False
        seen = self._reached(self._first, but=set())
        is_private = interference_of(self._facts, self._function).is_private
        return all(
            is_private(one)  # side: other code has the object
            and one.root not in seen  # side: the guard looks at the object
            and one.field[0] != "$"
            for one in older
        )

    def _reached(self, nodes: Iterable[ir.Node], but: set[Variable]) -> set[Location]:
        """The roots of the objects that the nodes can get at through their variables."""
        record = self._timeline.record
        names = (part for node in nodes for part in parts_of(node) if type(part) is ir.Name)
        older = (one for one in names if "@" not in one.name and self._order.variable(one) not in but)
        places = (place for one in older for _, place in record.values.get(one, ()))
        return {place.root for place in record.heap.reachable(places)}

    def _starts_afresh(self, variable: Variable, first: ir.Node) -> bool:
        """Whether each read of the variable is sure to follow a store from this statement on."""
        order = self._order
        binders = [
            one
            for one in self._function.bindings[variable.name]
            if first.start <= one.start < self._guard.start
        ]
        if not binders:
            return False
        binder = binders[0]
        has_value = getattr(binder, "value", binder) is not None
        return has_value and all(control.follows(order, binder, one) for one in order.loads.get(variable, ()))


def _is_passable(statement: ir.Stmt) -> bool:
    match statement:
        case ir.Eval(value=value):
            return isinstance(value, ir.Call)
        case ir.Nop(kind=kind):
            return kind == "pass"
    return isinstance(statement, _PASSABLE)
