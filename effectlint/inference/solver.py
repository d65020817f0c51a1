"""The fixpoint: interprets each function, callees first, and again when what it relied on has changed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, field
from operator import attrgetter

from effectlint.algebra.locations import Location
from effectlint.errors import InternalError
from effectlint.inference.interface import ANYTHING_YET, GIVEN_UP, NOT_RETURNING, NOTHING_YET, Interface
from effectlint.inference.program.program import Program
from effectlint.inference.values import UNTYPED, Value, join
from effectlint.inference.views import Views
from effectlint.ir import nodes as ir

# A new interface replaces the old one at first, which forgets what rested on missing facts. Later ones
# only add to it, so that the iteration ends.
_REPLACEMENTS = 4
_MAX_REVISIONS = 24
_PATIENT_ROUNDS = 2
# The result of a function with an unresolved call is then taken to be anything, which spares its callers.
_PRECISE_REVISIONS = 4
# A function with an unresolved call and more events than this runs again only where soundness needs it.
_CHEAP = 16
# Deeper demands wait for their turn, to bound the stack.
_MAX_NESTING = 400
# In a cycle this short, recursion starts from "does not return". In a longer one that costs too many passes.
_SHORT_CYCLE = 4
# Of a function with an unresolved call, only so many callers get the precise result.
_PRECISE_READERS = 100
# A stale function runs at once for these of its callers.
_STALE_READS = (2, 4, 8, 16, 32, 64)


@dataclass(slots=True, eq=False)
class Pass:
    """What one interpretation of a function came to."""

    interface: Interface
    is_hopeless: bool
    # The number of its events, and the lambdas and generator expressions that it ran in place.
    size: int
    inlined: Collection[ir.Function]


@dataclass(slots=True, eq=False)
class Task:
    function: ir.Function
    interface: Interface | None = None
    # The vaguer forms of that which have been asked for.
    forms: dict[Callable[[Interface], Interface], Interface] | None = None
    last: Pass | None = None
    # The callers that used the interface, with what each was told.
    readers: dict[Task, Interface] = field(default_factory=dict)
    revisions: int = 0
    # How often a caller has asked for its interface while it was stale.
    stale_reads: int = 0
    rank: int = 0
    # Its place on the stack of running tasks, from 1.
    depth: int = 0
    # It has an unresolved call and much else, so that precision costs the most and gains the least.
    is_hopeless: bool = False

    def blurred(self, blur: Callable[[Interface], Interface]) -> Interface | None:
        """Its interface. A reader that takes an incomplete one vaguely need not run again when that grows."""
        if self.interface is None or not self.interface.is_incomplete:
            return self.interface
        self.forms = self.forms or {}
        if blur not in self.forms:
            self.forms[blur] = blur(self.interface)
        return self.forms[blur]

    @property
    def wants_precision(self) -> bool:
        """Whether it runs again even for what it has already assumed, in a vaguer form."""
        if self.interface is None or self.last is None or not self.interface.is_incomplete:
            return True
        return self.last.size <= _CHEAP and self.revisions < _REPLACEMENTS


@dataclass(slots=True, eq=False)
class Fact:
    """The objects that the whole project may put in one place. Only globals keep their locations."""

    key: Hashable
    value: Value = ()
    readers: dict[Task, None] = field(default_factory=dict)


class Solver:
    def __init__(self, program: Program, interpret: Callable[[Task], Pass]) -> None:
        self.program = program
        self.tasks: dict[ir.Function, Task] = {}
        self.facts: dict[Hashable, Fact] = {}
        self.views = Views(program.fields, lambda view, value: self.publish(self.fact(view), value))
        # The allocation sites of each function, which stay the same from one pass to the next.
        self.sites: dict[ir.Function, dict[Hashable, Location]] = defaultdict(dict)
        self.has_run_modules = False
        self._interpret = interpret
        self._stale: dict[Task, None] = {}
        self._depth = 0
        self._finished = 0
        self._is_settled = False
        self._waiting: dict[Task, None] = {}

    def solve(self, advance: Callable[[int], None]) -> None:
        modules = [unit.module for unit in self.program.units]
        for module in modules:
            self.demand([module.top])
        self.has_run_modules = True
        # Most project-wide facts come from these, and the functions that run after them need no second pass.
        for module in modules:
            self.demand(one for one in module.functions if one.attribute_stores or one.rebound_globals)
        self._round()
        for module in modules:
            for function in module.functions:
                if function.kind != "generator" or not self._is_inlined(function):
                    self.demand([function])
            advance(1)
        # A fact that has not come after these rounds is taken to be missing, until it does come.
        for _ in range(_PATIENT_ROUNDS):
            self._round()
        self._is_settled = True
        self._stale |= self._waiting
        while self._stale:
            self._round()
        for task in self.tasks.values():
            task.readers.clear()
        for fact in self.facts.values():
            fact.readers.clear()

    def _is_inlined(self, function: ir.Function) -> bool:
        scope = function.parent
        while scope is not None and scope not in self.tasks:
            scope = scope.parent
        last = self.tasks[scope].last if scope else None
        return last is not None and function in last.inlined

    def _round(self) -> None:
        """Runs the stale tasks, callees first. A caller that turns stale meanwhile runs in the same round."""
        # The costliest wait until nothing else is left, as their callers do not wait for them.
        is_last = self._is_settled and all(task.is_hopeless for task in self._stale)
        for task in sorted(self.tasks.values(), key=attrgetter("rank")) if self._stale else ():
            if task in self._stale and (is_last or not task.is_hopeless):
                self._run(task)

    def task(self, function: ir.Function) -> Task:
        task = self.tasks.get(function)
        if task is None:
            task = self.tasks[function] = Task(function)
            if self._depth < _MAX_NESTING:
                self._run(task)
            else:
                self._stale[task] = None
        return task

    def _callee(self, function: ir.Function) -> Task:
        """Each caller of a stale function may have to run again, so one with many callers does not wait."""
        task = self.task(function)
        if task in self._stale and not task.depth and self._depth < _MAX_NESTING:
            task.stale_reads += 1
            if task.stale_reads in _STALE_READS:
                self._run(task)
        return task

    def demand(self, functions: Iterable[ir.Function]) -> None:
        for function in functions:
            if function not in self.tasks:
                self.task(function)

    def interface(self, function: ir.Function, reader: Task) -> Interface:
        task = self._callee(function)
        found = task.interface if len(task.readers) < _PRECISE_READERS else task.blurred(Interface.vaguer)
        if found is None:
            found = NOT_RETURNING if task.depth > max(self._depth - _SHORT_CYCLE, 0) else NOTHING_YET
        task.readers[reader] = found
        return found

    def vague_interface(self, function: ir.Function, reader: Task) -> Interface:
        """For a hopeless reader."""
        task = self._callee(function)
        found = task.readers[reader] = task.blurred(Interface.vaguest) or ANYTHING_YET
        return found

    def fact(self, key: Hashable) -> Fact:
        found = self.facts.get(key)
        if found is None:
            found = self.facts[key] = Fact(key)
        return found

    def interface_of(self, function: ir.Function) -> Interface | None:
        """As it stands. Nobody runs again when it changes."""
        return self.tasks[function].interface

    def publish(self, fact: Fact, value: Value) -> None:
        grown = join(fact.value, value)
        if grown is not fact.value:
            was_vague = (UNTYPED, None) in fact.value
            fact.value = grown
            self._stale.update({one: None for one in fact.readers if not was_vague or one.wants_precision})

    def is_missing(self, reader: Task) -> bool:
        """Whether a fact that the reader lacks will never come. If it still may, the reader runs again."""
        if not self._is_settled:
            self._waiting[reader] = None
        return self._is_settled

    def _run(self, task: Task) -> None:
        self._stale.pop(task, None)
        if not self._is_settled:
            self._waiting.pop(task, None)
        self._depth += 1
        task.depth = self._depth
        try:
            last = task.last = self._interpret(task)
        except InternalError:
            raise
        except Exception as error:
            path = self.program.names.unit_of[task.function].source.path
            raise InternalError(
                path, f"{type(error).__name__} in {task.function.qualname}: {error}"
            ) from error
        finally:
            self._depth -= 1
            task.depth = 0
        if not task.rank:
            task.rank = self._finished = self._finished + 1
        task.is_hopeless = last.is_hopeless
        self._revise(task, last.interface)

    def _revise(self, task: Task, interface: Interface) -> None:
        old = task.interface
        if old is GIVEN_UP:
            return
        if old is not None and task.revisions >= _REPLACEMENTS:
            interface = old.joined(interface)
        if interface.is_incomplete and (task.is_hopeless or task.revisions >= _PRECISE_REVISIONS):
            interface = interface.vaguer()
        if interface == old:
            return
        task.revisions += 1
        task.forms = None
        new = task.interface = GIVEN_UP if task.revisions > _MAX_REVISIONS else interface
        for reader, told in task.readers.items():
            if reader not in self._stale and told != new and (reader.wants_precision or not told.covers(new)):
                self._stale[reader] = None
