"""Analyses and fixes a project alone: in a batch, its `setattr` could hold back the fixes of the others."""

import ast
import difflib
import tempfile
from contextlib import contextmanager
from pathlib import Path

from effectlint.api import InternalError
from tests import harness
from tests.fuzz.projects.runner import run
from tests.fuzz.result import Result
from tests.fuzz.shapes import FIXING_RULES
from tests.layout import lay_out

_SETTINGS = '[project]\nname = "fuzzed"\nrequires-python = ">=3.11"\n'


@contextmanager
def laid_out(files):
    with tempfile.TemporaryDirectory() as folder:
        yield lay_out(Path(folder).resolve(), {"pyproject.toml": _SETTINGS, **files})


def examine(made):
    with laid_out(made.files) as root:
        before = run(root)
        if before.error:
            return Result(failures=[("invalid", f"the generator made a program that fails: {before.error}")])
        try:
            analysis = harness.analyse(root, FIXING_RULES)
            summaries = analysis.summaries()
            outcome = harness.proved_fixes(analysis)
        except InternalError as error:
            return Result(failures=[("crash", str(error))])
        result = Result(failures=[("refused", each) for each in outcome.warnings])
        for kind, summary, holds in claims(summaries, before):
            result.claims[kind] += 1
            if not holds:
                result.failures.append((kind, f"a run contradicts {summary}"))
        for change in outcome.changes:
            result.fixed[change.path.relative_to(root).as_posix()] = change.after.text
            result.rules += [each.rule for each in change.fixed]
        if result.fixed and (account := difference(before, run(lay_out(root, result.fixed)))):
            result.failures.append(("behaviour", account))
    return result


def difference(before, after):
    """How the second run differs from the first, or None."""
    if after.error:
        return f"the rewritten program fails: {after.error}"
    lines = difflib.ndiff(before.output.splitlines(), after.output.splitlines())
    changed = [line for line in lines if line[0] in "+-"]
    return f"the output differs: {changed}" if before.output != after.output else None


def claims(summaries, observed):
    """Each claim that the run tests: its kind, its summary, and whether it holds."""
    starts = {path: _first_lines(path) for path in {each.path for each in summaries}}
    for summary in summaries:
        function = (str(summary.path), starts[summary.path].get(summary.line))
        if function not in observed.called or summary.name.rpartition(".")[2].startswith("<"):
            continue
        # What a function runs of its parameters, or of untyped operands, is not its own effect.
        if summary.verdict == "pure" and not summary.latent and "plain-operands" not in summary.assumes:
            yield "pure", summary, function not in observed.had_effect
        if str(summary.card) == "0":
            yield "card", summary, function not in observed.returned


def _first_lines(path):
    """For the line of each `def`, the line at which its code starts: that of its first decorator."""
    return {
        node.lineno: min(each.lineno for each in (node, *node.decorator_list))
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    }
