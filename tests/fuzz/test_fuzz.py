"""A seeded slice of the differential fuzzer, and checks that it can tell a difference."""

from dataclasses import replace

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from effectlint.algebra.cardinality import Card
from tests import harness
from tests.fuzz.campaign import difference, examine, generate
from tests.fuzz.claims import contradictions
from tests.fuzz.generator import Call, Program, program
from tests.fuzz.shapes import FIXING_RULES

BATCH = 200


@seed(0)
@settings(
    max_examples=2,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(st.integers(0, 2**32))
def test_fixes_and_summaries_agree_with_runs(first):
    programs = [generate(2 * (first + offset)) for offset in range(BATCH)]
    results = examine(programs)
    failed = {made.seed: result.failures for made, result in zip(programs, results, strict=True)}
    assert not {key: value for key, value in failed.items() if value}, "see `benchmarks.fuzz --reduce SEED`"
    assert sum(bool(result.rules) for result in results) > BATCH / 3
    assert {rule for result in results for rule in result.rules} == set(FIXING_RULES)


def test_a_seed_gives_one_program():
    assert program(5) == program(5) != program(6)


SOURCE = """\
import random
count = 0
def work(xs: list[int], n: int):
    global count
    count += 1
    print(n)
    xs.append(random.randint(0, 1000))
    own = list(xs)
    yield own
    yield xs
    yield 12 // n
"""
MADE = Program(0, SOURCE, (Call("work", "[1], 1"), Call("work", "[], 0")), 1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("count += 1", "pass"),
        ("print(n)", "pass"),
        ("print(n)", "print(n); random.random()"),
        ("list(xs)", "xs"),
        ("12 // n", "12 // (n or 1)"),
        ("    count += 1\n    print(n)", "    print(n)\n    yield\n    count += 1"),
        ("count = 0", "count = 1 // 0"),
    ],
)
def test_a_wrong_rewrite_is_noticed(old, new):
    assert difference(MADE, SOURCE) is None
    assert difference(MADE, SOURCE.replace(old, new))


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    root = tmp_path_factory.mktemp("claims")
    (root / "pyproject.toml").touch()
    (root / "main.py").write_text(SOURCE)
    return harness.analyse(root).named(root / "main.py", "work")[0]


@pytest.mark.parametrize(
    ("kind", "false_claim"),
    [
        ("writes", {"writes": ("xs",)}),
        ("writes", {"writes": ("main.count",)}),
        ("effects", {"effects": ("random",)}),
        ("effects", {"effects": ("io.console",)}),
        ("raises", {"raises": ("ValueError",)}),
        ("card", {"card": Card.SOME}),
        ("card", {"card": Card.OPTIONAL, "reads": ()}),
        ("yields", {"yields": Card.OPTIONAL}),
    ],
)
def test_a_false_claim_is_noticed(summary, kind, false_claim):
    assert contradictions(MADE, [summary])[0] == []
    assert {found for found, _ in contradictions(MADE, [replace(summary, **false_claim)])[0]} == {kind}
