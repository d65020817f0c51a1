"""Shrinks a failing program by taking out statements, for as long as it fails in the same way."""

import ast
from dataclasses import replace

from tests.fuzz.campaign import examine
from tests.fuzz.projects.generator import Project
from tests.fuzz.runner import IGNORED, Endless, observe

_BLOCKS = ("body", "orelse", "finalbody")
# A smaller program must not fail for having lost something that it needs.
_BROKEN = {"TypeError", "AttributeError", "NameError"}


def reduce(made, kind):
    """The smallest program found that has a failure of this kind, and its result."""

    def fails(candidate):
        if not isinstance(candidate, Project) and not _runs(candidate):
            return False
        return any(found == kind for found, _ in examine([candidate])[0].failures)

    made = shrink(made, fails)
    return made, examine([made])[0]


def shrink(made, fails):
    """Goes through the cuts again and again. After one that is kept, it goes on from the same place."""
    while True:
        start = made
        for path in reversed(made.files):
            position = 0
            while position < len(sources := _smaller(made.files[path])):
                candidate = _with_source(made, path, sources[position])
                if fails(candidate):
                    made = candidate
                else:
                    position += 1
        if made is start:
            return made


def _with_source(made, path, source):
    if isinstance(made, Project):
        return replace(made, files=made.files | {path: source})
    calls = tuple(call for call in made.calls if f"def {call.function}(" in source)
    return replace(made, source=source, calls=calls)


def _smaller(source):
    """The source without one statement, or with the statement's body in its place. Outer ones come first."""
    tree = ast.parse(source)
    sources = {}
    for node in list(ast.walk(tree)):
        for name in _BLOCKS:
            block = getattr(node, name, None)
            for index, statement in enumerate(block if isinstance(block, list) else ()):
                # Without its `return` or `raise`, a function would break its annotation.
                is_promised = isinstance(statement, ast.Return | ast.Raise) and getattr(node, "returns", None)
                if is_promised or isinstance(statement, ast.Global | ast.Nonlocal):
                    continue
                is_definition = isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef)
                for kept in ([], [] if is_definition else getattr(statement, "body", [])):
                    rest = [*block[:index], *kept, *block[index + 1 :]]
                    setattr(node, name, rest or [ast.Pass()] * (name == "body" and node is not tree))
                    sources[ast.unparse(tree).replace("\n\n", "\n") + "\n"] = None
                setattr(node, name, block)
    return [each for each in sources if len(each) < len(source)]


def _runs(made):
    try:
        observed = observe(made.source, made.calls, seconds=0.2)
    except (Exception, Endless):
        return False
    if any(line.startswith(IGNORED) for each in observed for line in each.output):
        return False
    return not any(each.outcome[0] == "raises" and each.outcome[1] in _BROKEN for each in observed)
