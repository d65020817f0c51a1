import io
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from effectlint.algebra.findings import Finding, Step
from effectlint.errors import UsageError
from effectlint.report.excerpt import MAX_WIDTH, excerpt
from effectlint.report.findings import FORMATS, write_statistics
from tests.report.samples import AWKWARD, CART, DEAD_STORE, TAX, Terminal, everywhere, render

COLOUR = re.compile(r"\x1b\[[\d;]*m")
UNSAFE = replace(DEAD_STORE, fix="unsafe")


def test_full_shows_source_chain_fix_and_count():
    assert render([DEAD_STORE], checked=[CART, TAX]).splitlines() == [
        "shop/cart.py:2:5: dead-store: `due` is overwritten before it is read",
        "  2 |     due = gross(net)",
        "    |     ^^^^^^^^^^^^^^^^",
        "    = because:",
        "        shop/cart.py:2: calls `shop.tax.gross`",
        "        shop/tax.py:2: has no effect",
        "    = safe fix: Remove the store",
        "",
        "Found 1 finding in 1 file (2 files checked).",
        "1 can be fixed with `--fix`.",
    ]


def test_concise_has_a_line_for_each_finding():
    assert render([DEAD_STORE, UNSAFE], "concise").splitlines() == [
        *["shop/cart.py:2:5: dead-store: `due` is overwritten before it is read"] * 2,
        "Found 2 findings in 1 file.",
        "1 can be fixed with `--fix`, and 1 more with `--fix --unsafe-fixes`.",
    ]


def test_a_clean_run_says_so():
    assert render([], checked=[CART]) == "No findings (1 file checked).\n"


def test_what_was_fixed_is_told_without_the_changed_source():
    text = render([], fixed=[DEAD_STORE])
    assert text.startswith("Fixed shop/cart.py:2:5: dead-store: `due` is overwritten")
    assert "has no effect" in text and "Remove the store" in text and "gross(net)" not in text
    assert text.endswith("Fixed 1 finding in 1 file.\nNo findings remain.\n")


@pytest.mark.parametrize("sources", [{}, {CART: "one line"}])
def test_a_finding_without_its_source_is_still_shown(sources):
    text = render([DEAD_STORE], sources=sources)
    assert "is overwritten" in text and " | " not in text


@pytest.mark.parametrize("first", ["\ufeffa\r\n", "a\r", "\x0ca = '\u2028\x1c'\n"])
def test_lines_are_counted_as_python_does(first):
    assert "  2 |     due = gross(net)\n" in render(
        [DEAD_STORE], sources={CART: first + "    due = gross(net)"}
    )


def test_a_span_of_several_lines_is_marked_to_the_end_of_its_first():
    assert "|     ^^^^^^^^^^^^^^^^ to line 4\n" in render([replace(DEAD_STORE, end_line=4, end_column=2)])


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.text("a \t名🎉é\u0301\x1b\x0c", max_size=20),
    st.sampled_from([1, 8, 400]),
    st.sampled_from([0, 5, 400]),
    st.sampled_from(["utf-8", "ascii", "cp1252"]),
)
def test_carets_stand_under_the_span(before, repeats, after, encoding):
    before *= repeats
    shown = excerpt(before + "TARGET" + "z" * after, len(before), len(before) + 6, encoding)
    assert (shown.offset, shown.length) == (cell_len(shown.text.partition("TARGET")[0]), 6)
    assert cell_len(shown.text) <= MAX_WIDTH + 6


@pytest.mark.parametrize(
    ("line", "start", "end"), [("", 0, 0), ("ab", 2, 2), ("ab", 50, 60), ("ab", 1, 0), ("ab", -1, -1)]
)
def test_an_empty_or_stray_span_gets_one_caret(line, start, end):
    shown = excerpt(line, start, end, "utf-8")
    assert shown.length == 1 and 0 <= shown.offset <= len(line)


def test_a_long_chain_keeps_both_ends():
    chain = tuple(Step(TAX, line, "calls on") for line in range(1, 5001))
    text = render([replace(DEAD_STORE, because=chain)])
    assert re.findall(r"tax.py:(\d+)", text) == [*map(str, [*range(1, 6), *range(4996, 5001)])]
    assert "... 4,990 more steps ..." in text


@pytest.mark.parametrize("text", ["plain", "word " * 80, *AWKWARD], ids=ascii)
def test_colour_adds_nothing_but_colour(text):
    finding, sources = everywhere(text.replace("/", ""))
    findings = [DEAD_STORE, replace(finding, message=text)]
    coloured = render(findings, sources=sources, stream=Terminal())
    assert COLOUR.search(coloured)
    assert COLOUR.sub("", coloured) == render(findings, sources=sources)


@pytest.mark.parametrize(
    ("stream", "environment", "coloured"),
    [
        (Terminal, {"NO_COLOR": "1"}, False),
        (Terminal, {"NO_COLOR": ""}, True),
        (Terminal, {"TERM": "dumb"}, False),
        (io.StringIO, {"FORCE_COLOR": "1"}, True),
        (io.StringIO, {"FORCE_COLOR": "1", "TERM": "dumb"}, True),
        (io.StringIO, {"FORCE_COLOR": "0"}, False),
        (io.StringIO, {"FORCE_COLOR": "1", "NO_COLOR": "1"}, False),
    ],
)
def test_the_environment_decides_on_colour(monkeypatch, stream, environment, coloured):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert ("\x1b" in render([DEAD_STORE], stream=stream())) == coloured


@pytest.mark.parametrize("base", [Terminal, io.StringIO])
def test_a_closed_pipe_is_left_to_the_caller(base):
    class Closed(base):
        def write(self, text):
            raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        render([DEAD_STORE], stream=Closed())


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
@pytest.mark.parametrize("format", FORMATS)
def test_no_format_passes_on_a_control_character_or_a_command(format, encoding):
    for text in [*AWKWARD, *(["\ud800"] if format != "sarif" else [])]:
        finding, sources = everywhere(text.replace("\0", ""))
        finding = replace(finding, message=text)
        stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="", write_through=True)
        render([finding], format, sources=sources, stream=stream, fixed=[finding], checked=[finding.path])
        lines = stream.buffer.getvalue().decode(encoding).split("\n")
        assert all(line.isprintable() for line in lines)
        assert sum(line.lstrip().startswith("::") for line in lines) == (format == "github")


def test_plain_output_does_not_import_rich():
    program = """
import sys
from effectlint.report import baseline, findings, progress
from tests.report.samples import DEAD_STORE, render, show
with progress.progress(delay=0):
    assert all(render([DEAD_STORE], format) for format in findings.FORMATS) and show()
assert "rich" not in sys.modules
"""
    subprocess.run(
        [sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[2], capture_output=True
    )


def test_an_unknown_format_is_a_usage_error():
    with pytest.raises(UsageError, match=r"`yaml`.*choose from full"):
        render([], "yaml")
    with pytest.raises(UsageError, match="`sarif` format for statistics"):
        write_statistics([], format="sarif", stream=io.StringIO())


def test_statistics_count_by_rule():
    findings = [Finding("impure-cache", TAX, 1, 1, 1, 2, "cached"), DEAD_STORE, UNSAFE]
    text, data = io.StringIO(), io.StringIO()
    write_statistics(findings, format="full", stream=text)
    write_statistics(findings, format="json", stream=data)
    assert text.getvalue().splitlines()[:2] == [
        "2  dead-store (fixes: 1 safe and 1 unsafe)",
        "1  impure-cache",
    ]
    assert json.loads(data.getvalue())["statistics"] == [
        {"rule": "dead-store", "count": 2, "safe": 1, "unsafe": 1},
        {"rule": "impure-cache", "count": 1, "safe": 0, "unsafe": 0},
    ]
