"""Writes what `purify` made, or why it made nothing."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from effectlint.algebra.findings import Step
from effectlint.report.chains import elided, step_line
from effectlint.report.terminal import Line, prose, write_lines
from effectlint.report.text import visible


def write_code(code: str, stream: TextIO) -> None:
    """As it is, unless a terminal would act on a control character in it."""
    if stream.isatty():
        lines = ("\t".join(map(visible, line.split("\t"))) for line in code.split("\n"))
        code = "\n".join(lines)
    stream.write(code)


def write_refusal(name: str, reason: str, steps: Sequence[Step], stream: TextIO, cwd: Path) -> None:
    heading: Line = [("refused: ", "bold red"), *prose(f"cannot purify `{name}`: {reason}")]
    write_lines([heading, *(step_line(step, cwd, "  ") for step in elided(steps))], stream)


def write_assumptions(assumptions: Sequence[Step], stream: TextIO, cwd: Path) -> None:
    if assumptions:
        heading: Line = [("note: ", "bold yellow"), "the translation assumes that"]
        write_lines([heading, *(step_line(step, cwd, "  ") for step in assumptions)], stream)
