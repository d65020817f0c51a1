"""The run for one project: its enabled rules, its cache, and the engine if the cache falls short."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from effectlint.algebra.findings import Finding
from effectlint.api import stored
from effectlint.api.options import Options, Progress
from effectlint.api.snapshot import Snapshot
from effectlint.project.cache import Cache
from effectlint.project.discovery import Project
from effectlint.project.ignores import is_tracked
from effectlint.project.installation import analyser_digest
from effectlint.project.patterns import Patterns
from effectlint.project.settings import ALL
from effectlint.project.survey import portable
from effectlint.rules.registry import RULES, SYNTAX_ERROR

if TYPE_CHECKING:
    from effectlint.api.engine import Engine
    from effectlint.api.incremental import Incremental
    from effectlint.api.program import Program
    from effectlint.ir.source import Unit

CACHE_FOLDER = ".effectlint_cache"
_KIND = "findings"


class Workspace:
    def __init__(self, project: Project, options: Options, snapshot: Snapshot, progress: Progress) -> None:
        self.project, self._options, self._snapshot, self._progress = project, options, snapshot, progress
        settings = project.settings
        defaults = [name for name, default in RULES.items() if default]
        self._enabled = options.selection.apply(settings.selection.apply(defaults, RULES), RULES)
        self._per_file = [(Patterns([text]), names) for text, names in settings.per_file_ignores.items()]
        folder = options.cache_dir or project.root / CACHE_FOLDER
        # One that came with the repository could have been written to hide a finding.
        is_usable = options.cache and (options.cache_dir or not is_tracked(folder))
        self._cache = Cache(folder) if is_usable else None

    @cached_property
    def engine(self) -> Engine:
        from effectlint.api.engine import Engine

        return Engine(self.project, self._snapshot, self._cache, self._options.jobs, self._progress)

    def rules_for(self, path: Path) -> frozenset[str]:
        return self._enabled - self._ignored_in(path)

    def _ignored_in(self, path: Path) -> set[str]:
        settings_path = self.project.settings.path
        if not self._per_file or settings_path is None:
            return set()
        name = Path(portable(path, settings_path.parent)).as_posix()
        names = {rule for patterns, rules in self._per_file if patterns.cover(name) for rule in rules}
        return set(RULES) if ALL in names else names

    def shown(self, findings: Iterable[Finding]) -> list[Finding]:
        """Files that fail to load are recorded whichever rules are enabled; this leaves those out."""
        return [f for f in findings if f.rule != SYNTAX_ERROR or SYNTAX_ERROR in self.rules_for(f.path)]

    def unmentioned(self) -> list[Finding]:
        """Files that could not be checked, where `syntax-error` is merely not among the selected rules."""
        ignored = {*self.project.settings.selection.ignore, *self._options.ignore}
        if SYNTAX_ERROR in self._enabled | ignored:
            return []
        return [f for f in self.findings if f.rule == SYNTAX_ERROR and f.rule not in self._ignored_in(f.path)]

    @property
    def unlisted(self) -> list[Finding]:
        return [
            Finding(SYNTAX_ERROR, folder, 1, 1, 1, 1, f"cannot read the folder: {cause}")
            for folder, cause in self.project.unreadable.items()
        ]

    @cached_property
    def findings(self) -> list[Finding]:
        found = self._recall()
        if missing := [path for path in self.project.selected if path not in found]:
            self.engine.expected_rules = self._enabled
            found |= self._check(missing)
            self._remember(found)
        return [*self.unlisted, *(finding for path in self.project.selected for finding in found[path])]

    def _check(self, paths: list[Path]) -> dict[Path, list[Finding]]:
        found = self._incremental and self._incremental.findings(paths, self.rules_for)
        return found or self.engine.findings(self.engine.program, paths, self.rules_for)

    @cached_property
    def program(self) -> Program:
        """For reading. That of the engine is for rewriting, and owes nothing to an earlier run."""
        return (self._incremental and self._incremental.program()) or self.engine.program

    @cached_property
    def _incremental(self) -> Incremental | None:
        engine = self.engine
        # Loading comes first, as the workers parse while the rest is imported.
        if self._cache is None or engine.has_program or engine.loaded.was_disturbed:
            return None
        from effectlint.api.incremental import Incremental

        return Incremental(engine, self._cache, self._setting, self.project.root)

    def findings_of_drafts(self, units: Mapping[Path, Unit]) -> dict[Path, list[Finding]] | None:
        """None unless the journal can tell."""
        if self._incremental is None:
            return None
        return self._incremental.findings_of_drafts(units, self.project.selected, self.rules_for)

    def release(self) -> None:
        """Lets go of all that is inferred, to make room for more. It is inferred again if it is asked for."""
        self.engine.release()
        for name in ("program", "_incremental"):
            vars(self).pop(name, None)

    @cached_property
    def _searched(self) -> Collection[Path]:
        return {*self.project.files, *self.project.followed}

    @cached_property
    def _models(self) -> list[Path]:
        return [file for path in self.project.settings.models for file in (path, *path.rglob("*.toml"))]

    def inputs(self) -> list[Path]:
        settings = self.project.settings.path
        return [*sorted(self._searched), *self._models, *([settings] if settings else [])]

    @cached_property
    def _setting(self) -> str:
        """A key for all but the project's files and the choice of rules."""
        project, root = self.project, self.project.root
        settings, models = project.settings, self._models
        return Cache.key(
            analyser_digest(),
            repr((sys.platform, project.whole, project.target_version)),
            repr(replace(settings, path=None, src=(), models=())),
            repr([portable(path, root) for path in (*project.source_roots, *settings.src, *models)]),
            self._snapshot.digest(models, root),
        )

    @cached_property
    def _key(self) -> str:
        files = self._snapshot.digest(self._searched, self.project.root)
        return Cache.key(self._setting, files, *sorted(self._enabled))

    def _recall(self) -> dict[Path, list[Finding]]:
        root = self.project.root
        if self._cache is None or (data := self._cache.get(_KIND, self._key)) is None:
            return {}
        run = stored.decode(data, root, self._searched)
        if (
            run is None
            or not run.survey.holds(root)
            or run.digest != self._snapshot.digest(run.imported, root)
        ):
            return {}
        return run.findings

    def _remember(self, findings: dict[Path, list[Finding]]) -> None:
        root, loaded = self.project.root, self.engine.loaded
        if self._cache is not None and not loaded.was_disturbed:
            imported = [path for path in loaded.names if path not in self._searched]
            run = stored.StoredRun(loaded.survey, imported, self._snapshot.digest(imported, root), findings)
            self._cache.put(_KIND, self._key, stored.encode(run, root))
            self._cache.prune()
