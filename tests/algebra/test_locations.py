"""Paths, and which of them may be the same storage."""

from functools import reduce
from itertools import product

import pytest

from effectlint.algebra import hazards
from effectlint.algebra.effect import Effect
from effectlint.algebra.exceptions import ExceptionClass
from effectlint.algebra.locations import (
    ANYTHING,
    ITEMS,
    KEYS,
    MAX_DEPTH,
    OPAQUE,
    SIZE,
    Location,
    Root,
    may_overlap,
    parameter,
)

P, Q = parameter("p"), parameter("q")
RATE, CELL = Location(Root.GLOBAL, "shop.RATE"), Location(Root.FREE, "cell")
NEW, OTHER = Location(Root.FRESH, "new"), Location(Root.FRESH, "other")


def at(root, *fields):
    return reduce(Location.child, fields, root)


PATHS = [
    at(root, *fields)
    for root in (P, Q, RATE, CELL, NEW, OTHER, OPAQUE)
    for depth in range(3)
    for fields in product(("a", "RATE", ITEMS, KEYS, ANYTHING), repeat=depth)
]


def test_there_is_one_of_each_path():
    assert at(parameter("p"), "a", "b") is at(P, "a", "b")
    assert at(P, "a") is not at(Q, "a")
    assert at(P, "[0]") is at(P, "[12]") is at(P, ITEMS)


def test_paths_are_cut_at_a_fixed_depth():
    deepest = at(P, *"a" * MAX_DEPTH)
    assert deepest.field == "a"
    assert at(deepest, "b") is at(deepest, "c", "d", ITEMS) is at(deepest, ANYTHING)
    assert at(P, ANYTHING, "a") is at(P, ANYTHING)


def test_a_path_knows_its_root_and_ancestors():
    path = at(RATE, "a", "b")
    assert (path.root, path.kind, path.depth) == (RATE, Root.GLOBAL, 2)
    assert [path.ancestor(depth) for depth in range(4)] == [RATE, at(RATE, "a"), path, path]
    assert at(P, "get()", "a").is_result
    assert not at(P, "get", "a").is_result


def test_cutting_a_path_loses_no_overlap():
    assert at(P, "a", "b", "c").cut(1) is at(P, "a", ANYTHING)
    for path, other in product(PATHS, repeat=2):
        if may_overlap(path, other):
            assert may_overlap(path.cut(0), other), (path, other)


@pytest.mark.parametrize(
    ("fields", "shown"),
    [
        ((), "p"),
        (("items", ITEMS), "p.items"),
        (("items", SIZE), "p.items"),
        (("items", ITEMS, "price"), "p.items[*].price"),
        (("a", "b", "c", "d"), "p.a.b.c"),
        (("callback", "$cell", "a"), "p.callback"),
    ],
)
def test_as_users_see_it(fields, shown):
    assert str(at(P, *fields)) == shown


def test_overlap_is_reflexive_and_symmetric_and_grows_with_what_has_escaped():
    for one, other in product(PATHS, repeat=2):
        assert may_overlap(one, one)
        answers = [may_overlap(one, other, escaped) for escaped in ([], [NEW], [NEW, OTHER])]
        assert answers == [may_overlap(other, one, escaped) for escaped in ([], [NEW], [NEW, OTHER])]
        assert answers == sorted(answers)


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (at(P, "a"), at(Q, "a"), True),
        (at(P, "a"), at(RATE, "b", "a"), True),
        (at(P, "a"), at(P, "b"), False),
        (at(P, ITEMS), at(Q, SIZE), True),
        (at(P, ITEMS), at(Q, "a"), False),
        (at(P, ANYTHING), at(Q, "a", "b"), True),
        (P, Q, False),
        (RATE, CELL, False),
        (RATE, at(OPAQUE, "RATE"), True),
        (RATE, at(OPAQUE, ANYTHING), True),
        (RATE, at(OPAQUE, "a"), False),
        (CELL, at(OPAQUE, "cell"), False),
        (at(NEW, "a"), at(OTHER, "a"), False),
        (at(NEW, "a"), at(OPAQUE, "a"), True),
    ],
)
def test_overlap(one, other, expected):
    assert may_overlap(one, other) == expected


def test_a_fresh_object_is_apart_until_it_escapes():
    assert not may_overlap(at(NEW, "a"), at(P, "a"), escaped=[OTHER])
    assert may_overlap(at(NEW, "a"), at(P, "a"), escaped=[NEW])


def test_an_effect_reads_and_writes_through_aliases():
    effect = Effect(reads={at(P, "a")}, writes={at(P, "b")})
    assert [effect.may_read([at(Q, field)]) for field in "ab"] == [True, False]
    assert [effect.may_write([at(Q, field)]) for field in "ab"] == [False, True]
    assert not effect.may_write([at(NEW, "b")])
    assert (effect | Effect(escaped=[NEW])).may_write([at(NEW, "b")])


def test_a_lookup_that_may_insert_writes_keys():
    assert Effect(hazards=hazards.INSERTS).may_write([at(P, KEYS)])
    assert not Effect(hazards=hazards.INSERTS).may_write([at(P, "a")])


def test_joining_effects_keeps_all_of_both():
    error = ExceptionClass("E", frozenset())
    one = Effect({P}, {RATE}, {"io"}, set(), hazards.COSTLY)
    other = Effect({Q}, {CELL}, {"clock"}, {error}, hazards.VARIES)
    both = Effect({P, Q}, {RATE, CELL}, {"io", "clock"}, {error}, hazards.COSTLY | hazards.VARIES)
    assert one | other == other | one == both
    assert (one.may_raise, both.may_raise) == (False, True)


@pytest.mark.parametrize("hazard", [hazards.UNKNOWN, hazards.MAY_FAIL])
def test_what_is_not_known_may_raise(hazard):
    assert Effect(hazards=hazard).may_raise
