"""What a journal holds."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

from effectlint.inference.accesses import Solved
from effectlint.inference.journal.questions import Question
from effectlint.inference.link import Steps
from effectlint.inference.outline import Outline
from effectlint.inference.solver import Pass
from effectlint.ir import nodes as ir


@dataclass(slots=True, eq=False)
class Entry:
    """A pass. From the same start and on the same answers, it takes the same steps to the same outcome."""

    function: ir.Function
    was_hopeless: bool
    steps: Steps
    outcome: Pass
    # Only that of a function's last pass is needed.
    outline: Outline | None = None
    questions: tuple[Question, ...] = ()


@dataclass(slots=True, eq=False)
class Claim:
    """A question about the inferred facts, with its earlier answer. It is tested once they are in."""

    question: Question
    answer: object
    holds: bool | None = None


@dataclass(slots=True, eq=False)
class Check:
    """The check of a file's section, or a search. The journal does not look into `key` and `findings`."""

    key: Hashable
    findings: str
    # What it asked about the facts, and about the program.
    claims: tuple[Question | Claim, ...]
    questions: tuple[Question, ...] = ()


@dataclass
class Contents:
    entries: list[Entry] = field(default_factory=list)
    # The entries whose records the accesses were worked out from.
    lasts: list[Entry] = field(default_factory=list)
    reads: list[Solved] = field(default_factory=list)
    writes: list[Solved] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
