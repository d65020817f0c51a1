"""JUnit XML: a suite for each file, with a failed case for each finding or else one that passed."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TextIO
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from effectlint.algebra.findings import Finding
from effectlint.report.chains import explanation
from effectlint.report.outcome import Outcome
from effectlint.report.text import relative, visible


def write(outcome: Outcome, stream: TextIO) -> None:
    files: dict[Path, list[Finding]] = {path: [] for path in outcome.checked}
    for finding in outcome.findings:
        files.setdefault(finding.path, []).append(finding)
    suites = [
        _suite(visible(relative(path, outcome.cwd)), files[path], outcome.cwd) for path in sorted(files)
    ]
    # CI servers take a report without a case for a broken one.
    suites = suites or [_suite("effectlint", [], outcome.cwd)]
    root = Element("testsuites", _totals("effectlint", sum(map(len, suites)), len(outcome.findings)))
    root.extend(suites)
    indent(root)
    stream.write('<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root).decode("ascii") + "\n")


def _totals(name: str, tests: int, failures: int) -> dict[str, str]:
    return {"name": name, "tests": str(tests), "failures": str(failures), "errors": "0"}


def _suite(file: str, findings: list[Finding], cwd: Path) -> Element:
    suite = Element("testsuite", _totals(file, len(findings) or 1, len(findings)))
    if not findings:
        SubElement(suite, "testcase", name="effectlint", classname=file, file=file)
    seen: Counter[str] = Counter()
    for finding in findings:
        position = f"{finding.line}:{finding.column}"
        name = f"{finding.rule} at {position}"
        seen[name] += 1
        if seen[name] > 1:  # GitLab keeps only one case of each name.
            name += f" ({seen[name]})"
        case = SubElement(suite, "testcase", name=name, classname=file, file=file, line=str(finding.line))
        message = visible(finding.message)
        failure = SubElement(case, "failure", type=finding.rule, message=message)
        failure.text = "\n".join([f"{file}:{position}: {message}", *explanation(finding, cwd)])
    return suite
