"""A GitLab Code Quality report."""

from __future__ import annotations

from typing import TextIO

from effectlint.report.chains import explanation
from effectlint.report.fingerprints import fingerprints
from effectlint.report.outcome import Outcome
from effectlint.report.text import relative, to_json, visible


def write(outcome: Outcome, stream: TextIO) -> None:
    root = outcome.checkout("CI_PROJECT_DIR")
    prints = fingerprints(outcome.findings, root, outcome.lines)
    issues = [
        {
            "type": "issue",
            "check_name": finding.rule,
            "description": visible(finding.message),
            # Markdown: indented, it is a block of code, in which nothing is markup.
            "content": {"body": "\n".join(f"    {line}" for line in explanation(finding, root))},
            "categories": ["Bug Risk"],
            "severity": "major",
            "fingerprint": fingerprint,
            "location": {
                "path": relative(finding.path, root),
                "lines": {"begin": finding.line, "end": finding.end_line},
            },
        }
        for finding, fingerprint in zip(outcome.findings, prints, strict=True)
    ]
    stream.write(to_json(issues, indent=2) + "\n")
