"""A slice of `benchmarks/equiv_fuzz.py`."""

from collections import Counter

from tests.equiv.fuzzing import trials


def test_nothing_proved_behaves_differently():
    found = list(trials(range(16), mutants=5))
    assert [(one.seed, one.mutation, one.fault) for one in found if one.fault] == []
    outcomes = Counter(one.outcome for one in found)
    assert min(outcomes["proved"], outcomes["trace"]) >= 12
