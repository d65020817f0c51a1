"""What one function does, as users see it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from effectlint.algebra.cardinality import Card
from effectlint.algebra.findings import Step

Verdict = Literal["pure", "impure", "unknown"]


@dataclass(frozen=True, slots=True)
class Summary:
    """The fields are those of `show --format json`; `docs/effects.md` explains them."""

    name: str
    path: Path
    line: int
    verdict: Verdict
    reads: tuple[str, ...]
    writes: tuple[str, ...]
    effects: tuple[str, ...]
    raises: tuple[str, ...]
    card: Card
    yields: Card | None
    terminates: bool
    calls: tuple[str, ...]
    latent: tuple[str, ...]
    unknown: tuple[str, ...]
    assumes: tuple[str, ...]
    result: str


@dataclass(frozen=True, slots=True)
class Witness:
    """The chain of calls from a function down to the line that causes one of its facts."""

    kind: Literal["reads", "writes", "effects", "raises", "unknown", "diverges"]
    fact: str
    steps: tuple[Step, ...]


@dataclass(frozen=True, slots=True)
class Resolution:
    """How many call sites there are, how many were resolved, and the rest by callee, commonest first."""

    calls: int
    resolved: int
    unknown: tuple[tuple[str, int], ...]
