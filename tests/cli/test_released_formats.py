"""`fixtures/released/` has a model file of version 1, and the JSON that commit 171634d wrote with it."""

import json
import shutil

import pytest

from tests.projects import CHECKOUT

RELEASED = CHECKOUT / "fixtures" / "released"
# These may be reworded.
PROSE = {"message", "title", "fix_title"}


def assert_has(now, then):
    """New keys may be added."""
    assert type(now) is type(then)
    if isinstance(then, dict):
        for key, value in then.items():
            assert type(now[key]) is type(value)
            if key not in PROSE:
                assert_has(now[key], value)
    elif isinstance(then, list):
        for one, other in zip(now, then, strict=True):
            assert_has(one, other)
    else:
        assert now == then


@pytest.mark.parametrize("command", ["check", "show"])
def test_the_json_has_all_that_it_had(effectlint, tmp_path, monkeypatch, command):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "released"))
    done = effectlint(command, "--no-cache", "--format", "json")
    assert_has(json.loads(done.out), json.loads((RELEASED / f"{command}-v1.json").read_text()))
