"""The little that the prover knows of values: constants, comparisons, and taking tuples apart."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Final

from effectlint.equiv.arithmetic import EQUAL, LENGTH, LESS, OFFSET, check_relations, sums
from effectlint.equiv.code import Law, Op, Traits
from effectlint.equiv.paths import Entry, Key, Path, Thread
from effectlint.equiv.stores import seen_by
from effectlint.equiv.terms import (
    FALSE,
    NONE,
    RETURNS,
    TRUE,
    UNBOUND,
    Const,
    Symbol,
    Term,
    Value,
    constant,
    content,
    token,
)

Name = tuple[Hashable, ...]

_FOLDED: Final[dict[Hashable, Callable[[Any, Any], object]]] = {
    "+": operator.add, "+=": operator.add, "-": operator.sub, "-=": operator.sub,
    "*": operator.mul, "*=": operator.mul, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_LARGEST_FOLDED: Final = 1 << 64
_COMMUTATIVE: Final = frozenset({"+", "*", "&", "|", "^"})
_ON_NUMBERS: Final = (Law.INTEGER_ARITHMETIC, Law.ARITHMETIC)
_ZERO: Final = constant(0)


def fold(name: Name, operands: tuple[Term, ...]) -> Const | None:
    """The result, where the operands alone decide it."""
    if name == ("is unbound",):
        (one,) = operands
        return None if isinstance(one, Symbol) and one.may_be_unbound else constant(one is UNBOUND)
    if name == ("is",) and all(map(_is_singleton, operands)):
        return constant(operands[0] is operands[1])
    literals = [one.value for one in operands if isinstance(one, Const) and one.is_literal]
    if len(literals) < len(operands):
        return None
    if name == ("truth",):
        return constant(bool(literals[0]))
    if name == ("is",) and any(map(_is_singleton, operands)):
        return constant(operands[0] is operands[1])
    if name[0] == "operator" and name[1] in _FOLDED and len(literals) == 2:
        are_small = all(isinstance(one, int) and abs(one) < _LARGEST_FOLDED for one in literals)
        if are_small or (name[1] in ("==", "!=") and all(isinstance(one, str) for one in literals)):
            return constant(_FOLDED[name[1]](*literals))
    return None


def apply(path: Path, thread: Thread, op: Op, traits: Traits) -> Value | None:
    """The result of a test that has a normal form. Finding it may split the path."""
    law, operands = traits.law, path.contents(thread, op.operands)
    if law is Law.TRUTH_OF_BOOL:
        return content(path.held(thread, op.operands[0]))
    if law is Law.TRUTH_OF_INT:
        return constant(not _relation(path, thread, EQUAL, Law.INTEGERS, operands[0], _ZERO))
    if law is Law.TRUTH_OF_SIZED:
        key = Key(LENGTH.name, (*LENGTH.operands, operands[0]), seen_by(path, thread, traits.footprint))
        footprints = frozenset([traits.footprint] if traits.footprint.reads else [])
        length = path.find(path.memo.setdefault(key, Entry(Symbol(), RETURNS, footprints)).result)
        return constant(not _relation(path, thread, EQUAL, Law.INTEGERS, length, _ZERO))
    if law is Law.INTEGER_ARITHMETIC and op.name[1] in ("+", "+=", "-", "-="):
        return _shifted(path, -1 if op.name[1] in ("-", "-=") else 1, *operands)
    if law is Law.IDENTITY:
        return constant(_is_same(path, thread, op))
    if law in (Law.INTEGERS, Law.TOTAL_ORDER, Law.PARTIAL_ORDER):
        return constant(_compare(path, thread, str(op.name[1]), law, *operands))
    return None


def _shifted(path: Path, sign: int, left: Term, right: Term) -> Term | None:
    """An integer plus a constant, in a form in which `n + 1 + 1` is `n + 2`."""
    if sign > 0 and isinstance(left, Const):
        left, right = right, left
    if not (isinstance(right, Const) and right.is_literal and isinstance(right.value, int)):
        return None
    step = sign * right.value
    earlier = next(((base, offset + step) for total, base, offset in sums(path) if total is left), None)
    direct = Key(OFFSET, (left, constant(step)))
    if earlier is not None and direct not in path.memo:
        path.memo[direct] = path.entry(Key(OFFSET, (earlier[0], constant(earlier[1]))))
    return path.entry(direct).result


def _is_same(path: Path, thread: Thread, op: Op) -> bool:
    one, other = path.contents(thread, op.operands)
    if not (_is_singleton(one) or _is_singleton(other)):
        one, other = path.identities(thread, op.operands, op.name)
    if one is other:
        return True
    swapped = Key(op.name, (other, one))
    answer = path.test(
        thread, path.entry(swapped if swapped in path.memo else Key(op.name, (one, other))).result
    )
    if answer and (_is_singleton(one) or _is_singleton(other)):
        # From here on the test is folded, so the value itself must stand for it.
        thread.progress = (*thread.progress[:-1], other if _is_singleton(one) else one)
        path.equate(one, other)
    return answer


def _compare(path: Path, thread: Thread, sign: str, law: Law, left: Term, right: Term) -> bool:
    if sign in (">", ">="):
        sign, left, right = sign.replace(">", "<"), right, left
    if sign in ("==", "!="):
        return _relation(path, thread, EQUAL, law, left, right) == (sign == "==")
    if sign == "<=" and law is not Law.PARTIAL_ORDER:
        return not _relation(path, thread, LESS, law, right, left)
    return _relation(path, thread, sign, law, left, right)


def _relation(path: Path, thread: Thread, sign: str, law: Law, left: Term, right: Term) -> bool:
    if (folded := fold(("operator", sign), (left, right))) is not None:
        return folded is TRUE
    swapped = Key((sign, law), (right, left))
    key = swapped if sign == EQUAL and swapped in path.memo else Key((sign, law), (left, right))
    answer = path.test(thread, path.entry(key).result)
    if law is not Law.PARTIAL_ORDER:
        check_relations(path, law, key.operands)
    return answer


def plain_name(name: Name, traits: Traits) -> Name:
    if traits.law in (*_ON_NUMBERS, Law.IMMUTABLE):
        return name[0], str(name[1]).removesuffix("=")
    return name


def known_order(path: Path, key: Key, traits: Traits) -> Key:
    """The key with its operands swapped, if that makes no difference and is known already."""
    if traits.law in _ON_NUMBERS and key.name[1] in _COMMUTATIVE and key not in path.memo:
        swapped = key._replace(operands=key.operands[::-1])
        return swapped if swapped in path.memo else key
    return key


@dataclass(frozen=True, slots=True)
class Member:
    """Of an enumeration whose members are all distinct objects."""

    owner: str
    name: str


def _is_singleton(term: Term) -> bool:
    return term in (NONE, TRUE, FALSE) or (isinstance(term, Const) and isinstance(term.value, Member))


def method(name: Hashable) -> Const:
    return token(("method", name))


def remember_parts(path: Path, parts: tuple[Term, ...], whole: Term) -> None:
    whole, shape = path.find(whole), (False,) * len(parts)
    path.memo.setdefault(Key(("unpack", shape), (whole,)), Entry(whole))
    for index, part in enumerate(parts):
        path.memo.setdefault(Key(("part", shape, index), (whole,)), Entry(part))
