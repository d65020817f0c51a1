"""Workflow commands, which GitHub Actions turns into annotations."""

from __future__ import annotations

from typing import TextIO

from effectlint.report.chains import explanation
from effectlint.report.outcome import Outcome
from effectlint.report.terminal import encoding_of
from effectlint.report.text import encodable, place, relative, visible

_DATA = str.maketrans({"%": "%25", "\n": "%0A"})
_PROPERTY = _DATA | str.maketrans({":": "%3A", ",": "%2C"})


def write(outcome: Outcome, stream: TextIO) -> None:
    root = outcome.checkout("GITHUB_WORKSPACE")
    for finding in outcome.findings:
        fields: dict[str, str | int] = {
            "title": f"effectlint ({finding.rule})",
            "file": relative(finding.path, root),
            "line": finding.line,
            "endLine": finding.end_line,
        }
        if finding.end_line == finding.line:  # An annotation over several lines takes no columns.
            fields |= {"col": finding.column, "endColumn": finding.end_column}
        properties = ",".join(
            f"{key}={visible(str(value)).translate(_PROPERTY)}" for key, value in fields.items()
        )
        # The log shows the message alone, so it repeats the place.
        where = place(finding.path, root, finding.line, finding.column)
        message = "\n".join(
            [visible(f"{where}: {finding.rule}: {finding.message}"), *explanation(finding, root)]
        )
        stream.write(encodable(f"::error {properties}::{message.translate(_DATA)}\n", encoding_of(stream)))
