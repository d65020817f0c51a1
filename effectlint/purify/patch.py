"""Replacements in a text, which may be read back with those that lie inside a span applied."""

from __future__ import annotations

from typing import NamedTuple


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


class Patch:
    def __init__(self, text: str) -> None:
        self._text = text
        self._edits: list[_Edit] = []

    def insert(self, at: int, text: str) -> None:
        """After whatever was inserted there before."""
        self._edits.append(_Edit(at, at, text))

    def replace(self, start: int, end: int, text: str) -> None:
        """Supersedes the edits inside the span: take them along by way of `read`."""
        self._edits = [one for one in self._edits if not _is_inside(one, start, end)]
        self._edits.append(_Edit(start, end, text))

    def read(self, start: int, end: int) -> str:
        return self._applied([one for one in self._edits if _is_inside(one, start, end)], start, end)

    def read_all(self, start: int, end: int) -> str:
        """With what was inserted at either end, too."""
        return self._applied(
            [one for one in self._edits if start <= one.start and one.end <= end], start, end
        )

    def _applied(self, edits: list[_Edit], start: int, end: int) -> str:
        pieces = []
        for edit in sorted(edits, key=lambda one: (one.start, one.end)):
            pieces += [self._text[start : edit.start], edit.text]
            start = edit.end
        return "".join([*pieces, self._text[start:end]])


def _is_inside(edit: _Edit, start: int, end: int) -> bool:
    return start < edit.start < end if edit.start == edit.end else start <= edit.start and edit.end <= end
