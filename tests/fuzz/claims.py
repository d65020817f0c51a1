"""Checks what the summaries of a fuzzed program claim against what its functions do when they run."""

import random
import re
from collections import Counter
from dataclasses import dataclass
from types import GeneratorType

from tests.fuzz.generator import Call
from tests.fuzz.runner import Session, describe

_HELPER_ARGUMENTS = {"values": ("[]", "[8, 0, 2]"), "k": ("1", "2"), "apply": ("abs", "abs")}
# Arguments on which an operator or an attribute may run code, against the assumption `plain-operands`.
_NOT_PLAIN = re.compile(r"Box|Crate|iter\(|shared(?!\.)")
_COUNTS = {"0": {0}, "1": {1}, "01": {0, 1}, "1+": {1, 2}, "N": {0, 1, 2}}
# No summary lists these: they come of a mistake in the program, not of its input.
_UNLISTED = ("UnboundLocalError", "NameError", "TypeError")


@dataclass(frozen=True)
class Run:
    """What one call did. A generator is run to its end."""

    globals_before: dict
    result: object
    error: Exception | None
    items: int | None
    printed: bool
    drew_random: bool
    # For each location that changed, the paths that lead to it.
    changed: list[set[tuple[str, ...]]]


def contradictions(made, summaries):
    """What the runs show to be false, and how many claims of each kind they tested."""
    module = summaries[0].name.partition(".")[0]
    by_name = {each.name.removeprefix(f"{module}."): each for each in summaries}
    found, tested = [], Counter()
    with Session(made.source, seed=0, name=module) as session:
        calls = [call for call in made.calls if not call.is_hostile] + _helper_calls(session, by_name)
        calls = [call for call in calls if call.function in session.namespace]
        runs = [_run(session, call) for call in calls]
    with Session(made.source, seed=1, name=module) as session:
        others = [_run(session, call) for call in reversed(calls)][::-1]
    for call, run, other in zip(calls, runs, others, strict=True):
        passed = made.source.partition("def main")[2] if call.function == "main" else call.arguments
        for kind, holds in _claims(by_name[call.function], passed, run, other, module):
            tested[kind] += 1
            if not holds:
                found.append((kind, f"{call} gave {run}, but the summary is {by_name[call.function]}"))
    return found, tested


def _helper_calls(session, by_name):
    calls = []
    for name, value in session.namespace.items():
        # A summary describes the body, not what a decorator makes of it.
        if (
            name in by_name
            and getattr(value, "__qualname__", "") == name
            and not hasattr(value, "__wrapped__")
        ):
            parameters = value.__code__.co_varnames[: value.__code__.co_argcount]
            if name in ("work", "main", "hook") or not _HELPER_ARGUMENTS.keys() >= set(parameters):
                continue
            for index in range(2):
                calls.append(Call(name, ", ".join(_HELPER_ARGUMENTS[each][index] for each in parameters)))
    return calls


def _claims(summary, passed, run, other, module):
    """Each claim that the run tests, and whether it holds."""
    is_untyped = "plain-operands" in summary.assumes
    if summary.unknown or (is_untyped and _NOT_PLAIN.search(passed)):
        return
    writes = [_steps(each, module) for each in summary.writes]
    yield "writes", all(any(path[: len(w)] == w for path in paths for w in writes) for paths in run.changed)
    labels = {"io.console"} if run.printed else set()
    yield "effects", labels.union(["random"] * run.drew_random) <= set(summary.effects)
    # The exceptions of operations on an untyped value are left to the caller.
    if is_untyped or any(_is_unlisted(each.error) for each in (run, other)):
        return
    classes = {each.__name__ for each in type(run.error).__mro__}
    yield "raises", run.error is None or not classes.isdisjoint(summary.raises)
    results = set()
    if run.error is None:
        results.add(run.result)
    read = {_steps(each, module)[0] for each in summary.reads if each.startswith(f"{module}.")}
    differing = {
        name for name, value in run.globals_before.items() if other.globals_before.get(name) != value
    }
    if other.error is None and "hook" not in read and read.isdisjoint(x.split(".")[0] for x in differing):
        results.add(other.result)
    card = _COUNTS[str(summary.card)]
    yield "card", len(results) <= max(card) and (run.error is None or 0 in card)
    if run.items is not None:
        yield "yields", min(run.items, 2) in _COUNTS[str(summary.yields)]


def _is_unlisted(error):
    return type(error).__name__ in _UNLISTED or "changed size" in str(error)


def _steps(location, module):
    return tuple(location.removeprefix(f"{module}.").replace("[*]", "").split("."))


def _run(session, call):
    function, arguments = session.namespace[call.function], session.arguments(call)
    roots = dict(zip(function.__code__.co_varnames, arguments, strict=False)) | session.variables()
    variables = session.variables()
    described = {name: describe(value) for name, value in variables.items()}
    objects = _reachable(roots)
    before = [_contents(value) for value, _ in objects]
    generator_state, session.output[:] = random.getstate(), []
    result = error = items = None
    try:
        result = function(*arguments)
        if isinstance(result, GeneratorType):
            generator, result, items = result, [], 0
            for item in generator:
                result.append(describe(item))
                items += 1
    except Exception as raised:
        error = raised.with_traceback(None)
    rebound = [name for name, value in session.variables().items() if variables.get(name) is not value]
    changed = [{tuple(name.split("."))} for name in rebound]
    for (value, paths), old in zip(objects, before, strict=True):
        for field, held in _contents(value).items():
            if old.get(field) != held:
                changed.append({(*path, field) if field else path for path in paths})
    drew_random = random.getstate() != generator_state
    return Run(described, describe(result), error, items, bool(session.output), drew_random, changed)


def _reachable(roots):
    """Each mutable object, with the paths to it. As in a summary, a path names attributes but not items."""
    found = {}
    waiting = [(value, tuple(name.split("."))) for name, value in roots.items()]
    while waiting:
        value, path = waiting.pop()
        if value is None or isinstance(value, int | float | str) or callable(value):
            continue
        found.setdefault(id(value), (value, set()))[1].add(path)
        if isinstance(value, list | tuple):
            waiting += [(each, path) for each in value]
        elif hasattr(value, "__dict__"):
            waiting += [(each, (*path, name)) for name, each in vars(value).items()]
    return list(found.values())


def _contents(value):
    """The state of the object itself by attribute, without that of what it holds. Items count as one."""

    def identify(each):
        return repr(each) if isinstance(each, int) else id(each)

    if isinstance(value, list | tuple):
        return {"": [identify(each) for each in value]}
    if isinstance(value, dict):
        return {"": [(key, identify(each)) for key, each in value.items()]}
    if isinstance(value, set):
        return {"": set(value)}
    if hasattr(value, "__next__"):
        return {"": value.__reduce__()[2:]}
    return {name: identify(each) for name, each in vars(value).items()}
