"""What one function has stored where. Stores only add, so a cell holds all that it may ever hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from types import MappingProxyType

from effectlint.algebra.locations import ANYTHING, Location, Root
from effectlint.inference.values import Value, join

# The cell of a global or free variable that holds what this function assigned to it.
ASSIGNED = "="
_EMPTY = MappingProxyType[Location, None]({})


class Round:
    """One pass over a loop's body. The loop needs another if what this one has read changes."""

    __slots__ = ("is_outdated", "read")

    def __init__(self) -> None:
        self.read: dict[Location, set[str]] = defaultdict(set)
        self.is_outdated = False


class Heap:
    __slots__ = ("_rounds", "below", "blurred", "cells", "escaped", "lent", "lost", "shared", "sweeps")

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
        # Objects that it has yielded, or given to a latent operator. Only its caller sees what goes in then.
        self.lent: dict[Location, None] = {}
        # Those of the loops that are under way, outermost first.
        self._rounds: tuple[Round, ...] = ()
        self.sweeps: dict[Location, list[Location]] = {}

    def begin_round(self) -> None:
        self._rounds += (Round(),)

    def end_round(self) -> bool:
        """Whether all that the round has read still holds."""
        last, self._rounds = self._rounds[-1], self._rounds[:-1]
        if self._rounds:
            for location, fields in last.read.items():
                self._rounds[-1].read[location] |= fields
        return not last.is_outdated

    def contents(self, location: Location) -> Mapping[str, Value]:
        """All its cells."""
        if self._rounds:
            self._rounds[-1].read[location].add(ANYTHING)
        return self.cells.get(location, {})

    def cell(self, location: Location, field: str) -> Value:
        """What was stored in that very field."""
        if self._rounds:
            self._rounds[-1].read[location].add(field)
        return self.cells.get(location, {}).get(field, ())

    def held(self, location: Location, field: str) -> Value:
        if self._rounds:
            self._rounds[-1].read[location].add(field)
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
        self._outdate(location, field)
        return True

    def _outdate(self, location: Location, field: str) -> None:
        for one in self._rounds:
            if (fields := one.read.get(location)) and (
                field in fields or field == ANYTHING or ANYTHING in fields
            ):
                one.is_outdated = True

    def finish(self) -> None:
        """Nothing is stored from here on, so the empty tables of all heaps can be one."""
        for name in ("below", "blurred", "cells", "escaped", "lent", "lost", "shared"):
            setattr(self, name, getattr(self, name) or _EMPTY)

    def mark(self, marked: dict[Location, None], location: Location) -> bool:
        """Adds the location to one of the sets above, and says whether it is new there."""
        if location in marked:
            return False
        marked[location] = None
        if self._rounds and location.kind is Root.FRESH:
            self._outdate(location, ANYTHING)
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
                for value in self.contents(location).values():
                    stack += [inner for _, inner in value]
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
