"""A comparison, for a terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from effectlint.diff.result import Comparison, FactChange, FunctionChange, SourceEdit
from effectlint.report.chains import elided, step_line
from effectlint.report.comparison.digest import Digest, by_edit, edit_lines, rows, verdicts
from effectlint.report.terminal import Line, prose
from effectlint.report.text import counted, place

_STYLES = {"+": "green", "-": "red", "~": "yellow"}
_STEPS = 5


def lines(comparison: Comparison, fail_on: Sequence[str], cwd: Path) -> Iterator[Line]:
    digest = Digest.of(comparison, fail_on)
    shown: set[SourceEdit | None] = set()
    for function in digest.changed:
        yield _heading(
            function, cwd, f"{verdicts(function)}{', not edited' * (function.status == 'untouched')}"
        )
        for edit, changes in by_edit(function).items():
            yield from _facts(changes, "  ")
            yield from _cause(edit, changes[0], cwd, is_repeated=edit in shown)
            shown.add(edit)
        yield []
    for title, functions in (("Added", digest.added), ("Removed", digest.removed)):
        yield from _title(title, functions)
        for function in functions:
            yield ["  ", *_heading(function, cwd, verdicts(function))]
            yield from _facts(function.changes if function.status == "added" else (), "    ")
        yield from [[]] * bool(functions)
    for title, functions in (
        ("Proved equivalent", digest.proved),
        ("Edited, with the same effects, but not proved equivalent", digest.not_proved),
    ):
        yield from _title(title, functions)
        yield from (["  ", *_heading(one, cwd, one.not_proved)] for one in functions)
        yield from [[]] * bool(functions)
    since = f"since {comparison.revision} ({comparison.commit[:10]})"
    yield [(f"{digest.totals() or 'No function changed'} {since}.", "bold")]
    if digest.failing:
        gained = sorted(
            {
                one.after if one.kind == "effects" else one.kind
                for each in digest.failing
                for one in each.gains(fail_on)
                if one.after
            }
        )
        yield [
            (f"Failed: {counted(len(digest.failing), 'function')} gained {', '.join(gained)}.", "bold red")
        ]


def _title(title: str, functions: Sequence[FunctionChange]) -> Iterator[Line]:
    if functions:
        yield [(f"{title}:", "bold")]


def _heading(function: FunctionChange, cwd: Path, remark: str) -> Line:
    remark = "; ".join(filter(None, [function.old_name and f"was {function.old_name}", remark]))
    where = place(function.path, cwd, function.line)
    return [(where, "blue"), ": ", (function.name, "bold"), *(prose(f" ({remark})") if remark else ())]


def _facts(changes: Sequence[FactChange], indent: str) -> Iterator[Line]:
    for row in rows(changes):
        more = f" and {row.more:,} more" if row.more else ""
        yield [indent, (f"{row.sign} {row.kind}: ", _STYLES[row.sign]), ", ".join(row.facts), more]


def _cause(edit: SourceEdit | None, change: FactChange, cwd: Path, *, is_repeated: bool) -> Iterator[Line]:
    """An edit's lines, and the whole way to it, are given once."""
    steps = change.because if edit is None or len(change.because) > 1 else ()
    for step in steps[:1] if is_repeated else elided(steps, _STEPS):
        is_old = change.after is None and not isinstance(step, int)
        yield [*step_line(step, cwd, "      "), (" (at the revision)" * is_old, "dim")]
    if edit is None:
        yield ["      ", ("no edit on this path: a type or a callee has changed elsewhere", "dim")]
        return
    yield [
        f"      {'edit' if edit.is_direct else 'nearest edit'} at ",
        (place(edit.path, cwd, edit.line), "blue"),
        ":" * (not is_repeated),
    ]
    for sign, text in () if is_repeated else edit_lines(edit):
        yield ["        ", (f"{sign} {text}", _STYLES[sign])]
