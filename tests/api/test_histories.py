"""Over random edits, additions, renames and deletions, the cache, `--jobs` and the hash seed change nothing.

For a longer search, set EFFECTLINT_HISTORIES to a number of histories.
"""

import json
import os

import pytest

from tests.projects import CHECKOUT, python

SEEDS = [str(seed) for seed in range(int(os.environ.get("EFFECTLINT_HISTORIES", "2")))]
STEPS = 12


def replayed(folder, cache, jobs, hash_seed):
    command = ("-m", "tests.api.histories", folder, str(STEPS), cache, jobs, *SEEDS)
    done = python(*command, cwd=CHECKOUT, check=True, PYTHONHASHSEED=hash_seed)
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return replayed(tmp_path_factory.mktemp("plain"), "no-cache", "1", "0")


def test_the_histories_are_worth_comparing(expected):
    assert len(expected) == STEPS * len(SEEDS)
    assert len({tuple(each["printed"]) for each in expected}) > len(expected) / 2
    assert {each["printed"][0] for each in expected} - {"exit code 0"} == {"exit code 1"}


@pytest.mark.parametrize(("jobs", "hash_seed"), [("1", "1"), ("3", "2")])
def test_cached_output_equals_uncached(expected, tmp_path, jobs, hash_seed):
    for cached, plain in zip(replayed(tmp_path, "cache", jobs, hash_seed), expected, strict=True):
        assert cached["printed"] == plain["printed"], plain["step"]
