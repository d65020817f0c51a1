"""Analyses a git revision and the work tree, and compares them. It changes nothing in the repository."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from effectlint.algebra import labels
from effectlint.algebra.findings import Finding
from effectlint.api.options import Options, Progress
from effectlint.api.snapshot import Snapshot
from effectlint.api.workspace import Workspace
from effectlint.deep import run_deep
from effectlint.diff.compare import compare_sides
from effectlint.diff.git import Repository
from effectlint.diff.mirror import Mirror
from effectlint.diff.result import FAILING_KINDS, Comparison
from effectlint.diff.sides import File, Side
from effectlint.errors import UsageError
from effectlint.project.collector import collector_paused
from effectlint.project.discovery import Project, absolute, discover
from effectlint.project.spelling import unknown_name
from effectlint.report.text import relative
from effectlint.rules.registry import RULES


def compare(
    revision: str,
    given: Sequence[str | os.PathLike[str]],
    options: Options,
    *,
    merge_base: bool,
    fail_on: Iterable[str],
    progress: Progress,
) -> Comparison:
    paths = [absolute(one) for one in given]
    repository = Repository(_existing_folder(paths[0]))
    if outside := [one for one in paths if not one.is_relative_to(repository.root)]:
        raise UsageError(f"{outside[0]}: not in the repository {repository.root}")
    commit = repository.merge_base(revision) if merge_base else repository.commit(revision)
    projects = discover([one for one in paths if os.path.lexists(one)], RULES)
    _check_labels(fail_on, projects)
    with tempfile.TemporaryDirectory(prefix="effectlint-") as name:
        scratch = Path(os.path.realpath(name))
        # The two sides share the files that did not change, by way of a cache outside the work tree.
        cache = options.cache_dir if options.cache and options.cache_dir else scratch / "cache"
        run = _Run(
            repository,
            Mirror(scratch / "tree", repository),
            replace(options, cache=True, cache_dir=cache),
            progress,
        )
        return run.compare(revision, commit, paths, projects)


def _existing_folder(path: Path) -> Path:
    return next(one for one in (path, *path.parents) if one.is_dir())


def _check_labels(wanted: Iterable[str], projects: Sequence[Project]) -> None:
    own = (effect.name for project in projects for effect in project.settings.effects)
    known = [*labels.BUILT_IN, *own, *FAILING_KINDS]
    for label in wanted:
        if not any(labels.covers(label, one) for one in known):
            raise UsageError(f"--fail-on: {unknown_name('label', label, known)}")


class _Run:
    def __init__(self, repository: Repository, mirror: Mirror, options: Options, progress: Progress) -> None:
        self._repository, self._mirror, self._options, self._progress = repository, mirror, options, progress
        self._snapshot = Snapshot({})

    def _workspaces(self, projects: Iterable[Project]) -> list[Workspace]:
        return [Workspace(one, self._options, self._snapshot, self._progress) for one in projects]

    def compare(
        self, revision: str, commit: str, paths: Sequence[Path], projects: list[Project]
    ) -> Comparison:
        mirror, cwd = self._mirror, Path.cwd()
        mirror.export(commit, paths)
        for path in paths:
            if not os.path.lexists(path) and not mirror.old(path).exists():
                raise UsageError(f"{relative(path, cwd)}: no such file or folder, now or at `{revision}`")
        today = self._workspaces(projects)
        self._fill_in(today)
        new = Side(lambda path: path, selected={path for one in projects for path in one.selected})
        failures = [one for each in today for one in each.unlisted] + _analyse(today, new)

        chosen = discover([mirror.old(one) for one in paths if mirror.old(one).exists()], RULES)
        old = Side(mirror.real, selected={mirror.real(path) for one in chosen for path in one.selected})
        # What is in the given folders now may have come from elsewhere in the project.
        roots = {mirror.old(one.root) for one in projects if one.whole} - {one.root for one in chosen}
        earlier = _analyse(self._workspaces([*chosen, *discover(roots, RULES, nested=False)]), old)

        # A file that is there but was not analysed, being broken or ignored, has not lost its functions.
        for path in [one for one in old.files if one not in new.files and os.path.lexists(one)]:
            del old.files[path]
        jobs = self._options.jobs or os.cpu_count() or 1
        with collector_paused():
            functions = run_deep(lambda: compare_sides(old, new, jobs, self._progress))
        read = self._snapshot.read
        unjudged = [
            one.path
            for one in failures
            if read(one.path) is None or read(one.path) != read(mirror.old(one.path))
        ]
        warnings = [
            f"{relative(one.path, cwd)}: cannot be analysed at the revision, so its functions count as added"
            for one in earlier
            if one.path in new.files
        ]
        warnings += (
            f"{relative(one, cwd)}: the submodule lacks the revision's commit, and is taken as unchanged"
            for one in mirror.missing
        )
        if not old.selected and not new.selected:
            warnings.append("there are no Python files at the given paths, now or at the revision")
        return Comparison(
            revision, commit, tuple(functions), tuple(failures), tuple(unjudged), tuple(warnings)
        )

    def _fill_in(self, today: Sequence[Workspace]) -> None:
        """Gives the revision what git does not have: the settings, and generated files that are imported."""
        mirror, root = self._mirror, self._repository.root
        tracked = self._repository.tracked()
        for workspace in today:
            project, loaded = workspace.project, workspace.engine.loaded
            mirror.adopt(project.root, project.settings)
            found = {*project.files, *project.selected}
            for path, unit in loaded.units.items():
                is_beyond = not path.is_relative_to(root) or any(map(path.is_relative_to, mirror.missing))
                is_generated = path not in found and path not in tracked
                if (
                    (is_beyond or is_generated)
                    and path not in project.followed
                    and not mirror.old(path).exists()
                ):
                    mirror.write(path, unit.source.data)
        mirror.finish()


def _analyse(workspaces: Sequence[Workspace], side: Side) -> list[Finding]:
    """Fills in the side's files, and returns the failures among the selected ones."""
    failures: list[Finding] = []
    for workspace in workspaces:
        project, engine = workspace.project, workspace.engine
        # The settings may name functions that the revision did not have, so their names are not checked.
        facts = engine.infer(engine.loaded.units).facts
        selected = set(project.selected)
        for path, unit in engine.loaded.units.items():
            real = side.real(path)
            if path not in project.followed and (path in selected or real not in side.files):
                side.files[real] = File(real, unit, facts)
        failed = (one for path, one in engine.loaded.failures.items() if path in selected)
        failures += (replace(one, path=side.real(one.path)) for one in failed)
    return failures
