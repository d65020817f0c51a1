"""Which law holds under which consumer and which other effects, after Table 1 of Kiselyov, Mu and Sabry.

An iterable is a non-deterministic computation, and what consumes it is the handler. Each law says that
a step between the two can go.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, IntEnum


class Law(Enum):
    """The value is the step: `consumer(step(items)) == consumer(items)`."""

    LAZY = "list"
    COMM = "sorted"
    IDEM = "set"


class Effects(IntEnum):
    """What else producing the items may do. Each covers those before it."""

    NONE = 0
    FAIL = 1
    ANY = 2


class Items(Enum):
    """What the items must be for a law that reorders them."""

    ANY = "any"
    # No NaN, and no sets, which are ordered only in part.
    ORDERED = "totally ordered"
    # The sum of floats depends on their order.
    INTEGERS = "integers"


@dataclass(frozen=True, slots=True)
class Consumer:
    # With `{}` for the iterable. `x` is any value.
    code: str
    # For each law, the most effects under which it holds. None if it does not even hold without any.
    lazy: Effects | None
    comm: Effects | None
    idem: Effects | None
    items: Items = Items.ANY
    stops_early: bool = False

    def limit(self, law: Law) -> Effects | None:
        return {Law.LAZY: self.lazy, Law.COMM: self.comm, Law.IDEM: self.idem}[law]

    def admits(self, law: Law, effects: Effects) -> bool:
        limit = self.limit(law)
        return limit is not None and effects <= limit


_NONE, _ANY = Effects.NONE, Effects.ANY

CONSUMERS = {
    "list": Consumer("list({})", _ANY, None, None),
    "next": Consumer("next(iter({}))", _NONE, None, None, stops_early=True),
    "next with a default": Consumer("next(iter({}), x)", _NONE, None, None, stops_early=True),
    "any": Consumer("any({})", _NONE, _NONE, _NONE, stops_early=True),
    "all": Consumer("all({})", _NONE, _NONE, _NONE, stops_early=True),
    "in": Consumer("x in {}", _NONE, _NONE, _NONE, stops_early=True),
    "set": Consumer("list(set({}))", _ANY, None, None),
    "set whose order is not seen": Consumer("set({})", _ANY, _ANY, _ANY),
    "sorted": Consumer("sorted({})", _ANY, _ANY, None, Items.ORDERED),
    "min": Consumer("min({})", _ANY, _ANY, _ANY, Items.ORDERED),
    "max": Consumer("max({})", _ANY, _ANY, _ANY, Items.ORDERED),
    "sum": Consumer("sum({})", _ANY, _ANY, None, Items.INTEGERS),
    "len": Consumer("len(list({}))", _ANY, _ANY, None),
}
