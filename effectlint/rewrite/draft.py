"""A module with some of its spans replaced by new lines."""

from __future__ import annotations

from bisect import bisect_left, insort
from typing import NamedTuple

from effectlint.rewrite.lines import Declined, Line, Role
from effectlint.rewrite.outline import Outline


class _Patch(NamedTuple):
    start: int
    end: int
    lines: list[Line]


def _span(patch: _Patch) -> tuple[int, int]:
    return patch.start, patch.end


class Draft:
    """Patches cover whole rows, except that those of a row split at its `;` tile that row."""

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._patches: list[_Patch] = []

    def take(self, start: int, end: int) -> list[Line]:
        """The lines now in a span. The caller must `put` back whatever is to stay there."""
        low, high = self._within(start, end)
        lines = []
        for patch in self._patches[low:high]:
            lines += self._original(start, patch.start)
            lines += patch.lines
            start = patch.end
        del self._patches[low:high]
        return lines + self._original(start, end)

    def put(self, start: int, end: int, lines: list[Line]) -> None:
        low, high = self._within(start, end)
        if low != high:
            raise Declined("edits overlap")
        insort(self._patches, _Patch(start, end, lines), key=_span)

    def untouched(self) -> tuple[int, int]:
        """How many lines at the start, and at the end, are clear of the patches and the gaps beside them."""
        lines = self._outline.lines
        if not self._patches:
            return len(lines), 0
        first = self._outline.line_number(self._patches[0].start)
        while first and lines[first - 1].role in (Role.BLANK, Role.COMMENT):
            first -= 1
        last = self._outline.line_number(self._patches[-1].end)
        while last < len(lines) and lines[last].role in (Role.BLANK, Role.COMMENT):
            last += 1
        return first, len(lines) - last

    def _within(self, start: int, end: int) -> tuple[int, int]:
        low, high = (bisect_left(self._patches, (at, at), key=_span) for at in (start, end))
        if (low and self._patches[low - 1].end > start) or (high and self._patches[high - 1].end > end):
            raise Declined("edits overlap")
        return low, high

    def _original(self, start: int, end: int) -> list[Line]:
        return self._outline.lines[self._outline.line_number(start) : self._outline.line_number(end)]
