"""`effectlint equiv` and `api.equivalence`, as a user meets them."""

import json

import pytest

from effectlint import api
from effectlint.cli.main import run
from tests.equiv.proving import Project
from tests.layout import lay_out

SHOP = """\
def close(order, rush: bool):
    order.check()
    if rush:
        order.pay()
        order.ship()

def tidy(order, rush: bool):
    order.check()
    if not rush:
        return
    order.pay()
    order.ship()

def hasty(order, rush: bool):
    order.check()
    if rush:
        order.ship()
        order.pay()

def loud(order, rush: bool):
    print("\x1b[31m")
"""


@pytest.fixture
def equiv(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(lay_out(tmp_path, {"pyproject.toml": "", "shop.py": SHOP, "broken.py": "def (:\n"}))

    def command(*arguments):
        code = run(["equiv", "--no-cache", "--jobs", "1", *arguments])
        printed = capsys.readouterr()
        return code, printed.out + printed.err

    return command


def test_proved(equiv):
    assert equiv("shop.py::close", "shop.py::tidy") == (
        0,
        "proved: shop.close and shop.tidy behave the same\n",
    )


def test_not_proved_shows_the_trace(equiv):
    assert equiv("shop.py::close", "shop.py::hasty") == (
        1,
        "not proved: they do different things\n"
        "  in both\n"
        "    shop.py:2: calls `order.check()`\n"
        "    shop.py:3: `rush` is true\n"
        "  then shop.close\n"
        "    shop.py:4: calls `order.pay()`\n"
        "  but shop.hasty\n"
        "    shop.py:17: calls `order.ship()`\n",
    )


def test_json(equiv):
    code, output = equiv("shop.py::close", "shop.py::hasty", "--format", "json")
    document = json.loads(output)
    assert (code, document["proved"], document["outcome"]) == (1, False, "trace")
    assert document["functions"] == ["shop.close", "shop.hasty"]
    assert document["second"] == [{"path": "shop.py", "line": 17, "message": "calls `order.ship()`"}]


def test_source_text_stays_text(equiv):
    output = equiv("shop.py::close", "shop.py::loud")[1]
    assert "\x1b" not in output
    assert 'calls `print("\\x1b[31m")`' in output


def test_a_small_budget_gives_up(equiv):
    code, output = equiv("shop.py::close", "shop.py::tidy", "--budget", "1")
    assert code == 1
    assert output.startswith("not proved: too large\n")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["shop.py::close", "shop.py::tidi"], "tidy"),
        (["shop.py::close", "shop.py"], "name a function"),
        (["shop.py::close", "absent.py::f"], "absent.py"),
        (["shop.py::close", "broken.py::f"], "broken.py:1"),
        (["shop.py::close", "shop.py::<module>"], "top level"),
        (["shop.py::close", "shop.py::tidy", "--budget", "0"], "1 or more"),
        (["shop.py::close"], "required"),
    ],
)
def test_bad_usage(equiv, arguments, complaint):
    code, output = equiv(*arguments)
    assert code == 2
    assert complaint in output


def test_two_checkouts(equiv, tmp_path):
    for name, limit in (("old", 1), ("same", 1), ("new", 2)):
        text = f"def limit():\n    return {limit}\ndef f(out):\n    out.put(limit())\n"
        lay_out(tmp_path / name, {"pyproject.toml": "", "app.py": text})
    assert equiv("old/app.py::f", "same/app.py::f")[0] == 0
    code, output = equiv("old/app.py::f", "new/app.py::f")
    assert code == 1
    assert "`app.limit`" in output


def test_the_api_compares_an_unsaved_edit(tmp_path):
    path = lay_out(tmp_path, {"pyproject.toml": "", "shop.py": SHOP}) / "shop.py"
    options, target = api.Options(cache=False, jobs=1), (path, "close")
    saved = api.analyse(path, options)
    for old, new, is_proved in (("if rush:", "if not not rush:", True), ("if rush:", "if not rush:", False)):
        edited = api.analyse(path, options, overlays={path: SHOP.replace(old, new).encode()})
        assert api.equivalence(saved, target, target, revised=edited).proved is is_proved


def test_the_trace_is_the_shortest():
    slow = "    if not quick:\n        w.a()\n        w.b()\n        return {1}\n"
    template = "def {0}(w, quick: bool):\n" + slow + "    return {1}\n"
    verdict = Project(template.format("f", 1) + template.format("g", 2)).prove("f", "g")
    assert [step.message for step in verdict.trace] == ["`quick` is true"]
    assert [step.message for step in (*verdict.first, *verdict.second)] == ["returns `1`", "returns `2`"]


def test_paths_are_merged():
    """Forty tests in a row have 2**40 paths."""
    params = ", ".join(f"t{index}: bool" for index in range(40))
    first = "".join(f"    if t{index}:\n        n += {index}\n" for index in range(40))
    second = "".join(f"    n = n if not t{index} else {index} + n\n" for index in range(40))
    source = (
        f"def f(n: int, {params}):\n{first}    return n\ndef g(n: int, {params}):\n{second}    return n\n"
    )
    assert Project(source).prove("f", "g", budget=1000).proved


def test_what_has_no_translation_is_said():
    template = "def {0}(w):\n    try:\n        w.{1}()\n    except* OSError:\n        pass\n"
    project = Project(template.format("f", "a") + template.format("g", "a") + template.format("h", "b"))
    assert project.prove("f", "g").proved
    assert "`except*`" in project.prove("f", "h").reason


def test_an_earlier_text_of_the_same_module(equiv, tmp_path):
    text = "hits = 0\n\ndef count(n: int):\n    global hits\n    hits {}\n"
    files = {"old.py": "+= n", "new.py": "= n + hits", "wrong.py": "-= n"}
    lay_out(tmp_path, {name: text.format(update) for name, update in files.items()})
    code, output = equiv("old.py::count", "new.py::count")
    assert code == 1
    assert "--same-module" in output
    assert equiv("--same-module", "old.py::count", "new.py::count")[0] == 0
    code, output = equiv("--same-module", "old.py::count", "wrong.py::count")
    assert code == 1
    assert "old.py:5: does `hits += n`" in output
    assert "wrong.py:5: does `hits -= n`" in output
    for first, complaint in (
        ("absent.py::count", "absent.py: cannot read"),
        ("broken.py::count", "broken.py"),
    ):
        code, output = equiv("--same-module", first, "new.py::count")
        assert code == 2
        assert complaint in output
