import random
import re

import pytest

from effectlint.frontend import limits, reply
from effectlint.frontend.errors import SourceError
from effectlint.frontend.lower import lower
from tests.frontend.constructs import CLASSIC, GENERIC, NEWEST


def refusal(text):
    with pytest.raises(SourceError) as caught:
        lower(text)
    return caught.value


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("a = 1\ndef f(:\n    pass\n", "invalid syntax", 2),
        ("a = (1,\nb = 2\nc = 3\nd = 4\ne = 5\n", "never closed", 1),
        ("a = 1\nprint 'a'\n", "Missing parentheses", 2),
        ("a = 'b\n", "unterminated", 1),
        ("if a:\nb\n", "indented block", 2),
        ("a = 1\n  b = 2\n", "indent", 2),
        ("a <> b\n", "invalid syntax", 1),
        ("a = 012\n", "leading zero", 1),
        ("\n'\\xZ'\n", "escape", 2),
        ("b'é'\n", "ASCII", 1),
        ("b'a' 'b'\n", "mix", 1),
        ("def f():\n    class C:\n        return\n", "'return' outside", 3),
        ("\nyield 1\n", "'yield' outside", 2),
        ("def f():\n    [(yield) for a in b]\n", "'yield' outside", 2),
        ("for a in b:\n    def f():\n        break\n", "'break' outside", 3),
        ("while a: pass\nelse: continue\n", "'continue' outside", 2),
        ("def f(a,\n      a): pass\n", "duplicate parameter 'a'", 2),
        ("a = 1\ndef f():\n    nonlocal a\n", "nonlocal 'a'", 3),
        ("a = " + "(" * 5000 + ")" * 5000, "nested brackets: the limit is 200", 1),
        ("a = " + "[" * 201 + "]" * 201, "nested brackets", 1),
        ("type A = int\nb = 1\nc = 2\nd = 3\ne = = 4\n", "invalid syntax", 5),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_syntax_error_has_its_cause_and_line(text, cause, line):
    error = refusal(text)
    assert cause in error.message
    assert (error.line, error.skipped) == (line, False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(a): int = 1\n", "valid Python, but LibCST"),
        ("a = " + " + ".join(["b"] * 20_000), "the limit is 3000 levels"),
        ("a" + ".b()" * 2000, "the limit is 3000 levels"),
        ("(" + "'a'\n" * (limits.MAX_ADJACENT_STRINGS + 1) + ")", "adjacent string"),
        ("a,b\n" * (limits.MAX_CODE // 3 + 1), "too large"),
    ],
    ids=["annotation", "sum", "chain", "strings", "size"],
)
def test_a_file_that_may_be_valid_is_skipped_and_not_blamed(text, cause):
    error = refusal(text)
    assert error.skipped and error.message.startswith("skipped: ")
    assert cause in error.message and "syntax" not in error.message


@pytest.mark.parametrize(
    "text",
    [
        "if a: pass\n" + "elif a: pass\n" * 1000,
        "(" + "'a'\n" * limits.MAX_ADJACENT_STRINGS + ")",
        " + ".join(["b"] * limits.MAX_DEPTH),
        " or ".join(["b"] * 5000),
        "[" * limits.MAX_BRACKETS + "]" * limits.MAX_BRACKETS,
        "'" + "(" * 5000 + "'  # " + "[" * 5000,
        "'''" + "it's text\n" * (limits.MAX_CODE // 7) + "'''",
        "await top_level\n",
    ],
    ids=["elif", "strings", "sum", "or", "brackets", "quoted brackets", "long string", "notebook"],
)
def test_large_but_within_the_limits(text):
    (statement,) = reply.read(reply.answer(text)).top.body
    assert statement.start <= 1 and statement.end >= len(text.partition("  #")[0]) - 2


def test_damaged_text_is_lowered_or_refused_and_never_a_fault():
    tokens = re.findall(r"\w+|\s+|.", CLASSIC + GENERIC + NEWEST)
    chance = random.Random(1)
    outcomes = set()
    for _ in range(120):
        damaged = list(tokens)
        damaged[chance.randrange(len(tokens))] = chance.choice(["", chance.choice(tokens)])
        outcomes.add(type(reply.read(reply.answer("".join(damaged)))).__name__)
    assert outcomes == {"Module", "SourceError"}
