"""The run-time check passes true summaries, and fails each kind of false one."""

import json
import os
import shutil
import socket
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from tests.layout import lay_out
from tests.projects import CHECKOUT

PACKAGE = """
    import os
    import heapq
    import pickle
    import sqlite3
    import sys

    QUEUE = []

    def names(folder: str):
        return os.listdir(folder)

    def count(folder: str):
        return len(names(folder))

    def schedule(n: int):
        heapq.heappush(QUEUE, n)

    def arrange(xs: list[int]):
        heapq.heapify(xs)

    def first(xs: list[int]):
        return heapq.heappop(xs)

    def careful():
        try:
            return first([])
        except IndexError:
            return None

    def apply(callback):
        return callback()

    def query(connection: sqlite3.Connection):
        connection.execute("select 1")

    def limit():
        return 3

    def twice():
        return 2 * limit()

    def stop():
        sys.exit(1)

    def size(box):
        return box.size

    class Listing:
        @property
        def size(self):
            return len(os.listdir("."))

    def unpacked():
        return pickle.loads(b"csubject\\nListing\\n)R.").size

    def place():
        mystery = globals().get("mystery", int)
        mystery()
        return os.getcwd()

    class Base:
        def size(self):
            return 1

        def double(self):
            return 2 * self.size()
"""
SCRIPT = """
    import os, sqlite3, sys
    from unittest import mock
    from pathlib import Path
    import subject
    from observing.recorder import Recorder

    class Loud(subject.Base):
        def size(self):
            return len(os.listdir("."))

    connection = sqlite3.connect(":memory:")
    recorder = Recorder(Path.cwd(), ["subject"])
    recorder.start("script")
    subject.count(".")
    subject.schedule(1)
    subject.arrange([2, 1])
    subject.careful()
    subject.apply(lambda: os.listdir("."))
    subject.query(connection)
    subject.size(subject.Listing())
    subject.unpacked()
    Loud().double()
    with mock.patch("subject.limit", lambda: len(os.listdir("."))), mock.patch("sys.exit"):
        subject.twice()
        subject.stop()
        subject.place()
    recorder.stop()
    recorder.save(Path("seen.json"))
"""
FALSE_MODELS = """
    version = 1
    [os]
    listdir = {}
    getcwd = { never_returns = true }
    [pickle]
    loads = {}
    [heapq]
    "heappush heapify heappop" = {}
"""
CLAIMS = {
    ("subject.names", "effect", "io.fs.read"),
    ("subject.count", "effect", "io.fs.read"),
    ("subject.schedule", "write", "subject.QUEUE"),
    ("subject.arrange", "mutation", "xs"),
    ("subject.first", "raise", "IndexError"),
}
VARIABLES = {**os.environ, "PYTHONPATH": str(CHECKOUT / "benchmarks")}


def newer_python():
    """An interpreter that has `sys.monitoring`."""
    installed = (
        Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser().glob("versions/3.1[2-9]*/bin/python")
    )
    for python in filter(
        None, [sys.executable, *map(shutil.which, ("python3.13", "python3.12")), *installed]
    ):
        if not subprocess.run([python, "-c", "import sys; sys.monitoring"], capture_output=True).returncode:
            return python
    pytest.skip("recording needs Python 3.12 or later")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    files = {"subject/__init__.py": PACKAGE, "script.py": SCRIPT, "false.toml": FALSE_MODELS}
    root = lay_out(tmp_path_factory.mktemp("observed"), files)
    subprocess.run([newer_python(), "-B", "script.py"], cwd=root, env=VARIABLES, check=True, timeout=60)
    return root


@pytest.fixture
def check(monkeypatch):
    monkeypatch.syspath_prepend(CHECKOUT / "benchmarks")
    return import_module("runtime_check")


@pytest.fixture
def compared(root, check):
    def outcomes(*, false=False):
        settings = f"models = [{json.dumps(str(root / 'false.toml'))}]" if false else ""
        return check.compare([root / "subject"], json.loads((root / "seen.json").read_text()), settings)

    return outcomes


def verdicts(outcome, claims):
    found = {(one.function, one.kind, one.fact): verdict for one, (verdict, _) in outcome.verdicts.items()}
    return {one: found.get(one) for one in claims}


def test_true_summaries_state_what_was_seen_and_erased_ones_do_not(compared):
    claims = {*CLAIMS, ("subject.query", "effect", "io.db")}
    outcome, blank = compared()
    assert verdicts(outcome, claims) == dict.fromkeys(claims, "stated")
    assert verdicts(blank, claims) == dict.fromkeys(claims, "contradicted")
    assert "contradicted" not in {verdict for verdict, _ in outcome.verdicts.values()}


def test_false_models_are_contradicted(compared):
    assert verdicts(compared(false=True)[0], CLAIMS) == dict.fromkeys(CLAIMS, "contradicted")


def test_only_what_the_caller_passes_or_the_tests_replace_is_an_excuse(compared):
    expected = {
        ("subject.apply", "effect", "io.fs.read"): "latent",
        ("subject.size", "effect", "io.fs.read"): "latent",
        ("subject.twice", "effect", "io.fs.read"): "no-outside-patching",
        ("subject.stop", "return", ""): "no-outside-patching",
        ("subject.Base.double", "effect", "io.fs.read"): "overridden outside",
        # It assumes `plain-operands`, but it is the package that breaks that.
        ("subject.unpacked", "effect", "io.fs.read"): "contradicted",
        # It has an unknown call, and patches are in force, but none that it meets.
        ("subject.place", "return", ""): "contradicted",
    }
    assert verdicts(compared(false=True)[0], expected) == expected


def test_the_two_criteria_count_functions(compared, check):
    columns = ("`pure`, excused", "`pure`, had an effect", "Card `0`, excused", "Card `0`, returned")
    # The six: `names`, `count`, `schedule`, `arrange`, `Listing.size` and `unpacked`.
    for false, counts in ((False, [4, 0, 1, 0]), (True, [4, 6, 1, 1])):
        found = check.criteria(compared(false=false)[0])
        assert [found[one] for one in columns] == counts


def test_the_recorder_refuses_a_connection(root):
    with socket.create_server(("127.0.0.1", 0)) as server:
        script = (
            "import pathlib, socket; from observing.recorder import Recorder; Recorder(pathlib.Path(), [])\n"
            f"socket.socket().connect({server.getsockname()})"
        )
        done = subprocess.run(
            [newer_python(), "-B", "-c", script], env=VARIABLES, capture_output=True, text=True
        )
    assert "uses the network" in done.stderr
