"""A line of source as a terminal shows it, and where a span falls in it."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from effectlint.report.text import encodable, visible

Sources = Callable[[Path], str | None]

MAX_WIDTH = 120
# How much of a clipped line is kept before the span.
_LEAD = 30
_TAB_WIDTH = 4
_ELLIPSIS = "..."


class SourceLines:
    """Asks for each file once."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._files: dict[Path, list[str]] = {}

    def get(self, path: Path, line: int) -> str | None:
        if path not in self._files:
            text = self._sources(path)
            # Not `splitlines`: a form feed or U+2028 ends no line of Python.
            self._files[path] = [] if text is None else _normalised(text).split("\n")
        lines = self._files[path]
        return lines[line - 1] if 0 < line <= len(lines) else None


def _normalised(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


@dataclass(frozen=True, slots=True)
class Excerpt:
    """`offset` and `length` place the carets, in terminal cells."""

    text: str
    offset: int
    length: int


def excerpt(line: str, start: int, end: int, encoding: str) -> Excerpt:
    """Characters `start` to `end` of the line, from 0, with as much around them as fits."""
    line = line.rstrip(" \t")
    start = max(0, min(start, len(line)))
    # No more than this can be shown, however long the line is.
    first, last = max(0, start - MAX_WIDTH), min(len(line), start + MAX_WIDTH)
    glyphs = {index: _glyph(line[index], encoding) for index in range(first, last)}
    widths = {index: _width(glyph) for index, glyph in glyphs.items()}

    def cells(low: int, high: int) -> int:
        return sum(widths[index] for index in range(low, high))

    if first > 0 or cells(first, min(max(end, start + 1), last)) > MAX_WIDTH:
        while cells(first, start) > _LEAD:
            first += 1
    shown = cells(first, last)
    while shown > MAX_WIDTH:
        last -= 1
        shown -= widths[last]
    before = _ELLIPSIS if first > 0 else ""
    after = _ELLIPSIS if last < len(line) else ""
    text = before + "".join(glyphs[index] for index in range(first, last)) + after
    return Excerpt(text, len(before) + cells(first, start), max(1, cells(start, min(end, last))))


def _glyph(char: str, encoding: str) -> str:
    return " " * _TAB_WIDTH if char == "\t" else encodable(visible(char), encoding)


def _width(glyph: str) -> int:
    if glyph.isascii():
        return len(glyph)
    if unicodedata.category(glyph) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(glyph) in "WF" else 1
