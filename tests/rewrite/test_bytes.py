"""Every byte outside an edit stays."""

import codecs

import pytest

from tests.rewrite.editing import edited, insert, move, remove, replace, unwrap

BODY = "def f():\n    {word} = '{word}'; junk = 0; keep = '{word}'  # {word}\n    other = 1\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("head", "encoding", "word"),
    [
        ("", "utf-8", "größe𐐀"),
        ("", "utf-8-sig", "größe"),
        ("# coding: latin-1\n", "latin-1", "größe"),
        ("#!/usr/bin/python\n# -*- coding: koi8-r -*-\n", "koi8-r", "размер"),
        ("# coding: shift_jis\n", "shift_jis", "表示"),  # the second byte of 表 is a backslash
        ("# coding: iso2022_jp\n", "iso2022_jp", "表示"),
    ],
)
def test_encoding_and_line_ends(head, encoding, word, end):
    def data(text):
        return (head + text.format(word=word)).replace("\n", end).encode(encoding)

    after = BODY.replace("junk = 0; ", "").replace("    other", "    new = '{word}'\n    other")
    assert edited(data(BODY), remove("junk"), insert(f"new = '{word}'", "other")) == data(after)


@pytest.mark.parametrize(
    ("before", "edit", "after"),
    [
        (b"a = 1\r\nx = 0\nb = 2\rc = 3\n", remove("x"), b"a = 1\r\nb = 2\rc = 3\n"),
        (b"a = 1\nx = 0\r\nb = 2\r", replace("0", "5"), b"a = 1\nx = 5\r\nb = 2\r"),
        (b"a = 1\r\nx = 0\nb = 2\r", move("b", "a"), b"b = 2\ra = 1\r\nx = 0\n"),
        (b"a = 1\rx = 0\n\nb = 2\n", remove("x"), b"a = 1\r\rb = 2\n"),
        (b"if c: x = [\r\n1,\r2]\n", unwrap("if"), b"x = [\r\n1,\r2]\n"),
        (codecs.BOM_UTF8 + b"x = 0\na = 1\n", remove("x"), codecs.BOM_UTF8 + b"a = 1\n"),
        (codecs.BOM_UTF8 + b"x = 0\n", remove("x"), None),
        (codecs.BOM_UTF8 + b"x = 0\n", insert("a = 1", "x"), codecs.BOM_UTF8 + b"a = 1\nx = 0\n"),
    ],
)
def test_each_line_keeps_its_own_end(before, edit, after):
    assert edited(before, edit) == after


@pytest.mark.parametrize(
    ("before", "edit", "after"),
    [
        ("x = 0\na = 1", remove("x"), "a = 1"),
        ("a = 1\nx = 0", remove("x"), "a = 1\n"),
        ("a = 1\nx = 0", replace("0", "5"), "a = 1\nx = 5"),
        ("if c:\n    x = 0", remove("x"), "if c:\n    pass"),
        ("a = 1\r\nx = 0", insert("b = 2", "x"), "a = 1\r\nb = 2\r\nx = 0"),
        ("x = 0", insert("b = 2", "x"), "b = 2\nx = 0"),
        ("if c: x = 0", insert("b = 2", "x"), "if c:\n    b = 2\n    x = 0"),
        ("if c: x = [\n1]", unwrap("if"), "x = [\n1]"),
        ("a = 1\nx = 0", move("x", "a"), "x = 0\na = 1\n"),
    ],
)
def test_no_final_newline(before, edit, after):
    assert edited(before, edit) == after


@pytest.mark.parametrize(
    ("before", "edit", "after"),
    [
        ("def f():\n\f\n    a()\n    x = 0\nf()\n", remove("x"), "def f():\n\f\n    a()\nf()\n"),
        ("a = 1\n\f\nx = 0\n\f\nb = 2\n", remove("x"), "a = 1\n\f\n\f\nb = 2\n"),
        ("a = 1\n\fx = 0\nb = 2\n", remove("x"), "a = 1\n\f\nb = 2\n"),
        ("\fx = 0; y = 0\nb = 2\n", remove("x", "y"), "\f\nb = 2\n"),
        ("\fa = 1; x = 0\n", insert("b = 2", "x"), "\fa = 1\nb = 2\nx = 0\n"),
        ("a = 1\n\fif c:\n    x = 0\n", unwrap("if"), "a = 1\n\f\nx = 0\n"),
        ("a = '\f\x1c\x85\u2028'\nx = 0\nb = 2\n", remove("x"), "a = '\f\x1c\x85\u2028'\nb = 2\n"),
    ],
)
def test_form_feeds_stay_and_end_no_line(before, edit, after):
    assert edited(before, edit) == after


@pytest.mark.parametrize(
    ("edit", "after"),
    [
        (remove("x"), "if a:\n\tif b:\n\t\tpass\n\tif c: y = 0\n"),
        (unwrap("if b"), "if a:\n\tx = 0\n\tif c: y = 0\n"),
        (insert("z = 1", "y"), "if a:\n\tif b:\n\t\tx = 0\n\tif c:\n\t\tz = 1\n\t\ty = 0\n"),
    ],
)
def test_tabs(edit, after):
    assert edited("if a:\n\tif b:\n\t\tx = 0\n\tif c: y = 0\n", edit) == after


def test_odd_spacing_elsewhere_stays():
    odd = "try :\n  a( 1 ,2 )  \n\n\n\n\nexcept  A :\n     pass ;\n   \n"
    assert edited(f"{odd}b = 1\nx = 0\nc = 2\n{odd}", remove("x")) == f"{odd}b = 1\nc = 2\n{odd}"


def test_text_that_the_encoding_lacks_is_declined():
    assert edited(b"# coding: latin-1\nx = 0\n", replace("0", "'€'")) is None
    assert edited(b"x = 0\n", replace("0", "'\ud800'")) is None


def test_bytes_that_do_not_survive_a_round_trip_are_copied_or_declined():
    # cp932 has two codes for this character, and encodes it as the other.
    odd = b"# coding: cp932\na = '\x87\x90' + b\n"
    assert edited(odd + b"x = 0\n", remove("x")) == odd
    assert edited(odd, replace("b", "c")) is None
