"""Exception classes, and which of them get past handlers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True, slots=True, eq=False)
class ExceptionClass:
    name: str
    bases: frozenset[ExceptionClass]  # all of them, not only the direct ones

    def is_a(self, other: ExceptionClass) -> bool:
        return other is self or other in self.bases

    def __str__(self) -> str:
        return self.name.removeprefix("builtins.")


class Guard(NamedTuple):
    """The handlers of one `try` or `with`, in order: each class, and whether it is swallowed."""

    handlers: tuple[tuple[ExceptionClass, bool], ...]
    # Where the statement starts, or None if it is in a callee.
    start: int | None = None

    def stops(self, raised: ExceptionClass) -> bool:
        for caught, swallowed in self.handlers:
            if raised.is_a(caught):
                return swallowed
            if not swallowed and caught.is_a(raised):
                return False
        return False


def escapes(raised: ExceptionClass, guards: Iterable[Guard]) -> bool:
    return not any(guard.stops(raised) for guard in guards)
