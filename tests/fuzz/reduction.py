"""Shrinks a failing program by taking out statements, for as long as it fails in the same way."""

import ast
import copy
from dataclasses import replace

from tests.fuzz.campaign import examine
from tests.fuzz.runner import IGNORED, Endless, observe

_BLOCKS = ("body", "orelse", "finalbody")
# A smaller program must not fail for having lost something that it needs.
_BROKEN = {"TypeError", "AttributeError", "NameError"}


def reduce(made, kind):
    """The smallest program found that has a failure of this kind, and its result."""
    best = made, examine([made])[0]
    while True:
        candidates = [each for each in _smaller(best[0]) if _runs(each)]
        pairs = zip(candidates, examine(candidates) if candidates else [], strict=True)
        failing = [pair for pair in pairs if any(found == kind for found, _ in pair[1].failures)]
        if not failing:
            return best
        best = min(failing, key=lambda pair: len(pair[0].source))


def _smaller(made):
    tree = ast.parse(made.source)
    sources = {}
    for number, node in enumerate(ast.walk(tree)):
        for name in _BLOCKS:
            block = getattr(node, name, None)
            for index, statement in enumerate(block if isinstance(block, list) else ()):
                if isinstance(statement, ast.Global | ast.Nonlocal):
                    continue
                is_definition = isinstance(statement, ast.FunctionDef | ast.ClassDef)
                for kept in ([], [] if is_definition else getattr(statement, "body", [])):
                    smaller = copy.deepcopy(tree)
                    rest = [*block[:index], *kept, *block[index + 1 :]]
                    setattr(list(ast.walk(smaller))[number], name, rest or [ast.Pass()] * (name == "body"))
                    sources[ast.unparse(smaller).replace("\n\n", "\n") + "\n"] = None
    for source in sources:
        if len(source) < len(made.source):
            calls = tuple(call for call in made.calls if f"def {call.function}(" in source)
            yield replace(made, source=source, calls=calls)


def _runs(made):
    try:
        observed = observe(made.source, made.calls, seconds=0.2)
    except (Exception, Endless):
        return False
    if any(line.startswith(IGNORED) for each in observed for line in each.output):
        return False
    return not any(each.outcome[0] == "raises" and each.outcome[1] in _BROKEN for each in observed)
