"""A memo for definitions that may refer to each other in a circle."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class CircularMemo(Generic[T]):
    """A definition that meets itself finds `assumed`. No answer depends on which was asked for first."""

    def __init__(self, compute: Callable[..., T], assumed: T) -> None:
        self._compute, self._assumed = compute, assumed
        self._settled: dict[Hashable, T] = {}
        # What rests on the assumption holds only for the question that entered the circle.
        self._entered: dict[Hashable, T] = {}
        self._provisional: dict[Hashable, T] = {}
        self._assumptions = 0

    def __call__(self, *key: Hashable) -> T:
        if key in self._settled:
            return self._settled[key]
        if key in self._provisional:
            self._assumptions += 1
            return self._provisional[key]
        is_outermost, assumptions = not self._provisional, self._assumptions
        if is_outermost and key in self._entered:
            return self._entered[key]
        self._provisional[key] = self._assumed
        try:
            found = self._provisional[key] = self._compute(*key)
        finally:
            if is_outermost:
                self._provisional.clear()
        if assumptions == self._assumptions:
            self._settled[key] = found
        elif is_outermost:
            self._entered[key] = found
        return found
