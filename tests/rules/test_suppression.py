"""The runner and the suppression comments, under rules made for the purpose."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from effectlint.errors import InternalError
from effectlint.frontend.decode import decode
from effectlint.frontend.lower import lower
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Fix, Remove
from effectlint.ir.source import Unit
from effectlint.ir.walk import statements, walk
from effectlint.rewrite.plan import apply_fixes, text_edits
from effectlint.rules.base import Context, Diagnostic, Policy, Rule
from effectlint.rules.registry import RULES, load_rules
from effectlint.rules.runner import run_rules


def rule(name, check=None):
    return Rule(name, "", "", "", "", check)


def names_called_bad(context):
    """Reports each `bad`, twice over, with a fix that removes the statements around `also`."""
    for function in context.unit.module.functions:
        for statement in statements(function.body):
            for node in walk(statement) if isinstance(statement, ir.Eval) else ():
                if isinstance(node, ir.Name) and node.name == "bad":
                    also = [s for s in function.body if context.unit.source.text.startswith("also", s.start)]
                    fix = Fix("safe", "remove", (Remove((statement, *also)),), function)
                    yield from [Diagnostic(node.start, node.end, "bad", fix=fix)] * 2


def check(text, others=("unreachable",), probe=names_called_bad):
    source = decode(Path("/project/main.py"), text.encode())
    unit = Unit("main", source, lower(source.text))
    rules = {name: rule(name) for name in (*others, "unused-ignore")} | {
        "dead-store": rule("dead-store", probe)
    }
    return unit, run_rules(Context(unit, SimpleNamespace(), Policy()), rules, text_edits)


def found(text, **options):
    return [(each.finding.line, each.finding.rule) for each in check(text, **options)[1]]


def test_findings_are_placed_named_sorted_and_given_once():
    _, checked = check("class C:\n    def f(self):\n        é; bad\nbad\n")
    assert [(c.finding.line, c.finding.column, c.finding.function, c.finding.fix) for c in checked] == [
        (3, 12, "main.C.f", "safe"),
        (4, 1, "main.<module>", "safe"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "bad  # effectlint: ignore[dead-store]\n",
        "bad  #effectlint:ignore [ maybe-empty , dead-store ] since\n",
        "bad  # effectlint: ignore\n",
        "bad  # noqa  # effectlint: ignore[dead-store]  # why\n",
        "f(\n    bad,  # effectlint: ignore[dead-store]\n)\n",
        "f(\n    bad,\n)  # effectlint: ignore[dead-store]\n",
        "def g():\n    bad(\n        1,\n    )  # effectlint: ignore[dead-store]\n",
        "bad\n# effectlint: ignore-file[dead-store]\n",
        "# effectlint: ignore-file\nbad\n",
    ],
)
def test_suppressed(text):
    assert found(text) == []


@pytest.mark.parametrize(
    "text",
    [
        "bad  # effectlint: ignore[maybe-empty]\n",
        "bad  # effectlint: ignore[maybe-empty\n",
        "bad  # effectlint: ignored\n",
        "bad, '# effectlint: ignore'\n",
        "bad\n# effectlint: ignore\n",
        "if x: bad\nelse:\n    y  # effectlint: ignore\n",
    ],
)
def test_not_suppressed(text):
    assert found(text) == [(1, "dead-store")]


def test_a_suppressed_line_is_safe_from_the_fix_of_another_line():
    [checked] = check("bad\nalso  # effectlint: ignore[dead-store]\n")[1]
    assert (checked.finding.rule, checked.finding.fix, checked.fix) == ("dead-store", None, None)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("x  # effectlint: ignore[dead-store]\n", "x\n"),
        ("x  # effectlint: ignore[]", "x"),
        ("x\n    # effectlint: ignore-file[dead-store]\ny\n", "x\ny\n"),
        ("x  # noqa  # effectlint: ignore[dead-store]\n", "x  # noqa\n"),
        ("x  # effectlint: ignore[dead-store]  # noqa\n", "x  # noqa\n"),
        ("x  # effectlint: ignore[dead-store] for now\n", "x  # for now\n"),
        ("bad  # effectlint: ignore[unreachable, dead-store]\n", "bad  # effectlint: ignore[dead-store]\n"),
        ("x  # effectlint: ignore[dead-store,maybe-empty]\n", "x  # effectlint: ignore[maybe-empty]\n"),
        ("f(\n    x,  # effectlint: ignore[dead-store]\n)\r\n", "f(\n    x,\n)\r\n"),
    ],
)
def test_an_unused_suppression_is_removed(before, after):
    unit, [checked] = check(before)
    assert (checked.finding.rule, checked.finding.fix) == ("unused-ignore", "safe")
    assert apply_fixes(unit, [checked.fix])[0].decode() == after


@pytest.mark.parametrize("reason", ["type: int", "noqa", "fmt: off", "pragma: no cover"])
def test_a_reason_is_not_turned_into_a_directive(reason):
    [checked] = check(f"x = 1  # effectlint: ignore[dead-store] {reason}\n")[1]
    assert (checked.finding.rule, checked.fix) == ("unused-ignore", None)


def test_a_misspelt_rule_is_reported_and_kept():
    [checked] = check("x  # effectlint: ignore[dead-stor]\n")[1]
    assert (checked.finding.message, checked.fix) == (
        "unknown rule `dead-stor`; did you mean `dead-store`?",
        None,
    )


def test_a_bare_suppression_is_judged_only_by_the_rules_that_ran():
    text, defaults = "x  # effectlint: ignore\n", [name for name, default in RULES.items() if default]
    assert found(text) == []
    assert [each.finding.fix for each in check(text, defaults)[1]] == [None]
    assert [each.finding.fix for each in check(text, RULES)[1]] == ["safe"]


def test_unused_ignore_can_itself_be_suppressed():
    assert found("x  # effectlint: ignore[dead-store, unused-ignore]\n") == []
    assert found("# effectlint: ignore-file[unused-ignore]\nx  # effectlint: ignore[dead-store]\n") == []


def test_a_fault_in_a_rule_names_the_file_and_the_rule():
    with pytest.raises(InternalError, match=r"main\.py: ZeroDivisionError in rule dead-store"):
        check("x\n", probe=lambda context: [1 / 0])


def test_each_rule_agrees_with_the_registry():
    rules = load_rules()
    assert {name: (each.name, each.default) for name, each in rules.items()} == {
        name: (name, RULES[name]) for name in rules
    }
    assert "unused-ignore" in rules
