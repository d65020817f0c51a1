"""Calls with generated arguments change, raise and share no more than their entries say."""

from dataclasses import replace

import pytest

from effectlint.models.catalogue import bundled_file
from effectlint.models.schema import Behaviour
from tests.models.stdlib_entries import records
from tests.models.stdlib_trials import try_entry

ROUNDS = 20
# Only modules that compute are listed, so that a missing label cannot make a test touch the machine.
COMPUTING = """_hashlib array ast base64 binascii bisect builtins calendar cmath codecs collections colorsys
    configparser copy datetime decimal difflib fnmatch fractions functools hashlib heapq hmac html io
    ipaddress itertools json keyword math ntpath operator os.path pathlib pprint re shlex stat statistics
    string struct textwrap time tomllib unicodedata urllib.parse uuid xml zlib"""


@pytest.mark.parametrize("module", COMPUTING.split())
def test_calls_keep_to_their_entries(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcomes = []
    for record in records(module.partition(".")[0]):
        entry = record.entry()
        callable_here = not (entry.attribute or entry.awaited or entry.frames or entry.never_returns)
        if callable_here and f"{record.table}.".startswith(f"{module}."):
            outcomes.append(try_entry(record.table, record.name, entry, ROUNDS))
    assert [f"{call} {fault}" for each in outcomes for fault, call in each.faults.items()] == []
    assert any(each.calls for each in outcomes)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("table", "name", "fault"),
    [
        ("math", "sqrt", "raises ValueError"),
        ("itertools", "islice", "raises ValueError"),
        ("heapq", "heappush", "changes a list"),
        ("collections.deque", "rotate", "changes a deque"),
        ("io.StringIO", "read", "changes a StringIO"),
        ("_hashlib.HASH", "update", "changes a HASH"),
        ("heapq", "nlargest", "returns part of an argument"),
        ("itertools", "chain", "returns part of an argument"),
    ],
)
def test_an_entry_that_says_too_little_is_caught(table, name, fault):
    entry = bundled_file(table.partition(".")[0]).tables[table][name].entry()
    assert fault in try_entry(table, name, replace(entry, behaviour=Behaviour()), ROUNDS).faults
