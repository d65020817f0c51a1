"""All that one pass over a function asks of the solver, and tells it, as a list of steps."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any, Final

from effectlint.inference.interface import Interface
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.solver import Fact, Solver, Task
from effectlint.inference.values import Value
from effectlint.inference.views import View
from effectlint.ir import nodes as ir

# A step is three items of a flat list: its kind, its subject, and what was answered or told.
Steps = list[Any]


class DivergedError(Exception):
    """A pass did not take the steps that it had taken before on the same answers."""


def _read(solver: Solver, task: Task, fact: Fact, _: object) -> Value:
    fact.readers[task] = None
    return fact.value


def _view(solver: Solver, task: Task, fact: Fact, _: object) -> Value:
    assert isinstance(fact.key, View)
    solver.views.open(fact.key)
    return _read(solver, task, fact, None)


def _publish(solver: Solver, task: Task, fact: Fact, value: Value) -> Value:
    solver.publish(fact, value)
    return value


def _assign(solver: Solver, task: Task, attribute: tuple[ClassInfo, str], value: Value) -> Value:
    solver.views.assign(*attribute, value)
    return value


def _demand(solver: Solver, task: Task, function: ir.Function, _: object) -> None:
    solver.task(function)


# By kind. Each gives the third item of its step.
TAKE: Final[tuple[Callable[[Solver, Task, Any, Any], Any], ...]] = (
    _read,
    _view,
    _publish,
    _assign,
    _demand,
    lambda solver, task, callee, _: solver.interface(callee, task),
    lambda solver, task, callee, _: solver.vague_interface(callee, task),
    lambda solver, task, callee, _: solver.interface_of(callee),
    lambda solver, task, *_: solver.is_missing(task),
    lambda solver, *_: solver.has_run_modules,
)
_READ, _VIEW, _PUBLISH, _ASSIGN, _DEMAND, _CALL, _VAGUE_CALL, _PEEK, _MISSING, _MODULES = range(len(TAKE))


class Link:
    """The steps that it starts with have been taken already. They are only answered as they were.

    Nothing is asked or told twice. If a first answer goes out of date, the solver runs the function again.
    """

    def __init__(self, solver: Solver, task: Task, steps: Steps, *, is_whole: bool = False) -> None:
        self.function, self.steps = task.function, steps
        self.sites = solver.sites[task.function]
        self._solver, self._task, self._is_whole = solver, task, is_whole
        self._given, self._repeated = len(steps), 0
        self._facts: dict[Hashable, Value] = {}
        self._interfaces: dict[ir.Function, Interface] = {}
        self._flags: dict[int, bool] = {}
        self._told: set[Hashable] = set()

    def _take(self, kind: int, subject: object = None, told: object = None) -> Any:
        if (at := self._repeated) < self._given or self._is_whole:
            if self.steps[at : at + 2] != [kind, subject]:
                raise DivergedError
            self._repeated += 3
            return self.steps[at + 2]
        outcome = TAKE[kind](self._solver, self._task, subject, told)
        self.steps += (kind, subject, outcome)
        return outcome

    def close(self) -> None:
        if self._repeated < self._given:
            raise DivergedError

    def read(self, key: Hashable) -> Value:
        found = self._facts.get(key)
        if found is None:
            found = self._facts[key] = self._take(_READ, self._solver.fact(key))
        return found

    def assigned(self, cls: ClassInfo, exact: bool, name: str) -> Value:
        """What the project assigns to that attribute of such an instance."""
        found = self._facts.get(key := (cls, exact, name))
        if found is None:
            found = self._facts[key] = self._take(_VIEW, self._solver.fact(View(*key)))
        return found

    def publish(self, key: Hashable, value: Value) -> None:
        if value and (told := (key, value)) not in self._told:
            self._told.add(told)
            self._take(_PUBLISH, self._solver.fact(key), value)

    def assign(self, receiver: ClassInfo, name: str, value: Value) -> None:
        if (told := (receiver, name, value)) not in self._told:
            self._told.add(told)
            self._take(_ASSIGN, (receiver, name), value)

    def demand(self, functions: Iterable[ir.Function]) -> None:
        for function in functions:
            if function not in self._told:
                self._told.add(function)
                self._take(_DEMAND, function)

    def interface(self, callee: ir.Function, is_vague: bool) -> Interface:
        found = self._interfaces.get(callee)
        if found is None:
            found = self._interfaces[callee] = self._take(_VAGUE_CALL if is_vague else _CALL, callee)
        return found

    def peek(self, callee: ir.Function) -> Interface | None:
        found: Interface | None = self._take(_PEEK, callee)
        return found

    def is_missing(self) -> bool:
        return self._flag(_MISSING)

    def has_run_modules(self) -> bool:
        return self._flag(_MODULES)

    def _flag(self, kind: int) -> bool:
        if kind not in self._flags:
            self._flags[kind] = bool(self._take(kind))
        return self._flags[kind]
