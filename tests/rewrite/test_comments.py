"""No comment is lost, and comments travel with their code."""

import pytest

from tests.rewrite.editing import dedent, edited, insert, move, remove, replace, unwrap


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("# above\nx = 0  # beside\n# below\n", "# above\n# beside\n# below\n"),
        ("x = [  # one\n    1,\n    # two\n]  # three\n", "# one\n# two\n# three\n"),
        ("x = '# text'\n", ""),
        ("x = f'{a:#x} {b[\"#\"]}'  # real\n", "# real\n"),
        ("x = [  # one\n]; b()\n", "# one\nb()\n"),
        ("x = 0  # noqa: F841\n", ""),
        ("x = 0  # type: ignore  # why\n", "# why\n"),
    ],
)
def test_comments_of_removed_code_stay_but_its_pragmas_go(before, after):
    assert edited(f"a()\n{before}c()\n", remove("x")) == f"a()\n{after}c()\n"


def test_comments_of_a_removed_loop():
    before = "def f():\n    for i in a:  # one\n        # two\n        i\n        # three\n"
    assert edited(before, remove("for")) == "def f():\n    # one\n    # two\n    # three\n    pass\n"


def test_comments_move_with_their_statement():
    before = """
        def f(a):
            # About the cost.
            cost = g(a)  # slow
            # About the guard,
            # in two lines.
            if not a:  # empty
                return 0
                # Closes the guard.
            # About the result.
            return cost
        """
    after = """
        def f(a):
            # About the guard,
            # in two lines.
            if not a:  # empty
                return 0
                # Closes the guard.
            # About the cost.
            cost = g(a)  # slow
            # About the result.
            return cost
        """
    assert edited(dedent(before), move("if", "cost")) == dedent(after)


def test_hoisted_comments_are_indented_like_their_statement():
    before = "a()\n# loop\nfor i in c:\n    # limit\n    x = g()  # noqa\n    b(x)\n"
    after = "a()\n# limit\nx = g()  # noqa\n# loop\nfor i in c:\n    b(x)\n"
    assert edited(before, move("x", "for")) == after


def test_an_insertion_does_not_part_a_comment_from_its_statement():
    assert edited("a()\n# about x\nx = 0\n", insert("n = 1", "x")) == "a()\nn = 1\n# about x\nx = 0\n"


def test_a_comment_about_a_region_stays_behind():
    before = "a()\n# pylint: disable=all\nx = 0\nb()\n"
    assert edited(before, move("x", "a")) == "x = 0\na()\n# pylint: disable=all\nb()\n"


def test_unwrapping_keeps_the_comments_of_every_arm():
    before = "a()\nif c:  # test\n    # first\n    b()  # kept\nelse:\n    # second\n    b()  # twin\n"
    assert edited(before, unwrap("if")) == "a()\n# test\n# second\n# twin\n# first\nb()  # kept\n"


def test_a_replacement_may_hand_a_comment_over_but_not_drop_it():
    call = "f(  # why\n    a,\n)"
    before = f"n = 0\nx = {call}\n"
    assert edited(before, replace(call, "n")) is None
    after = edited(before, replace(call, "n"), insert(f"n = {call}", "x", origin="x"))
    assert after == f"n = 0\nn = {call}\nx = n\n"


@pytest.mark.parametrize(
    ("before", "old", "after"),
    [
        ("x = 0  # effectlint: ignore\n", "  # effectlint: ignore", "x = 0\n"),
        ("x = 0  # effectlint: ignore  # why\n", "# effectlint: ignore  ", "x = 0  # why\n"),
        ("a()\n# effectlint: ignore-file\nx = 0\n", "# effectlint: ignore-file\n", "a()\nx = 0\n"),
        ("x = [\n    # effectlint: ignore\n    1,\n]\n", "    # effectlint: ignore\n", "x = [\n    1,\n]\n"),
        ("x = 0\n# effectlint: ignore", "# effectlint: ignore", "x = 0\n"),
    ],
)
def test_a_suppression_can_be_removed(before, old, after):
    assert edited(before, replace(old, "")) == after


@pytest.mark.parametrize("edit", [move("x", "a()"), move("b()", "x")])
def test_nothing_crosses_the_edge_of_an_unformatted_region(edit):
    assert edited("a()\n# fmt: off\nx  =  0\n# fmt: on\nb()\n", edit) is None


@pytest.mark.parametrize(
    ("string", "left"),
    [
        ("f'{a['#']} {f'{b:#>{w}}'}'", ""),
        ("f'{a  # inner\n}'", "# inner\n"),
        (r"rf'\{a['#']}{{#}}'", ""),
        (r"f'\N{NUMBER SIGN}#'", ""),
        ("t'{a['#']}'", ""),
    ],
)
def test_strings_in_syntax_newer_than_the_interpreter(string, left):
    assert edited(f"a()\nx = {string}  # real\nc()\n", remove("x")) == f"a()\n{left}# real\nc()\n"
