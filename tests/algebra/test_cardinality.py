"""The five cardinalities against their meaning as sets of counts, exhaustively."""

import operator
from functools import reduce
from itertools import accumulate, combinations, product

import pytest

from effectlint.algebra.cardinality import Card

ZERO, ONE = Card("0"), Card("1")
MEANING = {
    "0": lambda count: count == 0,
    "1": lambda count: count == 1,
    "01": lambda count: count <= 1,
    "1+": lambda count: count >= 1,
    "N": lambda count: True,
}
COUNTS = {Card(name): {count for count in range(5) if holds(count)} for name, holds in MEANING.items()}
PAIRS, TRIPLES = list(product(Card, repeat=2)), list(product(Card, repeat=3))

# Rows are the left operand. Rows and columns run 0, 1, 01, 1+, N.
TABLES = {
    operator.add: ["0 1 01 1+ N", "1 1+ 1+ 1+ 1+", "01 1+ N 1+ N", "1+ 1+ 1+ 1+ 1+", "N 1+ N 1+ N"],
    operator.mul: ["0 0 0 0 0", "0 1 01 1+ N", "0 01 01 N N", "0 1+ N 1+ N", "0 N N N N"],
    Card.orelse: ["0 1 01 1+ N", "1 1 1 1 1", "01 1 01 1+ N", "1+ 1+ 1+ 1+ 1+", "N 1+ N 1+ N"],
}
# The counts that each operation can give, from those of its operands (Benton et al., Lemma 5).
DEFINITIONS = {
    operator.add: lambda xs, ys: {x + y for x in xs for y in ys},
    # Each result of the first is followed by a run of the second, and the runs may differ.
    operator.mul: lambda xs, ys: {sum(runs) for x in xs for runs in product(ys, repeat=x)},
    operator.or_: lambda xs, ys: xs | ys,
    Card.orelse: lambda xs, ys: (xs - {0}) | (ys if 0 in xs else set()),
}


def least_bound(counts):
    bounds = [card for card in Card if all(map(MEANING[str(card)], counts))]
    (least,) = (card for card in bounds if all(COUNTS[card] <= COUNTS[other] for other in bounds))
    return least


def test_each_admits_its_counts():
    for card, count in product(Card, [0, 1, 2, 3, 1000]):
        assert card.admits(count) == MEANING[str(card)](count)


def test_the_order_is_inclusion():
    for a, b in PAIRS:
        assert (a <= b) == (b >= a) == (COUNTS[a] <= COUNTS[b])


def test_covering_is_the_least_bound():
    for size in range(1, 5):
        for counts in combinations(range(4), size):
            assert Card.covering(iter(counts)) is least_bound(counts)
    assert Card.covering([]) is ZERO


@pytest.mark.parametrize("operation", TABLES)
def test_table(operation):
    order = [Card(name) for name in MEANING]
    assert [" ".join(str(operation(a, b)) for b in order) for a in order] == TABLES[operation]


@pytest.mark.parametrize("operation", DEFINITIONS)
def test_an_operation_is_the_least_bound_of_its_counts(operation):
    for a, b in PAIRS:
        assert operation(a, b) is least_bound(DEFINITIONS[operation](COUNTS[a], COUNTS[b]))


@pytest.mark.parametrize("operation", DEFINITIONS)
def test_associative_and_monotone(operation):
    for a, b, c in TRIPLES:
        assert operation(operation(a, b), c) is operation(a, operation(b, c))
        if a <= b:
            assert operation(a, c) <= operation(b, c)
            assert operation(c, a) <= operation(c, b)


@pytest.mark.parametrize("operation", [operator.add, operator.mul, operator.or_])
def test_commutative(operation):
    for a, b in PAIRS:
        assert operation(a, b) is operation(b, a)


def test_units_and_zero():
    for a in Card:
        assert a is ZERO + a is ONE * a is ZERO.orelse(a) is a.orelse(ZERO) is a | a
        assert ZERO * a is ZERO


def test_products_distribute_over_sums():
    failures = [(a, b, c) for a, b, c in TRIPLES if a * (b + c) is not a * b + a * c]
    assert failures == []


def test_the_join_is_the_least_upper_bound():
    for a, b, c in TRIPLES:
        assert (a | b <= c) == (a <= c and b <= c)


def test_star_is_the_sum_of_the_powers():
    for a in Card:
        assert a.star() is reduce(operator.add, accumulate([a] * 8, operator.mul, initial=ONE))
    assert [str(Card(name).star()) for name in MEANING] == ["1", "1+", "1+", "1+", "1+"]


def test_star_is_the_least_solution():
    for a, x in PAIRS:
        assert a.star() is ONE + a * a.star()
        if ONE + a * x <= x:
            assert a.star() <= x
