"""What holds of all fixes that reuse, move or skip work, beyond what their fixtures spell out."""

import difflib
import itertools
import subprocess
import sys

import pytest

from effectlint.algebra.locations import OPAQUE, Location, Root, may_overlap
from effectlint.api import fixing
from effectlint.rules.support.interference import ANY_FIELD, bucket_of
from tests import harness

RULES = ["duplicate-computation", "loop-invariant", "lambda-hoist", "late-guard", "eager-consumer"]
FIXED = [path for rule in RULES for path in sorted((harness.CASES / rule).glob("*.fixed.py"))]
WIDTH = 88


def fixed(root, text):
    (root / "pyproject.toml").write_text("")
    (root / "main.py").write_text(text, encoding="utf-8")
    (change,) = harness.analyse(root, RULES).fix(unsafe=True).changes
    return change.after.text


def formatted(text):
    command = [sys.executable, "-m", "ruff", "format", "--isolated", "-"]
    return subprocess.run(command, input=text, capture_output=True, encoding="utf-8", check=True).stdout


@pytest.mark.parametrize("result", FIXED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_formatted_file_stays_formatted(result, tmp_path):
    fixture = harness.Fixture(result.with_name(result.name.replace(".fixed", "")), tmp_path)
    after = fixed(tmp_path, formatted(fixture.files["main.py"].decode()))
    old, new = after.splitlines(), formatted(after).splitlines()
    changed = [
        old[a:b]
        for tag, a, b, _, _ in difflib.SequenceMatcher(None, old, new).get_opcodes()
        if tag != "equal"
    ]
    assert [lines for lines in changed if all(len(line) <= WIDTH for line in lines)] == []


def test_the_fixes_of_a_long_function_share_rounds(tmp_path, monkeypatch):
    monkeypatch.setattr(fixing, "MAX_ROUNDS", 4)
    steps = (
        f"    total += sum(xs) * sum(xs)\n    for x in xs:\n        total += x * sum(ws)\n"
        f"    xs.append({step})\n"
        for step in range(40)
    )
    after = fixed(
        tmp_path, f"def f(xs: list[int], ws: list[int]):\n    total = 0\n{''.join(steps)}    return total\n"
    )
    assert after.count("sum(xs)") == after.count("sum(ws)") == 40
    assert "x * sum(" not in after


def test_locations_that_may_overlap_are_in_one_bucket():
    private, escaped = (Location(Root.FRESH, "<new object>") for _ in range(2))
    variables = [
        Location(Root.GLOBAL, "main.size"),
        Location(Root.FREE, "size"),
        Location(Root.PARAMETER, "p"),
    ]
    fields = ["size", "other", "[]", "[key]", "*", "*1", "$size"]
    children = [root.child(field) for root in (*variables, private, escaped, OPAQUE) for field in fields]
    locations = [*variables, *children, *(one.child(field) for one in children for field in ("size", "[]"))]

    def bucket(one):
        return bucket_of(one, is_private=one.root is private and one.depth <= 1)

    for one, other in itertools.combinations(locations, 2):
        if may_overlap(one, other, [escaped]):
            assert bucket(one) == bucket(other) or ANY_FIELD in (bucket(one), bucket(other)), (one, other)
