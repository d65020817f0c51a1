"""The outcome of a comparison. Plain data: it refers to neither the IR nor the analysis."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from effectlint.algebra import labels
from effectlint.algebra.findings import Finding, Step

Kind = Literal["effects", "writes", "raises", "unknown", "reads", "card", "yields"]
Status = Literal["edited", "untouched", "added", "removed"]
# What `--fail-on` takes besides labels.
FAILING_KINDS = ("effects", "writes", "raises", "unknown")


@dataclass(frozen=True, slots=True)
class SourceEdit:
    """Lines that were replaced. Of a long edit, only the line that matters."""

    path: Path
    line: int
    added: tuple[str, ...]
    old_path: Path
    old_line: int
    removed: tuple[str, ...]
    # Whether it changes a line on the way to the fact. If not, it is only the nearest edit.
    is_direct: bool = True


@dataclass(frozen=True, slots=True)
class FactChange:
    """A fact is gained if `before` is None, and lost if `after` is. A cardinality may have both."""

    kind: Kind
    before: str | None
    after: str | None
    # None if no edit lies on the way to the fact.
    edit: SourceEdit | None = None
    # The chain of calls to the fact. That of a lost fact has the revision's lines.
    because: tuple[Step, ...] = ()


@dataclass(frozen=True, slots=True)
class FunctionChange:
    """A removed function has the name and the place that it had. Paths are absolute, in the work tree."""

    name: str
    path: Path
    line: int
    status: Status
    # Its name at the revision, if that was another.
    old_name: str | None
    old_verdict: str | None
    verdict: str | None
    changes: tuple[FactChange, ...]
    # For an edited function: whether it is proved to do what it did, and else why not.
    equivalent: bool | None = None
    not_proved: str = ""

    def gains(self, wanted: Iterable[str]) -> list[FactChange]:
        """Those that one of these labels or kinds covers. A bare `io` may be any kind of I/O."""
        return [
            change
            for change in self.changes
            if change.after is not None
            and change.before is None
            and any(one == change.kind or _meets(change, one) for one in wanted)
        ]


def _meets(change: FactChange, label: str) -> bool:
    gained = change.after or ""
    return change.kind == "effects" and (labels.covers(label, gained) or labels.covers(gained, label))


@dataclass(frozen=True, slots=True)
class Comparison:
    # As the user gave it, and the commit that was compared with.
    revision: str
    commit: str
    functions: tuple[FunctionChange, ...]
    # The files that cannot be analysed now, and so were left out.
    failures: tuple[Finding, ...]
    # Those among them that differ from the revision.
    unjudged: tuple[Path, ...]
    warnings: tuple[str, ...]
