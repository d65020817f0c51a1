"""The entry point: paths in; findings, summaries and fixed source out."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from effectlint.algebra.findings import Finding
from effectlint.algebra.summary import Resolution, Summary, Witness
from effectlint.api.changes import FindingFilter, Fixed
from effectlint.api.options import Options, Progress
from effectlint.api.program import Program
from effectlint.api.snapshot import Snapshot
from effectlint.api.workspace import Workspace
from effectlint.deep import run_deep
from effectlint.errors import UsageError
from effectlint.project.discovery import PATH_ORDER, absolute, discover
from effectlint.project.spelling import unknown_name
from effectlint.rules.registry import RULES

if TYPE_CHECKING:
    from effectlint.ir.source import Unit

PathLike = str | os.PathLike[str]
P = TypeVar("P", bound=PathLike)


def _silent(phase: str, total: int | None) -> Callable[[int], None]:
    return lambda steps: None


def analyse(
    paths: PathLike | Iterable[PathLike] = ".",
    options: Options | None = None,
    *,
    overlays: Mapping[P, bytes] | None = None,
    nested: bool = True,
    progress: Progress = _silent,
) -> Analysis:
    """Finds the files at these paths and the projects around them. The work is done when asked for.

    `overlays` gives the bytes of files that are not saved, in place of what is on disk.
    Without `nested`, other projects inside the given folders are left out.
    """
    unsaved = {absolute(path): data for path, data in (overlays or {}).items()}
    unsaved |= {Path(os.path.realpath(path)): data for path, data in unsaved.items()}
    snapshot = Snapshot(unsaved)
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    projects = discover(given, RULES, unsaved, nested=nested)
    return Analysis(
        [Workspace(each, options or Options(), snapshot, progress) for each in projects], snapshot
    )


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda each: (each.path.parts, each.line, each.column))


class Analysis:
    """The files as they were when first read. Make a new one after an edit; the cache carries over."""

    def __init__(self, workspaces: Sequence[Workspace], snapshot: Snapshot) -> None:
        self._workspaces, self._snapshot = workspaces, snapshot
        self._homes = {path: workspace for workspace in workspaces for path in workspace.project.selected}
        #: The files that are reported on.
        self.files: list[Path] = sorted(self._homes, key=PATH_ORDER)

    def inputs(self) -> list[Path]:
        """The source, settings and model files that the search found, for a caller that watches them."""
        return [path for each in self._workspaces for path in each.inputs()]

    def findings(self) -> list[Finding]:
        """Those of the enabled rules that no comment suppresses, by file and position."""
        return in_order(finding for each in self._workspaces for finding in each.shown(each.findings))

    def unchecked(self) -> list[Finding]:
        """The `syntax-error` findings that a narrow `select` keeps out of `findings`."""
        return in_order(finding for each in self._workspaces for finding in each.unmentioned())

    def failures(self) -> list[Finding]:
        """The files and folders that could not be read or parsed, and so have no summaries."""
        failures = [finding for each in self._workspaces for finding in each.unlisted]
        for path, workspace in self._homes.items():
            if failure := workspace.engine.loaded.failures.get(path):
                failures.append(failure)
        return in_order(failures)

    def summaries(self, path: PathLike | None = None) -> list[Summary]:
        """Of each function in one of `files`, or in all of them."""
        pairs = self._units(self.files if path is None else [self._file(path)])
        return run_deep(lambda: [each for program, unit in pairs for each in program.facts.summaries(unit)])

    def named(self, path: PathLike, name: str) -> list[Summary]:
        """The functions of this name in a file: `Cart.add` or `shop.cart.Cart.add`. There is one at least."""
        unit = self.unit(path)
        summaries = self.summaries(path)
        found = [each for each in summaries if each.name == f"{unit.name}.{name}"]
        if found := found or [each for each in summaries if each.name == name]:
            return found
        known = [each.name.removeprefix(f"{unit.name}.") for each in summaries]
        raise UsageError(f"{os.fspath(path)}: {unknown_name('function', name, known)}")

    def witnesses(
        self, summary: Summary, *, brief: bool = False, only: Callable[[Witness], bool] | None = None
    ) -> list[Witness]:
        """For each fact of the summary, the shortest chain of calls that causes it.

        `brief` is for asking about every function: it gives all effects but few other facts, by any chain.
        `only` picks among witnesses that have no steps yet, which saves finding the others'.
        """
        program = self._homes[self._file(summary.path)].program
        unit = program.units[summary.path]
        qualname = summary.name.removeprefix(f"{unit.name}.")
        return run_deep(lambda: program.facts.witnesses(unit, qualname, brief=brief, only=only))

    def resolution(self, paths: Iterable[PathLike] | None = None) -> Resolution:
        """How many calls were resolved in some of `files`, or in all of them."""
        files = set(self.files if paths is None else map(self._file, paths))
        parts = [
            _resolution(each.program, [path for path in each.project.selected if path in files])
            for each in self._workspaces
        ]
        unknown: Counter[str] = Counter()
        for part in parts:
            unknown.update(dict(part.unknown))
        calls, resolved = sum(part.calls for part in parts), sum(part.resolved for part in parts)
        return Resolution(calls, resolved, tuple(unknown.most_common()))

    def fix(self, *, unsafe: bool = False, only: FindingFilter | None = None) -> Fixed:
        """Applies fixes in memory until none is left. Findings that `only` drops are not fixed or listed."""
        parts = [self._fix(workspace, unsafe, only) for workspace in self._workspaces]
        return Fixed(
            tuple(sorted((change for part in parts for change in part.changes), key=lambda each: each.path)),
            tuple(in_order(finding for part in parts for finding in part.remaining)),
            tuple(warning for part in parts for warning in part.warnings),
        )

    def _fix(self, workspace: Workspace, unsafe: bool, only: FindingFilter | None) -> Fixed:
        findings: Sequence[Finding] = workspace.shown(workspace.findings)
        findings = only(findings, self.text) if only else findings
        if not any(each.fix == "safe" or (unsafe and each.fix) for each in findings):
            return Fixed((), tuple(findings))
        from effectlint.api.fixing import Fixer

        return Fixer(workspace, unsafe=unsafe, only=only).run()

    def text(self, path: Path) -> str | None:
        """A file's text as it was analysed, with `\\n` for line ends. None if it cannot be decoded."""
        from effectlint.frontend.decode import decode
        from effectlint.frontend.errors import SourceError

        try:
            return None if (data := self._snapshot.read(path)) is None else decode(path, data).text
        except SourceError:
            return None

    def program(self, path: PathLike) -> Program:
        """The IR and the facts of the project that one of `files` belongs to."""
        return self._homes[self._file(path)].engine.program

    def unit(self, path: PathLike) -> Unit:
        """The IR of one of `files`."""
        file = self._file(path)
        loaded = self._homes[file].engine.loaded
        if failure := loaded.failures.get(file):
            raise UsageError(f"{os.fspath(path)}:{failure.line}: {failure.message}")
        return loaded.units[file]

    def _file(self, path: PathLike) -> Path:
        if path in self._homes:
            return Path(path)
        for file in (absolute(path), Path(os.path.realpath(path))):
            if file in self._homes:
                return file
        raise UsageError(
            f"{os.fspath(path)}: not among the analysed files; it is a folder, a stub or excluded"
        )

    def _units(self, paths: Iterable[Path]) -> list[tuple[Program, Unit]]:
        programs = ((path, self._homes[path].program) for path in paths)
        return [(program, program.units[path]) for path, program in programs if path in program.units]


def _resolution(program: Program, paths: Iterable[Path]) -> Resolution:
    units = [program.units[path] for path in paths if path in program.units]
    return run_deep(lambda: program.facts.resolution(units))
