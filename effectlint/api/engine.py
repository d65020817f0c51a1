"""Loads a project, infers its facts and runs rules. A run that the cache answers never imports this."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from effectlint.algebra.findings import Finding
from effectlint.api.options import Progress
from effectlint.api.program import Program
from effectlint.api.snapshot import Snapshot
from effectlint.deep import run_deep
from effectlint.ir.source import Unit
from effectlint.project import environment
from effectlint.project.cache import Cache
from effectlint.project.collector import collector_paused
from effectlint.project.discovery import Project
from effectlint.project.forks import spread
from effectlint.project.modules import Modules
from effectlint.project.pool import Loader
from effectlint.project.spelling import unknown_name
from effectlint.project.survey import Survey
from effectlint.rules.registry import load_rules

# These are imported late: while the workers parse, and not before they start.
if TYPE_CHECKING:
    from effectlint.inference.facts import Facts
    from effectlint.inference.passes import MakePasses
    from effectlint.models.library import Library
    from effectlint.rules.runner import Checked
    from effectlint.rules.sections import Section

RulesFor = Callable[[Path], Collection[str]]


@dataclass(frozen=True, slots=True)
class Loaded:
    """A project's files, and all that they import from it."""

    units: dict[Path, Unit]
    failures: dict[Path, Finding]
    names: dict[Path, str]
    survey: Survey
    # Whether a file failed for a cause outside its bytes, such as a killed worker.
    was_disturbed: bool


class Engine:
    def __init__(
        self, project: Project, snapshot: Snapshot, cache: Cache | None, jobs: int | None, progress: Progress
    ) -> None:
        self._project, self._snapshot, self._cache, self.progress = project, snapshot, cache, progress
        self._jobs, self._began = jobs or _cores(), time.monotonic()
        # The rules that are going to be run, if that is known before the files are loaded.
        self.expected_rules: Collection[str] = ()

    @cached_property
    def _library(self) -> Library:
        from effectlint.models.library import Library

        project, settings = self._project, self._project.settings
        if not settings.models:
            return _bundled_library()
        folders = [*project.source_roots, *environment.search_path(project.root)]
        return Library(settings.models, folders, [effect.name for effect in settings.effects])

    def loader(self) -> Loader:
        """For drafts of a fix, which are not worth a place in the cache."""
        return Loader(self._jobs, None)

    @cached_property
    def loaded(self) -> Loaded:
        modules = Modules(self._project)
        units: dict[Path, Unit] = {}
        failures: dict[Path, Finding] = {}
        waiting = [*self._project.files, *self._project.followed]
        with Loader(self._jobs, self._cache) as loader:
            while waiting:
                files = [(path.stem, path) for path in waiting]
                advance = self.progress("Reading", len(files))
                new, failed = loader.load(files, self._snapshot.contents(waiting), advance, self._get_ready)
                units |= {unit.source.path: unit for unit in new}
                failures |= {finding.path: finding for finding in failed}
                waiting = sorted(modules.imported_by(new).difference(units, failures))
        names = {path: modules.name(path) for path in sorted([*units, *failures])}
        for path, unit in units.items():
            unit.name = names[path]
        return Loaded(dict(sorted(units.items())), failures, names, modules.survey(), loader.was_disturbed)

    def _get_ready(self) -> None:
        """Does ahead of time, while the workers parse, what needs none of the files."""
        import_module("effectlint.inference.facts")
        if load_rules(self.expected_rules):
            import_module("effectlint.rewrite.plan")
        # Every program needs the stubs and models behind these.
        for name in ("object", "int", "str", "list", "dict"):
            self._library.member(f"builtins.{name}", "__init__")

    @cached_property
    def program(self) -> Program:
        program = self.infer(self.loaded.units)
        self.check_names(program)
        return program

    @property
    def has_program(self) -> bool:
        return "program" in vars(self)

    def infer(self, units: Mapping[Path, Unit], passes: MakePasses | None = None) -> Program:
        """`units` are those of `loaded`, or rewritten ones in their place."""
        from effectlint.inference.facts import Facts
        from effectlint.inference.passes import Passes

        loaded = self.loaded
        advance = self.progress("Inferring", None)
        with collector_paused():
            facts = run_deep(
                lambda: Facts(
                    list(units.values()),
                    self._library,
                    skipped=[loaded.names[path] for path in loaded.failures],
                    user_effects=self._project.settings.effects,
                    progress=advance,
                    passes=passes or Passes,
                )
            )
        return Program(units, loaded.failures, facts, self._project.target_version)

    def release(self) -> None:
        """Lets go of `program`, to make room for another. It is inferred again if it is asked for."""
        vars(self).pop("program", None)

    def findings(
        self, program: Program, paths: Sequence[Path], rules_for: RulesFor
    ) -> dict[Path, list[Finding]]:
        """May use other processes. Fixes refer to this process's IR, so they come from `checker` alone."""
        check = self.checker(program, paths, rules_for)
        advance = self.progress("Checking", len(paths))

        def findings_of(path: Path) -> list[Finding]:
            return [each.finding for each in check(path, program.facts, ())]

        with collector_paused():
            found = run_deep(lambda: spread(findings_of, paths, self._jobs, advance, self._began))
        return dict(zip(paths, found, strict=True))

    def checker(
        self, program: Program, paths: Sequence[Path], rules_for: RulesFor
    ) -> Callable[[Path, Facts, Section], list[Checked]]:
        """Gives the findings and fixes of a section of one of these files. `()` stands for all of it."""
        from effectlint.rewrite.plan import text_edits
        from effectlint.rules.base import Context, Policy
        from effectlint.rules.runner import Checked, run_rules

        settings = self._project.settings
        policy = Policy(settings.forbid, settings.entry_points, program.target_version)
        enabled = {path: rules_for(path) for path in paths}
        rules = load_rules(set().union(*enabled.values()))

        def check(path: Path, facts: Facts, section: Section) -> list[Checked]:
            if path in program.failures:
                return [Checked(program.failures[path], None)]
            context = Context(program.units[path], facts, policy, section)
            chosen = {name: rule for name, rule in rules.items() if name in enabled[path]}
            return run_deep(lambda: run_rules(context, chosen, text_edits))

        return check

    def check_names(self, program: Program) -> None:
        """A misspelt name in the settings would switch a check off in silence."""
        if not self._project.whole:
            return
        loaded, settings = self.loaded, self._project.settings
        unread = tuple(f"{loaded.names[path]}." for path in loaded.failures)
        for key, name in settings.dotted_names():
            holds_modules = any(f"{module}.".startswith(f"{name}.") for module in loaded.names.values())
            if not (holds_modules or name.startswith(unread) or run_deep(partial(program.facts.knows, name))):
                known = [*loaded.names.values()]
                for unit in loaded.units.values():
                    known += [f"{unit.name}.{each.qualname}" for each in unit.module.functions[1:]]
                raise settings.error(key, unknown_name("module or function", name, known))


@cache
def _bundled_library() -> Library:
    """Shared by all the analyses of a process, such as a daemon's: it only remembers what it has read."""
    from effectlint.models.library import Library

    return Library()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
