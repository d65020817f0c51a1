"""After an edit, the journal saves what cannot have changed, and nothing else.

For a longer search, set EFFECTLINT_HISTORIES to a number of histories.
"""

import os
from collections import Counter

import pytest

from effectlint import api
from effectlint.api.engine import Engine
from effectlint.api.fixing import Fixer
from effectlint.inference.journal import journal, replay, storage, watched
from tests import harness
from tests.api.edits import compare, outcome, watching
from tests.api.histories import History
from tests.layout import lay_out

LIBRARY = """\
from dataclasses import dataclass, field
from enum import Enum
from typing import Union

RATE = 2
TABLE = {"a": 1}
Number = Union[int, list["Number"]]


class Base:
    def __init__(self):
        self.size = 1

    def _side(self, n: int) -> int:
        return n

    def area(self, n: int) -> int:
        return self._side(n)

    def grow(self):
        return None


class Other(Base):
    def grow(self):
        print()


class Colour(Enum):
    RED = 1


@dataclass
class Point:
    x: int = 0


def scale(n: int, log=[]) -> int:
    return n * RATE


def pairs(xs):
    for x in xs:
        yield x


def fail(n: int) -> int:
    raise KeyError(n)


def spare(box):
    n = 1
    return box
"""
USER = """\
import functools
import lib
from lib import *


def scaled(n: int) -> int:
    unused = lib.scale(n)
    return n


def measured(shape: Base) -> int:
    unused = shape._side(1)
    return shape.size


def grown(shape: Base):
    return shape.grow()


def built():
    return Base().area(1), Point(), Colour.RED.value


def counted(xs: set[int]):
    return len(list(pairs(xs)))


def doubled(n: Number):
    return n + n


def looked_up():
    return TABLE["a"] + 1


def stopped(n: int) -> int:
    fail(n)
    return n


@functools.cache
def remembered(n: int) -> int:
    return scale(n)
"""
FILES = {"pyproject.toml": "", "lib.py": LIBRARY, "user.py": USER, "apart.py": "def one():\n    return 1\n"}
# Each of these changes what is found in `user.py`.
EDITS = {
    "an effect": ("return n * RATE", "print(n)\n    return n * RATE"),
    "a line moves": ("RATE = 2\n", "\nRATE = 2\n"),
    "a global is rebound": ("    n = 1\n", "    global RATE\n    RATE = box\n"),
    "a global is filled": ("    n = 1\n", "    TABLE['a'] = box\n"),
    "a global's type": ("RATE = 2", "RATE = object()"),
    "a function is patched": ("    n = 1\n", "    import lib; setattr(lib, 'scale', print)\n"),
    "globals are computed": ("    n = 1\n", "    globals()[box] = 1\n"),
    "an attribute is stored": ("    n = 1\n", "    box._side = print\n"),
    "an attribute's type": ("self.size = 1", "self.size = []"),
    "a new subclass": ("class Colour", "class Loud(Base):\n    def _side(self, n): print(n)\nclass Colour"),
    "a local subclass": ("    n = 1\n", "    class Loud(Base):\n        def _side(self, n): print(n)\n"),
    "a new override": ("class Other(Base):\n", "class Other(Base):\n    def _side(self, n): print(n)\n"),
    "a lost base": ("class Other(Base):", "class Other:"),
    "a new hook": ("class Base:\n", "class Base:\n    def __del__(self): print()\n"),
    "a body becomes a stub": ("        return None\n", "        raise NotImplementedError\n"),
    "a decorator": ("def scale(", "@missing\ndef scale("),
    "a parameter": ("def scale(n: int, log=[])", "def scale(n: int, log)"),
    "a function goes": ("def scale(", "def weigh("),
    "a record's field": ("x: int = 0", "x: int = field(default_factory=print)"),
    "a record no more": ("@dataclass\nclass Point:", "class Point(Other):"),
    "a member of an enumeration": ("RED = 1", "RED = 1\n    GREEN = 'g'"),
    "an alias": ('Union[int, list["Number"]]', "int"),
    "what a star gives": ("RATE = 2\n", "__all__ = ['Base']\nRATE = 2\n"),
    "a generator heeds order": ("        yield x\n", "        yield x\n        break\n"),
    "it returns after all": ("raise KeyError(n)", "n += 1\n    return n"),
    "it does not parse": ("RATE = 2", "RATE = ("),
}


@pytest.fixture
def counts():
    counts = Counter()
    with watching(counts):
        yield counts


def of_user(found):
    return [one for one in found if one.path.name == "user.py"]


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_an_edit_reaches_a_file_that_did_not_change(tmp_path, counts, edit):
    before = outcome(lay_out(tmp_path, FILES), cache=True)
    assert LIBRARY.count(edit[0]) == 1
    after = outcome(lay_out(tmp_path, {"lib.py": LIBRARY.replace(*edit)}), cache=True)
    assert after == outcome(tmp_path, cache=False)
    assert of_user(after) != of_user(before) and counts["replayed"]
    assert outcome(lay_out(tmp_path, FILES | {"apart.py": ""}), cache=True) == outcome(tmp_path, cache=False)


def interpreted_after(root, monkeypatch, old, new):
    """The files whose functions are interpreted to check the project, and whether the edit was quiet."""
    api.analyse(lay_out(root, FILES)).findings()
    files, skims = set(), []
    interpret, skim = replay.interpret, storage.Reader.skim

    def noted(program, link, is_hopeless):
        files.add(program.name_of(link.function).partition(".")[0])
        return interpret(program, link, is_hopeless)

    monkeypatch.setattr(replay, "interpret", noted)
    monkeypatch.setattr(storage.Reader, "skim", lambda reader: skims.append(skim(reader)))
    api.analyse(lay_out(root, {"lib.py": LIBRARY.replace(old, new)})).findings()
    return files, bool(skims)


def test_an_unchanged_summary_stops_the_spread(tmp_path, monkeypatch):
    monkeypatch.setitem(FILES, "user.py", "from lib import Base\ndef f(n: int):\n    return Base().area(n)\n")
    assert interpreted_after(tmp_path, monkeypatch, "    n = 1\n", "    n = 2\n") == ({"lib"}, True)


def test_a_new_function_costs_only_its_own_file(tmp_path, monkeypatch):
    monkeypatch.setitem(FILES, "user.py", "from lib import Base\ndef f(n: int):\n    return Base().area(n)\n")
    assert interpreted_after(tmp_path, monkeypatch, "def spare", "def new(): pass\ndef spare") == (
        {"lib"},
        False,
    )


def test_a_changed_summary_spreads_to_its_users_alone(tmp_path, monkeypatch):
    assert interpreted_after(tmp_path, monkeypatch, *EDITS["it returns after all"])[0] == {"lib", "user"}


def note_checks(monkeypatch):
    """Gives a list that gets the names of the functions that are checked from now on."""
    checked, checking = [], watched.WatchedFacts.checking

    def noted(facts, section):
        checked.extend([one.qualname for one in section] or ["search"])
        return checking(facts, section)

    monkeypatch.setattr(watched.WatchedFacts, "checking", noted)
    return checked


def test_only_the_sections_that_an_edit_reaches_are_checked_again(tmp_path, monkeypatch, counts):
    files = {"pyproject.toml": "", "lib.py": "def base(n):\n    return n\n"}
    files["user.py"] = "import lib\ndef near(): lib.base(1)\ndef far(): near()\ndef apart(): return 1\n"
    api.analyse(lay_out(tmp_path, files)).findings()
    checked = note_checks(monkeypatch)
    api.analyse(lay_out(tmp_path, {"lib.py": "def base(n):\n    print(n)\n    return n\n"})).findings()
    assert sorted(checked) == ["<module>", "base", "far", "near"]


def test_a_search_is_repeated_without_checking_the_files_that_asked(tmp_path, monkeypatch):
    files = {
        "pyproject.toml": "",
        "lib.py": "TABLE = {}\n",
        "user.py": "import functools, lib\n@functools.cache\ndef get(key):\n    return lib.TABLE[key]\n",
    }
    # A write in a handler only stands in for a value that could not be had.
    filling = "import lib\ndef put(key):\n    {}\n    try: print()\n    except OSError: lib.TABLE[key] = 1\n"
    assert not api.analyse(lay_out(tmp_path, files | {"writer.py": filling.format("print(1)")})).findings()
    checked = note_checks(monkeypatch)
    assert not api.analyse(lay_out(tmp_path, {"writer.py": filling.format("print(2)")})).findings()
    assert set(checked) == {"search", "<module>", "put"}
    changing = filling.format("lib.TABLE[key] = 2")
    found = api.analyse(lay_out(tmp_path, {"writer.py": changing})).findings()
    assert [one.rule for one in of_user(found)] == ["impure-cache"]


def test_an_edit_is_followed_without_the_earlier_text(tmp_path, counts):
    outcome(lay_out(tmp_path, FILES), cache=True)
    for entry in tmp_path.glob(".effectlint_cache/entries/ir-*"):
        entry.unlink()
    lay_out(tmp_path, {"lib.py": LIBRARY.replace(*EDITS["an effect"])})
    assert outcome(tmp_path, cache=True) == outcome(tmp_path, cache=False) and counts["replayed"]


def test_the_journal_serves_at_another_path(tmp_path, counts):
    outcome(lay_out(tmp_path / "here", FILES), cache=True)
    moved = lay_out((tmp_path / "here").rename(tmp_path / "there"), {"apart.py": ""})
    assert outcome(moved, cache=True) == outcome(moved, cache=False) and counts["replayed"]


@pytest.mark.parametrize("share", [0.1, 0.5, 0.7, 0.9])
def test_a_journal_with_a_valid_checksum_and_no_sense_is_given_up(tmp_path, monkeypatch, share):
    def garbled(self, encode=journal.Journal.encode):
        data = encode(self)
        return data[: (at := int(len(data) * share))] + b"\xff" * 64 + data[at + 64 :]

    monkeypatch.setattr(journal.Journal, "encode", garbled)
    outcome(lay_out(tmp_path, FILES), cache=True)
    assert outcome(lay_out(tmp_path, {"apart.py": ""}), cache=True) == outcome(tmp_path, cache=False)


def test_a_journal_that_cannot_be_kept_does_not_stop_the_run(tmp_path, monkeypatch):
    monkeypatch.delattr(journal.Journal, "encode")
    assert outcome(lay_out(tmp_path, FILES), cache=True) == outcome(tmp_path, cache=False)


def rounds_of_fixing(root, monkeypatch, source):
    """For each inference of `--fix` after an edit, whether it was from nothing and whether it rewrote."""
    api.analyse(lay_out(root, {"pyproject.toml": "", "lib.py": LIBRARY, "user.py": ""})).findings()
    lay_out(root, {"user.py": source})
    expected = api.analyse(root, api.Options(cache=False)).fix()
    rounds, infer, rewrite = [], Engine.infer, Fixer._rewrite

    def inferring(engine, units, passes=None):
        rounds.append("replayed" if passes else "anew")
        return infer(engine, units, passes)

    def rewriting(*arguments):
        rounds[-1] = f"{rounds[-1].partition(',')[0]}, fixed"
        return rewrite(*arguments)

    monkeypatch.setattr(Engine, "infer", inferring)
    monkeypatch.setattr(Fixer, "_rewrite", rewriting)
    found = api.analyse(root).fix()
    assert found.remaining == expected.remaining
    assert [(one.after.data, one.fixed) for one in found.changes] == [
        (one.after.data, one.fixed) for one in expected.changes
    ]
    return rounds


def test_the_journal_tells_that_fixing_is_done_but_no_fix_rests_on_it(tmp_path, monkeypatch):
    rounds = rounds_of_fixing(tmp_path, monkeypatch, USER)
    assert rounds == ["replayed", "anew, fixed", "replayed"]


def test_a_fix_that_another_makes_possible_gets_a_round_from_nothing(tmp_path, monkeypatch):
    source = (
        "def f(b: bool):\n    if b:\n        return ''\n    else:\n        c = not b\n        return ''\n"
    )
    rounds = rounds_of_fixing(tmp_path, monkeypatch, source)
    assert rounds == ["replayed", "anew, fixed", "replayed", "anew, fixed", "replayed"]


def test_fixes_that_are_not_saved_leave_the_journal_alone(tmp_path):
    analysis = api.analyse(lay_out(tmp_path, FILES))
    analysis.findings()
    [entry] = tmp_path.glob(".effectlint_cache/entries/journal-*")
    before = entry.read_bytes()
    assert analysis.fix().changes and entry.read_bytes() == before


@pytest.mark.parametrize("path", harness.discover(), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_every_fixture_comes_back_from_the_journal(tmp_path, counts, path):
    """The rules and the interpreter ask only what the journal can note, and all that they make is stored."""
    harness.Fixture(path, tmp_path).analyse()
    before = outcome(tmp_path, cache=True)
    assert before == outcome(tmp_path, cache=False)
    passes = counts["passes"]
    after = outcome(lay_out(tmp_path, {"unrelated.py": ""}), cache=True)
    assert [one for one in after if one.path.name != "unrelated.py"] == before
    assert counts["replayed"] == passes


@pytest.mark.parametrize("seed", range(int(os.environ.get("EFFECTLINT_HISTORIES", "2"))))
def test_random_edits(tmp_path, seed):
    counts = compare(lay_out(tmp_path, History(seed).files() | FILES), 20, seed)
    assert counts["changed"] > counts["steps"] / 2 and counts["replayed"] > counts["passes"] / 4
