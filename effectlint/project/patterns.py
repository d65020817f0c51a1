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
    return _Pattern(compiled[0].regex, not compiled[0].include, folders_only, "/" in text)


def is_pattern(line: str) -> bool:
    try:
        return _compile(line) is not None
    except ValueError:
        return False


def _needle(line: str) -> str:
    """Text that is in the name of every entry that the pattern matches. It may be empty."""
    plain, *rest = re.split(r"[\[\\]", line.removeprefix("!").rstrip().removesuffix("/"), maxsplit=1)
    if "/" in "".join(rest):
        return ""
    return max(re.split(r"[*?]", plain.rpartition("/")[2]), key=len).strip()


class Patterns:
    """A list of patterns. Paths are relative, with `/`. As in git, a malformed line matches nothing."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._last_first = [(_needle(line), line) for line in lines if line.strip() and line[0] != "#"][::-1]
        self._candidates: dict[str, list[_Pattern]] = {}

    def verdict(self, path: str, *, is_folder: bool) -> bool | None:
        """Whether the last pattern that matches this very entry takes it or negates; None if none does."""
        name = path.rpartition("/")[2]
        if name not in self._candidates:
            # A usual `.gitignore` has a hundred lines. Most are never worth compiling, let alone trying.
            lines = [line for needle, line in self._last_first if needle in name]
            self._candidates[name] = [p for line in lines if is_pattern(line) and (p := _compile(line))]
        for pattern in self._candidates[name]:
            if pattern.folders_only and not is_folder:
                continue
            match = pattern.regex.search(path if pattern.anchored else name)
            # pathspec's one group takes part when only a folder above the entry matches.
            if match and match.lastindex is None:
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
