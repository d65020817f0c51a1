"""What a format is given."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from effectlint.algebra.findings import Finding
from effectlint.report.excerpt import SourceLines


class RuleInfo(Protocol):
    """A rule's documentation."""

    @property
    def name(self) -> str: ...
    @property
    def summary(self) -> str: ...
    @property
    def why(self) -> str: ...
    @property
    def example(self) -> str: ...
    @property
    def instead(self) -> str: ...
    @property
    def fix(self) -> str: ...
    @property
    def settings(self) -> str: ...
    @property
    def default(self) -> bool: ...


@dataclass(frozen=True, slots=True)
class Outcome:
    """The result of one check."""

    findings: Sequence[Finding]
    fixed: Sequence[Finding]
    checked: Sequence[Path]
    rules: Mapping[str, RuleInfo]
    cwd: Path
    lines: SourceLines

    def checkout(self, variable: str) -> Path:
        """The repository's root as a CI service names it, if the check ran inside it."""
        if named := os.environ.get(variable):
            for root in (Path(named), Path(named).resolve()):
                if self.cwd.is_relative_to(root):
                    return root
        return self.cwd
