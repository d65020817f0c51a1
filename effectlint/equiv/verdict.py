"""The outcome of a proof. Plain data: it refers to neither the IR nor the analysis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final, Literal

from effectlint.algebra.findings import Step

# How many states one attempt at a proof may visit.
DEFAULT_BUDGET: Final = 20_000

Outcome = Literal["proved", "signature", "trace", "dependency", "unsupported", "too-large"]


@dataclass(frozen=True, slots=True)
class Verdict:
    """Any outcome but `proved` is a failure to prove. The functions may be equal all the same."""

    outcome: Outcome
    # Empty if proved. Else one clause, which reads well after "not proved: ".
    reason: str = ""
    # What both functions do before they part, and what each does then.
    trace: tuple[Step, ...] = ()
    first: tuple[Step, ...] = ()
    second: tuple[Step, ...] = ()

    @property
    def proved(self) -> bool:
        return self.outcome == "proved"


PROVED: Final = Verdict("proved")
TOO_LARGE: Final = Verdict("too-large", "too large")
