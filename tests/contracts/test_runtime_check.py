"""The run-time check passes true summaries, and fails each kind of false one."""

import json
import os
import shutil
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
"""
SCRIPT = """
    import os, sys
    from pathlib import Path
    import subject
    from observing.recorder import Recorder

    recorder = Recorder("subject", Path(subject.__file__).parent)
    recorder.start("script", patches=False)
    subject.count(".")
    subject.schedule(1)
    subject.arrange([2, 1])
    subject.careful()
    subject.apply(lambda: os.listdir("."))
    recorder.stop()
    recorder.save(Path("seen.json"))
"""
FALSE_MODELS = """
    version = 1
    [os]
    listdir = {}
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
    variables = {**os.environ, "PYTHONPATH": str(CHECKOUT / "benchmarks")}
    subprocess.run([newer_python(), "-B", "script.py"], cwd=root, env=variables, check=True, timeout=60)
    return root


@pytest.fixture
def verdicts(root, monkeypatch):
    monkeypatch.syspath_prepend(CHECKOUT / "benchmarks")

    def compared(settings=""):
        seen = json.loads((root / "seen.json").read_text())
        outcomes = import_module("runtime_check").compare(root / "subject", seen, settings)
        return [
            {(one.function, one.kind, one.fact): verdict for one, (verdict, _) in outcome.verdicts.items()}
            for outcome in outcomes
        ]

    return compared


def all_with(verdict):
    return dict.fromkeys(CLAIMS, verdict) | {("subject.apply", "effect", "io.fs.read"): "latent"}


def test_true_summaries_state_what_was_seen_and_erased_ones_do_not(verdicts):
    assert verdicts() == [all_with("stated"), all_with("contradicted")]


def test_false_models_are_contradicted(verdicts, root):
    assert verdicts(f"models = [{json.dumps(str(root / 'false.toml'))}]")[0] == all_with("contradicted")
