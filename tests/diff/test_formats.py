"""The user's text stays text, and a comment stays within what a pull request takes."""

import io
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from effectlint.algebra.findings import Step
from effectlint.diff.result import Comparison, FactChange, FunctionChange, SourceEdit
from effectlint.report.comparison import write_comparison

AWKWARD = ["`", "a``b` <img src=x>", "[a](b) @all #1 **b**", "x\n\n# title", "</details>", "\x1b[2J", "a|b\\"]


def written(text, format, count=1):
    path = Path("/project") / f"{text}.py"
    line = text.replace("\n", "\x85")
    edit = SourceEdit(path, 2, (f"print({line})",), path, 2, (line,))
    changes = (
        FactChange("effects", None, "io", edit, (Step(path, 1, text),) * 2),
        FactChange("writes", text, None),
    )
    functions = [
        FunctionChange(text, path, 1, status, text, "pure", "impure", found, equivalent, text)
        for status, found, equivalent in [
            *(("edited", changes, False), ("added", changes, None), ("removed", (), None)),
            *(("edited", (), True), ("edited", (), False)),
        ]
    ]
    comparison, stream = Comparison(text, "0" * 40, tuple(functions * count), (), (), ()), io.StringIO()
    write_comparison(comparison, format=format, fail_on=["io"], stream=stream, cwd=Path("/project"))
    return stream.getvalue()


def structure(markdown):
    """All of the parsed document but the contents of its code spans."""
    tokens = (one for block in MarkdownIt().parse(markdown) for one in block.children or [block])
    return [(one.type, one.content * (one.type != "code_inline")) for one in tokens]


@pytest.mark.parametrize("text", AWKWARD)
def test_markdown_has_the_same_structure_whatever_the_text(text):
    assert structure(written(text, "markdown")) == structure(written("plain", "markdown"))


@pytest.mark.parametrize("format", ["full", "json", "markdown"])
def test_no_control_character_is_written(format):
    assert "\x1b" not in written("\x1b[2J", format)


def test_a_long_comment_is_cut_and_says_so():
    comment = written("name" * 100, "markdown", count=300)
    assert len(comment) < 65_536
    assert comment.count("more; `effectlint diff` lists them all") == 5
