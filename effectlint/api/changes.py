"""The result of fixing, before anything is written."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from effectlint.algebra.findings import Finding

if TYPE_CHECKING:
    from effectlint.ir.source import Source

# Is given findings and a way to get the text that they refer to, and returns those that count.
FindingFilter = Callable[[Sequence[Finding], Callable[[Path], str | None]], Sequence[Finding]]


@dataclass(frozen=True, slots=True)
class Change:
    """One file before and after. Each has `data` in bytes and `text`. `fixed` is at the lines of `after`."""

    before: Source
    after: Source
    fixed: tuple[Finding, ...]

    @property
    def path(self) -> Path:
        return self.before.path

    def diff(self, name: str) -> bytes:
        """A unified diff in the file's own encoding, which calls the file `name`."""
        from effectlint.rewrite.diff import unified_diff

        return unified_diff(name, self.before, self.after.data)

    def write(self) -> str | None:
        """Replaces the file in one step. Returns why not, if it cannot or the file has changed meanwhile."""
        from effectlint.rewrite.write import WriteError, write_atomically

        try:
            write_atomically(self.before, self.after.data)
        except WriteError as error:
            return str(error)
        return None


@dataclass(frozen=True, slots=True)
class Fixed:
    changes: tuple[Change, ...]
    # What a check of the changed text reports.
    remaining: tuple[Finding, ...]
    # Fixes that were left out because their result failed verification.
    warnings: tuple[str, ...] = ()
