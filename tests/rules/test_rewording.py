"""Comments, docstrings and the names of locals change no summary and no finding.

They may hold a fix back. `EFFECTLINT_REWORD_ALL=1` tries every fixture in place of a sample.
"""

import ast
import os
import re
from collections import Counter
from dataclasses import asdict
from random import Random

import pytest

from tests import harness
from tests.fuzz.generator import program
from tests.layout import lay_out
from tests.rules.rewording import renamed, with_prose

EVERY = bool(os.environ.get("EFFECTLINT_REWORD_ALL"))
FIXTURES = harness.discover()
# Each depends on a word that one of the comments has.
SENSITIVE = """\
import socket
from dataclasses import dataclass
from functools import cache
from time import time

RATES = {"a": 1}


def set_rate(rate: int) -> int:
    RATES["a"] = rate
    return rate


@cache
def rate() -> int:
    return RATES["a"]


@dataclass
class Stamp:
    at: (
        float
    ) = time()


def weigh(n: int) -> int:
    return n + 1


def idle(n: int):
    spare = weigh(n)
    weigh(
        n,
    )
    if n > 1:
        pass
    yield n


def stub():
    None


def first(names: list[str]) -> str:
    return next (name for name in names if name)


async def greet(line: socket.socket) -> None:
    socket.getaddrinfo("localhost", 80)
    line.sendall(b"hi")
"""


def observed(root, files, old_names=None):
    """What is inferred and reported, without positions."""

    def plain(value):
        if isinstance(value, tuple):
            return str(sorted(map(plain, value)))
        if " | " in str(value):
            return plain(tuple(value.split(" | ")))
        text = re.sub(r"(line |:)\d+", r"\1", str(value))
        return re.sub(r"\w+", lambda word: (old_names or {}).get(word[0], word[0]), text)

    lay_out(root, files)
    analysis = harness.analyse(root, ["all"])
    facts = [
        f"{one.name}: {key}={plain(value)}"
        for one in analysis.summaries()
        for key, value in asdict(one).items()
        if key != "line"
    ]
    findings = analysis.findings()
    facts += (f"{one.function}: {one.rule}" for one in findings)
    return Counter(facts), Counter(plain(one.message) for one in findings)


def assert_same(before, after):
    assert (list(before - after), list(after - before)) == ([], [])


def check(root, files, seed):
    random, files = Random(seed), {"pyproject.toml": "", **files}
    sources = {name: text for name, text in files.items() if name.endswith(".py")}
    facts, messages = observed(root, files)
    new_facts, new_messages = observed(
        root, {name: with_prose(text, random) for name, text in sources.items()}
    )
    assert_same(facts + messages, new_facts + new_messages)
    name = max(sources, key=lambda one: len(sources[one]))
    text, old_names = renamed(sources[name], random)
    # A message cuts a long quotation short, so a longer name changes it.
    assert_same(facts, observed(root, sources | {name: text}, old_names)[0])


@pytest.mark.parametrize("seed", range(4))
def test_code_that_the_words_are_about(tmp_path, seed):
    check(tmp_path, {"main.py": SENSITIVE, "notes.py": "A = 1\nB = 2\nC = 3\nD = 4\n"}, seed)


@pytest.mark.parametrize("seed", range(100 if EVERY else 10))
def test_generated_programs(tmp_path, seed):
    check(tmp_path, program(seed).files, seed)


@pytest.mark.parametrize(
    "path",
    FIXTURES if EVERY else Random(0).sample(FIXTURES, 12),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_fixtures(tmp_path, path):
    try:
        files = {name: data.decode() for name, data in harness.Fixture(path, tmp_path).files.items()}
        for name in (one for one in files if one.endswith(".py")):
            ast.parse(files[name])
    except (SyntaxError, UnicodeError):
        pytest.skip("this interpreter cannot parse it")
    check(tmp_path, files, path.name)
