"""A slice of what `benchmarks/purify_fuzz.py` runs."""

from collections import Counter

from tests.purify.trial import trial


def test_what_is_accepted_behaves_the_same_and_is_pure():
    kinds = Counter()
    for seed in range(200):
        outcome = trial(seed)
        assert outcome.kind in ("same", "refused"), f"seed {seed}: {outcome.kind}\n{outcome.detail}"
        kinds[outcome.kind] += 1
    assert min(kinds["same"], kinds["refused"]) >= 40
