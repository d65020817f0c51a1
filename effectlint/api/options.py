"""How to run an analysis, beyond what each project's settings say."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from effectlint.errors import UsageError
from effectlint.project.settings import ALL, Selection
from effectlint.project.spelling import unknown_name
from effectlint.rules.registry import RULES

# Called as a phase begins, with its name and number of steps. Returns what counts the steps done.
Progress = Callable[[str, int | None], Callable[[int], None]]


@dataclass(frozen=True, slots=True)
class Options:
    """The command line's flags of the same names. They apply on top of the settings."""

    select: Sequence[str] | None = None
    extend_select: Sequence[str] = ()
    ignore: Sequence[str] = ()
    cache: bool = True
    # None: `.effectlint_cache` at each project's root.
    cache_dir: Path | None = None
    # None: one for each core.
    jobs: int | None = None

    def __post_init__(self) -> None:
        if any(isinstance(names, str) for names in (self.select, self.extend_select, self.ignore)):
            raise UsageError("give the rules as a list of names, not as one string")
        for name in (*(self.select or ()), *self.extend_select, *self.ignore):
            if name not in RULES and name != ALL:
                raise UsageError(unknown_name("rule", name, [*RULES, ALL]))
        if self.jobs is not None and self.jobs < 1:
            raise UsageError(f"the number of jobs must be 1 or more, not {self.jobs}")

    @property
    def selection(self) -> Selection:
        select = None if self.select is None else tuple(self.select)
        return Selection(select, tuple(self.extend_select), tuple(self.ignore))
