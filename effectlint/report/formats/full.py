"""Each finding with its source line, its chain of calls and its fix."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from effectlint.algebra.findings import Finding
from effectlint.report.chains import describe_fix, elided, step_line
from effectlint.report.excerpt import excerpt
from effectlint.report.formats.concise import closing, fixed_line, headline
from effectlint.report.outcome import Outcome
from effectlint.report.terminal import Line, encoding_of, prose, write_lines


def write(outcome: Outcome, stream: TextIO) -> None:
    write_lines(_lines(outcome, encoding_of(stream)), stream)


def _lines(outcome: Outcome, encoding: str) -> Iterator[Line]:
    for finding in outcome.fixed:
        yield fixed_line(finding, outcome.cwd)
        yield from _notes(finding, outcome.cwd, " ", fix=bool(finding.fix_title))
        yield []
    for finding in outcome.findings:
        margin = " " * (len(str(finding.line)) + 2)
        yield headline(finding, outcome.cwd)
        if (line := outcome.lines.get(finding.path, finding.line)) is not None:
            yield from _source(finding, line, margin, encoding)
        yield from _notes(finding, outcome.cwd, margin, fix=finding.fix is not None)
        yield []
    yield from closing(outcome.findings, outcome.fixed, outcome.checked)


def _source(finding: Finding, line: str, margin: str, encoding: str) -> Iterator[Line]:
    goes_on = finding.end_line > finding.line
    shown = excerpt(line, finding.column - 1, len(line) if goes_on else finding.end_column - 1, encoding)
    rest = f" to line {finding.end_line}" if goes_on else ""
    yield [(f"  {finding.line} | ", "blue"), shown.text]
    yield [(f"{margin} | ", "blue"), " " * shown.offset, ("^" * shown.length, "bold red"), (rest, "dim")]


def _notes(finding: Finding, cwd: Path, margin: str, *, fix: bool) -> Iterator[Line]:
    bullet = (f"{margin} = ", "blue")
    if finding.because:
        yield [bullet, ("because:", "bold")]
        for step in elided(finding.because):
            yield step_line(step, cwd, f"{margin}     ")
    if fix:
        yield [bullet, *prose(describe_fix(finding), "green" if finding.fix == "safe" else "yellow")]
