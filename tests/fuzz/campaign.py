"""Analyses and fixes fuzzed programs, and compares each one's runs before and after."""

import tempfile
from pathlib import Path

from effectlint.api import InternalError
from tests import harness
from tests.fuzz.claims import contradictions
from tests.fuzz.generator import program
from tests.fuzz.projects import trial
from tests.fuzz.projects.generator import Project, project
from tests.fuzz.result import Result
from tests.fuzz.runner import Endless, observe
from tests.fuzz.shapes import FIXING_RULES


def is_project(seed):
    return seed % 2 == 1


def generate(seed):
    return project(seed) if is_project(seed) else program(seed)


def examine(programs):
    """A result for each program. Single modules are analysed together, which saves starting over for each.

    One finaliser makes the rules wary of all of them, so those that may have one are kept apart.
    """
    modules = [made for made in programs if not isinstance(made, Project)]
    results = {}
    for wanted in (False, True):
        if group := [made for made in modules if _may_finalise(made.source) is wanted]:
            results.update(zip(group, _examine_or_split(group), strict=True))
    return [trial.examine(made) if isinstance(made, Project) else results[made] for made in programs]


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
        outcome = harness.proved_fixes(analysis)
    changes = {change.path: change for change in outcome.changes}
    results = []
    for path, made in zip(paths, programs, strict=True):
        refused = [("refused", each) for each in outcome.warnings if f"{path.name}:" in each]
        try:
            results.append(_judge(made, summaries[path], changes.get(path), refused))
        except Endless:
            results.append(Result(failures=[("invalid", "the generator made a program that does not end")]))
    return results


def _judge(made, summaries, change, refused):
    failures, claims = contradictions(made, summaries)
    result = Result(claims=claims, failures=failures + refused)
    if change:
        result.fixed = dict.fromkeys(made.files, change.after.text)
        result.rules = [each.rule for each in change.fixed]
        if account := difference(made, change.after.text):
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
