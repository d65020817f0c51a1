"""Rules out paths whose comparisons contradict each other, such as `n < 0` and then `n == 3`."""

from __future__ import annotations

from itertools import product
from math import inf
from typing import Final

from effectlint.equiv.code import Law
from effectlint.equiv.paths import InfeasibleError, Key, Path
from effectlint.equiv.terms import FALSE, TRUE, Const, Term, constant, token

LESS: Final = "<"
EQUAL: Final = "=="
# An integer plus a constant.
OFFSET: Final = ("offset",)
# A call of `len`, but for its argument.
LENGTH: Final = Key(("call", (None,)), (token(("global", "builtins.len")),))

_ZERO: Final = constant(0)
# The check is cubic in the number of values. Leaving relations out only keeps more paths.
_MAX_RELATIONS: Final = 12


def check_relations(path: Path, law: Law, operands: tuple[Term, ...]) -> None:
    """Looks at the decided comparisons that share a value with the latest, as bounds on differences.

    Strings are numbered in their order, far enough apart for any others to fit in between.
    """
    unknowns = [one for one in operands if not _is_known(one, law)]
    offsets = _offsets(path, unknowns)
    unknowns += [term for total, base, _ in offsets for term in (total, base)]
    relations = [
        (key.name[0], key.operands, answer is TRUE)
        for key, entry in path.memo.items()
        if key.name in ((LESS, law), (EQUAL, law))
        and (answer := path.find(entry.result)) in (TRUE, FALSE)
        and any(one in key.operands for one in unknowns)
    ][-_MAX_RELATIONS:]
    if len(relations) < 2 and not offsets and not _may_decide_alone(path, operands):
        return
    terms = {one for _, pair, _ in relations for one in pair} | {*unknowns}
    numbers = _numbered([one for one in terms if isinstance(one, Const) and _is_known(one, law)], law)
    nodes = [_ZERO, *(one for one in terms if one not in numbers and one is not _ZERO)]
    # The most that the first can exceed the second by.
    most: dict[tuple[Term, Term], float] = {(a, b): 0 if a is b else inf for a in nodes for b in nodes}

    def difference(left: Term, right: Term) -> tuple[tuple[Term, Term], int]:
        pair = _ZERO if left in numbers else left, _ZERO if right in numbers else right
        return pair, numbers.get(right, 0) - numbers.get(left, 0)

    def bound(left: Term, right: Term, limit: int) -> None:
        pair, offset = difference(left, right)
        most[pair] = min(most[pair], limit + offset)

    for length in _lengths(path) & terms:
        bound(_ZERO, length, 0)
    for total, base, offset in offsets:
        bound(total, base, offset)
        bound(base, total, -offset)
    for sign, (left, right), holds in relations:
        if sign == LESS:
            bound(*((left, right, -1) if holds else (right, left, 0)))
        elif holds:
            bound(left, right, 0)
            bound(right, left, 0)
    unequal = [pair for sign, pair, holds in relations if sign == EQUAL and not holds]
    for _ in range(len(unequal) + 1):
        for via, start, end in product(nodes, repeat=3):
            most[start, end] = min(most[start, end], most[start, via] + most[via, end])
        if any(most[one, one] < 0 for one in nodes):
            raise InfeasibleError
        # What is at most the other, and not equal to it, is less.
        for left, right in (*unequal, *(pair[::-1] for pair in unequal)):
            pair, offset = difference(left, right)
            if most[pair] == offset:
                bound(left, right, -1)


def _may_decide_alone(path: Path, operands: tuple[Term, ...]) -> bool:
    return operands[0] is operands[1] or not _lengths(path).isdisjoint(operands)


def _lengths(path: Path) -> set[Term]:
    calls = ((key, entry) for key, entry in path.memo.items() if key.name == LENGTH.name)
    return {path.find(entry.result) for key, entry in calls if key.operands[0] is LENGTH.operands[0]}


def sums(path: Path) -> list[tuple[Term, Term, int]]:
    """Each integer that is known to be another plus a constant, with those two."""
    found = ((key.operands, entry) for key, entry in path.memo.items() if key.name == OFFSET)
    return [
        (path.find(entry.result), base, offset.value)
        for (base, offset), entry in found
        if isinstance(offset, Const) and isinstance(offset.value, int)
    ]


def _offsets(path: Path, terms: list[Term]) -> list[tuple[Term, Term, int]]:
    """The latest sums that these terms are part of, or that share a base with one of them."""
    known = [one for one in sums(path) if not any(isinstance(term, Const) for term in one[:2])]
    bases = {*terms, *(base for total, base, _ in known if total in terms)}
    return [one for one in known if one[1] in bases][-_MAX_RELATIONS // 2 :]


def _is_known(term: Term, law: Law) -> bool:
    wanted = int if law is Law.INTEGERS else str
    return isinstance(term, Const) and term.is_literal and isinstance(term.value, wanted)


def _numbered(constants: list[Const], law: Law) -> dict[Term, int]:
    if law is Law.INTEGERS:
        return {one: int(one.value) for one in constants if isinstance(one.value, int)}
    ordered = sorted(constants, key=lambda one: str(one.value))
    return {one: index * 4 * _MAX_RELATIONS for index, one in enumerate(ordered)}
