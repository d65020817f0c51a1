"""What an operation reads and writes, and whether two operations may interfere."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Final

from effectlint.algebra.locations import ANYTHING, Location, Root, may_overlap, same_field

# Written by a store that may create an attribute, since `vars()` shows their order.
ATTRIBUTE_ORDER: Final = Location(Root.OPAQUE, "<order of attributes>")


@dataclass(eq=False, slots=True)
class Heap:
    """The objects of one run of one function. Only within it do its fresh locations mean anything."""

    # The fresh objects that other code may reach.
    escaped: set[Location]
    # The classes of the built-in containers at some locations. A list is not a dict.
    kinds: Mapping[Location, set[str]]


@dataclass(frozen=True, eq=False)
class Footprint:
    reads: frozenset[Location] = frozenset()
    writes: frozenset[Location] = frozenset()
    heap: Heap | None = None
    # For the code of a helper, which has no heap of its own: that of the function it was put into.
    caller: Heap | None = None
    # It runs code that is not seen, or lets other code run.
    is_barrier: bool = False
    # It looks up a key, and writes only in that a `defaultdict` would add the key.
    is_lookup: bool = False

    @cached_property
    def loading(self) -> Footprint:
        """Of the load of what this store writes."""
        reads = (self.reads | self.writes) - {ATTRIBUTE_ORDER}
        return Footprint(reads, frozenset(), self.heap, self.caller, is_lookup=True)

    def changes(self, reader: Footprint) -> bool:
        """Whether the other operation may have another result after this one."""
        if reader is ANY_STATE:
            return True
        if self.is_lookup and reader.is_lookup:
            return False
        heap = reader.heap if reader.heap in (self.heap, self.caller) else None
        if self.is_barrier and not all(_is_private(one, heap) for one in reader.reads):
            return True
        return self._meets(self.writes, reader, reader.reads)

    def commutes(self, other: Footprint) -> bool:
        return not (
            self._meets(self.writes, other, other.reads | other.writes)
            or self._meets(self.reads, other, other.writes)
        )

    def _meets(self, own: Iterable[Location], other: Footprint, others: Iterable[Location]) -> bool:
        heap = self.heap if self.heap is other.heap else None
        # A helper cannot reach what its caller keeps to itself.
        if self.heap is other.caller:
            own = [one for one in own if not _is_private(one, self.heap)]
        if other.heap is self.caller:
            others = [one for one in others if not _is_private(one, other.heap)]
        return any(_overlap(one, each, heap) for one in own for each in others)

    def reads_shared(self, locations: Iterable[Location]) -> bool:
        """By their paths, as the two may come from different functions."""
        paths = {repr(one) for one in locations}
        return any(repr(one) in paths and not _is_private(one, self.heap) for one in self.reads)


NOTHING: Final = Footprint()
BARRIER: Final = Footprint(is_barrier=True)
# Of a reader that every write and every action changes.
ANY_STATE: Final = Footprint()


def _is_private(location: Location, heap: Heap | None) -> bool:
    return (
        heap is not None
        and location.kind is Root.FRESH
        and location.depth == 1
        and location.field[0] != "$"
        and location.root not in heap.escaped
    )


def _overlap(one: Location, other: Location, heap: Heap | None) -> bool:
    if one is ATTRIBUTE_ORDER or other is ATTRIBUTE_ORDER:
        return one is other
    if one.parent is not None and other.parent is not None:
        if heap is None:
            return same_field(one.field, other.field)
        kinds = heap.kinds.get(one.parent), heap.kinds.get(other.parent)
        are_items = one.field[0] == other.field[0] == "["
        is_apart = are_items and kinds[0] and kinds[1] and kinds[0].isdisjoint(kinds[1])
        return not is_apart and may_overlap(one, other, heap.escaped)
    variable, rest = (one, other) if one.parent is None else (other, one)
    if rest.parent is None:
        # By name, as the two may come from different analyses.
        return variable.kind is rest.kind and variable.field == rest.field
    if variable.kind is Root.FREE:
        return rest.field in (f"${variable.field}", ANYTHING)
    return may_overlap(variable, rest) or (rest.field == ANYTHING and rest.kind is Root.GLOBAL)
