"""What the last check refuses, and what it lets through."""

from dataclasses import replace

import pytest

from effectlint.frontend.decode import decode
from effectlint.rewrite.verify import verify
from tests.rewrite.editing import unit_of

LONG_CHAIN = "if a: pass\n" + "elif a: pass\n" * 1000


def body(*lines):
    return "def f(a):\n" + "".join(f"    {line}\n" for line in lines)


@pytest.mark.parametrize(
    ("before", "after", "reason"),
    [
        ("\ufeffa = 1\n", "a = 1\n", "encoding"),
        ("a = 1\n# coding: latin-1\n", "# coding: latin-1\n", "encoding"),
        ("a = 1\n#!/bin/sh\n", "#!/bin/sh\n", "shebang"),
        ("# Prices\n[1, 2]\n", "# Prices\n", "no code would be left"),
        ("a = 1  # why\n", "a = 1\n", "'# why' would be lost"),
        ("# twice\n# twice\n", "# twice\n", "lost"),
        ("# type: ignore\na = 1\n", "a = 1\n", "lost"),
        ("a = 1\n'text'\n", "'text'\n", "docstring of <module>"),
        (body("a = 1", "'text'"), body("'text'"), "docstring of f"),
        (body("'doc'", "a"), body("a"), "docstring of f"),
        ("class C:\n 'one'\n", "class C:\n 'two'\n", "docstring of C"),
        (body("return", "yield"), body("return"), "from generator function to function"),
        ("async " + body("return", "yield"), "async " + body("return"), "from async generator"),
        (body("return lambda: (1, (yield))"), body("return lambda: 1"), "generator status"),
        ("async " + body("(i for i in a)"), "async " + body("(await i for i in a)"), "async generator"),
        (
            "x = 1\n" + body("return x", "x = 0"),
            "x = 1\n" + body("return x"),
            "'x' in f would refer to the mod",
        ),
        ("x = 1\n" + body("return x"), "x = 1\n" + body("x = 0", "return x"), "'x' in f would refer to f"),
        (body("global x", "x = 0"), body("x = 0"), "'x' in f"),
        (body("x = 0", "return lambda: x"), body("return lambda: x"), "'x' in f"),
        (body("x = 0", "def g():", " return x"), body("def g():", " return x"), "'x' in f.g"),
        (body("return len"), body("\uff4cen = 0", "return len"), "'len' in f"),
        ("len = 1\n" + body("return len"), body("return len"), "would refer to the built-ins"),
        (body("return g(a)"), body("return total"), "new name 'total'"),
        ("class C:\n a = 1\n", "class C:\n n = 1\n a = n\n", "new name 'n'"),
        (body("x = 1") + body("yield"), body("x = 1") + body("pass"), "from generator"),
    ],
)
def test_refused(before, after, reason):
    assert reason in verify(unit_of(before), unit_of(after))


def test_syntax_that_is_too_new_is_refused():
    before, after = unit_of(body("return a and g(a)")), unit_of(body("return a and (n := g(a))"))
    assert "would not suit Python 3.6" in verify(before, after, (3, 6))
    assert verify(before, after, (3, 8)) is None


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (body("x = 0", "return a"), body("return a")),
        (body("return g(a) + g(a)"), body("n = g(a)", "return n + n")),
        (body("return lambda: g(a)"), body("n = g(a)", "return lambda: n")),
        (body("def h():", " return g(a)"), body("n = g(a)", "def h():", " return n")),
        (body("return any([i for i in a])"), body("return any(i for i in a)")),
        (body("return [g(i) for i in a if g(i)]"), body("return [n for i in a if (n := g(i))]")),
        (body("return sorted(a)[0]"), body("return min(a)")),
        (body("return", "def g():", " 'doc'", " yield"), body("return")),
        (body("yield 1", "return", "yield 2"), body("yield 1", "return")),
        (body("x = 0  # noqa  # why"), body("# why", "pass")),
        ("a = 1  # effectlint: ignore[dead-store]\n", "a = 1\n"),
        ("a = 1  # effectlint: ignore[dead-store] as agreed\n", "a = 1  # as agreed\n"),
        ("# effectlint: ignore-file[dead-store]\n", ""),
        ("if c:\n def f(): yield\nelse:\n def f(): pass\n", "def f(): pass\n"),
        # Newer syntax than some interpreters compile, and code that compiles only with a warning.
        ("x = 0\ntype T[U = int] = U\n", "type T[U = int] = U\n"),
        ("x = 0\na = '\\d' is 1\n", "a = '\\d' is 1\n"),
    ],
)
def test_accepted(before, after):
    assert verify(unit_of(before), unit_of(after)) is None


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (body("a = 1"), body()),
        (body("while a:", " break"), body("break")),
        (body("x = 0", "def g():", " nonlocal x"), body("def g():", " nonlocal x")),
        ("from __future__ import annotations\n", "a = 1\nfrom __future__ import annotations\n"),
        pytest.param(LONG_CHAIN, LONG_CHAIN + "break\n", id="deep"),
    ],
)
def test_the_compiler_has_a_say_even_if_the_front_end_had_no_objection(before, after):
    unit = unit_of(before)
    source = decode(unit.source.path, after.encode())
    assert "would not compile" in verify(unit, replace(unit, source=source))
