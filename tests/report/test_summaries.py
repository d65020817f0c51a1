import io
import json
from dataclasses import replace

import pytest

from effectlint.algebra.summary import Witness
from effectlint.errors import UsageError
from effectlint.report.summaries import write_witnesses
from tests.report.samples import AWKWARD, ROOT, SOURCES, TOTAL, WITNESS, show, summary


def why(witnesses, format="full"):
    stream = io.StringIO()
    write_witnesses(TOTAL, witnesses, format=format, stream=stream, cwd=ROOT, sources=SOURCES.get)
    return stream.getvalue()


def test_full_lists_functions_then_totals():
    assert show().splitlines() == [
        "shop/cart.py:1: shop.cart.total is impure",
        "    effects  io.log",
        "    writes   cart.items",
        "    raises   KeyError",
        "    result   int; card 01",
        "shop/tax.py:1: shop.tax.gross is pure",
        "    result   card 1",
        "shopping.py:1: shopping.lines is unknown",
        "    unknown  yaml.load",
        "    result   card 1; yields N; not proved to end",
        "",
        "3 functions: 1 pure (33%), 1 impure (33%), 1 unknown (33%).",
        "Resolved 999 of 1,000 calls (99%).",
        "Commonest unknown callees:",
        "    1  yaml.load",
    ]


def test_long_lists_are_cut_unless_one_function_was_asked_for():
    busy = replace(TOTAL, reads=tuple(f"g{n}" for n in range(20)))
    assert "g7 and 12 more\n" in show([busy, TOTAL])
    assert "g18, g19\n" in show([busy])


def test_no_functions():
    assert show([]).startswith("No functions.\n")
    assert json.loads(show([], "json"))["functions"] == []


def test_json_has_the_documented_fields():
    document = json.loads(show(format="json"))
    assert document["version"] == 1
    assert document["functions"][0] == {
        "name": "shop.cart.total",
        "path": "shop/cart.py",
        "line": 1,
        "verdict": "impure",
        "reads": [],
        "writes": ["cart.items"],
        "effects": ["io.log"],
        "raises": ["KeyError"],
        "card": "01",
        "yields": None,
        "terminates": True,
        "calls": ["shop.tax.gross"],
        "latent": [],
        "unknown": [],
        "assumes": [],
        "result": "int",
    }
    assert document["functions"][2]["yields"] == "N"
    assert document["resolution"] == {
        "calls": 1000,
        "resolved": 999,
        "unknown": [{"name": "yaml.load", "count": 1}],
    }


@pytest.mark.parametrize("format", ["full", "json", "html"])
def test_no_control_character_is_passed_on(format):
    text = show([summary(text, ROOT / text, unknown=(text,), result=text) for text in AWKWARD], format)
    assert all(line.isprintable() for line in text.split("\n"))


def test_why_shows_each_step_with_its_source():
    assert why([WITNESS, Witness("diverges", "", ())]).splitlines() == [
        "shop/cart.py:1: shop.cart.total is impure",
        "",
        "has the effect io.log",
        "  shop/cart.py:2: calls `shop.tax.gross`",
        "    | due = gross(net)",
        "  shop/tax.py:2: logs",
        "    | return net * 2",
        "",
        "may not end",
    ]
    assert why([]).endswith("There is no chain of calls to show.\n")


def test_why_as_json():
    [chain] = json.loads(why([WITNESS], "json"))["witnesses"]
    assert (chain["kind"], chain["fact"]) == ("effects", "io.log")
    assert chain["because"][1] == {"path": "shop/tax.py", "line": 2, "message": "logs"}
    with pytest.raises(UsageError, match="`html`"):
        why([WITNESS], "html")
