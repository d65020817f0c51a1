"""The analyses behind one run of mypy, or one daemon. Knows nothing of mypy itself."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from effectlint.api import Analysis, Finding, InternalError, Options, UsageError, analyse, project_of
from effectlint.project.discovery import absolute

_Stamp = tuple[int, int, int] | None


@dataclass(slots=True)
class Result:
    """What effectlint has to say of one project."""

    findings: dict[Path, list[Finding]] = field(default_factory=dict)
    # Why the project could not be checked.
    problem: str | None = None
    analysis: Analysis | None = None


def _stamp(path: Path) -> _Stamp:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


def describe(error: Exception) -> str:
    expected = isinstance(error, UsageError | InternalError | OSError)
    return str(error) if expected else f"internal error: {error!r}"


class Session:
    """Analyses a project when one of its files is first asked about."""

    def __init__(self, options: Options, shadows: Mapping[str, str], *, watch: bool) -> None:
        self._options, self._watch = options, watch
        self._shadows = {absolute(source): Path(shadow) for source, shadow in shadows.items()}
        self._projects: dict[Path, Path] = {}
        self._results: dict[Path, Result] = {}
        self._stamps: dict[Path, _Stamp] = {}

    def read(self, path: Path) -> bytes:
        """The file as mypy sees it. Empty if it cannot be read, which mypy reports."""
        try:
            return self._shadows.get(path, path).read_bytes()
        except OSError:
            return b""

    def result(self, path: Path) -> Result:
        """Of the project that the file is in."""
        if path not in self._projects:
            self._projects[path] = project_of(path)
            self._note([path])
        project = self._projects[path]
        if project not in self._results:
            self._results[project] = self._check(project)
        return self._results[project]

    def findings(self, path: Path) -> list[Finding]:
        found = self.result(path).findings
        return found[path] if path in found else found.get(Path(os.path.realpath(path)), [])

    def analysis(self, path: Path) -> Analysis:
        """One that covers the file, even if a search of its project passes it over."""
        analysis = self.result(path).analysis
        return analysis if analysis and path in analysis.files else self._analyse(path)

    def refresh(self) -> bool:
        """Forgets all results if a file behind one has changed, and says whether it did."""
        if all(_stamp(path) == stamp for path, stamp in self._stamps.items()):
            return False
        self._projects, self._results, self._stamps = {}, {}, {}
        return True

    def _analyse(self, path: Path) -> Analysis:
        overlays = {source: self.read(source) for source in self._shadows}
        return analyse(path, self._options, overlays=overlays, nested=False)

    def _check(self, project: Path) -> Result:
        result = Result()
        # Stamps are taken before the files are read, so that an edit during the analysis is not missed.
        self._note([project / "pyproject.toml", *self._shadows.values()])
        try:
            result.analysis = self._analyse(project)
            self._note(result.analysis.inputs() if self._watch else ())
            self._projects |= dict.fromkeys(result.analysis.files, project)
            result.findings = {path: [] for path in result.analysis.files}
            for finding in result.analysis.findings():
                result.findings.setdefault(finding.path, []).append(finding)
        except Exception as error:  # mypy would call it a crash of its own.
            result.problem = describe(error)
        return result

    def _note(self, paths: Iterable[Path]) -> None:
        if self._watch:
            # A folder's stamp changes when a file is added to it.
            watched = {each for path in paths for each in (path, path.parent)}
            self._stamps |= {path: _stamp(path) for path in watched.difference(self._stamps)}
