"""A suppression that suppresses nothing. The runner calls this after all other rules."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from effectlint.ir.edits import Fix, Replace
from effectlint.ir.source import Unit
from effectlint.project.spelling import unknown_name
from effectlint.rules.base import Diagnostic, Rule
from effectlint.rules.registry import RULES, UNUSED_IGNORE
from effectlint.rules.suppression import Suppression, Suppressions

# Words that another tool would obey if they came to stand first in the comment.
_DIRECTIVE_WORDS = re.compile(r"\s*(?:[\w-]+:|noqa|nosec|!)", re.IGNORECASE)


def unused_ignores(unit: Unit, suppressions: Suppressions, ran: Collection[str]) -> Iterator[Diagnostic]:
    """`ran` names the rules that checked this file: a directive for any other may yet be needed."""
    if any(s.whole_file and s.names(UNUSED_IGNORE) for s in suppressions.all):
        return
    for suppression in suppressions.all:
        names = suppression.rules
        if names is None:
            if not suppression.used and all(rule in ran for rule, default in RULES.items() if default):
                # It may serve a rule that is off in this run, and does not say.
                fix = _fix(unit, suppression, []) if all(rule in ran for rule in RULES) else None
                yield Diagnostic(suppression.start, suppression.end, "this suppresses nothing", fix=fix)
        elif UNUSED_IGNORE not in names:
            for name in names:
                if name not in RULES:
                    yield Diagnostic(suppression.start, suppression.end, unknown_name("rule", name, RULES))
            unused = [name for name in names if name in ran and name not in suppression.used]
            if unused or not names:
                listed = " or ".join(f"`{name}`" for name in unused)
                message = f"there is no {listed} finding to suppress" if names else "this names no rule"
                fix = _fix(unit, suppression, [name for name in names if name not in unused])
                yield Diagnostic(suppression.start, suppression.end, message, fix=fix)


def _fix(unit: Unit, suppression: Suppression, kept: list[str]) -> Fix | None:
    text = unit.source.text
    if kept:
        names_start = text.index("[", suppression.start) + 1
        edit = Replace(names_start, suppression.end - 1, ", ".join(kept))
    elif _DIRECTIVE_WORDS.match(text, suppression.end, suppression.comment.end):
        return None
    else:
        edit = _removal(text, suppression)
    return Fix("safe", "remove the unused suppression", (edit,), unit.module.top, only_removes=True)


def _removal(text: str, suppression: Suppression) -> Replace:
    """Takes the directive out, and leaves any other words of its comment."""
    start, end = suppression.start, suppression.comment.end
    if rest := text[suppression.end : end].strip():
        words = text.index(rest, suppression.end)
        return Replace(start, words, "" if rest.startswith("#") else "# ")
    line_start = text.rfind("\n", 0, start) + 1
    before = text[line_start:start].rstrip(" \t")
    if not before:
        return Replace(line_start, min(end + 1, len(text)), "")
    return Replace(line_start + len(before), end, "")


RULE = Rule(
    name=UNUSED_IGNORE,
    summary="A suppression that names an enabled rule and suppresses nothing of it, or names no rule at all.",
    why="A suppression that has outlived its finding hides the next one on that line, "
    "and one with a misspelt rule never worked.",
    example="def total(prices):\n    return sum(prices)  # effectlint: ignore[dead-store]\n",
    instead="def total(prices):\n    return sum(prices)\n",
    check=None,
    fix="Removes the unused names, and the directive if none is left. Other words in the comment stay. "
    "A bare `ignore` is removed only when every rule is enabled.",
)
