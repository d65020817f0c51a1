"""How many results a computation has: the semiring of Benton, Kennedy, Hofmann and Nigam."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum


class Card(Enum):
    """A set of counts. `+` runs both and pools the results, `*` nests them, and `|` is the join."""

    ZERO = "0"
    ONE = "1"
    OPTIONAL = "01"
    SOME = "1+"
    ANY = "N"

    def __str__(self) -> str:
        return self.value

    @staticmethod
    def covering(counts: Iterable[int]) -> Card:
        """The least cardinality that admits each of the counts."""
        seen = set(counts)
        if max(seen, default=0) > 1:
            return Card.ANY if 0 in seen else Card.SOME
        if 1 in seen:
            return Card.OPTIONAL if 0 in seen else Card.ONE
        return Card.ZERO

    def admits(self, count: int) -> bool:
        return min(count, 2) in _COUNTS[self]

    def __le__(self, other: Card) -> bool:
        return _COUNTS[self] <= _COUNTS[other]

    def __add__(self, other: Card) -> Card:
        return Card.covering(a + b for a in _COUNTS[self] for b in _COUNTS[other])

    def __mul__(self, other: Card) -> Card:
        return Card.covering(a * b for a in _COUNTS[self] for b in _COUNTS[other])

    def __or__(self, other: Card) -> Card:
        return Card.covering(_COUNTS[self] | _COUNTS[other])

    def orelse(self, other: Card) -> Card:
        """`▷`: the results of `self`, or those of `other` where `self` has none."""
        return Card.covering(a or b for a in _COUNTS[self] for b in _COUNTS[other])

    def star(self) -> Card:
        """`1 + ε + ε·ε + …`, the least solution of `x = 1 + ε·x`."""
        total = Card.ONE
        while (longer := Card.ONE + self * total) is not total:
            total = longer
        return total


# 2 stands for every count above 1: no operation tells those apart.
_COUNTS = {
    Card.ZERO: frozenset({0}),
    Card.ONE: frozenset({1}),
    Card.OPTIONAL: frozenset({0, 1}),
    Card.SOME: frozenset({1, 2}),
    Card.ANY: frozenset({0, 1, 2}),
}
