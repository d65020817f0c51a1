"""Findings in the form that mypy reports."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mypy.errorcodes import ErrorCode, error_codes
from mypy.errors import Errors

from effectlint.api import Finding
from effectlint.report.chains import explanation
from effectlint.report.text import visible
from effectlint.rules.registry import RULES

# The code of the plugin's own errors, such as bad settings.
OWN_CODE = "effectlint"


def _register(name: str) -> ErrorCode:
    # mypy has an `unreachable` and an `unused-ignore` too. Codes compare by name, so flags reach both.
    existing = error_codes.get(name)
    code = ErrorCode(name, f"See `effectlint rule {name}`", "effectlint")
    error_codes[name] = existing or code
    return code


_CODES = {name: _register(name) for name in (*RULES, OWN_CODE)}


class Message(NamedTuple):
    """Columns start at 0, as mypy's do."""

    line: int
    column: int
    end_line: int
    end_column: int
    code: str
    text: str
    notes: tuple[str, ...] = ()


def from_finding(finding: Finding) -> Message:
    span = finding.line, finding.column - 1, finding.end_line, finding.end_column - 1
    notes = tuple(line.strip() for line in explanation(finding, Path.cwd()))
    return Message(*span, finding.rule, visible(finding.message), notes)


def from_problem(problem: str) -> Message:
    """On no line, so that no `type: ignore` hides it."""
    return Message(-1, -1, -1, -1, OWN_CODE, f"effectlint did not run: {visible(problem)}")


def _ignores(line: bytes, code: str) -> bool:
    comment = re.search(rb"#\s*type:\s*ignore(?:\s*\[(.*?)\])?\s*(?:#.*)?$", line)
    return bool(comment and (comment[1] is None or code.encode() in re.split(rb"[\s,]+", comment[1])))


def report(errors: Errors, messages: Sequence[Message], source: bytes) -> None:
    """In the file that `errors` is set to, whose text is `source`."""
    lines = dict(enumerate(source.splitlines(), 1)) if messages else {}
    known = errors.ignored_lines.get(errors.file, {})
    for message in messages:
        # mypy drops the comments of code that is for another platform or version of Python.
        if message.line not in known and _ignores(lines.get(message.line, b""), message.code):
            continue
        for severity, text in [("error", message.text), *(("note", note) for note in message.notes)]:
            errors.report(
                message.line,
                message.column,
                text,
                _CODES[message.code],
                severity=severity,
                only_once=message.code == OWN_CODE,
                end_line=message.end_line,
                end_column=message.end_column,
            )
