"""Reads or writes, as they flow from callees to callers. They are worked out when first asked for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from effectlint.algebra.locations import ANYTHING, ITEMS, KEPT, OPAQUE, Location, Root, in_order
from effectlint.inference import events
from effectlint.inference.events import Edge, Event
from effectlint.inference.graph import CallGraph, Component
from effectlint.inference.heap import Heap, is_site
from effectlint.ir import nodes as ir

# Past these sizes a function's paths are cut to one field, and then to none.
_LIMITS = {events.READ: (40, 100), events.WRITE: (80, 240)}
_MAX_INHERITED = 200
# Each caller that adds to a set has a copy of it. Of a larger one, those with unknown calls get a sample.
_HUGE = 2000
# In a longer cycle, every path would reach every call. Past a few, a parameter counts whole.
_LONG_CYCLE = 200
_PATHS_IN_LONG_CYCLE = 6


class Placer:
    """Finds the caller's locations for a callee's."""

    __slots__ = ("_edge", "_heap", "_holders")

    def __init__(self, edge: Edge, heap: Heap) -> None:
        self._edge, self._heap = edge, heap
        self._holders: dict[Location, list[Location]] = {}

    def place(self, location: Location) -> Iterable[Location]:
        if location.parent is None:
            return (self._edge.variables or {}).get(location, ())
        holders = self._objects(location.parent)
        if location.field == ANYTHING:
            return [place for holder in holders for place in self._heap.all_below(holder)]
        return [holder.child(location.field) for holder in holders]

    def outliving(self, locations: Iterable[Location]) -> list[Location]:
        """The places of them all, without most of those in fresh objects."""
        found: list[Location] = []
        for location in locations:
            parent, field = location.parent, location.field
            if parent is None or field == ANYTHING:
                found += self.place(location)
                continue
            for holder in self._holders.get(parent) or self._objects(parent):
                if holder.kind is not Root.FRESH:
                    found.append(holder.children.get(field) or holder.child(field))
        return found

    def _objects(self, location: Location) -> list[Location]:
        found = self._holders.get(location)
        if found is None:
            found = self._holders[location] = self._find(location)
        return found

    def _find(self, location: Location) -> list[Location]:
        known, field = self._edge.known.get(location), location.field
        if known is not None:
            return list({place: None for _, place in known if place is not None})
        if location.parent is None or field.endswith("()"):
            return [OPAQUE]
        found: dict[Location, None] = {}
        for holder in self._objects(location.parent):
            found[holder.child(field)] = None
            if (
                field[0] != "$"
                and is_site(holder)
                and (holder in self._heap.escaped or holder in self._heap.lost)
            ):
                found[OPAQUE] = None
            if cells := self._heap.cells.get(holder):
                if field.isidentifier() and field not in cells and (ITEMS in cells or KEPT in cells):
                    # An attribute of a library's object may be anything that the object holds.
                    found.update(dict.fromkeys(self._heap.reachable([holder])))
                found.update(
                    {place: None for _, place in self._heap.held(holder, field) if place is not None}
                )
        return list(found)


@dataclass(slots=True)
class _Use:
    """A call inside a component, and how many of the callee's locations it has been given."""

    caller: ir.Function
    placer: Placer
    done: int = 0


class Solved(NamedTuple):
    """The accesses of one function. The first of a component also has all its members, in order."""

    function: ir.Function
    component: tuple[ir.Function, ...]
    relative: tuple[Location, ...]
    own: tuple[Location, ...]


class Earlier(NamedTuple):
    """What an earlier run solved, and the functions whose records are as they were then."""

    solved: Mapping[ir.Function, Solved] = {}
    kept: Container[ir.Function] = ()


class Accesses:
    def __init__(
        self, graph: CallGraph, kind: int, is_incomplete: Callable[[ir.Function], bool], earlier: Earlier
    ) -> None:
        self._graph, self._kind, self._is_incomplete, self._earlier = graph, kind, is_incomplete, earlier
        # The functions whose callers need not be solved again on their account.
        self._as_before: set[ir.Function] = set()
        self._limits, self._sample = _LIMITS[kind], cache(_sample)
        # Paths from parameters and free variables, in the order they were found.
        self._relative: dict[ir.Function, dict[Location, None]] = {}
        # Globals, and objects of unknown origin: those a function names itself, and all of a component's.
        self._own: dict[ir.Function, dict[Location, None]] = {}
        self._absolute: dict[Component, frozenset[Location]] = {}

    def relative(self, function: ir.Function) -> Iterable[Location]:
        self._solve_for(function)
        return self._relative[function]

    def absolute(self, function: ir.Function) -> frozenset[Location]:
        self._solve_for(function)
        return self._absolute[self._graph.component_of[function]]

    def own_absolute(self, function: ir.Function) -> Collection[Location]:
        """Those that come from its own body, or from what it passes to a callee."""
        self._solve_for(function)
        return self._own[function]

    def through(self, edge: Edge, heap: Heap) -> list[Location]:
        """What one call accesses by way of its arguments, fresh objects included."""
        placer = Placer(edge, heap)
        return [place for location in self.relative(edge.callee) for place in placer.place(location)]

    def _solve_for(self, function: ir.Function) -> None:
        for component in self._graph.pending(function, self._absolute.__contains__):
            if not self._recall(component):
                self._solve(component)
            inherited = [self._absolute[callee] for callee in component.callees]
            if self._is_incomplete(component.functions[0]):
                inherited = [self._sample(one) if len(one) > _HUGE else one for one in _some(inherited)]
            self._absolute[component] = _union(
                inherited, [self._own[one].keys() for one in component.functions]
            )

    def solved(self) -> Iterator[Solved]:
        for component in self._absolute:
            members = tuple(component.functions)
            for one in component.functions:
                yield Solved(one, members, tuple(self._relative[one]), tuple(self._own[one]))
                members = ()

    def _recall(self, component: Component) -> bool:
        """Takes the earlier result, if all that went into it is the same."""
        (solved, kept), members = self._earlier, tuple(component.functions)
        if members[0] not in solved or solved[members[0]].component != members:
            return False
        for function in members:
            if function not in kept or function not in solved:
                return False
            changed = (one for one in self._graph.callees[function] if one not in self._as_before)
            if any(self._graph.component_of[one] is not component for one in changed):
                return False
        for function in members:
            self._relative[function] = dict.fromkeys(solved[function].relative)
            self._own[function] = dict.fromkeys(solved[function].own)
        self._as_before.update(members)
        return True

    def _add(self, function: ir.Function, locations: Iterable[Location]) -> None:
        relative, (whole, short) = self._relative[function], self._limits
        is_frugal = len(self._graph.component_of[function].functions) > _LONG_CYCLE
        for location in dict.fromkeys(locations):
            if is_frugal and location.kind is Root.PARAMETER and len(relative) >= _PATHS_IN_LONG_CYCLE:
                if location not in relative and location.parent is not None:
                    relative[location.root.child(ANYTHING)] = None
            elif location.kind <= Root.FREE:
                if location not in relative:
                    size = len(relative)
                    relative[location if size < whole else location.cut(size < short)] = None
            elif location.kind is not Root.FRESH:
                self._own[function][location] = None

    def _solve(self, component: Component) -> None:
        graph = self._graph
        uses: dict[ir.Function, list[_Use]] = defaultdict(list)
        for function in component.functions:
            self._relative[function], self._own[function] = {}, {}
            record = graph.records[function]
            self._add(function, [one.payload for one in record.events if one.kind == self._kind])
            for edge in _distinct_edges([one for one in record.events if one.kind == events.CALL]):
                if graph.component_of[edge.callee] is component:
                    uses[edge.callee].append(_Use(function, Placer(edge, record.heap)))
                elif locations := self._relative[edge.callee]:
                    self._add(function, Placer(edge, record.heap).outliving(locations))
        changed = dict.fromkeys(uses)
        while changed:
            callees, changed = list(changed), {}
            for callee in callees:
                locations_so_far = list(self._relative[callee])
                for use in uses.get(callee, ()):
                    size = len(self._relative[use.caller])
                    new, use.done = locations_so_far[use.done :], len(locations_so_far)
                    self._add(use.caller, use.placer.outliving(new))
                    if len(self._relative[use.caller]) > size:
                        changed[use.caller] = None
        for function in component.functions:
            earlier = self._earlier.solved.get(function)
            if earlier is not None and earlier.relative == tuple(self._relative[function]):
                self._as_before.add(function)


def _distinct_edges(calls: list[Event]) -> Iterable[Edge]:
    if len(calls) < 2:
        return [call.payload for call in calls]
    edges: dict[object, Edge] = {}
    for call in calls:
        edge: Edge = call.payload
        edges.setdefault(edge if edge.variables else (edge.callee, *edge.known.items()), edge)
    return edges.values()


def _some(inherited: list[frozenset[Location]]) -> list[frozenset[Location]]:
    """The smallest sets. With an unknown call any list is only a lower bound, so it may as well be short."""
    kept: list[frozenset[Location]] = []
    size = 0
    for one in sorted(dict.fromkeys(filter(None, inherited)), key=len):
        size += len(one)
        if size > _MAX_INHERITED and kept:
            break
        kept.append(one)
    return kept


def _sample(locations: frozenset[Location]) -> frozenset[Location]:
    return frozenset(sorted(locations, key=in_order)[:_MAX_INHERITED])


def _union(inherited: list[frozenset[Location]], own: list[Set[Location]]) -> frozenset[Location]:
    """Most callers add nothing to their largest callee's set, and so share it."""
    largest = max(inherited, key=len, default=frozenset())
    others = [
        one
        for one in (*{id(one): one for one in inherited}.values(), *own)
        if one is not largest and not one <= largest
    ]
    return largest.union(*others) if others else largest
