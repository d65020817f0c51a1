"""A record of known findings, so that a check fails on new ones only. `docs/ci.md` has the format."""

from __future__ import annotations

import json
import os
import re
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from effectlint.algebra.findings import Finding
from effectlint.errors import UsageError
from effectlint.report.excerpt import SourceLines, Sources
from effectlint.report.fingerprints import Identity, identify, numbered
from effectlint.report.text import to_json

VERSION = 1

_ENTRIES = re.compile(rb'"baseline"\s*:\s*\[')
_VERSIONS = re.compile(rb'"version"\s*:\s*(\d{1,9})')


@dataclass(frozen=True, slots=True)
class Baseline:
    """How many findings of each identity are known. Paths are relative to `root`."""

    root: Path
    counts: Mapping[Identity, int]

    @classmethod
    def load(cls, path: Path) -> Baseline:
        try:
            counts = _counts(json.loads(path.read_bytes()))
        except FileNotFoundError:
            raise UsageError(f"{path}: no such baseline file; make one with --write-baseline") from None
        except OSError as error:
            raise UsageError(f"{path}: cannot read the baseline: {error.strerror}") from None
        except json.JSONDecodeError as error:
            conflict = re.search(r"^<{7}", error.doc, re.MULTILINE)
            cause = "it holds an unresolved merge conflict" if conflict else f"not JSON ({error.msg})"
            raise UsageError(f"{path}:{error.lineno}: cannot read the baseline: {cause}") from None
        except (ValueError, RecursionError) as error:
            raise UsageError(f"{path}: cannot read the baseline: {error}") from None
        return cls(_root(path), counts)

    def new_findings(self, findings: Sequence[Finding], sources: Sources) -> list[Finding]:
        """Those not recorded. Where more are alike than were recorded, the last in the file are new."""
        ranked = numbered(findings, self.root, SourceLines(sources))
        return [
            finding
            for finding, (identity, rank) in zip(findings, ranked, strict=True)
            if rank >= self.counts.get(identity, 0)
        ]


def _counts(document: object) -> Counter[Identity]:
    if not isinstance(document, dict) or type(document.get("version")) is not int or document["version"] < 1:
        raise ValueError('it is not an object with a "version" number')
    if document["version"] > VERSION:
        raise ValueError(
            f"it has the newer format version {document['version']}, and this effectlint reads {VERSION}; "
            "upgrade effectlint"
        )
    if not isinstance(document.get("baseline"), list):
        raise ValueError('it has no "baseline" list; make one with --write-baseline')
    counts: Counter[Identity] = Counter()
    for number, entry in enumerate(document["baseline"], 1):
        for field in Identity._fields:
            if not isinstance(entry, dict) or not isinstance(entry.get(field), str):
                raise ValueError(f'entry {number} has no string "{field}"')
        if type(entry.get("count")) is not int or entry["count"] < 1:
            raise ValueError(f'entry {number} has no positive whole number "count"')
        counts[Identity(*(entry[field] for field in Identity._fields))] += entry["count"]
    return counts


def _root(path: Path) -> Path:
    return Path(os.path.realpath(path.parent))


def write_baseline(path: Path, findings: Sequence[Finding], sources: Sources) -> None:
    """Replaces the file whole or not at all, and only if it is a baseline."""
    lines, root = SourceLines(sources), _root(path)
    counts = Counter(identify(finding, root, lines) for finding in findings)
    entries = ",".join(f"\n  {to_json(key._asdict() | {'count': counts[key]})}" for key in sorted(counts))
    try:
        if path.exists() and not _replaceable(path):
            raise UsageError(f"{path}: will not write over it, as it is not a version {VERSION} baseline")
        _replace(path, f'{{"version": {VERSION}, "baseline": [{entries}\n]}}\n'.encode("ascii"))
    except OSError as error:
        raise UsageError(f"{path}: cannot write the baseline: {error.strerror}") from None


def _replaceable(path: Path) -> bool:
    """`--write-baseline app.py` is an easy slip. A baseline with a merge conflict may still go."""
    if not path.is_file():
        return False
    data = path.read_bytes().replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if any(int(version) > VERSION for version in _VERSIONS.findall(data)):
        return False
    return not data or (data.startswith((b"{", b"<<<<<<<")) and bool(_ENTRIES.search(data)))


def _replace(path: Path, data: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
