"""The decision procedure: builds a bisimulation between two automata, or finds where there is none.

Each side runs by itself over what is pure, and they take each action together. Where paths meet, the pair
of places is recorded with what is known there. A state that an earlier one covers needs no second look;
with too many at one place, they are joined into one that covers them all.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from typing import Final

from effectlint.equiv import machine
from effectlint.equiv.code import Code, Exit, Head, Op, Origin, TooLargeError
from effectlint.equiv.differences import Difference, blurred, difference_at, endless_loop
from effectlint.equiv.footprints import BARRIER
from effectlint.equiv.paths import (
    Closure,
    Entry,
    InfeasibleError,
    Key,
    Path,
    Thread,
    UndecidedError,
    is_outdated,
)
from effectlint.equiv.states import State, covers, join, state_of
from effectlint.equiv.terms import Fresh, Sort, Symbol, Term, Value

Places = tuple[int, int]
# How many rounds one side may go alone, to catch up with a loop that is rotated or unrolled.
_PATIENCE: Final = 4
# How many states one place may have in the second, more exact search.
_WIDTH: Final = 32


@dataclass(slots=True)
class Budget:
    states: int

    def spend(self, path: Path) -> None:
        """A large state takes as long as several, and counts so."""
        self.states -= 1 + len(path.memo) // 32 + len(path.threads[0].writes) ** 2 // 8
        if self.states < 0:
            raise TooLargeError


def decide(
    codes: tuple[Code, Code],
    budget: int,
    captured: tuple[Sequence[Value], Sequence[Value]] = ((), ()),
    memo: dict[Key, Entry] | None = None,
) -> Difference | None:
    """None if they are equal. A quick search that joins at once goes first, then one by length of trace."""
    difference = _Search(codes, Budget(budget), is_exact=False).run(captured, memo or {})
    if difference is None:
        return None
    try:
        return _Search(codes, Budget(budget), is_exact=True).run(captured, memo or {})
    except TooLargeError:
        return difference


class _Search:
    def __init__(self, codes: tuple[Code, Code], budget: Budget, *, is_exact: bool) -> None:
        self._codes, self._budget, self._is_exact = codes, budget, is_exact
        self._states: defaultdict[Places, list[State]] = defaultdict(list)
        self._joined: set[Places] = set()
        self._queue: list[tuple[int, int, State]] = []
        self._paths: list[Path] = []
        self._origin: Places = (-1, -1)
        # For each side, the steps between recorded places on which it alone moved, and the loops on them.
        self._solos: tuple[dict[tuple[Places, Places], Origin | None], ...] = ({}, {})
        self._difference: Difference | None = None

    def run(
        self, captured: tuple[Sequence[Value], Sequence[Value]], memo: dict[Key, Entry]
    ) -> Difference | None:
        arguments = [Symbol() for _ in self._codes[0].parameters]
        first, second = (
            Thread(side, code, code.landing[0], dict(zip(code.parameters, arguments, strict=True)))
            for side, code in enumerate(self._codes)
        )
        for thread, values in zip((first, second), captured, strict=True):
            thread.registers.update(zip(thread.code.captures, values, strict=True))
        self._explore(Path((first, second), dict(memo)))
        while self._queue:
            state = heappop(self._queue)[-1]
            if not state.is_superseded and self._is_worthwhile(state.length):
                self._origin = state.places
                self._explore(state.resume(self._codes))
        return self._difference or self._endless_solo()

    def _is_worthwhile(self, length: int) -> bool:
        return self._difference is None or (self._is_exact and length < self._difference.length)

    def _explore(self, start: Path) -> None:
        self._paths = [start]
        while self._paths:
            path = self._paths.pop()
            if not self._is_worthwhile(path.length):
                continue
            try:
                self._budget.spend(path)
                self._follow(path)
            except UndecidedError as fork:
                self._split(path, fork)
            except InfeasibleError:
                pass
            except TooLargeError:
                if self._difference is None:
                    raise
                self._queue.clear()
                return

    def _split(self, path: Path, fork: UndecidedError) -> None:
        path.length += 1
        for option in reversed(fork.options):
            twin = path.fork()
            try:
                twin.equate(fork.symbol, option)
            except InfeasibleError:
                continue
            self._paths.append(twin)

    def _follow(self, path: Path) -> None:
        while True:
            first, second = path.threads
            machine.run(path, first, self._are_alike)
            # What the second learns of an operation may let the first go on, and so on in turn.
            while machine.run(path, second, self._are_alike) and machine.run(path, first, self._are_alike):
                pass
            if waiting := [one for one in path.threads if machine.is_waiting(one)]:
                if (behind := _next_to_move(path, waiting)) is not None:
                    behind.is_released = True
                    continue
                return self._record(path) if path.writes_agree() else self._part(path)
            if not path.writes_agree():
                return self._part(path)
            one, other = first.instruction, second.instruction
            if first.is_hanging or second.is_hanging:
                return None if first.is_hanging == second.is_hanging else self._part(path)
            if isinstance(one, Exit) and isinstance(other, Exit) and one.kind == other.kind:
                is_same = _result(path, first, one) is _result(path, second, other)
                return None if is_same else self._part(path)
            if not (isinstance(one, Op) and isinstance(other, Op) and one.name == other.name):
                return self._part(path)
            if path.has_met_join and not _has_unshared_names(path):
                return self._record(path)
            if not self._act(path, one, other):
                return self._part(path)

    def _act(self, path: Path, one: Op, other: Op) -> bool:
        """Takes an action on both sides, if its operands are the same."""
        pairs = list(zip(path.threads, (one, other), strict=True))
        traits = replace(one.traits, keeps=one.traits.keeps and other.traits.keeps)
        given = [path.arguments(thread, (*op.operands, op.handling), op.name, traits) for thread, op in pairs]
        if given[0] != given[1]:
            return False
        path.commit()
        path.forget([one.traits.footprint, other.traits.footprint])
        path.tell(one.origin)
        path.length += 1
        for thread in path.threads:
            thread.progress, thread.rounds = (), 0
        # The last instruction is the exit for exceptions.
        is_handled = any(
            thread.code.landing[op.on_error.at] < len(thread.code.instructions) - 1 for thread, op in pairs
        )
        if is_handled and one.may_raise and other.may_raise:
            failed, error = path.fork(), Symbol()
            for thread, op in zip(failed.threads, (one, other), strict=True):
                machine.fail(failed, thread, op, error)
            self._paths.append(failed)
        result = Symbol()
        for thread, op in pairs:
            thread.registers[op.target] = result
            path.go(thread, thread.at + 1)
        return True

    def _part(self, path: Path) -> None:
        if self._is_worthwhile(path.length):
            self._difference = difference_at(path)

    def _record(self, path: Path) -> None:
        path.commit()
        state = state_of(path)
        for thread, other in (path.threads, path.threads[::-1]):
            if not other.has_moved:
                solos, step = self._solos[thread.side], (self._origin, state.places)
                solos[step] = solos.get(step) or thread.endless
        states = self._states[state.places]
        if any(covers(one, state) for one in states):
            return
        if states and (not self._is_exact or len(states) >= _WIDTH or state.places in self._joined):
            self._joined.add(state.places)
            for one in states:
                one.is_superseded, state = True, join(one, state)
            states.clear()
            state.trace = blurred(state.trace, path.threads[0])
        states.append(state)
        self._budget.spend(path)
        priority = state.length if self._is_exact else sum(state.places)
        heappush(self._queue, (priority, -self._budget.states, state))

    def _endless_solo(self) -> Difference | None:
        """One side must not be able to go round for ever while the other stands still."""
        for side, solos in enumerate(self._solos):
            onward: defaultdict[Places, list[Places]] = defaultdict(list)
            for start, end in solos:
                onward[start].append(end)
            for (start, end), loop in solos.items():
                reached = [end] if loop else []
                for place in reached:
                    reached += [one for one in onward[place] if one not in reached]
                if loop and start in reached:
                    return endless_loop(self._states[start][0].resume(self._codes), side, loop)
        return None

    def _are_alike(self, path: Path, earlier: Closure, later: Closure) -> bool:
        """Compares two inner functions, knowing all that will still hold whenever they are run."""
        first, second = sorted((earlier, later), key=lambda one: one.side)
        one, other = first.instruction, second.instruction
        if one.header != other.header or one.translate is None or other.translate is None:
            return False
        memo = path.memo_after(path.threads[later.side]) if earlier.writes == later.writes else {}
        during = [BARRIER]
        if one.consumer is not None and other.consumer is not None:
            during = [one.consumer.footprint, other.consumer.footprint]
        lasting = {
            key: entry._replace(
                result=path.find(entry.result), outcome=path.find(entry.outcome), footprints=frozenset()
            )
            for key, entry in memo.items()
            if not is_outdated(entry, during)
        }
        captured = [[_renewed(path, value) for value in each.captured] for each in (first, second)]
        search = _Search((one.translate(), other.translate()), self._budget, is_exact=False)
        return search.run((captured[0], captured[1]), lasting) is None


def _renewed(path: Path, value: Value) -> Value:
    return Fresh(path.find(value.content), value.sort) if isinstance(value, Fresh) else path.find(value)


def _result(path: Path, thread: Thread, leave: Exit) -> Term:
    value = path.value(thread, leave.value)
    if isinstance(value, Fresh) and value.sort is Sort.NUMBER:
        return path.find(value.content)
    return path.identities(thread, [leave.value], "result")[0]


def _has_unshared_names(path: Path) -> bool:
    return path.threads[0].named != path.threads[1].named


def _is_behind(thread: Thread, other: Thread) -> bool:
    return bool(other.progress) and other.progress[-1] not in thread.progress


def _next_to_move(path: Path, waiting: list[Thread]) -> Thread | None:
    """Who goes on alone, to bring the two into step. None if this is the place to record.

    Any choice is sound. A good one keeps together what the two sides know of the same moment.
    """
    first, second = path.threads
    behind = [one for one, other in ((first, second), (second, first)) if _is_behind(one, other)]
    agree = path.writes_agree()
    at_joins = [one for one in waiting if not isinstance(one.instruction, Head)]
    if len(at_joins) == 2 and agree and not behind and not _has_unshared_names(path):
        return None
    if at_joins:
        return next((one for one in behind if one in at_joins), at_joins[0])
    patient = [one for one in waiting if one.rounds < _PATIENCE]
    if len(waiting) == 1:
        is_in_step = (
            agree and waiting[0].rounds and waiting[0] not in behind and not _has_unshared_names(path)
        )
        return patient[0] if patient and not is_in_step else None
    if len(behind) == 2 and agree and first.rounds == second.rounds:
        return None
    if not behind and not agree:
        behind = [one for one in waiting if path.written(one) != path.written(first) | path.written(second)]
    return min((one for one in behind if one in patient), key=lambda one: one.rounds, default=None)
