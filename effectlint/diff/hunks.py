"""The runs of lines that differ between a file and its counterpart on the other side."""

from __future__ import annotations

from collections.abc import Iterator
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple

from effectlint.diff.result import SourceEdit
from effectlint.diff.sides import Side

# A side of an edit that has more lines than this is cut down.
_SHOWN_LINES = 4


class Hunk(NamedTuple):
    """Each field has the revision's side and then today's. Lines count from 1."""

    paths: tuple[Path, Path]
    ranges: tuple[range, range]
    texts: tuple[list[str], list[str]]
    only_indents: bool

    def distance(self, side: int, line: int) -> int:
        lines = self.ranges[side]
        return 0 if line in lines else max(lines.start - line, line - lines.stop + 1, 1)

    def edit(self, side: int, line: int) -> SourceEdit:
        """A long hunk is shown by the line nearest to this one."""
        starts, texts = [one.start for one in self.ranges], list(self.texts)
        if max(map(len, texts)) > _SHOWN_LINES:
            if texts[side]:
                index = min(max(line - starts[side], 0), len(texts[side]) - 1)
                starts[side] += index
                texts[side], texts[1 - side] = texts[side][index : index + 1], []
            else:
                texts[1 - side] = texts[1 - side][:_SHOWN_LINES]
        return SourceEdit(
            self.paths[1], starts[1], tuple(texts[1]), self.paths[0], starts[0], tuple(texts[0])
        )


class Hunks:
    def __init__(self, old: Side, new: Side, files: dict[Path, Path]) -> None:
        self._sides = old, new
        self._counterparts = {before: after for after, before in files.items()}, files
        self._found: dict[tuple[Path | None, Path | None], list[Hunk]] = {}

    def of(self, side: int, path: Path) -> list[Hunk]:
        """`side` is 0 for a file of the revision, and 1 for one of today."""
        if path not in self._sides[side].files:
            return []
        other = self._counterparts[side].get(path)
        key = (other, path) if side else (path, other)
        if key not in self._found:
            old, new = (
                each.files[one].unit.source.text.split("\n") if one else []
                for each, one in zip(self._sides, key, strict=True)
            )
            paths = key[0] or path, key[1] or path
            self._found[key] = list(_between(paths, old, new)) if old != new else []
        return self._found[key]


def _between(paths: tuple[Path, Path], old: list[str], new: list[str]) -> Iterator[Hunk]:
    def hunk(a: int, b: int, c: int, d: int, *, only_indents: bool) -> Hunk:
        return Hunk(paths, (range(a + 1, b + 1), range(c + 1, d + 1)), (old[a:b], new[c:d]), only_indents)

    stripped = [[line.strip() for line in lines] for lines in (old, new)]
    for tag, a, b, c, d in SequenceMatcher(None, stripped[0], stripped[1]).get_opcodes():
        if tag == "equal":
            moved = (
                step for step in range(b - a) if old[a + step] != new[c + step] and _is_code(old[a + step])
            )
            yield from (
                hunk(a + step, a + step + 1, c + step, c + step + 1, only_indents=True) for step in moved
            )
        elif any(map(_is_code, (*old[a:b], *new[c:d]))):
            yield hunk(a, b, c, d, only_indents=False)


def _is_code(line: str) -> bool:
    return line.strip()[:1] not in ("", "#")
