"""What an operation reads and writes, and whether two operations may interfere."""

from __future__ import annotations

from collections.abc import Iterable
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


@dataclass(frozen=True, eq=False)
class Footprint:
    reads: frozenset[Location] = frozenset()
    writes: frozenset[Location] = frozenset()
    heap: Heap | None = None
    # It runs code that is not seen, or lets other code run.
    is_barrier: bool = False
    # It looks up a key, and writes only in that a `defaultdict` would add the key.
    is_lookup: bool = False

    @cached_property
    def loading(self) -> Footprint:
        """Of the load of what this store writes."""
        return Footprint((self.reads | self.writes) - {ATTRIBUTE_ORDER}, heap=self.heap, is_lookup=True)

    def changes(self, reader: Footprint) -> bool:
        """Whether the other operation may have another result after this one."""
        if reader is ANY_STATE:
            return True
        if self.is_lookup and reader.is_lookup:
            return False
        heap = self.heap if self.heap is reader.heap else None
        if self.is_barrier and not all(_is_private(one, heap) for one in reader.reads):
            return True
        return _meet(self.writes, reader.reads, heap)

    def commutes(self, other: Footprint) -> bool:
        heap = self.heap if self.heap is other.heap else None
        return not (
            _meet(self.writes, other.writes, heap)
            or _meet(self.writes, other.reads, heap)
            or _meet(other.writes, self.reads, heap)
        )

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


def _meet(some: Iterable[Location], others: Iterable[Location], heap: Heap | None) -> bool:
    return any(_overlap(one, other, heap) for one in some for other in others)


def _overlap(one: Location, other: Location, heap: Heap | None) -> bool:
    if one is ATTRIBUTE_ORDER or other is ATTRIBUTE_ORDER:
        return one is other
    if one.parent is not None and other.parent is not None:
        return may_overlap(one, other, heap.escaped) if heap else same_field(one.field, other.field)
    variable, rest = (one, other) if one.parent is None else (other, one)
    if rest.parent is None:
        # By name, as the two may come from different analyses.
        return variable.kind is rest.kind and variable.field == rest.field
    if variable.kind is Root.FREE:
        return rest.field in (f"${variable.field}", ANYTHING)
    return may_overlap(variable, rest) or (rest.field == ANYTHING and rest.kind is Root.GLOBAL)
