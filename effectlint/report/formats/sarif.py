"""SARIF 2.1.0, with chains of calls as code flows, and fixes."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TextIO
from urllib.parse import quote

from effectlint import __version__
from effectlint.algebra.findings import Finding, Step, TextEdit
from effectlint.report.chains import describe_fix, elided, gap
from effectlint.report.fingerprints import fingerprints
from effectlint.report.outcome import Outcome, RuleInfo
from effectlint.report.rules import markdown_page
from effectlint.report.text import to_json, visible

Json = dict[str, object]

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_ROOT = "%SRCROOT%"
# GitHub shows no more locations of a flow than this, and refuses a log with very many.
_MAX_FLOW = 1000


def write(outcome: Outcome, stream: TextIO) -> None:
    root = outcome.checkout("GITHUB_WORKSPACE")
    names = sorted({*outcome.rules, *(finding.rule for finding in outcome.findings)})
    prints = fingerprints(outcome.findings, root, outcome.lines)
    driver = {
        "name": "effectlint",
        "version": __version__,
        "rules": [_rule(name, outcome.rules.get(name)) for name in names],
    }
    run = {
        "tool": {"driver": driver},
        "columnKind": "unicodeCodePoints",
        "newlineSequences": ["\r\n", "\n", "\r"],
        "originalUriBaseIds": {_ROOT: {"uri": root.as_uri().removesuffix("/") + "/"}},
        "results": [
            _result(finding, names.index(finding.rule), fingerprint, root)
            for finding, fingerprint in zip(outcome.findings, prints, strict=True)
        ],
    }
    stream.write(to_json({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2) + "\n")


def _rule(name: str, rule: RuleInfo | None) -> Json:
    if rule is None:
        return {"id": name}
    return {
        "id": name,
        "shortDescription": _message(rule.summary),
        "fullDescription": _message(" ".join(rule.why.split())),
        "help": {"text": _braced(rule.why.strip()), "markdown": _braced(markdown_page(rule))},
        "defaultConfiguration": {"enabled": rule.default, "level": "error"},
    }


def _result(finding: Finding, rule_index: int, fingerprint: str, root: Path) -> Json:
    location = _location(finding.path, _region(finding), root)
    if finding.function:
        location["logicalLocations"] = [{"fullyQualifiedName": visible(finding.function)}]
    result: Json = {
        "ruleId": finding.rule,
        "ruleIndex": rule_index,
        "level": "error",
        "message": _message(finding.message),
        "locations": [location],
        "partialFingerprints": {"effectlint/v1": fingerprint},
    }
    if finding.because:
        steps = [{"location": _step(step, root)} for step in elided(finding.because, _MAX_FLOW)]
        result["codeFlows"] = [{"threadFlows": [{"locations": steps}]}]
    if finding.fix and finding.edits:
        result["fixes"] = [_fix(finding, root)]
    return result


def _step(step: Step | int, root: Path) -> Json:
    if isinstance(step, int):
        return {"message": _message(gap(step))}
    return _location(step.path, {"startLine": max(1, step.line)}, root) | {"message": _message(step.message)}


def _fix(finding: Finding, root: Path) -> Json:
    replacements = [
        {"deletedRegion": _region(edit)} | ({"insertedContent": {"text": edit.text}} if edit.text else {})
        for edit in finding.edits
    ]
    return {
        "description": _message(describe_fix(finding)),
        "artifactChanges": [
            {"artifactLocation": _artifact(finding.path, root), "replacements": replacements}
        ],
        "properties": {"applicability": finding.fix},
    }


def _location(path: Path, region: Json, root: Path) -> Json:
    return {"physicalLocation": {"artifactLocation": _artifact(path, root), "region": region}}


def _region(span: Finding | TextEdit) -> Json:
    return {
        "startLine": span.line,
        "startColumn": span.column,
        "endLine": span.end_line,
        "endColumn": span.end_column,
    }


def _artifact(path: Path, root: Path) -> Json:
    if not path.is_relative_to(root):
        return {"uri": path.as_uri()}
    return {"uri": quote(os.fsencode(path.relative_to(root).as_posix())), "uriBaseId": _ROOT}


def _message(text: str) -> Json:
    text = visible(text)
    if "](" in text:  # `handlers[key](0)` would be read as a link.
        text = re.sub(r"[\[\]\\]", r"\\\g<0>", text)
    return {"text": _braced(text)}


def _braced(text: str) -> str:
    """Single braces mark placeholders."""
    return text.replace("{", "{{").replace("}", "}}")
