"""What each kind of edit makes of the statements around it."""

import pytest

from effectlint.ir.edits import Remove, Replace, Unwrap
from tests.rewrite.editing import edited, find, insert, move, remove, replace, unwrap


@pytest.mark.parametrize(
    ("before", "gone", "after"),
    [
        ("x = 0; a(); b()\n", "x", "a(); b()\n"),
        ("a(); x = 0; b()\n", "x", "a(); b()\n"),
        ("a(); b(); x = 0  # c\n", "x", "a(); b()  # c\n"),
        ("x = 0; a(); y = 0; z = 0\n", "xyz", "a()\n"),
        ("a()\nx = 0; y = 0;\nb()\n", "xy", "a()\nb()\n"),
        ("a()\nx = 0;\n", "x", "a()\n"),
        ("a(';'); x = ';'; b(';')\n", "x", "a(';'); b(';')\n"),
        ("a(); \\\n  x = 0\nb()\n", "x", "a()\nb()\n"),
        ("x = 0 \\\n; a()\n", "x", "a()\n"),
        ("a()\nx = \\\n  0\nb()\n", "x", "a()\nb()\n"),
        ("a()  # \\\nx = 0\nb()\n", "x", "a()  # \\\nb()\n"),
        ("if c: x = 0\n", "x", "if c: pass\n"),
        ("if c: x = 0; y = 0  # d\n", "xy", "if c: pass  # d\n"),
        ("if c: x = 0; a()\n", "x", "if c: a()\n"),
        ("if c: \\\n  x = 0\n", "x", "if c: \\\n  pass\n"),
    ],
)
def test_removal_from_a_shared_line(before, gone, after):
    assert edited(before, remove(*gone)) == after


@pytest.mark.parametrize(
    "template",
    [
        "def f():\n    {}\n",
        "class C:\n    {}\n",
        "if a:\n    {}\nelse:\n    b()\n",
        "if a:\n    b()\nelif c:\n    {}\n",
        "for a in b:\n    {}\n",
        "while a:\n    {}\n",
        "with a:\n    {}\n",
        "try:\n    {}\nfinally:\n    a()\n",
        "try:\n    a()\nexcept* E:\n    {}\n",
        "try:\n    a()\nfinally:\n    {}\n",
        "match a:\n  case 1:\n    {}\n",
        "if a:\n    b()\nelse:  # why\n    {}\n",
        "if a:\n    b()\n# why\nelse:\n    {}\n",
    ],
)
def test_an_emptied_block_gets_one_pass(template):
    assert edited(template.format("x = 0\n    y = 0"), remove("x", "y")) == template.format("pass")


@pytest.mark.parametrize(
    "head", ["if a:\n    b()\n", "for a in b:\n    c()\n", "try:\n    a()\nexcept E:\n    b()\n"]
)
def test_an_emptied_else_goes(head):
    assert edited(f"{head}else:\n    x = 0\nd()\n", remove("x")) == f"{head}d()\n"


@pytest.mark.parametrize("head", ["", "def f():\n", "async def f():\n", "class C:\n"])
@pytest.mark.parametrize("string", ["'s'", "('s')", "'s' 't'", "u'''s'''"])
def test_no_string_is_promoted_to_a_docstring(head, string):
    def body(*lines):
        return head + "".join(" " * bool(head) + line + "\n" for line in lines)

    assert edited(body("x = 0", string), remove("x")) == body("pass", string)
    assert edited(body(f"x = 0; {string}"), remove("x")) == body(f"pass; {string}")
    assert edited(body("if 1:", " " + string), unwrap("if")) == body("pass", string)
    assert edited(body("x = 0", string), move(string, "x")) is None
    assert edited(body("x = 0"), insert(string, "x")) is None
    assert edited(body(f"x = {string}"), replace("x = ", "")) is None


@pytest.mark.parametrize("value", ["b's'", "f's'", "'s'.strip()"])
def test_what_cannot_be_a_docstring_may_come_first(value):
    assert edited(f"def f():\n    x = 0\n    {value}\n", remove("x")) == f"def f():\n    {value}\n"


@pytest.mark.parametrize("edit", [remove("'doc'"), insert("a()", "'doc'"), move("x", "'doc'")])
def test_a_docstring_stays_first(edit):
    assert edited("def f():\n    'doc'\n    x = 0\n", edit) is None


@pytest.mark.parametrize(
    ("before", "edit"),
    [
        ("x = 0\n# coding: latin-1\na = 'é'\n", remove("x")),
        ("x = 0\n\n# vim: fileencoding=latin-1\na = 'é'\n", remove("x")),
        ("x = 0  # coding: latin-1\na = 'é'\n", remove("x")),
        ("if c:\n    # coding: latin-1\n    a = 'é'\n", unwrap("if")),
        ("a = 'é'\n# coding: latin-1\nx = 0\n", move("x", "a")),
        ("# effectlint: ignore\n\n# coding: latin-1\na = 'é'\n", replace("# effectlint: ignore\n", "")),
        ("x = 0\n#!/bin/sh\n", remove("x")),
    ],
)
def test_no_coding_comment_or_shebang_comes_into_force(before, edit):
    assert edited(before, edit) is None


def test_nothing_is_inserted_above_the_heading():
    heading = "#!/usr/bin/python\n# coding: utf-8\n"
    assert edited(f"{heading}x = 0\n", insert("a = 1", "x")) == f"{heading}a = 1\nx = 0\n"
    assert edited(f"{heading}x = 0\na = 1\n", move("a", "x")) == f"{heading}a = 1\nx = 0\n"


@pytest.mark.parametrize(
    ("before", "edit", "after"),
    [
        ("x = 0; a()\n", insert("n = 1", "x"), "n = 1\nx = 0; a()\n"),
        ("a(); x = 0  # c\n", insert("n = 1", "x"), "a()\nn = 1\nx = 0  # c\n"),
        ("while c: x = 0\n", insert("n = 1", "x"), "while c:\n    n = 1\n    x = 0\n"),
        ("for i in c: x = 0; a()\n", move("x", "for"), "x = 0\nfor i in c:\n    a()\n"),
        ("for i in c:\n  x = 0\n", move("x", "for"), "x = 0\nfor i in c:\n  pass\n"),
        ("if c: a(); b()\nelse: d()\n", unwrap("if"), "a()\nb()\n"),
        ("if c:\n  x = '''\n  a\n  '''\n  b()\n", unwrap("if"), "x = '''\n  a\n  '''\nb()\n"),
        ("if c:\n  x = 'a\\\n  b'\n", unwrap("if"), "x = 'a\\\n  b'\n"),
        ("for i in c:\n  a()\nelse:\n  b()\n", unwrap("for", 1), "b()\n"),
    ],
)
def test_statements_get_the_lines_and_indentation_they_need(before, edit, after):
    assert edited(before, edit) == after


@pytest.mark.parametrize(
    ("before", "old", "after"),
    [
        ("y = not[a]\n", "[a]", "y = not n\n"),
        ("y = f(a)if b else c\n", "f(a)", "y = n if b else c\n"),
        ("y = b or'a'.x()or c\n", "'a'.x()", "y = b or n or c\n"),
        ("y = not(f(a))or c\n", "f(a)", "y = not n or c\n"),
        ("y = (f(a)) + g((f(b)))\n", "f(a)", "y = n + g((f(b)))\n"),
        ("y = g(f(a))\n", "f(a)", "y = g(n)\n"),
        ("y = f'{f(a):=5} {b=}'\n", "f(a)", "y = f'{n:=5} {b=}'\n"),
        ("y = f'{f(a) == g(k=1)}'\n", "f(a)", "y = f'{n == g(k=1)}'\n"),
    ],
)
def test_a_replacement_fits_its_place(before, old, after):
    assert edited("n = 1\n" + before, replace(old, "n")) == "n = 1\n" + after


@pytest.mark.parametrize("field", ["{f(a)=}", "{ 1 + f(a) = }", "{f(a)=!s}", "{f(a)=:>5}", "{b:{f(a)=}}"])
def test_an_expression_that_an_f_string_prints_is_not_replaced(field):
    assert edited(f"n = 1\ny = f'{field}'\n", replace("f(a)", "n")) is None


@pytest.mark.parametrize(
    "edits",
    [
        [replace("f(a)", "b"), replace("a", "c")],
        [remove("x"), move("x", "if")],
        [move("x", "if"), move("x", "y")],
        [remove("if"), unwrap("if")],
        [replace("f(a)", "f(a)")],
        [lambda unit: Replace(5, 999, "")],
        [lambda unit: Unwrap(find(unit, "if"), (find(unit, "x"),))],
        [lambda unit: Remove(tuple(find(unit, "y").value.function.body))],
    ],
)
def test_edits_that_make_no_sense_are_declined(edits):
    assert edited("if c:\n    y = lambda: 0\n    x = f(a)\n", *edits) is None
