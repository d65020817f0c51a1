"""Compares two analysed sides, function by function. Call it inside `effectlint.deep.run_deep`."""

from __future__ import annotations

import time
from collections.abc import Callable

from effectlint.diff.causes import Causes
from effectlint.diff.hunks import Hunks
from effectlint.diff.pairing import Pair, pair_files, pair_functions
from effectlint.diff.profiles import Difference, Profiles
from effectlint.diff.result import FactChange, FunctionChange, Status
from effectlint.diff.sides import Function, Side
from effectlint.equiv.prove import prove
from effectlint.equiv.verdict import Verdict
from effectlint.project.forks import spread

# A release edits hundreds of functions, so each proof gets fewer states than `equiv` gives one.
_BUDGET = 2000


def compare_sides(
    old: Side, new: Side, jobs: int, progress: Callable[[str, int | None], Callable[[int], None]]
) -> list[FunctionChange]:
    began = time.monotonic()
    files = pair_files(old, new)
    pairs = pair_functions(old, new, files)
    names = ((old.files[before].unit.name, new.files[after].unit.name) for after, before in files.items())
    profiles = Profiles({before: after for before, after in names if before != after})
    advance = progress("Comparing", len(pairs))
    changed: dict[Pair, list[Difference]] = {}
    for pair in pairs:
        if found := profiles.differences(pair):
            changed[pair] = found
        advance(1)
    causes = Causes((old, new), Hunks(old, new, files), pairs, changed)
    shown = [pair for pair in pairs if _is_selected(pair, old, new) and (pair in changed or _is_news(pair))]
    # Facts that differ are disproof enough.
    provable = [pair for pair in shown if pair not in changed and _status(pair) == "edited"]
    verdicts = dict(
        zip(provable, spread(_prove, provable, jobs, progress("Proving", len(provable)), began), strict=True)
    )
    results = []
    for pair in shown:
        changes = [FactChange(*one[:3], *causes.of(pair, one)) for one in changed.get(pair, ())]
        results.append(_describe(pair, tuple(changes), verdicts.get(pair)))
    return sorted(results, key=lambda one: (one.path.parts, one.line, one.name))


def _is_selected(pair: Pair, old: Side, new: Side) -> bool:
    if pair.new is not None:
        return pair.new.file.path in new.selected
    return pair.old is not None and pair.old.file.path in old.selected


def _is_news(pair: Pair) -> bool:
    """A top level holds all of its file's text, so it is listed only if its facts change."""
    return all(one is None or one.node.kind == "def" for one in pair) and _status(pair) != "untouched"


def _status(pair: Pair) -> Status:
    if pair.old is None or pair.new is None:
        return "added" if pair.old is None else "removed"
    return "untouched" if pair.old.text == pair.new.text else "edited"


def _verdict(function: Function | None) -> str | None:
    return function.file.facts.whole.verdict(function.node) if function else None


def _prove(pair: Pair) -> Verdict:
    old, new = pair
    assert old is not None and new is not None
    return prove(old.file.facts, old.node, new.file.facts, new.node, budget=_BUDGET)


def _describe(pair: Pair, changes: tuple[FactChange, ...], verdict: Verdict | None) -> FunctionChange:
    old, new = pair
    latest, status = new or old, _status(pair)
    assert latest is not None
    equivalent, reason = (verdict.proved, verdict.reason) if verdict else (None, "")
    if changes and status == "edited" and latest.node.kind == "def":
        equivalent, reason = False, "what is inferred of them differs"
    old_name = old.name if old and old.name != latest.name else None
    return FunctionChange(
        latest.name,
        latest.file.path,
        latest.line,
        status,
        old_name,
        _verdict(old),
        _verdict(new),
        changes,
        equivalent,
        reason,
    )
