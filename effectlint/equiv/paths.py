"""One way through both functions: what each has computed, and what is known on the way."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from effectlint.equiv.code import Close, Code, Instruction, Operand, Origin, Traits
from effectlint.equiv.footprints import Footprint
from effectlint.equiv.terms import (
    FALSE,
    HANGS,
    RAISES,
    RETURNS,
    TRUE,
    UNBOUND,
    Const,
    Fresh,
    Sort,
    Symbol,
    Term,
    Value,
    content,
)

NO_WRITES: Final[frozenset[Term]] = frozenset()
_DECISIONS: Final = (TRUE, FALSE, RETURNS, RAISES, HANGS)


class Key(NamedTuple):
    """A computation. It starts from the state in which both sides last agreed, after some further writes."""

    name: tuple[Hashable, ...]
    operands: tuple[Term, ...]
    after: frozenset[Term] = NO_WRITES


class Entry(NamedTuple):
    # The value, or the exception.
    result: Term
    outcome: Term = RETURNS
    # It holds until something changes what one of these reads.
    footprints: frozenset[Footprint] = frozenset()
    # It is worth remembering even if nothing holds the result, because it might have failed.
    is_risky: bool = False
    # The result is a new object, or the operation changes an operand that nothing else holds.
    is_single_use: bool = False


class Write(NamedTuple):
    """One side has made it, and the other has yet to be compared."""

    identity: Term
    footprint: Footprint
    # This side's own description of it, where the footprint is the other side's.
    own_footprint: Footprint
    # The earlier writes that it does not commute with.
    after: frozenset[Term]
    origin: Origin
    # For a plain store that cannot fail: the load of what it stores.
    load: Key | None = None


class Closure(NamedTuple):
    side: int
    instruction: Close
    captured: tuple[Value, ...]
    writes: frozenset[Term]
    result: Term


class Trace(NamedTuple):
    earlier: Trace | None
    origin: Origin
    # The side that made this test. None for a write or an action, which both did.
    tester: int | None


class UndecidedError(Exception):
    """The path must be split. The instruction is run again on each part, so it has changed nothing yet."""

    def __init__(self, symbol: Symbol, options: Sequence[Const]) -> None:
        self.symbol, self.options = symbol, options


class InfeasibleError(Exception):
    """No run takes this path."""


@dataclass(eq=False, slots=True)
class Thread:
    """One side. All but the place and the registers count from the last state that was recorded."""

    side: int
    code: Code
    at: int
    registers: dict[int, Value]
    writes: tuple[Write, ...] = ()
    # The new objects that it has given a name to.
    named: frozenset[Term] = frozenset()
    # The tests and writes that it has been through, which show whether it is behind the other side.
    progress: tuple[Term, ...] = ()
    rounds: int = 0
    has_moved: bool = False
    # It may go past the meeting point where it stands.
    is_released: bool = False
    # The last loop that it went round and that is not known to end.
    endless: Origin | None = None
    is_hanging: bool = False
    # The last `return` or `raise`, or operation that failed.
    leaving: Origin | None = None

    @property
    def instruction(self) -> Instruction:
        return self.code.instructions[self.at]


@dataclass(eq=False, slots=True)
class Path:
    threads: tuple[Thread, Thread]
    memo: dict[Key, Entry]
    trace: Trace | None = None
    length: int = 0
    # The symbols that have turned out to be something else.
    same: dict[Term, Term] = field(default_factory=dict)
    names: dict[Hashable, Symbol] = field(default_factory=dict)
    # What one side's facts say of an operation holds for the other's, in the same state.
    known: dict[Key, Traits] = field(default_factory=dict)
    closures: tuple[Closure, ...] = ()
    has_met_join: bool = False

    def fork(self) -> Path:
        twin = copy(self)
        twin.threads = copy(self.threads[0]), copy(self.threads[1])
        for thread in twin.threads:
            thread.registers = dict(thread.registers)
        twin.memo, twin.same = dict(self.memo), dict(self.same)
        twin.names, twin.known = dict(self.names), dict(self.known)
        return twin

    def go(self, thread: Thread, at: int) -> None:
        thread.at = thread.code.landing[at]
        thread.has_moved, thread.is_released = True, False
        self.has_met_join |= thread.at in thread.code.joins

    def tell(self, origin: Origin, tester: int | None = None) -> None:
        self.trace = Trace(self.trace, origin, tester)

    # Values

    def find(self, term: Term) -> Term:
        while term in self.same:
            term = self.same[term]
        return term

    def held(self, thread: Thread, operand: Operand) -> Value:
        """As it was computed, whatever has been learnt of it since."""
        return thread.registers.get(operand, UNBOUND) if isinstance(operand, int) else operand

    def value(self, thread: Thread, operand: Operand) -> Value:
        value = self.held(thread, operand)
        found = self.find(content(value))
        return value if isinstance(value, Fresh) and not isinstance(found, Const) else found

    def contents(self, thread: Thread, operands: Iterable[Operand]) -> tuple[Term, ...]:
        return tuple([self.find(content(self.held(thread, one))) for one in operands])

    def identities(self, thread: Thread, operands: Sequence[Operand], use: Hashable) -> tuple[Term, ...]:
        """Names the new objects among the operands. Equal ones that are first used alike get the same name.

        Any one-to-one naming would be sound, since equal objects that nothing else holds can be swapped.
        """
        context = use, self.contents(thread, operands)
        for position, operand in enumerate(operands):
            if isinstance(value := self.value(thread, operand), Fresh):
                count = 0
                while (name := self.names.setdefault((context, position, count), Symbol())) in thread.named:
                    count += 1
                thread.named |= {name}
                thread.registers.update({at: name for at, one in thread.registers.items() if one is value})
        return self.contents(thread, operands)

    def arguments(
        self, thread: Thread, operands: Sequence[Operand], use: Hashable, traits: Traits
    ) -> tuple[Term, ...]:
        """The operands, by content where the operation cannot tell an object from an equal one."""
        new = [value for one in operands if isinstance(value := self.value(thread, one), Fresh)]
        if new and traits.keeps:
            return self.identities(thread, operands, use)
        telling = (Sort.OBJECT, Sort.DATA) if traits.calls_project else (Sort.OBJECT,)
        compared = [self.find(one.content) for one in new if one.sort in telling]
        if len(set(compared)) < len(compared):
            return self.identities(thread, operands, use)
        return self.contents(thread, operands)

    # Knowledge

    def entry(self, key: Key) -> Entry:
        """Of a computation that depends on nothing but its operands, and cannot fail."""
        if key not in self.memo:
            self.memo[key] = Entry(Symbol())
        return self.memo[key]

    def choose(self, term: Term, options: Sequence[Const]) -> Const:
        found = self.find(term)
        if isinstance(found, Symbol):
            raise UndecidedError(found, options)
        return found

    def test(self, thread: Thread, term: Term) -> bool:
        answer = self.choose(term, (TRUE, FALSE))
        if isinstance(term, Symbol):
            thread.progress += (term,)
        return bool(answer.value)

    def equate(self, one: Term, other: Term) -> None:
        """Computations whose operands become the same get the same result."""
        waiting = [(one, other)]
        while waiting:
            old, new = map(self.find, waiting.pop())
            if isinstance(old, Const):
                old, new = new, old
            if old is new:
                continue
            if isinstance(old, Const):
                if old in _DECISIONS and new in _DECISIONS:
                    raise InfeasibleError
                continue
            self.same[old] = new
            for key in [key for key in self.memo if old in key.operands or old in key.after]:
                entry, renewed = self.memo.pop(key), self.renewed(key)
                kept = self.memo.setdefault(renewed, entry)
                waiting += [(kept.result, entry.result), (kept.outcome, entry.outcome)]

    def renewed(self, key: Key) -> Key:
        return Key(key.name, tuple(map(self.find, key.operands)), frozenset(map(self.find, key.after)))

    # Writes

    def written(self, thread: Thread) -> frozenset[Term]:
        return frozenset([self.find(one.identity) for one in thread.writes]) if thread.writes else NO_WRITES

    def described(self, write: Write) -> list[Footprint]:
        """All that either side says of it. Each description is true, and most exact about its own side."""
        identity = self.find(write.identity)
        same = (
            one for thread in self.threads for one in thread.writes if self.find(one.identity) is identity
        )
        return [footprint for one in same for footprint in (one.footprint, one.own_footprint)]

    def writes_agree(self) -> bool:
        return self.written(self.threads[0]) == self.written(self.threads[1])

    def memo_after(self, thread: Thread) -> dict[Key, Entry]:
        """What is known once the writes of that side have been made."""
        writes = {self.find(one.identity): self.described(one) for one in thread.writes}
        memo = {}
        for key, entry in self.memo.items():
            others = (footprints for identity, footprints in writes.items() if identity not in key.after)
            if key.after <= writes.keys() and not any(is_outdated(entry, one) for one in others):
                memo[Key(key.name, key.operands)] = entry
        return memo

    def commit(self) -> None:
        """Makes the state after the agreed writes the one that computations start from."""
        if self.threads[0].writes:
            self.memo = self.memo_after(self.threads[0])
            self.known.clear()
            self.closures = ()
            for write in self.threads[0].writes:
                self.tell(write.origin)
        for thread in self.threads:
            thread.writes = ()

    def forget(self, descriptions: Sequence[Footprint]) -> None:
        """After an action. Each side's description of it is true, so either may vouch for an entry."""
        self.memo = {key: entry for key, entry in self.memo.items() if not is_outdated(entry, descriptions)}
        self.known.clear()
        self.closures = ()


def is_outdated(entry: Entry, descriptions: Sequence[Footprint]) -> bool:
    return any(all(one.changes(reader) for one in descriptions) for reader in entry.footprints)
