"""A seeded slice of the fuzzed projects, and checks that they punish a rash fix or a false claim."""

import re
from dataclasses import replace

import pytest

from effectlint.algebra.cardinality import Card
from tests import harness
from tests.fuzz.projects.draft import TABLES
from tests.fuzz.projects.generator import Project, project
from tests.fuzz.projects.runner import run
from tests.fuzz.projects.trial import claims, difference, examine, laid_out
from tests.fuzz.reduction import shrink
from tests.fuzz.shapes import FIXING_RULES


@pytest.fixture(scope="module")
def projects():
    return [project(seed) for seed in range(3000)]


def observe(files, **limit):
    with laid_out(files) as root:
        return run(root, **limit)


def test_fixes_and_summaries_agree_with_runs():
    trials = [(made, examine(made)) for made in map(project, range(1, 600, 2))]
    failed = {made.seed: result.failures for made, result in trials if result.failures}
    assert not failed, "see `benchmarks.fuzz --reduce SEED`"
    controls = [result for made, result in trials if made.is_control]
    assert sum(bool(result.rules) for result in controls) > len(controls) * 2 / 3
    assert {rule for _, result in trials for rule in result.rules} == set(FIXING_RULES)


def test_a_seed_gives_one_project():
    assert project(5) == project(5)
    assert project(5).files != project(6).files


def test_every_piece_is_drawn_and_runs_the_same_twice(projects):
    examples = {piece: made for made in projects if not made.is_control for piece in made.pieces}
    assert set(examples) == {f"{table}/{name}" for table, pieces in TABLES.items() for name in pieces}
    for made in {made.seed: made for made in examples.values()}.values():
        first, second = observe(made.files), observe(made.files)
        assert len(made.files) > 1
        assert (first.error, first.output) == (None, second.output), made.pieces


@pytest.mark.parametrize(
    ("scene", "shape", "old", "new"),
    [
        ("lookup", "unused-value", r"spare = .*", "pass"),
        ("lookup", "after-failure", r"n \+= 10", "pass"),
        ("lookup", "any-of-list", r"any\(\[(.*)\]\)", r"any(\1)"),
        ("handover", "two-variables", r"second = .*", "second = first"),
        (
            "handover",
            "assignment-in-loop",
            r"found = \[\](\n(?s:.*))value = (.*)",
            r"found, value = [], \2\1pass",
        ),
        ("disguise", "overwritten-local", r"value = (?!n \+ 1).*", "pass"),
    ],
)
def test_a_rash_rewrite_is_noticed_except_in_a_control(projects, scene, shape, old, new):
    noticed = {False: [], True: []}
    for made in projects:
        if made.scene == scene and f"shapes/{shape}" in made.pieces and len(noticed[made.is_control]) < 8:
            rewritten = {path: re.sub(rf"(?<= ){old}", new, text) for path, text in made.files.items()}
            before, after = observe(made.files), observe(rewritten)
            assert rewritten != made.files and after.error is None
            noticed[made.is_control].append(difference(before, after) is not None)
    assert sum(noticed[False]) > len(noticed[False]) / 2
    assert sum(noticed[True]) < len(noticed[True]) / 2


def test_a_rewrite_that_fails_or_hangs_is_noticed():
    before = observe({"main.py": "print(1)\n"})
    assert "ZeroDivisionError" in difference(before, observe({"main.py": "print(1)\n1 / 0\n"}))
    hanging = {"main.py": "import threading\nprint(1)\nthreading.Event().wait()\n"}
    assert "does not end" in difference(before, observe(hanging, seconds=0.2))


@pytest.mark.parametrize("source", ["missing\n", "class Token:\n    def __del__(self): missing\nToken()\n"])
def test_a_project_that_fails_by_itself_is_a_failure(source):
    assert [kind for kind, _ in examine(Project(0, {"main.py": source})).failures] == ["invalid"]


CLAIMED = """\
import asyncio, contextlib, functools
SEEN = []
count = 0
def quiet(): return len(SEEN)
def prints(): print()
def appends(): SEEN.append(1)
def rebinds():
    global count
    count += 1
@functools.cache
def decorated(): prints()
def raises(): raise ValueError
async def waits_and_raises():
    await asyncio.sleep(0)
    raise ValueError
quiet(), appends(), rebinds(), decorated()
with contextlib.suppress(ValueError): raises()
with contextlib.suppress(ValueError): asyncio.run(waits_and_raises())
"""


@pytest.mark.parametrize(
    ("kind", "claim", "holds_for"),
    [
        ("pure", {"verdict": "pure"}, {"quiet", "raises", "waits_and_raises"}),
        ("card", {"card": Card.ZERO}, {"raises", "waits_and_raises"}),
    ],
)
def test_a_false_claim_is_noticed(kind, claim, holds_for):
    with laid_out({"main.py": CLAIMED}) as root:
        summaries = [
            replace(each, latent=(), assumes=(), **claim) for each in harness.analyse(root).summaries()
        ]
        verdicts = {each.name: holds for found, each, holds in claims(summaries, run(root)) if found == kind}
    assert len(verdicts) == CLAIMED.count("def ")
    assert {name.removeprefix("main.") for name, holds in verdicts.items() if holds} == holds_for


def test_shrinking_cuts_every_file():
    files = {
        "lib.py": "SPARE = 1\ndef say():\n    print('other')\n    if True:\n        print('wanted')\n",
        "main.py": "import sys\nimport lib\nfor _ in range(2):\n    lib.say()\n",
    }
    small = shrink(Project(0, files), lambda made: "wanted" in observe(made.files).output)
    assert small.files == {
        "lib.py": "def say():\n    print('wanted')\n",
        "main.py": "import lib\nlib.say()\n",
    }
