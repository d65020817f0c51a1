"""effectlint's own JSON."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from effectlint.algebra.findings import Step
from effectlint.report.outcome import Outcome
from effectlint.report.text import relative, to_json


def write(outcome: Outcome, stream: TextIO) -> None:
    findings = [
        {
            "rule": finding.rule,
            "path": relative(finding.path, outcome.cwd),
            "line": finding.line,
            "column": finding.column,
            "end_line": finding.end_line,
            "end_column": finding.end_column,
            "message": finding.message,
            "fix": finding.fix,
            "because": steps_data(finding.because, outcome.cwd),
        }
        for finding in outcome.findings
    ]
    stream.write(to_json({"version": 1, "findings": findings}, indent=2) + "\n")


def steps_data(steps: Sequence[Step], cwd: Path) -> list[dict[str, object]]:
    return [{"path": relative(step.path, cwd), "line": step.line, "message": step.message} for step in steps]
