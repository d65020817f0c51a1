"""Whether what a computation reads may change during a stretch of a function."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Hashable
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.algebra.locations import Location, Root, may_overlap
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children
from effectlint.models.symbols import Symbol
from effectlint.rules.support.computations import Computation, Doubts, is_plain
from effectlint.rules.support.evaluation import Window, any_within
from effectlint.rules.support.finalisers import finaliser_may_write, has_unseen_finalisers
from effectlint.rules.support.frames import frame_of
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.releases import (
    frees_nothing,
    may_let_go,
    reached_by_finalisers,
    rebinding_times,
    temporary_times,
)
from effectlint.rules.support.timeline import timeline_of

_LIBRARY_CONSTANTS = ("math.", "cmath.", "string.", "re.")
# A read that this many written locations might alias counts as changed, which keeps the time linear.
_MAX_RIVALS = 400
ANY_FIELD = "*"


class Interference:
    """Get it from `interference_of`."""

    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self._facts, self._function = facts, function
        self._timeline = timeline = timeline_of(facts, function)
        heap = timeline.record.heap
        self.escaped = heap.shared.keys() | heap.escaped.keys() | self._open_to_lookups()
        self._barriers: list[int] = []
        self._insertions: list[int] = []
        self._plain: list[tuple[int, Event | ir.Node]] = []
        self._writes: defaultdict[Location, list[int]] = defaultdict(list)
        self._rivals: dict[Location, list[Location] | None] = {}
        for time, event in timeline.timed():
            if event.kind != events.READ:
                self._note(time, event)
        self._plain.sort(key=lambda pair: pair[0])
        self._buckets: defaultdict[Hashable, list[Location]] = defaultdict(list)
        for location in self._writes:
            self._buckets[self._bucket(location)].append(location)

    def _open_to_lookups(self) -> set[Location]:
        """The objects in the variables that unseen code may find by their names."""
        record, frame = self._timeline.record, frame_of(self._facts, self._function)
        loads = (each for one, each in self._timeline.order.loads.items() if frame.has_unseen_uses(one.name))
        places = (place for each in loads for load in each for _, place in record.values.get(load, ()))
        return {place.root for place in record.heap.reachable(places)}

    def _note(self, time: int, event: Event) -> None:
        bits = self._facts.marks.raw(event)
        is_barrier = self._facts.is_barrier(event)
        if is_barrier:  # side: unseen code, a suspension or a callback in between
            self._barriers.append(time)
            self._note_lookup(event.node)
        elif is_plain(self._timeline, event):
            self._plain.append((time, event))
        if bits & hazards.INSERTS:
            self._insertions.append(time)
        if event.kind == events.WRITE:
            self._writes[event.payload].append(time)
        elif event.kind == events.CALL and not (is_barrier and not _is_given_fresh_objects(event)):
            for location in self._timeline.writes([event]):
                if not is_barrier or location.kind is Root.FRESH:
                    self._writes[location].append(time)

    def _note_lookup(self, call: ir.Node) -> None:
        """An unknown method is looked up before its arguments are evaluated."""
        order = self._timeline.order
        if isinstance(call, ir.Call) and isinstance(call.func, ir.Attribute) and call in order.parents:
            self._plain.append((order.time(call.func), call.func.value))

    def is_private(self, location: Location) -> bool:
        """Whether it is in an object that the function has made, and that no other code can reach."""
        return location.kind is Root.FRESH and location.depth <= 1 and location.root not in self.escaped

    def is_stable(self, computation: Computation, window: Window) -> Doubts | None:
        """None if the computation may give another result at some time in the window."""
        order = self._timeline.order
        for variable in order.inputs(computation.node):
            if order.is_rebound(variable, window):  # side: a variable is assigned in between
                return None
        return self.is_undisturbed(computation, window)

    def is_undisturbed(
        self, computation: Computation, window: Window, ignoring: Collection[Location] = ()
    ) -> Doubts | None:
        """The same, for what it reads other than its variables. It may be an inner function's."""
        if any_within(self._insertions, window) and computation.sees_keys:  # side: a lookup adds a key
            return None
        return self.is_unwritten(computation.reads.difference(ignoring), window)

    def is_unwritten(self, locations: Collection[Location], window: Window) -> Doubts | None:
        """None if one of the locations may be written in the window."""
        for location in locations:
            rivals = self._rivals_of(location)
            if rivals is None or any(
                any_within(self._writes[one], window) for one in rivals
            ):  # side: a write
                return None
        if self._may_be_finalised(locations, window):  # side: a finaliser runs in between
            return None
        has_barrier = any_within(self._barriers, window)
        index = bisect_right(self._plain, window.opens, key=lambda pair: pair[0])
        plain = tuple(cause for time, cause in self._plain[index : index + 1] if time <= window.closes)
        if not (has_barrier or plain):
            return ()
        if self._any_is_shared(locations):
            return None if has_barrier else plain
        return tuple(self._exposed[one.root] for one in locations if one.root in self._exposed)[:1]

    def _may_be_finalised(self, locations: Collection[Location], window: Window) -> bool:
        is_held = any(one.root in self._held_by_finalisers for one in locations)
        if is_held or finaliser_may_write(self._facts, locations):
            return any_within(self._possible_releases, window)
        is_within_reach = has_unseen_finalisers(self._facts) and self._any_is_shared(locations)
        return is_within_reach and any_within(self._releases, window)

    @cached_property
    def _held_by_finalisers(self) -> set[Location]:
        return reached_by_finalisers(self._timeline)

    def _any_is_shared(self, locations: Collection[Location]) -> bool:
        return any(not self.is_private(one) and not self.is_constant(one) for one in locations)

    def may_release(self, window: Window) -> bool:
        """Whether an object whose freeing shows may lose a reference in the window."""
        return any_within(self._barriers, window) or any_within(self._possible_releases, window)

    def is_written_elsewhere(self, roots: Collection[Location], window: Window) -> bool:
        """Whether the function writes into one of its own objects, at a time outside the window."""
        spans = (times for one in roots for times in self._writes_by_root.get(one, ()))
        return any(times[0] <= window.opens or times[-1] > window.closes for times in spans)

    @cached_property
    def _writes_by_root(self) -> dict[Location, list[list[int]]]:
        found: dict[Location, list[list[int]]] = {}
        for location, times in self._writes.items():
            if location.kind is Root.FRESH:
                found.setdefault(location.root, []).append(times)
        return found

    @cached_property
    def _possible_releases(self) -> list[int]:
        return sorted([*self._releases, *rebinding_times(self._timeline, is_wary=True)])

    @cached_property
    def _releases(self) -> list[int]:
        timeline = self._timeline
        freeing = (one for one in self._writes if not self.is_private(one) or may_let_go(timeline, one))
        times = {time for one in freeing for time in self._writes[one]}
        writes = (
            time
            for time, event in timeline.timed()
            if time in times
            and event.kind in (events.WRITE, events.CALL)
            and not frees_nothing(timeline, event)
        )
        return sorted([*rebinding_times(timeline, is_wary=False), *temporary_times(timeline), *writes])

    def is_constant(self, location: Location) -> bool:
        """Whether it is a variable that keeps its first value. The object in it may still change."""
        if location.parent is not None:
            return False
        if location.kind is Root.GLOBAL:
            is_library = type(self._facts.program.names.find(location.field)) is Symbol
            if is_library and not location.field.startswith(_LIBRARY_CONSTANTS):
                return False
        return location.kind in (Root.GLOBAL, Root.FREE) and not self._facts.changes.may_change(
            location, self._function
        )

    @cached_property
    def _exposed(self) -> dict[Location, Event | ir.Node]:
        """The fresh objects that meet an untyped operand, whose operators might keep them."""
        record = self._timeline.record
        found: dict[Location, Event | ir.Node] = {}
        for _, cause in self._plain:
            node = cause.node if isinstance(cause, Event) else None
            if isinstance(node, ir.Op | ir.Compare | ir.Subscript | ir.AugAssign | ir.Call):
                operands = (record.values.get(child, ()) for child in children(node))
                for place in record.heap.reachable(place for value in operands for _, place in value):
                    found.setdefault(place.root, cause)
        return found

    def _bucket(self, location: Location) -> Hashable:
        return bucket_of(location, is_private=self.is_private(location))

    def _rivals_of(self, read: Location) -> list[Location] | None:
        if read not in self._rivals:
            bucket, buckets = self._bucket(read), self._buckets
            if bucket == ANY_FIELD:
                groups: list[Collection[Location]] = [self._writes]
            else:
                groups = [buckets.get(bucket, []), buckets.get(ANY_FIELD, [])]
            self._rivals[read] = None
            if sum(map(len, groups)) <= _MAX_RIVALS:
                self._rivals[read] = [one for group in groups for one in group if self._overlap(read, one)]
        return self._rivals[read]

    def _overlap(self, read: Location, written: Location) -> bool:
        if not may_overlap(read, written, self.escaped):
            return False
        if read.parent is None or written.parent is None or "*" in (read.field[0], written.field[0]):
            return True
        kinds = self._timeline.container_kinds
        one, other = kinds.get(read.parent), kinds.get(written.parent)
        return not (one and other and one.isdisjoint(other))


def bucket_of(location: Location, *, is_private: bool) -> Hashable:
    """Locations in different buckets do not overlap, unless one is in that of `ANY_FIELD`."""
    if is_private and location.field != ANY_FIELD:
        return location.root
    field = location.field.rpartition(".")[2]
    if location.kind is Root.OPAQUE or (location.kind is Root.FRESH and location.depth > 1):
        return ANY_FIELD
    return field[0] if field[0] in "[*" else field


def _is_given_fresh_objects(call: Event) -> bool:
    """If not, the callee can only write what a barrier may."""
    edge = call.payload
    given = (place for value in edge.known.values() for _, place in value)
    return bool(edge.variables) or any(place is not None and place.kind is Root.FRESH for place in given)


def interference_of(facts: Facts, function: ir.Function) -> Interference:
    return per_function(facts, function, Interference)
