"""One line for each finding, and a closing count."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from effectlint.algebra.findings import Finding
from effectlint.report.outcome import Outcome
from effectlint.report.terminal import Line, prose, write_lines
from effectlint.report.text import counted, place


def write(outcome: Outcome, stream: TextIO) -> None:
    lines = [
        *(fixed_line(finding, outcome.cwd) for finding in outcome.fixed),
        *(headline(finding, outcome.cwd) for finding in outcome.findings),
        *closing(outcome.findings, outcome.fixed, outcome.checked),
    ]
    write_lines(lines, stream)


def headline(finding: Finding, cwd: Path, style: str = "bold red") -> Line:
    where = place(finding.path, cwd, finding.line, finding.column)
    return [(where, "bold"), ": ", (finding.rule, style), ": ", *prose(finding.message)]


def fixed_line(finding: Finding, cwd: Path) -> Line:
    return [("Fixed ", "bold green"), *headline(finding, cwd, "green")]


def closing(
    findings: Sequence[Finding], fixed: Sequence[Finding] = (), checked: Sequence[Path] = ()
) -> Iterator[Line]:
    if fixed:
        yield [(f"Fixed {_tally(fixed)}.", "bold green")]
    total = f" ({counted(len(checked), 'file')} checked)" if checked else ""
    if not findings:
        yield [(f"No findings{' remain' if fixed else ''}{total}.", "bold green")]
        return
    yield [(f"Found {_tally(findings, 'more ' if fixed else '')}{total}.", "bold red")]
    fixes = Counter(finding.fix for finding in findings)
    safe, unsafe = fixes["safe"], fixes["unsafe"]
    if safe:
        rest = f", and {unsafe:,} more with `--fix --unsafe-fixes`" if unsafe else ""
        yield prose(f"{safe:,} can be fixed with `--fix`{rest}.")
    elif unsafe:
        yield prose(f"{unsafe:,} can be fixed with `--fix --unsafe-fixes`.")


def _tally(findings: Sequence[Finding], adjective: str = "") -> str:
    files = {finding.path for finding in findings}
    return f"{counted(len(findings), adjective + 'finding')} in {counted(len(files), 'file')}"
