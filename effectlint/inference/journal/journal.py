"""One run's journal: read before the inference, added to by passes and checks, and written afterwards."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Final, NamedTuple

from effectlint.inference.facts import Facts
from effectlint.inference.journal.alignment import Alignment
from effectlint.inference.journal.entries import Check, Claim, Contents
from effectlint.inference.journal.questions import Log, Question
from effectlint.inference.journal.replay import Replay
from effectlint.inference.journal.table import File, Reader, Table, Writer, unpack
from effectlint.inference.journal.vocabulary import Vocabulary
from effectlint.inference.journal.watched import WatchedFacts, watched_program
from effectlint.inference.program.program import Program
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit

# Writing costs about as much as interpreting this share of the project. Below it, the earlier journal stays,
# and the next run does this one's work again.
_WORTH_WRITING: Final = 0.1


class Version(NamedTuple):
    """A file's path from the project's root, and a digest of its bytes."""

    path: str
    digest: str


class Journal:
    def __init__(
        self,
        stored: bytes | None,
        versions: Mapping[Unit, Version],
        earlier_module: Callable[[str], ir.Module | None],
    ) -> None:
        """`stored` is what `encode` gave under the same settings. `earlier_module` takes a digest."""
        self._stored, self._versions, self._earlier_module = stored, versions, earlier_module
        self._log = Log()
        self._earlier_checks: dict[str, Check] = {}
        self._checks: dict[str, Check] = {}

    def passes(self, program: Program) -> Replay:
        """For `Facts`. Data that `encode` did not write may raise anything, here or later."""
        self._program = watched_program(self._log, program, lambda unit: self._versions[unit].digest)
        self.replay = Replay(program, self._program, self._log)
        if self._stored is not None:
            table, self._stored = unpack(self._stored), None
            if table.header["effects"] == _user_effects(program):
                self._read(table)
        return self.replay

    def _read(self, table: Table) -> None:
        document = table.header
        units = {(version.path, unit.name): unit for unit, version in self._versions.items()}
        files = [self._file(units.get((path, name)), digest) for path, name, digest in document["files"]]
        reader = Reader(Vocabulary(self.replay.solver, self._log), files, table)
        parts = (reader.present(document[name]) for name in ("entries", "lasts", "reads", "writes"))
        self.replay.offer(Contents(*parts))
        # A pass sees only the header of another function. A rule may read its body.
        self._earlier_checks = {check.key: check for check in reader.untouched(document["checks"])}

    def _file(self, unit: Unit | None, digest: str) -> File:
        if unit is None or self._versions[unit].digest == digest:
            return File(unit, unit.module.nodes if unit else ())
        if (earlier := self._earlier_module(digest)) is None:
            return File(unit)
        alignment = Alignment(earlier, unit.module)
        return File(unit, list(map(alignment.counterparts.get, earlier.nodes)), alignment.changed)

    def watch(self, facts: Facts) -> None:
        """Takes the facts that were inferred with `passes`."""
        self._facts = facts
        self._watched = WatchedFacts(self._log, facts, self._program, self.replay.last)

    def findings(self, key: str, unit: Unit, check: Callable[[Facts], str]) -> str:
        """What `check` gives, from the earlier run if all that it asked then has the same answer."""
        found = self._recalled(key)
        if found is None:
            with self._log.apart() as asked:
                findings = check(self._watched.for_file(unit))
            found = Check(key, tuple(asked), findings)
        self._checks[key] = found
        return found.findings

    def _recalled(self, key: str) -> Check | None:
        earlier = self._earlier_checks.pop(key, None)
        if earlier is None or not all(map(_holds, earlier.questions)):
            return None
        asked = (one.question if isinstance(one, Claim) else one for one in earlier.questions)
        return earlier._replace(questions=tuple(asked))

    @property
    def is_worth_writing(self) -> bool:
        replay = self.replay
        whole = sum(entry.outcome.size for entry in replay.entries)
        return not replay.replayed or replay.work > _WORTH_WRITING * whole

    def encode(self) -> bytes:
        replay, facts = self.replay, self._facts
        # A hook checks a few files at a time. The checks of the others are kept while they hold.
        checks = [*self._checks.values(), *filter(None, map(self._recalled, list(self._earlier_checks)))]
        writer = Writer(Vocabulary(replay.solver, self._log), list(self._versions))
        contents = {
            "entries": replay.entries,
            "lasts": replay.last.values(),
            "checks": checks,
            "reads": facts.reads.solved(),
            "writes": facts.writes.solved(),
        }
        document: dict[str, object] = {name: [writer[one] for one in held] for name, held in contents.items()}
        document |= {
            "effects": _user_effects(replay.program),
            "files": [(version.path, unit.name, version.digest) for unit, version in self._versions.items()],
        }
        return writer.pack(document)


def _holds(asked: Question | Claim) -> bool:
    if isinstance(asked, Question):
        return True
    if asked.holds is None:
        asked.holds = False
        # The function that it is about may have lost its record, or its rule may not be loaded.
        with suppress(LookupError):
            asked.holds = asked.question.answer() == asked.answer
    return asked.holds


def _user_effects(program: Program) -> list[object]:
    """The functions that the settings' names stand for. Nearly every pass looks at these."""
    return [program.functions.performers, program.functions.handlers]
