"""The harness fails when it should."""

import dataclasses

import pytest

from effectlint.ir import nodes as ir
from effectlint.ir.edits import Fix, Remove
from effectlint.rules import unused_ignore
from effectlint.rules.base import Diagnostic
from tests import harness
from tests.layout import lay_out

HEAD = "# rules: unused-ignore\n"
UNUSED = "  # effectlint: ignore[]\n"
FIXED = HEAD + "print(1)\n"


def check(tmp_path, source, fixed=None):
    lay_out(tmp_path, {"case.py": source} | ({"case.fixed.py": fixed} if fixed else {}))
    harness.check(tmp_path / "case.py", tmp_path / "work")


def test_true_expectations_pass(tmp_path):
    check(tmp_path, HEAD + 'print(1)  # finding: unused-ignore:safe "no rule"' + UNUSED, FIXED)


@pytest.mark.parametrize(
    ("source", "fixed", "complaint"),
    [
        ("print(1)\n", None, "expects nothing"),
        (HEAD + "print(\n", None, "cannot be analysed"),
        (HEAD + "print(1)" + UNUSED, FIXED, "surplus unused-ignore"),
        (HEAD + "print(1)  # finding: unused-ignore\n", None, "missing unused-ignore"),
        (HEAD + "print(1)  # finding: unused-ignore:none" + UNUSED, FIXED, "missing unused-ignore:none"),
        (HEAD + 'print(1)  # finding: unused-ignore "other words"' + UNUSED, FIXED, "other words"),
        (HEAD + "print(1)  # finding: unused-ignore" + UNUSED, None, "should be"),
        (HEAD + "x = 1  # finding: unused-ignore" + UNUSED, HEAD + "x = 1\n", "prints nothing"),
        ("def f():  # summary: verdict=impure\n    pass\n", None, "wanted verdict=impure"),
        ("def f():  # summary: effects=\n    print()\n", None, "wanted effects="),
        ("def f():  # summary: effects=-io\n    print()\n", None, "wanted effects=-io"),
        ("def f():  # summary: effects=[io.console, clock]\n    print()\n", None, "wanted effects="),
        ("x = 1  # summary: verdict=pure\n", None, "no function"),
    ],
)
def test_false_expectations_fail(tmp_path, source, fixed, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check(tmp_path, source, fixed)


@pytest.mark.parametrize("statement", ["print(2)", "int('x')"])
def test_a_fix_that_changes_the_output_or_the_exception_fails(tmp_path, monkeypatch, statement):
    def remove_the_second_statement(context):
        top = context.unit.module.top
        for node in top.body[1:]:
            assert isinstance(node, ir.Eval)
            yield Diagnostic(node.start, node.end, "", fix=Fix("safe", "", (Remove((node,)),), top))

    rule = dataclasses.replace(unused_ignore.RULE, check=remove_the_second_statement)
    monkeypatch.setattr(unused_ignore, "RULE", rule)
    with pytest.raises(AssertionError, match="change the behaviour"):
        check(tmp_path, f"{FIXED}{statement}  # finding: unused-ignore\n", FIXED)
