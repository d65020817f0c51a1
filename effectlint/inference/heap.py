"""What one function has stored where. Stores only add, so a cell holds all that it may ever hold."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from types import MappingProxyType

from effectlint.algebra.locations import ANYTHING, Location, Root
from effectlint.inference.values import Value, join

# The cell of a global or free variable that holds what this function assigned to it.
ASSIGNED = "="
_EMPTY = MappingProxyType[Location, None]({})


class Heap:
    __slots__ = ("below", "blurred", "cells", "escaped", "lost", "read", "shared", "sweeps", "version")

    def __init__(self) -> None:
        self.cells: dict[Location, dict[str, Value]] = {}
        # For a path into a fresh object, the next steps towards those that have cells.
        self.below: dict[Location, dict[Location, None]] = {}
        # Objects that unknown code was given, and objects that longer-lived ones hold. Both keep their order.
        self.escaped: dict[Location, None] = {}
        self.shared: dict[Location, None] = {}
        # Objects of which a callee left out stores: of new values to attributes, and of anything.
        self.blurred: dict[Location, None] = {}
        self.lost: dict[Location, None] = {}
        # `version` grows when what was read changes, which is when a loop needs another pass.
        self.read: set[Location] = set()
        self.version = 0
        self.sweeps: dict[Location, list[Location]] = {}

    def held(self, location: Location, field: str) -> Value:
        self.read.add(location)
        cells = self.cells.get(location)
        if cells is None:
            return ()
        if field == ANYTHING:
            found: Value = ()
            for value in cells.values():
                found = join(found, value)
            return found
        found = cells.get(field, ())
        return join(found, cells[ANYTHING]) if ANYTHING in cells and field[0] not in "$=" else found

    def add(self, location: Location, field: str, value: Value) -> bool:
        """Whether the cell has grown."""
        cells = self.cells.get(location)
        if cells is None:
            cells = self.cells[location] = {}
            inner = location
            while inner.parent is not None and inner.kind is Root.FRESH:
                self.below.setdefault(inner.parent, {})[inner] = None
                inner = inner.parent
        before = cells.get(field, ())
        after = cells[field] = join(before, value)
        if after is before:
            return False
        self.version += location in self.read
        return True

    def finish(self) -> None:
        """Nothing is stored from here on, so the empty tables of all heaps can be one."""
        self.read.clear()
        for name in ("below", "blurred", "cells", "escaped", "lost", "shared"):
            setattr(self, name, getattr(self, name) or _EMPTY)

    def mark(self, marked: dict[Location, None], location: Location) -> bool:
        """Adds the location to one of the sets above, and says whether it is new there."""
        if location in marked:
            return False
        marked[location] = None
        self.version += location in self.read and location.kind is Root.FRESH
        return True

    def reachable(self, roots: Iterable[Location | None]) -> Iterator[Location]:
        """The locations, and those of all that this function has put into them."""
        stack = list(roots)
        seen: set[Location | None] = {None}
        while stack:
            location = stack.pop()
            if location is not None and location not in seen:
                seen.add(location)
                yield location
                stack += (inner for value in self.cells.get(location, {}).values() for _, inner in value)
                if location in self.below:
                    stack += (one for one in self.below[location] if one in self.cells)

    def all_below(self, location: Location) -> list[Location]:
        """Any field of all that is reachable from there. Only for a heap that is finished."""
        found = self.sweeps.get(location)
        if found is None:
            found = self.sweeps[location] = list(
                {one.child(ANYTHING): 0 for one in self.reachable([location])}
            )
        return found


def new_site(origin: Hashable) -> Location:
    return Location(Root.FRESH, "<new object>", origin=origin)


def is_site(location: Location) -> bool:
    """Whether it is a fresh object whose whole contents are in the heap."""
    return location.kind is Root.FRESH and location.parent is None
