"""A file that `ruff format` had laid out needs no formatting after an edit."""

import random
import subprocess
import sys

from effectlint.rewrite.plan import apply_fixes
from tests.rewrite.editing import (
    dedent,
    edited,
    fix_of,
    insert,
    move,
    remove,
    replace,
    rewritten,
    unit_of,
    unwrap,
)
from tests.rewrite.mirror import KINDS, Mirror

MODULE = dedent('''
    """A module."""

    import os

    first = 0


    second = 0


    def report(rows, width):
        """Prints the rows."""
        import sys

        junk = 0

        # The widest row decides.
        limit = max(
            measure_the_width_of_every_row(rows, with_padding=True), width, minimum_width
        )
        if rows:

            def key(row):
                return row.name

            for row in sorted(rows, key=key):
                if row.is_visible:
                    message = "%s is far too wide for the page" % (
                        describe(row, verbosity, limit),
                    )
                    is_wide = (
                        measure_the_width_of_one_row(row, with_padding=True) > the_limit
                    )
                    show(
                        row,
                        limit,
                    )
        else:
            unused = 0

        return limit


    class Table:
        """A table."""

        size = 0

        @property
        def rows(self):
            try:
                import json
            except ImportError:
                json = None
            return json


    last = 0
    ''')
WIDTH = "measure_the_width_of_every_row(rows, with_padding=True)"
EDITS = [
    *([remove(start)] for start in ("first", "second", "junk", "def key", "unused", "size", "last", "class")),
    [remove("import os", "first", "second")],
    [unwrap("if rows")],
    [unwrap("if row.")],
    [unwrap("try")],
    [insert("n = 1", "def key")],
    [insert("n = 1", "class")],
    [move("message", "junk")],
    [move("is_wide", "junk")],
    [replace(WIDTH, "widest"), insert(f"widest = {WIDTH}", "limit =", origin="limit =")],
    [replace("describe(row, verbosity, limit)", "width")],
    [replace("measure_the_width_of_one_row(row, with_padding=True)", "width")],
]


def reformatted(folder, texts):
    """What ruff would change in them, as a diff."""
    for number, text in enumerate(texts):
        (folder / f"m{number}.py").write_text(text)
    command = [sys.executable, "-m", "ruff", "format", "--isolated", "--no-cache", "--diff", folder]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == bool(result.stdout), result.stderr
    return result.stdout


def test_chosen_edits(tmp_path):
    unit = unit_of(MODULE)
    texts = [rewritten(unit, [edit(unit) for edit in edits]).source.text for edits in EDITS]
    assert reformatted(tmp_path, [MODULE, *texts]) == ""


def test_random_edits(tmp_path):
    unit, rng = unit_of(MODULE), random.Random(0)
    fixes = (fix_of(unit, getattr(Mirror(unit, rng), kind)() or ()) for kind in KINDS * 60)
    texts = {apply_fixes(unit, [fix])[0].decode() for fix in fixes}
    fitting = [text for text in texts if max(map(len, text.splitlines()), default=0) <= 88]
    assert len(fitting) > 80
    assert reformatted(tmp_path, fitting) == ""


def test_edits_next_to_the_top_of_the_file(tmp_path):
    texts = [
        edited("# A heading.\n\nimport os\n\n\nclass C:\n    pass\n", remove("import")),
        edited('"""Doc."""\n\n\ndef f():\n    pass\n', insert("n = 1", "def")),
        edited('"""Doc."""\n\nx = 0\n\n\ny = 0\n', remove("x")),
    ]
    assert reformatted(tmp_path, texts) == ""


def test_another_layout_is_left_as_it_is():
    assert edited("n = f(g(1),\n      2)\n", replace("g(1)", "n")) == "n = f(n,\n      2)\n"
    assert edited("n = f(\n    g(1)\n)\n", replace("g(1)", "n")) == "n = f(\n    n\n)\n"


def test_an_unformatted_region_is_left_as_it_is():
    call = "g(" + "a" * 80 + ")"
    assert edited(f"n = f(\n    {call}\n)\n", replace(call, "n")) == "n = f(n)\n"
    assert edited(f"# fmt: off\nn = f(\n    {call}\n)\n", replace(call, "n")).endswith("f(\n    n\n)\n")


def test_adjacent_strings_are_joined_once_they_fit(tmp_path):
    before = f'if a:\n    raise E(\n        "{"x" * 40} "\n        "{"y" * 40}"\n    )\n'
    after = edited(before, unwrap("if"))
    assert after == f'raise E(\n    "{"x" * 40} {"y" * 40}"\n)\n'
    assert reformatted(tmp_path, [before, after]) == ""


def test_a_value_taken_from_deep_inside_brackets_is_indented_anew(tmp_path):
    word, deep = "w" * 60, " " * 12
    values = [f"h(\n{deep}    {word},\n{deep})", f"{word}\n{deep}+ {word}"]
    befores = [f"def f():\n    x = [\n        g(\n{deep}{value},\n        ),\n    ]\n" for value in values]
    afters = [
        edited(before, replace(value, "n"), insert(f"n = {value}", "x", origin="x"))
        for before, value in zip(befores, values, strict=True)
    ]
    assert reformatted(tmp_path, befores + afters) == ""
