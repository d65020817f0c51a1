"""Runs the passes that the solver asks for, and keeps the last record of each function."""

from __future__ import annotations

from collections.abc import Callable

from effectlint.inference.accesses import Earlier
from effectlint.inference.events import Record
from effectlint.inference.interpreter.entry import interpret
from effectlint.inference.link import Link
from effectlint.inference.outline import Outline, outline_of
from effectlint.inference.program.program import Program
from effectlint.inference.solver import Pass, Solver, Task
from effectlint.ir import nodes as ir


class Passes:
    """These start from nothing. Those of `journal.replay` take over what an earlier run did."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.solver = Solver(program, self.run)
        self._records: dict[ir.Function, Record] = {}

    def run(self, task: Task) -> Pass:
        link = Link(self.solver, task, [])
        done, self._records[task.function] = interpret(self.program, link, task.is_hopeless)
        return done

    def record(self, function: ir.Function) -> Record:
        return self._records[function]

    def outline(self, function: ir.Function) -> Outline:
        return outline_of(self.record(function))

    def earlier_accesses(self, kind: int) -> Earlier:
        return Earlier()


MakePasses = Callable[[Program], Passes]
