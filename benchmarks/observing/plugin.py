"""The pytest plugin: `pytest -p observing.plugin --observe FOLDER --observations FILE`."""

from __future__ import annotations

import random
from collections import defaultdict
from pathlib import Path

import pytest

from .recorder import Recorder

CASES_PER_TEST = 25
_RECORDER = pytest.StashKey[Recorder]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--observe", type=Path, action="append", help="a package to watch; all in one folder")
    parser.addoption("--observations", type=Path, help="the file to write")


def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """The recorder refuses the network, so it starts before any of the project's code does."""
    packages = early_config.known_args_namespace.observe
    early_config.stash[_RECORDER] = Recorder(packages[0].parent, [one.name for one in packages])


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


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_call(item: pytest.Item):
    recorder = item.config.stash[_RECORDER]
    recorder.start(item.nodeid)
    try:
        return (yield)
    finally:
        recorder.stop()


def pytest_sessionfinish(session: pytest.Session) -> None:
    session.config.stash[_RECORDER].save(session.config.getoption("observations"))
