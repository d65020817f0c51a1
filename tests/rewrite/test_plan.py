"""Which fixes go into one round."""

from itertools import permutations

from effectlint.algebra.findings import TextEdit
from effectlint.ir.edits import Fix
from effectlint.rewrite.plan import apply_fixes, text_edits
from tests.rewrite.editing import fix_of, remove, replace, unit_of

CODE = "def f():\n    a = 1\n    b = 2\n    def g():\n        c = 3\ndef h():\n    d = 4\n"


def fix(unit, function, edit, safety="safe", only_removes=False):
    owner = next(each for each in unit.module.functions if each.name == function)
    return Fix(safety, "edit", (edit(unit),), owner, only_removes)


def applied_in_any_order(unit, fixes):
    ((data, applied),) = {
        (data, tuple(applied))
        for data, applied in (apply_fixes(unit, order) for order in permutations(fixes))
    }
    return data.decode(), [fixes.index(each) for each in applied]


def test_one_fix_to_a_function_and_those_inside_it():
    unit = unit_of(CODE)
    fixes = [fix(unit, name, replace(old, "0")) for name, old in zip("ffgh", "1234", strict=True)]
    assert applied_in_any_order(unit, fixes) == (CODE.replace("1", "0").replace("4", "0"), [0, 3])


def test_removals_go_together_and_before_other_fixes():
    unit = unit_of(CODE)
    fixes = [
        fix(unit, "f", replace("1", "0")),
        fix(unit, "f", remove("b"), only_removes=True),
        fix(unit, "g", remove("c"), only_removes=True),
    ]
    assert applied_in_any_order(unit, fixes) == (
        CODE.replace("    b = 2\n", "").replace("c = 3", "pass"),
        [1, 2],
    )


def test_a_safe_fix_goes_before_an_unsafe_one():
    unit = unit_of(CODE)
    fixes = [fix(unit, "f", replace("1", "0"), "unsafe"), fix(unit, "f", replace("2", "0"))]
    assert applied_in_any_order(unit, fixes) == (CODE.replace("2", "0"), [1])


def test_of_overlapping_removals_the_outer_one_is_made():
    unit = unit_of("def f():\n    for i in a:\n        b = 2\n")
    fixes = [fix(unit, "f", remove(start), only_removes=True) for start in ("b", "for")]
    assert applied_in_any_order(unit, fixes) == ("def f():\n    pass\n", [1])


def test_separate_removals_share_one_pass():
    unit = unit_of("def f():\n    a = 1\n    b = 2\n")
    fixes = [fix(unit, "f", remove(start), "unsafe", only_removes=True) for start in "ab"]
    assert applied_in_any_order(unit, fixes) == ("def f():\n    pass\n", [0, 1])


def test_safe_removals_do_not_empty_a_block_between_them():
    unit = unit_of("def f():\n    a = 1\n    b = 2\n")
    fixes = [fix(unit, "f", remove(start), only_removes=True) for start in "ab"]
    assert applied_in_any_order(unit, fixes) == ("def f():\n    b = 2\n", [0])


def test_removals_that_are_harmless_only_apart():
    unit = unit_of("a = 1\nb = 2\n# coding: latin-1\n")
    fixes = [fix(unit, "<module>", remove(start), only_removes=True) for start in "ab"]
    assert applied_in_any_order(unit, fixes) == ("b = 2\n# coding: latin-1\n", [0])


def test_a_declined_fix_does_not_hold_up_the_next():
    unit = unit_of("def f():\n    a = [  # why\n    ]\n    b = 2\n")
    fixes = [fix(unit, "f", replace("[  # why\n    ]", "0")), fix(unit, "f", replace("2", "0"))]
    assert applied_in_any_order(unit, fixes)[1] == [1]


def test_text_edits_are_minimal_and_count_characters():
    unit = unit_of("é = '𐐀' + f(1)\r\nx = 0\r\nb = 1\r\n")
    assert text_edits(unit, fix_of(unit, [replace("f(1)", "n")(unit)])) == (TextEdit(1, 11, 1, 15, "n"),)
    assert text_edits(unit, fix_of(unit, [remove("x")(unit)])) == (TextEdit(2, 1, 3, 1, ""),)
