"""Warnings and errors, on standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path

from effectlint.algebra.findings import Finding
from effectlint.errors import InternalError, UsageError
from effectlint.report.terminal import write_lines
from effectlint.report.text import place


def warn(message: str) -> None:
    write_lines([[("warning: ", "bold yellow"), message]], sys.stderr)


def complain(message: str) -> None:
    write_lines([[("error: ", "bold red"), message]], sys.stderr)


def warn_unread(failures: Iterable[Finding]) -> None:
    for failure in failures:
        warn(f"{place(failure.path, Path.cwd(), failure.line)}: not analysed: {failure.message}")


def report_error(error: Exception) -> None:
    if isinstance(error, UsageError | OSError):
        complain(str(error))
        return
    import traceback

    lines = "".join(traceback.format_exception(error, limit=-20)).splitlines()
    write_lines([[line] for line in lines], sys.stderr)
    complain(str(error) if isinstance(error, InternalError) else f"internal error: {error!r}")
    write_lines([["This is a fault in effectlint. Please report it with the lines above."]], sys.stderr)
