"""Takes a costly expression out of what evaluates it again and again: a loop, or a callback run in place."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from effectlint.algebra import hazards
from effectlint.algebra.findings import Step
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, Fix, InsertBefore, MoveBefore, Replace
from effectlint.ir.walk import children, walk
from effectlint.rules.support import control, frequency
from effectlint.rules.support.computations import Computation, Doubts, assess
from effectlint.rules.support.costliness import cost_of, costly_nodes
from effectlint.rules.support.evaluation import Inner, Window
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.naming import names_of
from effectlint.rules.support.numbering import numbering_of
from effectlint.rules.support.placement import (
    comes_first,
    is_off_limits,
    may_be_bound_sooner,
    may_run_regardless,
    takes_new_locals,
)
from effectlint.rules.support.proofs import fix_of, inputs_of, source_of, step
from effectlint.rules.support.repeats import series_in
from effectlint.rules.support.results import may_be_kept, result_of
from effectlint.rules.support.sharing import reading_of
from effectlint.rules.support.structure import contains, structure_of
from effectlint.rules.support.timeline import timeline_of

_MAX_SHARING = 100


@dataclass(frozen=True, slots=True)
class Invariant:
    computation: Computation
    # The statement before which it has the value that it has each time.
    anchor: ir.Stmt
    # The innermost loop, clause or lambda that repeats it.
    repeater: ir.Node
    is_in_lambda: bool
    doubts: Doubts
    # Whether it can be evaluated before the anchor, and if so because it surely would have been.
    may_move: bool
    is_certain: bool


def hoists_in(facts: Facts, function: ir.Function) -> list[tuple[Invariant, Fix | None]]:
    return per_function(facts, function, _find)


def reasons_for(invariant: Invariant) -> Iterator[Step]:
    computation = invariant.computation
    timeline, node = computation.timeline, computation.node
    assert isinstance(node, ir.Expr)
    yield cost_of(timeline.facts, timeline.function, costly_nodes(timeline.facts, timeline.function)[node])
    yield step(
        timeline, invariant.anchor, f"it reads {inputs_of(computation)}, unchanged from here on (GetGet)"
    )
    if invariant.is_certain:
        yield step(
            timeline, node, "it writes nothing, and is sure to run before any effect (Duplicated Computation)"
        )
    elif invariant.may_move:
        yield step(timeline, node, "it writes nothing, and has exactly one result (Pure Lambda Hoist)")
    elif not computation.is_total:
        yield step(timeline, node, "it may fail, so hoist it only where it is sure to be needed")


def _find(facts: Facts, function: ir.Function) -> list[tuple[Invariant, Fix | None]]:
    if function.kind not in ("def", "module"):
        return []
    has_candidate = any(_may_repeat(function, one) for one in costly_nodes(facts, function))
    return list(_Hoister(facts, function).run()) if has_candidate else []


def _may_repeat(function: ir.Function, node: ir.Node) -> bool:
    """A quick test, by names and offsets, that rules out most functions."""
    structure = structure_of(function)
    statement = structure.statement_of(node)
    names = [part.name for part in walk(node) if type(part) is ir.Name and part.scope is ir.Scope.LOCAL]
    if any(not node.start <= int(name.partition("@")[2]) < node.end for name in names if "@" in name):
        return False
    outer: ir.Node | None = statement
    while outer is not None and outer is not node:
        if isinstance(outer, ir.Comprehension | Inner):
            return True
        outer = next((child for child in children(outer) if contains(child, node)), None)
    loop = statement if isinstance(statement, ir.While) else structure.places[statement].loop
    binders = (binder for name in names for binder in function.bindings.get(name, ()))
    return loop is not None and not any(contains(loop, binder) for binder in binders)


class _Hoister:
    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self._facts, self._function = facts, function
        self._timeline = timeline_of(facts, function)
        self._order = self._timeline.order
        self._steering: dict[ir.Stmt, frequency.Steering] = {}

    def run(self) -> Iterator[tuple[Invariant, Fix | None]]:
        order = self._order
        nodes = [node for node in costly_nodes(self._facts, self._function) if node in order.parents]
        found: dict[ir.Node, Invariant] = {}
        groups: defaultdict[Hashable, list[Invariant]] = defaultdict(list)
        nodes.sort(key=lambda one: (one.start, -one.end))
        for node in nodes:
            outer = (found[parent] for _, parent in order.ancestors(node) if parent in found)
            if any(one.may_move for one in outer) or (invariant := self._invariant(node)) is None:
                continue
            if self._repeats_an_earlier_one(invariant):
                continue
            # Of an expression that cannot move, report only the part that can, or else the whole.
            outer_ones = [parent for _, parent in order.ancestors(node) if parent in found]
            if outer_ones and not invariant.may_move:
                continue
            for parent in outer_ones:
                del found[parent]
            found[node] = invariant
        numbering = numbering_of(self._facts, self._function) if found else None
        for node in (one for one in nodes if one in found):
            assert numbering is not None
            invariant = found[node]
            key, puts = numbering.key(node)
            groups[
                node if puts else key, invariant.anchor, invariant.may_move, bool(invariant.doubts)
            ].append(invariant)
        for group in groups.values():
            for part in self._sharing(group):
                fix = self._fix(part) if part[0].may_move else None
                yield from ((invariant, fix) for invariant in part)

    def _repeats_an_earlier_one(self, invariant: Invariant) -> bool:
        """Then it is a finding of `duplicate-computation`."""
        first = per_function(self._facts, self._function, _firsts).get(invariant.computation.node)
        return first is not None and first.end <= invariant.anchor.start

    def _sharing(self, group: list[Invariant]) -> list[list[Invariant]]:
        """The evaluations that can share one variable."""
        results = [(one.computation, result_of(one.computation)) for one in group]
        if all(result.is_free or reading_of(computation, result) for computation, result in results):
            return [group[start : start + _MAX_SHARING] for start in range(0, len(group), _MAX_SHARING)]
        return [[one] for one in group]

    def _invariant(self, node: ir.Expr) -> Invariant | None:
        order, timeline = self._order, self._timeline
        repeater = next(control.repeaters(order, node), None)
        if repeater is None or is_off_limits(order, node):
            return None
        enclosing = list(order.enclosing(node))
        if not all(timeline.is_in_place(inner) for inner in enclosing):
            return None
        if not all(timeline.consumer(inner) for inner in enclosing):  # side: it runs at a later time
            return None
        anchor = order.statement(repeater)
        window = self._window(node, anchor)
        if any(order.is_rebound(one, window) for one in order.inputs(node)) or not frequency.is_frequent(
            timeline, node, anchor
        ):
            return None
        computation = assess(timeline, node)
        if computation is None:
            return None
        stable = interference_of(self._facts, self._function).is_stable(computation, window)
        if stable is None or (computation.effect.has(hazards.INSERTS) and computation.sees_keys):
            return None
        if self._is_polled(computation, anchor):  # side: a loop waits for another thread
            return None
        result = result_of(computation)
        reading = None if result.is_free else reading_of(computation, result, is_alone=True)
        if reading is None and not result.is_free:  # side: each round needs an object of its own
            return None
        doubts = computation.doubts or stable or (reading.doubts if reading else ())
        premises = may_run_regardless(computation, anchor)
        first = (
            None
            if premises == () or not frequency.is_certain(timeline, node, anchor)
            else comes_first(computation, anchor)
        )
        kept = may_be_kept(computation)
        may_move = (premises is not None or first is not None) and kept is not None
        if not may_move and not frequency.is_in_every_round(order, node, repeater):
            return None
        doubts = doubts or (premises if first is None else first) or kept or ()
        is_in_lambda = any(type(inner) is ir.Lambda for inner in enclosing)
        return Invariant(computation, anchor, repeater, is_in_lambda, doubts, may_move, first is not None)

    def _window(self, node: ir.Node, anchor: ir.Stmt) -> Window:
        """From the start of the anchor until it is sure not to evaluate the node again."""
        order = self._order
        closes = order.time(node)
        for repeater in control.repeaters_since(order, anchor, node):
            if isinstance(repeater, ir.For | ir.While):
                last: ir.Node | None = repeater.body[-1]
            else:
                last = (
                    order.parents[repeater]
                    if isinstance(repeater, ir.Clause)
                    else self._timeline.consumer(repeater)
                )
            closes = max(closes, order.time(last or anchor))
        return Window(order.spans[anchor].opens, closes)

    def _is_polled(self, computation: Computation, anchor: ir.Stmt) -> bool:
        """Whether the end of the loop depends on it, and it on a shared location."""
        interference = interference_of(self._facts, self._function)
        if all(interference.is_private(one) or interference.is_constant(one) for one in computation.reads):
            return False
        if anchor not in self._steering:
            self._steering[anchor] = frequency.Steering(self._timeline, anchor)
        return self._steering[anchor].involves(computation.node)

    def _fix(self, group: list[Invariant]) -> Fix | None:
        if not takes_new_locals(self._facts, self._function):
            return None
        order, first = self._order, group[0]
        node, anchor = first.computation.node, first.anchor
        assert isinstance(node, ir.Expr)
        rest = [one.computation.node for one in group[1:]]
        edits: list[Edit]
        if (moved := self._movable_statement(first, rest)) is not None:
            statement, name = moved
            edits = [MoveBefore(statement, anchor)]
        else:
            name = names_of(self._facts, self._function).fresh(node)
            text = source_of(order, self._facts.unit_of(self._function).source.text, node)
            edits = [
                InsertBefore(anchor, f"{name} = {text}", order.statement(node)),
                Replace(node.start, node.end, name),
            ]
        edits += [Replace(one.start, one.end, name) for one in rest]
        doubts = next((one.doubts for one in group if one.doubts), ())
        title = f"Compute `{name}` once, beforehand"
        return fix_of(self._timeline, title, edits, doubts, (anchor.start, anchor.end), [node])

    def _movable_statement(self, invariant: Invariant, rest: list[ir.Node]) -> tuple[ir.Assign, str] | None:
        """The assignment that has the invariant, and its variable, if all of it can go before the loop."""
        order, node = self._order, invariant.computation.node
        match statement := order.statement(node):
            case ir.Assign(targets=[ir.Name(scope=ir.Scope.LOCAL, name=name)], value=ir.Expr() as value) if (
                statement is not invariant.anchor
            ):
                pass
            case _:
                return None
        if value is not node:
            whole = None if rest else self._invariant(value)
            if whole is None or not whole.may_move or (whole.doubts and not invariant.doubts):
                return None
        return (statement, name) if may_be_bound_sooner(self._timeline, statement, name, rest) else None


def _firsts(facts: Facts, function: ir.Function) -> dict[ir.Node, ir.Node]:
    return {
        repeat.computation.node: series.first.node
        for series in series_in(facts, function)
        for repeat in series.repeats
    }
