"""Writes findings in any of the formats."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TextIO

from effectlint.algebra.findings import Finding
from effectlint.report.excerpt import SourceLines, Sources
from effectlint.report.formats.concise import closing
from effectlint.report.outcome import Outcome, RuleInfo
from effectlint.report.terminal import Line, write_lines
from effectlint.report.text import require_format, to_json

__all__ = ["FORMATS", "STATISTICS_FORMATS", "RuleInfo", "write_findings", "write_statistics"]

# Each is a module of `formats` with a function `write(outcome, stream)`.
FORMATS = ("full", "concise", "json", "sarif", "github", "gitlab", "junit")
STATISTICS_FORMATS = ("full", "concise", "json")


def write_findings(
    findings: Sequence[Finding],
    *,
    format: str,
    stream: TextIO,
    cwd: Path,
    sources: Sources,
    rules: Mapping[str, RuleInfo],
    fixed: Sequence[Finding] = (),
    checked: Sequence[Path] = (),
) -> None:
    """`sources` gives the text that `findings` refer to, or None. `fixed` is shown without its source."""
    require_format(format, FORMATS, "findings")
    outcome = Outcome(findings, fixed, checked, rules, cwd, SourceLines(sources))
    import_module(f"effectlint.report.formats.{format}").write(outcome, stream)


def write_statistics(findings: Sequence[Finding], *, format: str, stream: TextIO) -> None:
    """The number of findings of each rule, commonest first."""
    require_format(format, STATISTICS_FORMATS, "statistics")
    counts = sorted(Counter(each.rule for each in findings).items(), key=lambda pair: (-pair[1], pair[0]))
    fixes = Counter((each.rule, each.fix) for each in findings)
    if format == "json":
        rows = [
            {"rule": rule, "count": count, "safe": fixes[rule, "safe"], "unsafe": fixes[rule, "unsafe"]}
            for rule, count in counts
        ]
        stream.write(to_json({"version": 1, "statistics": rows}, indent=2) + "\n")
        return
    lines: list[Line] = []
    for rule, count in counts:
        notes = " and ".join(
            f"{fixes[rule, kind]} {kind}" for kind in ("safe", "unsafe") if fixes[rule, kind]
        )
        number = str(count).rjust(len(str(counts[0][1])))
        lines.append([(number, "bold"), "  ", (rule, "red"), (f" (fixes: {notes})" if notes else "", "dim")])
    write_lines([*lines, *closing(findings)], stream)
