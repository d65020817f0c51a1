"""What is reported, and which edit is blamed."""

import pytest

from effectlint.deep import run_deep
from effectlint.diff.compare import compare_sides
from effectlint.diff.sides import File, Side
from tests.purify.translating import analysed


def compared(before, after):
    """Each is the text of `main.py`, or the texts by module name."""
    sides = []
    for texts in (before, after):
        texts = {"main": texts} if isinstance(texts, str) else dict(texts)
        _, facts = analysed(texts.pop("main", "").encode(), texts)
        files = {unit.source.path: File(unit.source.path, unit, facts) for unit in facts.program.units}
        sides.append(Side(lambda path: path, files, set(files)))
    return {one.name: one for one in run_deep(lambda: compare_sides(*sides, 1, lambda *_: lambda _: None))}


def facts(function):
    return {(one.kind, one.before, one.after) for one in function.changes}


def blamed(function, kind):
    (edit,) = {one.edit for one in function.changes if one.kind == kind}
    return edit and (edit.path.stem, *(line.strip() for line in edit.added or edit.removed))


CALLERS = (
    "import lib\n\ndef outer(n: int):\n    return middle(n)\n\ndef middle(n: int):\n    return lib.f(n)\n"
)
PLAIN = "seen = []\n\ndef f(n: int):\n    n += 1\n    return n\n"


@pytest.mark.parametrize(
    ("line", "kind", "fact"),
    [
        ("print(n)", "effects", "io.console"),
        ("seen.append(n)", "writes", "lib.seen"),
        ("n = 1 // n", "raises", "ZeroDivisionError"),
        ("mystery(n)", "unknown", "unresolved calls"),
    ],
)
def test_a_fact_is_gained_and_lost_by_callers_in_untouched_files(line, kind, fact):
    plain = {"main": CALLERS, "lib": PLAIN}
    edited = {"main": CALLERS, "lib": PLAIN.replace("    return", f"    {line}\n    return")}
    for found, change in ((compared(plain, edited), (None, fact)), (compared(edited, plain), (fact, None))):
        assert {name: one.status for name, one in found.items()} == {
            "lib.f": "edited",
            "main.middle": "untouched",
            "main.outer": "untouched",
        }
        for function in found.values():
            assert (kind, *change) in facts(function)
            assert blamed(function, kind) == ("lib", line)
        chain = next(one.because for one in found["main.outer"].changes if one.kind == kind)
        assert [(step.path.stem, step.line) for step in chain] == [("main", 4), ("main", 7), ("lib", 5)]


def test_cardinalities_change_with_their_cause():
    before = "def f(n: int):\n    return n\n\ndef g():\n    yield 1\n"
    after = "def f(n: int):\n    assert n\n    return n\n\ndef g():\n    yield 1\n    yield 2\n"
    found = compared(before, after)
    assert ("card", "1", "01") in facts(found["main.f"])
    assert blamed(found["main.f"], "card") == ("main", "assert n")
    assert facts(found["main.g"]) == {("yields", "1", "1+")}
    assert blamed(found["main.g"], "yields") == ("main", "yield 2")


def test_a_write_to_an_argument_has_its_name_in_each_caller():
    text = "def add(xs: list[int]):\n    pass\n\ndef fill(rows: list[int]):\n    add(rows)\n    add([])\n"
    found = compared(text, text.replace("pass", "xs.append(1)"))
    assert facts(found["main.fill"]) == {("writes", None, "rows")}
    assert blamed(found["main.fill"], "writes") == ("main", "xs.append(1)")


LOUD = "def loud(n):\n    print(n)\n\n\ndef quiet(n):\n    return n\n\n\n"


@pytest.mark.parametrize(
    ("before", "after", "kind", "line"),
    [
        # A new call of an old function, beside an edit that does not matter.
        (
            f"{LOUD}def f():\n    a = 1\n    b = 2\n    return a\n",
            f"{LOUD}def f():\n    a = 3\n    b = 2\n    loud(a)\n    return a\n",
            "effects",
            "loud(a)",
        ),
        # The call's line was edited, but the effect is the callee's news.
        (
            "def g(n):\n    pass\n\n\ndef f():\n    g(1)\n",
            "def g(n):\n    print(n)\n\n\ndef f():\n    g(2)\n",
            "effects",
            "print(n)",
        ),
        # The same, where the method has moved to another class.
        (
            "class A:\n    def g(self, n):\n        pass\n\n\ndef f():\n    A().g(1)\n",
            "class B:\n    def g(self, m):\n        print(m)\n\n\ndef f():\n    B().g(2)\n",
            "effects",
            "print(m)",
        ),
        # A narrower handler lets an old exception out.
        (
            "def f(s: str):\n    try:\n        return int(s)\n    except ValueError:\n        return 0\n",
            "def f(s: str):\n    try:\n        return int(s)\n    except KeyError:\n        return 0\n",
            "raises",
            "except KeyError:",
        ),
        # The line of the fact has only moved out of its block.
        (
            "def f(s: str):\n    try:\n        int(s)\n    except ValueError:\n        return\n",
            "def f(s: str):\n    int(s)\n",
            "raises",
            "try:",
        ),
        # The name means something else.
        (
            "from math import floor as now\nfrom os import getcwd\n\n\ndef f():\n    return now(1)\n",
            "from time import sleep as now\nfrom os import getcwd\n\n\ndef f():\n    return now(1)\n",
            "effects",
            "from time import sleep as now",
        ),
        # Another function starts to write what was a constant.
        (
            "rate = 1\n\n\ndef f():\n    return rate\n",
            "rate = 1\n\n\ndef f():\n    return rate\n\n\ndef g():\n    global rate\n    rate = 2\n",
            "reads",
            "rate = 2",
        ),
    ],
)
def test_the_edit_that_matters_is_blamed(before, after, kind, line):
    assert blamed(compared(before, after)["main.f"], kind)[-1] == line


def test_a_cycle_of_calls_shares_one_cause():
    text = "def a(n: int):\n    return n and b(n)\n\ndef b(n: int):\n    c()\n    return a(n - 1)\n\n"
    found = compared(f"{text}def c():\n    pass\n", f"{text}def c():\n    print()\n")
    assert {blamed(one, "effects") for one in found.values()} == {("main", "print()")}
    assert len(found) == 3


def test_edited_functions_are_proved_equivalent_or_not():
    before = (
        "def same(n: int):\n    return n + 1\n\ndef other(n: int):\n    return n + 1\n\ndef idle(): pass\n"
    )
    after = before.replace("n + 1", "(n + 1)  # next", 1).replace("return n + 1", "return n + 2")
    found = compared(before, after)
    assert {name: one.equivalent for name, one in found.items()} == {"main.same": True, "main.other": False}
    assert found["main.other"].not_proved


def test_new_names_are_not_changes():
    text = (
        "log = []\nclass Full(Exception): ...\ndef f(xs: list):\n    xs.append(log.pop())\n    raise Full\n"
    )
    found = compared({"old": text}, {"new": text.replace("xs: list", "ys: list").replace("xs.", "ys.")})
    assert [(one.name, one.old_name, one.changes) for one in found.values()] == [("new.f", "old.f", ())]


def test_a_moved_or_renamed_function_is_neither_added_nor_removed():
    moved, renamed = "def moved(n):\n    print(n)\n    return n\n", "def {}(n):\n    return print(n, n)\n"
    found = compared(
        {"main": moved + renamed.format("a"), "lib": ""}, {"main": renamed.format("b"), "lib": moved}
    )
    assert [(one.name, one.old_name, one.changes) for one in found.values()] == [("main.b", "main.a", ())]


def test_namesakes_are_told_apart():
    text = "class A:\n  @property\n  def x(self):\n    return 1\n  @x.setter\n  def x(self, v):\n    pass\n"
    (function,) = compared(text, text.replace("return 1", "return print()")).values()
    assert (function.line, facts(function)) == (3, {("effects", None, "io.console")})


def test_added_and_removed_functions_have_all_their_facts():
    found = compared("def old():\n    raise KeyError\n", "def new(n):\n    print(n)\n")
    assert (found["main.old"].status, facts(found["main.old"])) == ("removed", {("raises", "KeyError", None)})
    assert (found["main.new"].status, facts(found["main.new"])) == (
        "added",
        {("effects", None, "io.console")},
    )
    assert blamed(found["main.new"], "effects")[-1] == "print(n)"
