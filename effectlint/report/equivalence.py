"""The outcome of `effectlint equiv`, for a terminal or as JSON."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from effectlint.algebra.findings import Step
from effectlint.equiv.verdict import Verdict
from effectlint.report.chains import elided, step_line
from effectlint.report.terminal import Line, prose, write_lines
from effectlint.report.text import relative, require_format, to_json

FORMATS = ("full", "json")
_MAX_STEPS = 25


def write_verdict(
    verdict: Verdict, names: tuple[str, str], *, format: str, stream: TextIO, cwd: Path
) -> None:
    require_format(format, FORMATS, "a proof")
    if format == "json":
        stream.write(to_json(_document(verdict, names, cwd), indent=2) + "\n")
    else:
        write_lines(_lines(verdict, names, cwd), stream)


def _lines(verdict: Verdict, names: tuple[str, str], cwd: Path) -> Iterator[Line]:
    first, second = names if names[0] != names[1] else (f"the first {names[0]}", "the second")
    if verdict.proved:
        yield [("proved", "bold green"), f": {first} and {second} behave the same"]
        return
    yield [("not proved", "bold red"), ": ", *prose(verdict.reason)]
    if verdict.outcome == "too-large":
        yield [("  Compare smaller pieces, or raise --budget.", "dim")]
    sections = [
        ("in both", verdict.trace),
        (f"{'then ' if verdict.trace else ''}{first}", verdict.first),
        (f"but {second}", verdict.second),
    ]
    for title, steps in sections:
        if steps:
            yield ["  ", (title, "bold")]
            yield from (step_line(step, cwd, "    ") for step in elided(steps, _MAX_STEPS))


def _document(verdict: Verdict, names: tuple[str, str], cwd: Path) -> dict[str, object]:
    def listed(steps: Sequence[Step]) -> list[dict[str, object]]:
        return [{"path": relative(one.path, cwd), "line": one.line, "message": one.message} for one in steps]

    return {
        "version": 1,
        "functions": list(names),
        "proved": verdict.proved,
        "outcome": verdict.outcome,
        "reason": verdict.reason or None,
        "trace": listed(verdict.trace),
        "first": listed(verdict.first),
        "second": listed(verdict.second),
    }
