"""A loop gets another pass exactly when one round can see what an earlier one left."""

from textwrap import indent

import pytest

from effectlint import api
from effectlint.inference.heap import Heap

PRELUDE = """\
import copy
class Box:
    def __init__(self): self.f = self.g = int
def loud(): print()
def probe(xs: list[int], c: bool):
    f, fs, table, box = int, [int], {"k": int}, Box()
"""
# Each calls `loud` only by way of an earlier round, or of the loop's end.
CARRIED = [
    "for x in xs:\n f()\n f = loud",
    "while c:\n if xs: f = int\n f()\n f = loud",
    "for x in xs:\n if c: f = loud\n else: f()",
    "for x in xs:\n try:\n  f = loud if 1 / x else int\n except ZeroDivisionError:\n  f()",
    "for x in xs:\n for f in [int] * x: pass\n f()\n f = loud",
    "for x in xs:\n g = lambda: f()\n g()\n f = loud",
    "for x in xs:\n f, box.g = loud, f\n box.g()",
    "while f() or c:\n f = loud",
    "for x in xs:\n f = loud\nf()",
    "for f in [loud]: pass\nf()",
    "while c:\n f = loud\nelse:\n f()",
    "while True:\n if c: break\n f = loud\nf()",
    "for x in xs:\n fs[-1]()\n fs.append(loud)",
    "for g in fs:\n g()\n fs.append(loud)",
    "for x in xs:\n table['k']()\n table['k'] = loud",
    "for x in xs:\n box.f()\n box.f = loud",
    "for x in xs:\n box.f()\n box.f = box.g\n box.g = loud",
    "for x in xs:\n copy.copy(box).f()\n box.f = loud",
    "for x in xs:\n for y in xs: box.f()\n box.f = loud",
    "for x in xs:\n box.f()\n for y in xs: box.f = loud",
    "for x in xs:\n [box.f() for y in xs]\n box.f = loud",
    "[(fs[-1](), fs.append(loud)) for x in xs]",
    "boxes = []\nfor x in xs:\n boxes.append(b := Box())\n boxes[0].f()\n b.f = loud",
    "for x in xs:\n new = Box()\n box.f()\n new.f()\n new.f = loud\n box = new",
    "for x in xs:\n box.g = new = Box()\n old = new if c else box.g\n old.f()\n new.f = loud",
    "for g in (own := [int]):\n g()\n own.append(loud)",
    "[(g(), h.append(loud)) for h in [[int]] for g in h]",
    "[(h[-1](), h.append(loud)) for h in [[int]] for x in xs]",
    "[(h[-1](), h.append(loud)) for h in [[int]] * 2]",
    "for h in [[int]] * 2:\n h[-1]()\n h.append(loud)",
]
APART = [
    "for f in [loud]: pass",
    "for x in xs:\n f = loud\n f()",
    "for x in xs:\n if c:\n  f, g = loud, int\n  f()",
    "for x in xs:\n box.f()\n box.g = loud",
    "fs[0]()\nfor x in xs:\n fs.append(loud)",
]


def summary(tmp_path, body):
    (tmp_path / "pyproject.toml").touch()
    (tmp_path / "main.py").write_text(PRELUDE + indent(body, "    ") + "\n")
    return api.analyse(tmp_path, api.Options(cache=False, jobs=1)).named(tmp_path / "main.py", "probe")[0]


@pytest.mark.parametrize("body", CARRIED)
def test_what_a_round_leaves_is_seen(tmp_path, body):
    assert "io.console" in summary(tmp_path, body).effects


@pytest.mark.parametrize("body", APART)
def test_one_pass_is_enough_where_nothing_is_carried(tmp_path, monkeypatch, body):
    rounds, begin = [], Heap.begin_round
    monkeypatch.setattr(Heap, "begin_round", lambda heap: (rounds.append(heap), begin(heap)))
    summary(tmp_path, body)
    assert len(rounds) == len(set(rounds))
