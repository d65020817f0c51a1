"""The pytest plugin: `pytest -p observing.plugin --observe PACKAGE --observations FILE`."""

from __future__ import annotations

import importlib
import inspect
import random
import re
from collections import defaultdict
from pathlib import Path

import pytest

from .recorder import Recorder

CASES_PER_TEST = 25
_RECORDER = pytest.StashKey[Recorder]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--observe", help="the package to watch")
    parser.addoption("--observations", type=Path, help="the file to write")


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Keeps a seeded sample of the cases of each parametrised test."""
    cases = defaultdict(list)
    for item in items:
        cases[item.nodeid.partition("[")[0]].append(item)
    samples = (
        random.Random(name).sample(each, min(len(each), CASES_PER_TEST)) for name, each in cases.items()
    )
    kept = {item for sample in samples for item in sample}
    items[:] = [item for item in items if item in kept]


def pytest_collection_finish(session: pytest.Session) -> None:
    package = session.config.getoption("observe")
    folder = Path(importlib.import_module(package).__file__).parent
    session.config.stash[_RECORDER] = Recorder(package, folder)


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_call(item: pytest.Item):
    recorder = item.config.stash[_RECORDER]
    recorder.start(item.nodeid, patches=_patches(item))
    try:
        return (yield)
    finally:
        recorder.stop()


def _patches(item: pytest.Item) -> bool:
    """Whether the test replaces functions, which the assumption `no-outside-patching` rules out."""
    if "monkeypatch" in getattr(item, "fixturenames", ()):
        return True
    try:
        return bool(re.search(r"\bpatch\b", inspect.getsource(item.function)))
    except (AttributeError, OSError, TypeError):
        return False


def pytest_sessionfinish(session: pytest.Session) -> None:
    if _RECORDER in session.config.stash:
        session.config.stash[_RECORDER].save(session.config.getoption("observations"))
