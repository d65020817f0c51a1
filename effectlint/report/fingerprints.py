"""What identifies a finding when the lines around it move."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from effectlint.algebra.findings import Finding
from effectlint.report.excerpt import SourceLines
from effectlint.report.text import relative, visible


class Identity(NamedTuple):
    """Baseline files store this: a change to how it is computed needs a new version of their format."""

    path: str
    function: str
    rule: str
    hash: str


def identify(finding: Finding, root: Path, lines: SourceLines) -> Identity:
    code = "".join((lines.get(finding.path, finding.line) or "").split())
    path = visible(relative(finding.path, root))
    return Identity(path, visible(finding.function), finding.rule, _digest(code))


def numbered(findings: Sequence[Finding], root: Path, lines: SourceLines) -> list[tuple[Identity, int]]:
    """Each finding's identity, and how many with the same one stand above it in the file."""
    identities = [identify(finding, root, lines) for finding in findings]
    seen: Counter[Identity] = Counter()
    ranks = [0] * len(findings)
    for index in sorted(range(len(findings)), key=lambda at: (findings[at].line, findings[at].column)):
        ranks[index] = seen[identities[index]]
        seen[identities[index]] += 1
    return list(zip(identities, ranks, strict=True))


def fingerprints(findings: Sequence[Finding], root: Path, lines: SourceLines) -> Iterator[str]:
    """A distinct hash for each finding."""
    for identity, rank in numbered(findings, root, lines):
        yield _digest("\0".join([*identity, str(rank)]))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:16]
