"""File patterns in the syntax of `.gitignore`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True, slots=True)
class _Pattern:
    regex: re.Pattern[str]
    negated: bool
    folders_only: bool
    anchored: bool
    # How many names a matching path has; None if `**` makes it any number.
    depth: int | None


@lru_cache(maxsize=4096)
def _compile(line: str) -> _Pattern | None:
    """None for a blank line or a comment. Raises `ValueError` for a malformed pattern."""
    from pathspec import GitIgnoreSpec

    text = line if line.endswith("\\ ") else line.rstrip(" ")
    folders_only = text.endswith("/")
    text = text.removesuffix("/")
    # Only what is inside matches `a/**`. Were `a` to match, no later `!a/b` could be reached.
    text += "/*" if text.endswith("/**") else ""
    try:
        compiled = GitIgnoreSpec.from_lines([text]).patterns
    except re.error as error:
        raise ValueError(str(error)) from error
    if not compiled or compiled[0].regex is None:
        return None
    body = text.removeprefix("!")
    depth = None if "**" in body.split("/") else body.lstrip("/").count("/") + 1
    return _Pattern(compiled[0].regex, not compiled[0].include, folders_only, "/" in body, depth)


def is_pattern(line: str) -> bool:
    try:
        return _compile(line) is not None
    except ValueError:
        return False


class Patterns:
    """A list of patterns. Paths are relative, with `/`. As in git, a malformed line matches nothing."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._last_first = [p for line in lines if is_pattern(line) and (p := _compile(line))][::-1]

    def verdict(self, path: str, *, is_folder: bool) -> bool | None:
        """Whether the last pattern that matches this very entry takes it or negates; None if none does."""
        name, depth = path.rpartition("/")[2], path.count("/") + 1
        for pattern in self._last_first:
            if pattern.folders_only and not is_folder:
                continue
            if pattern.anchored and pattern.depth not in (None, depth):
                continue
            if pattern.regex.search(path if pattern.anchored else name):
                return not pattern.negated
        return None

    def cover(self, path: str, *, is_folder: bool = False) -> bool:
        """Whether the entry, or a folder above it, matches."""
        if not self._last_first:
            return False
        folder = path.rpartition("/")[0]
        return bool(
            self.verdict(path, is_folder=is_folder) or (folder and self.cover(folder, is_folder=True))
        )
