"""Finds the evaluations of a costly expression that can only give what an earlier one gave."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from effectlint.algebra import hazards
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.support import control
from effectlint.rules.support.computations import Computation, Doubts, assess
from effectlint.rules.support.costliness import costly_nodes
from effectlint.rules.support.evaluation import Inner, Window, any_within
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.numbering import numbering_of, shape_of
from effectlint.rules.support.placement import is_off_limits, may_run_regardless
from effectlint.rules.support.results import Result, result_of
from effectlint.rules.support.sharing import Reading, reading_of
from effectlint.rules.support.structure import structure_of
from effectlint.rules.support.timeline import timeline_of

# These keep the time linear: how many earlier evaluations are tried, and how many share one fix.
_MAX_LEADERS = 6
_MAX_REPEATS = 100
_WRAPPERS = (ir.Call, ir.Op, ir.Subscript, ir.Attribute, ir.Compare)


@dataclass(frozen=True, slots=True)
class Repeat:
    computation: Computation
    # From the first evaluation to the last time that this one may be reached.
    window: Window
    doubts: Doubts
    # The stores that make two spellings the same.
    puts: list[ir.Assign]


@dataclass(slots=True, eq=False)
class Series:
    """A first evaluation and its repeats."""

    first: Computation
    # A costly part of it, or itself.
    core: ir.Expr
    puts: list[ir.Assign]
    repeats: list[Repeat] = field(default_factory=list)
    # If only some paths to the repeats evaluate the first: the statement that has those paths.
    branching: ir.Stmt | None = None
    # The uses that only read the result, and the one evaluation whose use may change or keep it.
    readings: list[Reading] = field(default_factory=list)
    owner: tuple[Computation, Result] | None = None


def series_in(facts: Facts, function: ir.Function) -> list[Series]:
    return per_function(facts, function, _find)


def _find(facts: Facts, function: ir.Function) -> list[Series]:
    by_shape: defaultdict[Hashable, list[ir.Expr]] = defaultdict(list)
    for node in costly_nodes(facts, function):
        by_shape[shape_of(node)].append(node)
    alike = [node for nodes in by_shape.values() if len(nodes) > 1 for node in nodes]
    return _Search(facts, function).run(alike) if alike else []


class _Search:
    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self._facts, self._function = facts, function
        self._timeline = timeline_of(facts, function)
        self._order = self._timeline.order
        self._puts: dict[ir.Node, list[ir.Assign]] = {}
        self._uses: dict[Computation, tuple[Result, Reading | None]] = {}
        self._replaced: set[ir.Node] = set()

    def run(self, nodes: list[ir.Expr]) -> list[Series]:
        groups = self._grouped(filter(self._is_eligible, nodes))
        cores = {node: node for group in groups for node in group}
        # A variable may hold more than the costly part: `mean = sum(xs) / n`.
        wider = {outer: node for node in cores for outer in self._wrappers(node) if outer not in cores}
        groups += self._grouped(wider)
        groups.sort(key=lambda group: self._order.spans[group[0]].opens - self._order.time(group[0]))
        cores |= wider
        return [series for group in groups for series in self._series(group, cores)]

    def _grouped(self, nodes: Iterable[ir.Expr]) -> list[list[ir.Expr]]:
        numbering = numbering_of(self._facts, self._function)
        groups: defaultdict[Hashable, list[ir.Expr]] = defaultdict(list)
        for node in sorted(nodes, key=self._order.time):
            key, self._puts[node] = numbering.key(node)
            groups[key].append(node)
        return [group for group in groups.values() if len(group) > 1]

    def _is_eligible(self, node: ir.Expr) -> bool:
        order = self._order
        if node not in order.parents or is_off_limits(order, node):
            return False
        for inner in order.enclosing(node):
            later = Window(order.time(inner), order.time(self._function))
            may_be_retyped = not self._timeline.consumer(inner) and any(
                order.is_rebound(variable, later) for variable in order.inputs(inner)
            )
            if may_be_retyped or not self._timeline.is_in_place(inner):
                return False
        return True

    def _wrappers(self, node: ir.Expr) -> Iterable[ir.Expr]:
        for _, parent in self._order.ancestors(node):
            is_part = isinstance(parent, ir.Op) and parent.op.startswith(("format", "pair", "slice"))
            if not isinstance(parent, _WRAPPERS) or is_part or is_off_limits(self._order, parent):
                return
            if parent in self._timeline.record.values:
                yield parent

    def _series(self, group: list[ir.Expr], cores: dict[ir.Expr, ir.Expr]) -> list[Series]:
        found: list[Series] = []
        for node in group:
            if any(parent in self._replaced for _, parent in self._order.ancestors(node)):
                continue
            computation = assess(self._timeline, node)
            if computation is None:
                continue
            if computation.effect.has(hazards.INSERTS) and computation.sees_keys:  # side: it adds a key
                continue
            if any(self._extend(series, computation) for series in found[-_MAX_LEADERS:]):
                self._replaced.add(node)
            elif cores[node] is node or type(self._order.parents[node]) is ir.Assign:
                found.append(Series(computation, cores[node], self._puts[node]))
        return [series for series in found if series.repeats]

    def _extend(self, series: Series, computation: Computation) -> bool:
        """Adds the evaluation to the series, if it is a repeat."""
        order, first, node = self._order, series.first.node, computation.node
        if len(series.repeats) >= _MAX_REPEATS or series.branching is not None:
            return False
        if type(order.parents[node]) is ir.Compare and order.parents[node] is order.parents[first]:
            return False
        branching = None
        premises: Doubts | None = ()
        if not control.dominates(order, first, node):  # side: the first may not have run
            branching = self._branching(series, node)
            premises = may_run_regardless(series.first, branching) if branching else None
        if premises is None:
            return False
        loops = control.repeaters_since(order, first, node)
        if loops and not self._are_done_in_time(node, first):  # side: it is evaluated at a later time
            return False
        opens = order.spans[branching].opens if branching else order.time(first)
        window = control.widened(order, first, node, Window(opens, order.spans[node].opens + 1))
        interference = interference_of(self._facts, self._function)
        doubts = computation.doubts or series.first.doubts or premises
        for each in (series.first, computation):
            stable = interference.is_stable(each, window)
            if stable is None:
                return False
            doubts = doubts or stable
        shared = self._share(series, computation, window, is_repeated=bool(loops))
        if shared is None:
            return False
        series.branching = branching
        series.repeats.append(Repeat(computation, window, doubts or shared, series.puts + self._puts[node]))
        return True

    def _are_done_in_time(self, node: ir.Node, first: ir.Node) -> bool:
        """Whether no lambda or generator expression around the node can be resumed after its statement."""
        order = self._order
        if self._function.kind == "generator":
            return False
        shared = list(order.enclosing(first))
        waiting: list[Inner] = [inner for inner in order.enclosing(node) if inner not in shared]
        waiting += [inner for inner in shared if isinstance(inner, ir.Generator)]
        return all(self._timeline.consumer(inner) for inner in waiting)

    def _branching(self, series: Series, node: ir.Node) -> ir.Stmt | None:
        """Where the first evaluation can go, if only some paths to a certain second one have it."""
        order, first = self._order, series.first.node
        left, right, _ = control.fork(order, first, node)
        if series.repeats or series.core is not first or not control.in_one_block(order, left, right):
            return None
        assert isinstance(left, ir.Stmt)
        is_worthwhile = (
            control.always_runs(order, node, right)
            and not control.repeaters_since(order, left, first)
            and not any_within(order.exits, Window(order.spans[left].opens, order.time(node)))
        )
        return left if is_worthwhile else None

    def _use(self, computation: Computation) -> tuple[Result, Reading | None]:
        if computation not in self._uses:
            result = result_of(computation)
            self._uses[computation] = result, None if result.is_free else reading_of(computation, result)
        return self._uses[computation]

    def _ends_before(self, node: ir.Node, later: ir.Node) -> bool:
        """Whether the function surely ends after the node, without evaluating the later one."""
        statement = self._order.statement(node)
        return (
            isinstance(statement, ir.Return | ir.Raise)  # side: the first owner goes on
            and not self._order.contains(statement, later)  # side: both are in the result
            and not structure_of(self._function).is_guarded(statement)  # side: `finally` has the second
        )

    def _share(
        self, series: Series, computation: Computation, window: Window, *, is_repeated: bool
    ) -> Doubts | None:
        """Any number of uses may read a result. One may own it, if it leaves it alone for them."""
        joining = [computation] if series.repeats else [series.first, computation]
        if all(self._use(each)[0].is_free for each in (series.first, computation)):
            return ()
        readings, owner = list(series.readings), series.owner
        if owner is not None and self._ends_before(owner[0].node, computation.node):
            owner = None
        for each in joining:
            result, reading = self._use(each)
            if reading is not None:
                closes = max(reading.window.closes, window.closes if each is computation else 0)
                readings.append(Reading(Window(reading.window.opens, closes), reading.doubts))
            elif (
                owner is not None  # side: two uses change or keep it
                or (is_repeated and each is computation)  # side: each round needs an object of its own
            ):
                return None
            else:
                owner = each, result
        doubts = next((reading.doubts for reading in readings if reading.doubts), ())
        if owner is not None:
            # A variable that is read anywhere in the function has a window that opens with it.
            opens = self._order.time(owner[0].node) if all(one.window.opens for one in readings) else 0
            while_read = Window(opens, max((one.window.closes for one in readings), default=0))
            intact = interference_of(self._facts, self._function).is_unwritten(owner[1].contents, while_read)
            if intact is None:  # side: the result is changed before it is read
                return None
            doubts += intact
        series.readings, series.owner = readings, owner
        return doubts
