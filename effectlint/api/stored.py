"""The findings of a whole run, as the cache holds them: JSON, with paths relative to the project's root."""

from __future__ import annotations

import json
import os
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, TypeVar

from effectlint.algebra.findings import Finding, Step, TextEdit
from effectlint.project.modules import Request
from effectlint.rules.registry import RULES

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class StoredRun:
    """Holds while `requests` reach files, beyond those searched for, with the digest `imported`."""

    requests: frozenset[Request]
    imported: str
    findings: dict[Path, list[Finding]]


def portable(path: Path, root: Path) -> str:
    """A spelling of the path that stays the same when the project moves."""
    return str(path).removeprefix(f"{root}{os.sep}") if path != root else "."


def encode(run: StoredRun, root: Path) -> bytes:
    requests: dict[Path, list[str]] = {}
    for folder, name in run.requests:
        requests.setdefault(folder, []).append(name)
    document = {
        "requests": {portable(folder, root): sorted(names) for folder, names in requests.items()},
        "imported": run.imported,
        "findings": {
            portable(path, root): [_finding_data(finding, root) for finding in findings]
            for path, findings in run.findings.items()
        },
    }
    return json.dumps(document, separators=(",", ":"), sort_keys=True).encode("ascii")


def _finding_data(finding: Finding, root: Path) -> list[object]:
    return [
        finding.rule,
        [finding.line, finding.column, finding.end_line, finding.end_column],
        finding.message,
        [[portable(step.path, root), step.line, step.message] for step in finding.because],
        finding.function,
        finding.fix,
        finding.fix_title,
        [astuple(edit) for edit in finding.edits],
    ]


def decode(data: bytes, root: Path) -> StoredRun | None:
    """None if the data is not what `encode` writes."""
    try:
        document = json.loads(data)
        requests: set[Request] = set()
        for name, names in document["requests"].items():
            folder = root / name
            requests.update((folder, _typed(each, str)) for each in names)
        findings = {}
        for name, rows in document["findings"].items():
            path = root / name
            findings[path] = [_finding(row, path, root) for row in rows]
        return StoredRun(frozenset(requests), _typed(document["imported"], str), findings)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return None


def _typed(value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(value)
    return value


def _span(numbers: Any) -> tuple[int, int, int, int]:
    line, column, end_line, end_column = (_typed(number, int) for number in numbers)
    return line, column, end_line, end_column


def _finding(row: Any, path: Path, root: Path) -> Finding:
    rule, span, message, because, function, fix, title, edits = row
    if rule not in RULES or fix not in ("safe", "unsafe", None):
        raise ValueError(row)
    return Finding(
        rule,
        path,
        *_span(span),
        message=_typed(message, str),
        because=tuple(
            Step(root / name, _typed(line, int), _typed(text, str)) for name, line, text in because
        ),
        function=_typed(function, str),
        fix=fix,
        fix_title=_typed(title, str),
        edits=tuple(TextEdit(*_span(numbers), _typed(text, str)) for *numbers, text in edits),
    )
