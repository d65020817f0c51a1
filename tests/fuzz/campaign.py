"""Analyses and fixes many fuzzed programs at once, and compares each one's runs before and after."""

import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from effectlint.api import InternalError
from tests import harness
from tests.fuzz.claims import contradictions
from tests.fuzz.runner import Endless, observe
from tests.fuzz.shapes import SHAPES

FIXING_RULES = tuple(SHAPES)


@dataclass
class Result:
    fixed: str | None = None
    # The rule of each fix that was applied.
    rules: list[str] = field(default_factory=list)
    claims: Counter = field(default_factory=Counter)
    # Each has a kind (`behaviour`, `crash`, `refused`, `endless`, or that of a claim) and an account.
    failures: list[tuple[str, str]] = field(default_factory=list)


def examine(programs):
    """A result for each program. They are the modules of two projects, which saves starting over for each.

    One finaliser makes the rules wary of a whole project, so programs that may have one are kept apart.
    """
    results = {}
    for wanted in (False, True):
        if group := [made for made in programs if _may_finalise(made.source) is wanted]:
            results.update(zip(group, _examine_or_split(group), strict=True))
    return [results[made] for made in programs]


def _may_finalise(source):
    return "__del__" in source or ("yield" in source and ("try:" in source or "with " in source))


def _examine_or_split(programs):
    try:
        return _examine(programs)
    except InternalError as error:
        if len(programs) == 1:
            return [Result(failures=[("crash", str(error))])]
    middle = len(programs) // 2
    return _examine_or_split(programs[:middle]) + _examine_or_split(programs[middle:])


def _examine(programs):
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder).resolve()
        (root / "pyproject.toml").touch()
        paths = [root / f"fuzzed{index}.py" for index in range(len(programs))]
        for path, made in zip(paths, programs, strict=True):
            path.write_text(made.source)
        analysis = harness.analyse(root, FIXING_RULES)
        summaries = {path: analysis.summaries(path) for path in paths}
        outcome = analysis.fix()
    changes = {change.path: change for change in outcome.changes}
    results = []
    for path, made in zip(paths, programs, strict=True):
        refused = [("refused", each) for each in outcome.warnings if f"{path.name}:" in each]
        try:
            results.append(_judge(made, summaries[path], changes.get(path), refused))
        except Endless:
            results.append(Result(failures=[("endless", "the generator made a program that does not end")]))
    return results


def _judge(made, summaries, change, refused):
    failures, claims = contradictions(made, summaries)
    result = Result(claims=claims, failures=failures + refused)
    if change:
        result.fixed, result.rules = change.after.text, [each.rule for each in change.fixed]
        if account := difference(made, result.fixed):
            result.failures.append(("behaviour", account))
    return result


def difference(made, rewritten):
    """The first call for which the rewritten source does not behave as the program does, or None."""
    expected = observe(made.source, made.calls)
    try:
        observed = observe(rewritten, made.calls)
    except (Exception, Endless) as error:
        return f"the rewritten module fails with {error!r}"
    for before, after in zip(expected, observed, strict=True):
        for part in ("output", "outcome", "state"):
            if getattr(before, part) != getattr(after, part):
                return f"{before.call}: {part} was {getattr(before, part)}, is {getattr(after, part)}"
    return None
