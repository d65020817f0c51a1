"""Checks a project with the journal of an earlier run, and leaves one for the next."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

from effectlint.algebra.findings import Finding
from effectlint.api import stored
from effectlint.api.engine import Engine, RulesFor
from effectlint.api.program import Program
from effectlint.deep import run_deep
from effectlint.errors import UsageError
from effectlint.inference.facts import Facts
from effectlint.inference.journal.journal import Journal
from effectlint.inference.journal.storage import Version
from effectlint.ir.source import Unit
from effectlint.project.cache import Cache
from effectlint.project.collector import collector_paused, sweep
from effectlint.project.pool import cached_module, ir_key
from effectlint.project.survey import portable
from effectlint.rules.sections import Section, sections_of

T = TypeVar("T")
_KIND = "journal"
_AS_IN_ONE_CHECK = attrgetter("line", "column", "end_line", "end_column", "rule", "message")


class Incremental:
    """A method gives None if it fails. What is not the fault of the journal then fails again without one."""

    def __init__(self, engine: Engine, cache: Cache, key: str, root: Path) -> None:
        """`key` stands for all that the inference depends on besides the project's files."""
        self._engine, self._cache, self._key, self._root = engine, cache, key, root
        self._inferred: tuple[Journal, Program] | None = None

    def program(self) -> Program | None:
        """To read summaries from."""
        return self._done(lambda _, program: program)

    def findings(self, paths: Sequence[Path], rules_for: RulesFor) -> dict[Path, list[Finding]] | None:
        return self._done(partial(self._checked, paths, rules_for))

    def findings_of_drafts(
        self, units: Mapping[Path, Unit], paths: Sequence[Path], rules_for: RulesFor
    ) -> dict[Path, list[Finding]] | None:
        """With `units` in place of the files. They may never be saved, so the journal stays as it is."""
        if (earlier := self._cache.get(_KIND, self._key)) is not None:
            with collector_paused(), suppress(Exception):
                return self._checked(paths, rules_for, *self._infer(units, earlier))
        return None

    def _done(self, work: Callable[[Journal, Program], T]) -> T | None:
        earlier = None if self._inferred else self._cache.get(_KIND, self._key)
        with collector_paused():
            # A second attempt, from nothing, replaces a journal that makes no sense.
            for data in [None] if earlier is None else [earlier, None]:
                try:
                    return self._attempt(data, work)
                except UsageError:
                    raise
                except Exception:
                    self._inferred = None
                    self._engine.release()
        return None

    def _attempt(self, earlier: bytes | None, work: Callable[[Journal, Program], T]) -> T:
        if self._inferred is None:
            journal, program = self._inferred = self._infer(self._engine.loaded.units, earlier)
            # Nothing that rewrites a file rests on an earlier run's passes.
            if not journal.replay.replayed:
                self._engine.program = program
        journal, program = self._inferred
        result = work(journal, program)
        if journal.is_worth_writing:
            self._cache.put(_KIND, self._key, run_deep(journal.encode))
        return result

    def _infer(self, units: Mapping[Path, Unit], earlier: bytes | None) -> tuple[Journal, Program]:
        engine, root = self._engine, self._root
        versions = {unit: Version(portable(path, root), ir_key(unit.source)) for path, unit in units.items()}
        journal = Journal(earlier, versions, partial(cached_module, self._cache))
        program = engine.infer(units, journal.passes)
        engine.check_names(program)
        journal.watch(program.facts)
        return journal, program

    def _checked(
        self, paths: Sequence[Path], rules_for: RulesFor, journal: Journal, program: Program
    ) -> dict[Path, list[Finding]]:
        root, advance = self._root, self._engine.progress("Checking", len(paths))
        run_rules = self._engine.checker(program, paths, rules_for)

        def encoded(path: Path, section: Section, facts: Facts) -> str:
            return stored.encode_findings((each.finding for each in run_rules(path, facts, section)), root)

        def check(path: Path) -> list[Finding]:
            advance(1)
            if path in program.failures:
                return [program.failures[path]]
            key = Cache.key(portable(path, root), *sorted(rules_for(path)))
            found: list[Finding] = []
            for number, section in enumerate(sections_of(program.units[path])):
                text = journal.findings((key, number), section, partial(encoded, path, section))
                found += stored.decode_findings(text, path, root)
            sweep()
            return sorted(found, key=_AS_IN_ONE_CHECK)

        return run_deep(lambda: {path: check(path) for path in paths})
