"""The states that are recorded where paths meet: when one covers another, and what two have in common."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, product

from effectlint.equiv.code import Code, Origin
from effectlint.equiv.paths import Entry, Key, Path, Thread, Trace
from effectlint.equiv.terms import UNBOUND, Const, Fresh, Sort, Symbol, Term, Value, content

# A side, and one of its registers.
Slot = tuple[int, int]
# How many ways of pairing the operands of one computation a join tries.
_MAX_PAIRINGS = 64


@dataclass(eq=False, slots=True)
class State:
    """Stands for every pair of runs in which the symbols have some values. The two sides' heaps are equal."""

    places: tuple[int, int]
    registers: dict[Slot, Value]
    # Each entry comes after those that give its operands.
    memo: dict[Key, Entry]
    trace: Trace | None
    length: int
    leaving: tuple[Origin | None, Origin | None]
    is_superseded: bool = False

    def resume(self, codes: tuple[Code, Code]) -> Path:
        first, second = (
            Thread(side, codes[side], self.places[side], {}, is_released=True, leaving=self.leaving[side])
            for side in (0, 1)
        )
        for (side, register), value in self.registers.items():
            (first, second)[side].registers[register] = value
        return Path((first, second), dict(self.memo), self.trace, self.length)


def state_of(path: Path) -> State:
    """Only what the rest of the run can still use. The path must have no writes that are not committed."""
    registers: dict[Slot, Value] = {}
    renewed: dict[Fresh, Fresh] = {}
    for thread in path.threads:
        for register in _members(thread.code.live[thread.at]):
            value = path.value(thread, register)
            if isinstance(value, Fresh):
                value = renewed.setdefault(value, Fresh(path.find(value.content), value.sort))
            registers[thread.side, register] = value
    memo = {
        key: entry._replace(result=path.find(entry.result), outcome=path.find(entry.outcome))
        for key, entry in path.memo.items()
        if not key.after
    }
    first, second = path.threads
    places, leaving = (first.at, second.at), (first.leaving, second.leaving)
    return State(places, registers, _useful(memo, registers), path.trace, path.length, leaving)


def _members(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def _useful(memo: dict[Key, Entry], registers: dict[Slot, Value]) -> dict[Key, Entry]:
    """The entries that can be looked up again, and that say something."""
    held = {content(value) for value in registers.values()}
    reachable: dict[Key, Entry] = {}
    known, size = set(held), -1
    while size < len(reachable):
        size = len(reachable)
        for key, entry in memo.items():
            if key not in reachable and all(isinstance(one, Const) or one in known for one in key.operands):
                reachable[key] = entry
                known.add(entry.result)
    kept: set[Key] = set()
    needed, size = held, -1
    while size < len(kept):
        size = len(kept)
        for key, entry in reversed(reachable.items()):
            if entry.is_risky or isinstance(entry.result, Const) or entry.result in needed:
                kept.add(key)
                needed.update(key.operands)
    return {key: entry for key, entry in reachable.items() if key in kept}


def _may_be_unbound(term: Term) -> bool:
    return term is UNBOUND or (isinstance(term, Symbol) and term.may_be_unbound)


def covers(general: State, special: State) -> bool:
    """Whether some values for the symbols of the one make it into the other, or into less."""
    meaning: dict[Term, Term] = {}

    def match(pattern: Term, value: Term) -> bool:
        if isinstance(pattern, Const):
            return pattern is value
        return meaning.setdefault(pattern, value) is value and pattern.may_be_unbound >= _may_be_unbound(
            value
        )

    registers = _aligned(general.registers, special.registers)
    if registers[0] != general.registers:
        return False
    if not all(match(content(one), content(registers[1][slot])) for slot, one in general.registers.items()):
        return False
    for key, entry in general.memo.items():
        found = special.memo.get(Key(key.name, tuple([meaning.get(one, one) for one in key.operands])))
        if (
            found is None
            or not found.footprints <= entry.footprints
            or found.is_single_use > entry.is_single_use
        ):
            return False
        if not (match(entry.result, found.result) and match(entry.outcome, found.outcome)):
            return False
    return True


def join(one: State, other: State) -> State:
    """Anti-unification: each pair of values that stand in the same place becomes one symbol."""
    pairs: dict[tuple[Value, Value], Value] = {}
    partners: defaultdict[Term, list[Term]] = defaultdict(list)

    def term(left: Term, right: Term) -> Term:
        if (left, right) not in pairs:
            pairs[left, right] = (
                left if left is right else Symbol(_may_be_unbound(left) or _may_be_unbound(right))
            )
            partners[left].append(right)
        return content(pairs[left, right])

    def value(left: Value, right: Value) -> Value:
        if isinstance(left, Fresh):
            return pairs.setdefault((left, right), Fresh(term(left.content, content(right)), left.sort))
        return term(left, content(right))

    left_registers, right_registers = _aligned(one.registers, other.registers)
    registers = {slot: value(left, right_registers[slot]) for slot, left in left_registers.items()}
    memo: dict[Key, Entry] = {}
    for left in (each for key in one.memo for each in key.operands if isinstance(each, Const)):
        term(left, left)
    size = -1
    while size < len(pairs):
        size = len(pairs)
        for key, entry in one.memo.items():
            for operands in list(islice(product(*(partners[each] for each in key.operands)), _MAX_PAIRINGS)):
                if (found := other.memo.get(Key(key.name, operands))) is not None:
                    memo[Key(key.name, tuple(map(term, key.operands, operands)))] = Entry(
                        term(entry.result, found.result),
                        term(entry.outcome, found.outcome),
                        entry.footprints | found.footprints,
                        entry.is_risky or found.is_risky,
                        entry.is_single_use or found.is_single_use,
                    )
    shorter = min(one, other, key=lambda each: each.length)
    return replace(shorter, registers=registers, memo=_useful(memo, registers), is_superseded=False)


def _aligned(
    first: dict[Slot, Value], second: dict[Slot, Value]
) -> tuple[dict[Slot, Value], dict[Slot, Value]]:
    """Names the new objects that have no counterpart in the other state, after what stands there instead."""
    states = dict(first), dict(second)
    names: dict[Hashable, Symbol] = {}
    used: set[tuple[int, Symbol]] = set()

    def settle(index: int, slot: Slot) -> None:
        new, partner = states[index][slot], states[1 - index][slot]
        if isinstance(new, Fresh):
            count, context = 0, (index, new.content, content(partner))
            while (slot[0], name := names.setdefault((context, count), Symbol())) in used:
                count += 1
            used.add((slot[0], name))
            settled = new.content if new.sort is Sort.NUMBER else name
            states[index].update({at: settled for at, each in states[index].items() if each is new})

    while (slot := _misfit(*states)) is not None:
        settle(1 if isinstance(states[1][slot], Fresh) else 0, slot)
    return states


def _misfit(first: dict[Slot, Value], second: dict[Slot, Value]) -> Slot | None:
    forth: dict[Value, Value] = {}
    back: dict[Value, Value] = {}
    for slot, left in first.items():
        right = second[slot]
        if isinstance(left, Fresh) and isinstance(right, Fresh):
            is_paired = forth.setdefault(left, right) is right and back.setdefault(right, left) is left
            if not is_paired or left.sort is not right.sort:
                return slot
        elif isinstance(left, Fresh) or isinstance(right, Fresh):
            return slot
    return None
