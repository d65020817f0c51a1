"""The effect of one piece of a function: what rules reason about."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import ExceptionClass
from effectlint.algebra.locations import ANYTHING, KEYS, Location, may_overlap


@dataclass(slots=True)
class Effect:
    """Locations include the function's own fresh objects, but not its plain local variables."""

    reads: set[Location] = field(default_factory=set)
    writes: set[Location] = field(default_factory=set)
    labels: set[str] = field(default_factory=set)
    raises: set[ExceptionClass] = field(default_factory=set)
    hazards: int = 0
    # The fresh objects of the function that other paths may reach.
    escaped: Collection[Location] = ()

    def __or__(self, other: Effect) -> Effect:
        return Effect(
            self.reads | other.reads,
            self.writes | other.writes,
            self.labels | other.labels,
            self.raises | other.raises,
            self.hazards | other.hazards,
            self.escaped if self.escaped == other.escaped else {*self.escaped, *other.escaped},
        )

    def has(self, bits: int) -> bool:
        return bool(self.hazards & bits)

    @property
    def may_raise(self) -> bool:
        return bool(self.raises) or self.has(hazards.MAY_FAIL | hazards.UNKNOWN)

    def may_write(self, locations: Iterable[Location]) -> bool:
        """Whether what is known of this effect may change one of the locations."""
        inserts = self.has(hazards.INSERTS)
        return any(
            (inserts and location.field in (KEYS, ANYTHING))
            or any(may_overlap(location, written, self.escaped) for written in self.writes)
            for location in locations
        )

    def may_read(self, locations: Iterable[Location]) -> bool:
        return any(may_overlap(one, read, self.escaped) for one in locations for read in self.reads)
