"""Arranges a comparison for people: what matters most is first, and what one edit caused stays together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from textwrap import dedent

from effectlint.diff.result import Comparison, FactChange, FunctionChange, SourceEdit
from effectlint.report.text import counted

_LISTED_FACTS = 6


@dataclass(frozen=True, slots=True)
class Digest:
    # Those whose facts changed: first the ones that fail the run, then the edited, then their callers.
    changed: list[FunctionChange]
    added: list[FunctionChange]
    removed: list[FunctionChange]
    proved: list[FunctionChange]
    not_proved: list[FunctionChange]
    failing: list[FunctionChange]

    @staticmethod
    def of(comparison: Comparison, fail_on: Sequence[str]) -> Digest:
        functions = comparison.functions
        kept = [one for one in functions if one.status in ("edited", "untouched")]

        def rank(one: FunctionChange) -> tuple[bool, bool]:
            return not one.gains(fail_on), one.status == "untouched"

        return Digest(
            sorted((one for one in kept if one.changes), key=rank),
            sorted((one for one in functions if one.status == "added"), key=rank),
            [one for one in functions if one.status == "removed"],
            [one for one in kept if one.equivalent],
            [one for one in kept if not one.changes and not one.equivalent],
            [one for one in functions if one.gains(fail_on)],
        )

    def totals(self) -> str:
        """Empty if there is nothing to count."""
        untouched = sum(one.status == "untouched" for one in self.changed)
        callers = f" ({untouched:,} not edited)" if untouched else ""
        parts = [
            (self.changed, f"changed effects{callers}"),
            (self.added, "added"),
            (self.removed, "removed"),
            (self.proved, "proved equivalent"),
            (self.not_proved, "edited with the same effects"),
        ]
        shown = [(len(found), text) for found, text in parts if found]
        return ", ".join(
            f"{number:,} {text}" if index else f"{counted(number, 'function')} {text}"
            for index, (number, text) in enumerate(shown)
        )


@dataclass(frozen=True, slots=True)
class Row:
    """Changes of one kind and direction. `sign` is `+`, `-`, or `~` for a cardinality."""

    sign: str
    kind: str
    facts: list[str]
    more: int


def _sign(change: FactChange) -> str:
    return "+" if change.before is None else "-" if change.after is None else "~"


def rows(changes: Sequence[FactChange]) -> Iterator[Row]:
    for (sign, kind), group in groupby(changes, lambda one: (_sign(one), one.kind)):
        facts = [" -> ".join(filter(None, (one.before, one.after))) for one in group]
        yield Row(sign, kind, facts[:_LISTED_FACTS], max(len(facts) - _LISTED_FACTS, 0))


def by_edit(function: FunctionChange) -> dict[SourceEdit | None, list[FactChange]]:
    found: dict[SourceEdit | None, list[FactChange]] = {}
    for change in function.changes:
        found.setdefault(change.edit, []).append(change)
    return found


def edit_lines(edit: SourceEdit) -> list[tuple[str, str]]:
    """Each line with its sign, without the indentation that all of them share."""
    signs = "-" * len(edit.removed) + "+" * len(edit.added)
    texts = dedent("\n".join(one.expandtabs(4) for one in (*edit.removed, *edit.added))).split("\n")
    return [(sign, text) for sign, text in zip(signs, texts, strict=False) if text.strip()]


def verdicts(function: FunctionChange) -> str:
    """`pure -> impure`, or the one verdict."""
    return " -> ".join(dict.fromkeys(filter(None, (function.old_verdict, function.verdict))))
