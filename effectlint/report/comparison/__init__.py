"""Writes what `diff` found: for a terminal, as JSON, or as Markdown for a pull request."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from effectlint.diff.result import Comparison
from effectlint.report.comparison import full, json, markdown
from effectlint.report.terminal import encoding_of, write_lines
from effectlint.report.text import encodable, require_format

COMPARISON_FORMATS = ("full", "json", "markdown")


def write_comparison(
    comparison: Comparison, *, format: str, fail_on: Sequence[str], stream: TextIO, cwd: Path
) -> None:
    require_format(format, COMPARISON_FORMATS, "a comparison")
    if format == "json":
        stream.write(json.document(comparison, fail_on, cwd))
    elif format == "markdown":
        stream.write(encodable(markdown.comment(comparison, fail_on, cwd), encoding_of(stream)))
    else:
        write_lines(full.lines(comparison, fail_on, cwd), stream)
