"""What a rule is, and what it emits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from effectlint.algebra.findings import Step
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Fix
from effectlint.ir.source import Unit
from effectlint.project.versions import DEFAULT_TARGET, Version

if TYPE_CHECKING:
    from effectlint.inference.facts import Facts


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """A rule's finding, at a span of the checked file."""

    start: int
    end: int
    message: str
    because: tuple[Step, ...] = ()
    fix: Fix | None = None


@dataclass(frozen=True, slots=True)
class Policy:
    """The settings that rules read."""

    forbid: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    entry_points: tuple[str, ...] = ()
    target_version: Version = DEFAULT_TARGET


@dataclass(frozen=True, slots=True)
class Context:
    """One file to check, or a section of it. Each finding must come from just one of the sections."""

    unit: Unit
    facts: Facts
    policy: Policy
    section: Sequence[ir.Function] = ()

    @property
    def functions(self) -> Sequence[ir.Function]:
        """Those to check."""
        return self.section or self.unit.module.functions

    @property
    def has_top_level(self) -> bool:
        return self.functions[0] is self.unit.module.top


@dataclass(frozen=True, slots=True)
class Rule:
    """A rule with its documentation.

    `example` is a whole program that the rule reports, and `instead` the same program put right:
    for a rule with a fix, just what the fix makes of it. The tests run both, under `settings`.
    """

    name: str
    summary: str
    why: str
    example: str
    instead: str
    # None for the rules whose findings come from elsewhere: the front end and the suppressions.
    check: Callable[[Context], Iterable[Diagnostic]] | None
    # What the fix does and when it is safe; empty if the rule has none.
    fix: str = ""
    settings: str = ""
    default: bool = True
