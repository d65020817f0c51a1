"""A comparison as a pull-request comment. The user's text is all in code spans, where it stays text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from effectlint.diff.result import Comparison, FactChange, FunctionChange, SourceEdit
from effectlint.report.comparison.digest import Digest, by_edit, edit_lines, rows, verdicts
from effectlint.report.text import counted, place, visible

# GitHub takes no comment of more than 65,536 characters. These shares of it add up to less.
_MAIN_ROOM, _ADDED_ROOM, _LIST_ROOM = 35_000, 12_000, 4_000
_LONGEST_TEXT = 160
_LISTED_EDITS = 5
_WORDS = {"+": "gains", "-": "loses", "~": "changes"}


def code(text: str) -> str:
    """A code span that no backtick or line break in the text can end."""
    text = visible(text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}...")
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    pad = " " * ("`" in text or not text.strip())
    return f"{fence}{pad}{text}{pad}{fence}"


def comment(comparison: Comparison, fail_on: Sequence[str], cwd: Path) -> str:
    digest = Digest.of(comparison, fail_on)
    parts = [f"### Effects since {code(comparison.revision)}", f"{digest.totals() or 'No function changed'}."]
    if digest.failing:
        wanted = " or ".join(map(code, fail_on))
        parts.append(f"**Failed:** {counted(len(digest.failing), 'function')} gained {wanted}.")
    if digest.changed:
        parts.append(_listed((_changed(one, cwd) for one in digest.changed), len(digest.changed), _MAIN_ROOM))
    sections = (
        ("Added", digest.added, _ADDED_ROOM),
        ("Removed", digest.removed, _LIST_ROOM),
        ("Proved equivalent", digest.proved, _LIST_ROOM),
        ("Edited, with the same effects, but not proved equivalent", digest.not_proved, _LIST_ROOM),
    )
    for title, functions, room in (one for one in sections if one[1]):
        items = _listed((_brief(one, cwd) for one in functions), len(functions), room)
        is_open = functions[0].gains(fail_on)
        summary = f"<details{' open' if is_open else ''}><summary>{title} ({len(functions):,})</summary>"
        parts += [summary, items, "</details>"]
    if failures := comparison.failures:
        files = (f"- {code(place(one.path, cwd, one.line))}" for one in failures)
        parts += ["Not analysed:", _listed(files, len(failures), _LIST_ROOM)]
    return "\n\n".join(parts) + "\n"


def _listed(items: Iterable[str], count: int, room: int) -> str:
    kept = []
    for item in items:
        room -= len(item) + 1
        if room < 0:
            break
        kept.append(item)
    if len(kept) < count:
        kept.append(f"- and {count - len(kept):,} more; `effectlint diff` lists them all")
    return "\n".join(kept)


def _heading(function: FunctionChange, cwd: Path) -> str:
    was = f", was {code(function.old_name)}" if function.old_name else ""
    return f"- {code(function.name)} in {code(place(function.path, cwd, function.line))}{was}"


def _facts(changes: Sequence[FactChange]) -> str:
    return "; ".join(
        f"{_WORDS[row.sign]} {row.kind} {', '.join(map(code, row.facts))}"
        + (f" and {row.more:,} more" if row.more else "")
        for row in rows(changes)
    )


def _brief(function: FunctionChange, cwd: Path) -> str:
    if function.status != "added":
        return _heading(function, cwd)
    return ": ".join(
        filter(None, [f"{_heading(function, cwd)} ({verdicts(function)})", _facts(function.changes)])
    )


def _changed(function: FunctionChange, cwd: Path) -> str:
    remark = verdicts(function).replace("->", "to") + ", not edited" * (function.status == "untouched")
    lines = [f"{_heading(function, cwd)} ({remark})"]
    groups = list(by_edit(function).items())
    for edit, changes in groups[:_LISTED_EDITS]:
        lines += _cause(edit, changes, cwd)
    if len(groups) > _LISTED_EDITS:
        lines.append(f"  - and changes from {counted(len(groups) - _LISTED_EDITS, 'more edit')}")
    return "\n".join(lines)


def _cause(edit: SourceEdit | None, changes: Sequence[FactChange], cwd: Path) -> Iterator[str]:
    if edit is None:
        yield f"  - {_facts(changes)}"
        return
    relation = "by" if edit.is_direct else "near"
    yield f"  - {_facts(changes)}, {relation} the edit at {code(place(edit.path, cwd, edit.line))}"
    yield from (
        f"    - {'added' if sign == '+' else 'removed'} {code(text.strip())}"
        for sign, text in edit_lines(edit)
    )
