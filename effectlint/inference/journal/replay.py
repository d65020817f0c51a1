"""Takes an earlier run's passes in place of new ones, for as long as the solver answers as it did then.

The solver itself runs as always. So the order of its work, on which its limits make the result depend, is
that of a run from nothing.
"""

from __future__ import annotations

from collections import defaultdict

from effectlint.inference import events
from effectlint.inference.accesses import Earlier
from effectlint.inference.events import Record
from effectlint.inference.interface import Interface
from effectlint.inference.interpreter.entry import interpret
from effectlint.inference.journal.entries import Contents, Entry
from effectlint.inference.journal.questions import Log
from effectlint.inference.link import TAKE, DivergedError, Link, Steps
from effectlint.inference.outline import Outline, outline_of
from effectlint.inference.passes import Passes
from effectlint.inference.program.program import Program
from effectlint.inference.solver import Pass, Task
from effectlint.ir import nodes as ir


class Replay(Passes):
    def __init__(self, program: Program, watched: Program, log: Log) -> None:
        super().__init__(program)
        self._watched, self._log = watched, log
        self._earlier = Contents()
        self._unused: dict[ir.Function, list[Entry]] = defaultdict(list)
        self.entries: list[Entry] = []
        self.last: dict[ir.Function, Entry] = {}
        # How many passes were taken over, and the events of all that was interpreted since the last writing.
        self.replayed = 0
        self.work = 0

    def offer(self, earlier: Contents) -> None:
        self._earlier = earlier
        for entry in earlier.entries:
            self._unused[entry.function].append(entry)

    def run(self, task: Task) -> Pass:
        function = task.function
        found = self._follow(task)
        if isinstance(found, Entry):
            entry = found
            self._unused[function].remove(entry)
            self._records.pop(function, None)
            self.replayed += 1
        else:
            entry = self._interpret(Link(self.solver, task, found), task.is_hopeless)
        self.entries.append(entry)
        self.last[function] = entry
        return entry.outcome

    def _follow(self, task: Task) -> Entry | Steps:
        """Takes the steps of the earlier passes. Gives one that held to its end, or else the steps taken."""
        solver = self.solver
        fitting = [one for one in self._unused.get(task.function, ()) if one.was_hopeless == task.is_hopeless]
        taken: Steps = []
        while fitting:
            steps = fitting[0].steps
            for at in range(len(taken), len(steps), 3):
                expected = steps[at + 2]
                outcome = TAKE[steps[at]](solver, task, steps[at + 1], expected)
                if outcome is not expected and not _is_same(outcome, expected):
                    taken = [*steps[: at + 2], outcome]
                    break
            else:
                return fitting[0]
            fitting = [one for one in fitting[1:] if _begins_with(one.steps, taken)]
        return taken

    def _interpret(self, link: Link, was_hopeless: bool) -> Entry:
        with self._log.apart() as asked:
            outcome, self._records[link.function] = interpret(self._watched, link, was_hopeless)
        self.work += outcome.size
        return Entry(link.function, was_hopeless, link.steps, outcome, None, tuple(asked))

    def record(self, function: ir.Function) -> Record:
        """Records are not stored. One that is needed is made again, from the answers that its pass had."""
        if function not in self._records:
            entry = self.last[function]
            link = Link(self.solver, self.solver.tasks[function], entry.steps, is_whole=True)
            if self._interpret(link, entry.was_hopeless).outcome.size != entry.outcome.size:
                raise DivergedError
        return self._records[function]

    def outline(self, function: ir.Function) -> Outline:
        entry = self.last[function]
        if entry.outline is None:
            entry.outline = outline_of(self.record(function))
        return entry.outline

    def earlier_accesses(self, kind: int) -> Earlier:
        earlier = self._earlier
        solved = earlier.reads if kind == events.READ else earlier.writes
        kept = {one.function for one in earlier.lasts if self.last.get(one.function) is one}
        return Earlier({one.function: one for one in solved}, kept)


def _is_same(one: object, other: object) -> bool:
    if type(one) is Interface and type(other) is Interface:
        return one.is_copy_of(other)
    return one == other


def _begins_with(steps: Steps, taken: Steps) -> bool:
    return len(steps) >= len(taken) and all(
        one is other or _is_same(one, other) for one, other in zip(steps, taken, strict=False)
    )
