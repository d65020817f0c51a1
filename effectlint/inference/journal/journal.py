"""One run's journal: read before the inference, added to by passes and checks, and written afterwards."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Final

from effectlint.inference.facts import Facts
from effectlint.inference.journal.entries import Check, Claim, Contents, Entry
from effectlint.inference.journal.questions import Log, Question
from effectlint.inference.journal.replay import Replay
from effectlint.inference.journal.storage import Stored, Version, encode
from effectlint.inference.journal.vocabulary import Vocabulary
from effectlint.inference.journal.watched import WatchedFacts, watched_program
from effectlint.inference.program.program import Program
from effectlint.inference.surveys import SEARCHES, SURVEYS
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit

# Writing costs about as much as interpreting this share of the project. Below it, the earlier journal stays,
# and the next run does this one's work again.
_WORTH_WRITING: Final = 0.15
# Checking a function, as a share of interpreting it.
_COST_OF_CHECKING: Final = 0.4


class Journal:
    def __init__(
        self,
        data: bytes | None,
        versions: Mapping[Unit, Version],
        earlier_module: Callable[[str], ir.Module | None],
    ) -> None:
        """`data` is what `encode` gave under the same settings. `earlier_module` takes a digest."""
        self._data, self._versions, self._earlier_module = data, versions, earlier_module
        self._log = Log()
        self._stored: Stored | None = None
        self._earlier_checks: dict[Hashable, Check] = {}
        self._checks: dict[Hashable, Check] = {}
        # The events of the functions checked anew since the last writing, weighed by what that costs.
        self._unwritten = 0.0

    def passes(self, program: Program) -> Replay:
        """For `Facts`."""
        self._watched_program = watched_program(self._log, program, lambda unit: self._versions[unit].digest)
        self.replay = Replay(program, self._watched_program, self._log)
        self._vocabulary = Vocabulary(self.replay.solver, self._log)
        if self._data is not None:
            self._stored = Stored(self._data, self._vocabulary, program, self._versions, self._earlier_module)
            self.replay.offer(self._stored.contents)
            self._earlier_checks = {check.key: check for check in self._stored.contents.checks}
        return self.replay

    def watch(self, facts: Facts) -> None:
        """Takes the facts that were inferred with `passes`."""
        self._facts, self._log.has_facts = facts, True
        # What a record comes from. It is not as it was if it has to do with a changed body.
        self._origins: dict[ir.Function, Entry | str] = dict(self.replay.last)
        for entry in self._stored.touched if self._stored else ():
            if entry.function in self._origins:
                self._origins[entry.function] = "touched"
        self._watched = WatchedFacts(
            self._log, facts, self._watched_program, self._origins, cache(self._survey)
        )

    def findings(self, key: Hashable, section: Sequence[ir.Function], check: Callable[[Facts], str]) -> str:
        """What `check` gives, from the earlier run if all that it asked then has the same answer."""

        def anew() -> str:
            passes = filter(None, map(self.replay.last.get, section))
            self._unwritten += _COST_OF_CHECKING * sum(one.outcome.size for one in passes)
            with self._watched.checking(section) as facts:
                return check(facts)

        return self._checked(key, anew)

    def _survey(self, name: str, *arguments: Hashable) -> object:
        if name not in SEARCHES:
            return self._facts.survey(name, *arguments)

        def anew() -> str:
            with self._watched.checking(()) as facts:
                return "found" if SURVEYS[name](facts, *arguments) else ""

        return bool(self._checked((name, *arguments), anew))

    def _checked(self, key: Hashable, anew: Callable[[], str]) -> str:
        found = self._checks.get(key) or self._recalled(key)
        if found is None:
            with self._log.apart() as asked:
                findings = anew()
            claims = {one for one in asked if one.topic.needs_facts}
            found = Check(key, findings, tuple(claims), tuple(asked - claims))
        self._checks[key] = found
        return found.findings

    def _recalled(self, key: Hashable) -> Check | None:
        check = self._earlier_checks.pop(key, None)
        if check is None or not all(map(_holds, check.claims)):
            return None
        check.claims = tuple([one.question if isinstance(one, Claim) else one for one in check.claims])
        return check

    @property
    def is_worth_writing(self) -> bool:
        replay = self.replay
        whole = sum(entry.outcome.size for entry in replay.entries)
        return self._unwritten + replay.work > _WORTH_WRITING * whole

    def encode(self) -> bytes:
        replay, facts = self.replay, self._facts
        # A hook checks a few files at a time. The checks of the others are kept while they hold.
        for key in list(self._earlier_checks):
            if check := self._recalled(key):
                self._checks[key] = check
        checks = list(self._checks.values())
        if self._stored is not None:
            self._stored.attach_questions()
            self._stored = None
        self._origins |= replay.last
        self._unwritten = replay.work = 0
        solved = (list(one.solved()) for one in (facts.reads, facts.writes))
        contents = Contents(replay.entries, list(replay.last.values()), next(solved), next(solved), checks)
        return encode(contents, self._vocabulary, replay.program, self._versions)


def _holds(asked: Question | Claim) -> bool:
    if isinstance(asked, Question):
        return False
    if asked.holds is None:
        asked.holds = False
        # The function that it is about may have lost its record, or its rule may not be loaded.
        with suppress(LookupError):
            asked.holds = asked.question.answer() == asked.answer
    return asked.holds
