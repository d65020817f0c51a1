"""Reasoning about comparisons never rules out a path that some integers or strings take."""

from itertools import product
from random import Random

import pytest

from tests.equiv.proving import Project

DOMAINS = {
    "int": (["x", "y", "x + 1", "y - 2", "0", "1", "3"], range(-4, 8)),
    "str": (["x", "y", "'a'", "'c'"], ["", "A", "a", "b", "bb", "c", "d", "e"]),
}


def condition(random, terms):
    signs = ["<", "<=", "==", "!=", ">", ">="]
    tests = [f"{random.choice(terms[:2])} {random.choice(signs)} {random.choice(terms)}" for _ in range(3)]
    return " and ".join(tests)


@pytest.mark.parametrize("kind", DOMAINS)
def test_only_what_is_never_true_is_proved_false(kind):
    random, (terms, values) = Random(kind), DOMAINS[kind]
    conditions = ["False", *(condition(random, terms) for _ in range(120))]
    source = (f"def f{at}(x: {kind}, y: {kind}):\n    return {text}\n" for at, text in enumerate(conditions))
    project = Project("".join(source))
    proved = {text for at, text in enumerate(conditions) if project.prove("f0", f"f{at}").proved}
    never = {
        text
        for text in conditions
        if not any(eval(text, {"x": x, "y": y}) for x, y in product(values, values))
    }
    assert proved <= never
    assert len(proved) >= 0.9 * len(never) > 20
