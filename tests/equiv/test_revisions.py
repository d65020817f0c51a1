"""Two revisions of a project: what the function depends on must be the same too."""

import re
from pathlib import Path

import pytest

from tests.equiv.proving import Project, told
from tests.harness import behaviour
from tests.layout import lay_out
from tests.safety import probes

# Whole programs in the format of the probes, where `<<old|new>>` gives the text of each revision.
EDITS = probes.read(Path(__file__).parents[2] / "fixtures" / "equiv" / "revisions.txt")
_EDIT = re.compile(r"<<(.*?)\|(.*?)>>", re.S)

MAIN = """\
from tools import LIMIT, TABLE, Cart, gross, logged
import tools

@logged
def total(net: int, cart: Cart, scale: int = LIMIT) -> int:
    cart.add(net)
    return gross(net) + TABLE[net] + tools.FEE + cart.BASE

def make():
    return Cart()

def outer(n: int):
    step = n + 1
    def inner():
        return step
    return inner
"""
TOOLS = """\
LIMIT = 10
FEE = 1
TABLE = {1: 2}
TABLE[3] = 4
UNUSED = 5

def rate(net: int) -> int:
    return 2 if net > 0 else 3

def gross(net: int) -> int:
    print(net)
    return net * rate(net)

def spare():
    return 1

def logged(function):
    print("defined")
    return function

class Cart:
    BASE = 7
    def __init__(self) -> None:
        self.items: list[int] = []
    def add(self, n: int) -> None:
        self.items.append(n)
    def clear(self) -> None:
        self.items.clear()
"""


@pytest.fixture(scope="module")
def original():
    return Project(MAIN, tools=TOOLS)


def revised(old, new):
    assert old in MAIN + TOOLS
    return Project(MAIN.replace(old, new), tools=TOOLS.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("UNUSED = 5", "UNUSED = 6"),
        ("return 1", "return 2"),
        ("return 2 if net > 0 else 3", "return 3 if net <= 0 else 2"),
        ("return net * rate(net)", "factor = rate(net)\n    return factor * net"),
        ("    cart.add(net)\n", "    unused = net * 2\n    cart.add(net)\n"),
        ("tools.FEE", "1"),
        ("def rate(net: int) -> int:", 'def rate(net: int) -> int:\n    """Per cent."""'),
        ("    def clear(", "    def _spare(self):\n        pass\n    def clear("),
    ],
)
def test_a_harmless_change_is_proved(original, old, new):
    verdict = original.prove("total", revised=revised(old, new))
    assert verdict.proved, told(verdict)


@pytest.mark.parametrize(
    ("function", "old", "new", "culprit"),
    [
        ("total", "else 3", "else 4", "tools.rate"),
        ("total", "    print(net)\n", "", "tools.gross"),
        ("total", "LIMIT = 10", "LIMIT = 11", "tools.LIMIT"),
        ("total", "FEE = 1", "FEE = 2", "tools.FEE"),
        ("total", "{1: 2}", "{1: 3}", "tools.TABLE"),
        ("total", "TABLE[3] = 4", "TABLE[3] = 5", "tools.TABLE"),
        ("total", '"defined"', '"made"', "tools.logged"),
        ("total", "append(n)", "append(-n)", "tools.Cart.add"),
        ("total", "BASE = 7", "BASE = 8", "tools.Cart.BASE"),
        ("total", "class Cart:", "class Cart(dict):", "tools.Cart"),
        ("total", "def spare():", "def print(text):", "tools.gross"),
        ("total", ".clear()\n", ".clear()\nclass Bag(Cart):\n    def add(self, n): pass\n", "tools.Bag.add"),
        ("make", "self.items.clear()", "pass", "tools.Cart.clear"),
        ("outer.inner", "n + 1", "n + 2", "main.outer.step"),
    ],
)
def test_a_change_elsewhere_is_named(original, function, old, new, culprit):
    other = revised(old, new)
    for verdict in (original.prove(function, revised=other), other.prove(function, revised=original)):
        assert verdict.outcome == "dependency"
        assert f"on `{culprit}`" in verdict.reason


@pytest.mark.parametrize(
    ("old", "new"),
    [("@logged\n", ""), ("= LIMIT)", "= 3)"), ("scale:", "factor:"), ("def total", "async def total")],
)
def test_a_changed_header_is_not_proved(original, old, new):
    assert original.prove("total", revised=revised(old, new)).outcome == "signature"


def test_work_may_move_between_a_function_and_its_helper():
    old = Project("def log(out):\n    out.a()\ndef f(out):\n    log(out)\n    out.b()\n")
    new = Project("def log(out):\n    out.a()\n    out.b()\ndef f(out):\n    log(out)\n")
    assert old.prove("f", revised=new).proved
    assert not old.prove("log", revised=new).proved


def test_mutual_recursion():
    source = (
        "def even(n: int) -> bool:\n    return True if n == 0 else odd(n - 1)\n"
        "def odd(n: int) -> bool:\n    return False if n == 0 else even(n - 1)\n"
    )
    swapped = source.replace("False if n == 0 else even(n - 1)", "even(n - 1) if n else False")
    old = Project(source)
    assert old.prove("even", revised=Project(swapped)).proved
    assert not old.prove("even", revised=Project(swapped.replace("False", "True"))).proved


def test_one_name_in_two_modules_is_two_things():
    project = Project(
        "import other\nhits = 0\ndef f():\n    global hits\n    hits = 1\ndef g():\n    other.hits = 1\n",
        other="hits = 0\n",
    )
    assert not project.prove("f", "g").proved


@pytest.mark.parametrize(("body", "is_same"), [("return 1", True), ("return 2", False)])
def test_the_standard_library_depends_on_its_own_modelled_modules(body, is_same):
    modelled = dict.fromkeys(["abc", "contextlib", "dataclasses", "enum", "functools", "types", "typing"], "")
    chain = "import main\nclass Chain(main.Base):\n    def get(self): {}\n"
    main = "class Base:\n    def get(self): return 0\ndef f(one: Base): return one.get()\n"
    old, new = (Project(main, collections=chain.format(one), **modelled) for one in ("return 1", body))
    assert old.prove("f", revised=new).proved == is_same


@pytest.mark.parametrize("probe", EDITS, ids=lambda one: one.name)
def test_an_edit_that_changes_what_is_printed_is_not_proved(probe, tmp_path):
    printed, texts = [], []
    for side in ("1", "2"):
        files = {name: _EDIT.sub(rf"\{side}", text) for name, text in probe.files.items()}
        lay_out(tmp_path / side, {name: text.encode() for name, text in files.items()})
        printed.append(behaviour(tmp_path / side))
        texts.append({name.removesuffix(".py"): text for name, text in files.items()})
    assert printed[0] != printed[1]
    old, new = (Project(**one) for one in texts)
    assert not old.prove("f", revised=new).proved
    assert not new.prove("f", revised=old).proved
    assert old.prove("f", revised=Project(**texts[0])).proved
