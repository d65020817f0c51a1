"""The findings of a whole run, as the cache holds them: JSON, with paths relative to the project's root."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, TypeVar

from effectlint.algebra.findings import Finding, Step, TextEdit
from effectlint.project.survey import Survey, portable
from effectlint.rules.registry import RULES

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class StoredRun:
    """Holds while `survey` does, and the files that only imports led to have the digest `digest`."""

    survey: Survey
    imported: list[Path]
    digest: str
    findings: dict[Path, list[Finding]]


def encode(run: StoredRun, root: Path) -> bytes:
    document = {
        "survey": [run.survey.folders, run.survey.root_name, sorted(run.survey.absent)],
        "imported": [portable(path, root) for path in run.imported],
        "digest": run.digest,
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


def decode(data: bytes, root: Path, files: Iterable[Path]) -> StoredRun | None:
    """None if the data is not what `encode` writes. `files` saves making their paths anew."""
    known = {portable(path, root): path for path in files}

    def locate(name: str) -> Path:
        return known.get(name) or root / name

    try:
        document = json.loads(data)
        folders, root_name, absent = document["survey"]
        survey = Survey(_typed(folders, dict), root_name, frozenset(absent))
        findings = {
            locate(name): [_finding(row, locate(name), locate) for row in rows]
            for name, rows in document["findings"].items()
        }
        return StoredRun(survey, list(map(locate, document["imported"])), document["digest"], findings)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return None


def encode_findings(findings: Iterable[Finding], root: Path) -> str:
    return json.dumps([_finding_data(finding, root) for finding in findings], separators=(",", ":"))


def decode_findings(text: str, path: Path, root: Path) -> list[Finding]:
    """Those of one file. It raises on text that `encode_findings` did not write."""
    return [_finding(row, path, root.joinpath) for row in json.loads(text)]


def _typed(value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(value)
    return value


def _span(numbers: Any) -> tuple[int, int, int, int]:
    line, column, end_line, end_column = (_typed(number, int) for number in numbers)
    return line, column, end_line, end_column


def _finding(row: Any, path: Path, locate: Callable[[str], Path]) -> Finding:
    rule, span, message, because, function, fix, title, edits = row
    if rule not in RULES or fix not in ("safe", "unsafe", None):
        raise ValueError(row)
    return Finding(
        rule,
        path,
        *_span(span),
        message=_typed(message, str),
        because=tuple(
            Step(locate(name), _typed(line, int), _typed(text, str)) for name, line, text in because
        ),
        function=_typed(function, str),
        fix=fix,
        fix_title=_typed(title, str),
        edits=tuple(TextEdit(*_span(numbers), _typed(text, str)) for *numbers, text in edits),
    )
