"""Signs that code is there for something other than its result: to test, to check, to time or to set up."""

from __future__ import annotations

import re
from functools import partial

from effectlint.algebra.exceptions import ExceptionClass
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.inference.witnesses import Hop
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.unparse import unparse
from effectlint.ir.walk import walk
from effectlint.models.symbols import Symbol
from effectlint.rules.support.causes import own_function, own_node, with_marks
from effectlint.rules.support.spelling import called_name, path_of
from effectlint.rules.support.structure import structure_of

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_CHECKING = re.compile(
    r"valid(ate|ator|ation)s?|check|checked|verify|ensure|require|expect|assert|must|raise"
)
_EXPECTING = re.compile(r"raises?|warns?|warnings|assert|expect|expected|deprecated|suppress|throws|fails")
_BENCHMARK = re.compile(r"(?:^|[._])(?:bench|benchmark|calibrate)(?:$|[._])")
_MEASURING = re.compile(
    r"bench|benchmarks?|timeit|timer|timed|timing|stopwatch|perf|profile|profiler|cprofile|measure"
    r"|warm|warmup|prewarm|preload|prefetch|precompute|burn|spin|busy"
)
_TIMER = re.compile(r"timeit|timer|repeat|bench|profile", re.IGNORECASE)
_NAME = re.compile(r"\w+")
_ELSEWHERE = re.compile(r"executor|thread|async|background", re.IGNORECASE)
_SKIPS = re.compile(r"(?:^|\.)_*(?:skip|skiptest|skip_test|xfail|skipped)$", re.IGNORECASE)
_SET_UP = ("setup", "bootstrap", "startup", "populate", "initialize", "initialise")
_MARKERS = frozenset({"getattr", "cast", "reveal_type", "assert_type", "_", "N_", "gettext", "next", "iter"})
_FOR_CHECKERS = frozenset({"TYPE_CHECKING", "MYPY", "version_info", "platform"})
# A `try` body of at most this many statements is there for the sake of each of them.
_SHORT_BODY = 2


def words_in(text: str) -> set[str]:
    """Of names and of prose, in lower case."""
    return {word.lower() for word in _WORD.findall(text)}


def _has_word(name: str, wanted: re.Pattern[str]) -> bool:
    return any(map(wanted.fullmatch, words_in(name)))


def is_named_as_benchmark(function: ir.Function) -> bool:
    """Its work is there to be timed."""
    return _BENCHMARK.search(function.qualname) is not None


def is_named_as_check(name: str) -> bool:
    return _has_word(name, _CHECKING)


def is_named_as_marker(name: str) -> bool:
    """A call that probes, or that is there for a type checker or for the extraction of messages."""
    return name in _MARKERS or name.endswith(("_noop", "gettext_lazy"))


def is_named_as_skip(name: str) -> bool:
    """A function or an exception that skips a test."""
    return _SKIPS.search(name) is not None


def is_named_as_set_up(function: ir.Function) -> bool:
    return function.name.strip("_") in _SET_UP


def is_named_as_moved(facts: Facts, function: ir.Function) -> bool:
    """Whether one of its decorators sounds as if it ran the function on another thread."""
    return any(map(_ELSEWHERE.search, facts.program.functions.decorators(function)))


def is_named_as_test(function: ir.Function) -> bool:
    return function.name.startswith("test")


def is_for_type_checkers(test: ir.Expr) -> bool:
    """A type checker takes one arm of such a test, and may need to."""
    return any(isinstance(one, ir.Name | ir.Attribute) and one.name in _FOR_CHECKERS for one in walk(test))


def is_test_file(unit: Unit) -> bool:
    """By the names that pytest collects."""
    name = unit.source.path.name
    return name == "conftest.py" or name.startswith("test_") or name.endswith("_test.py")


def is_test_code(unit: Unit) -> bool:
    """A test file, or any module in a package of tests."""
    return is_test_file(unit) or not {"test", "tests"}.isdisjoint(unit.name.split("."))


def can_reject(facts: Facts, function: ir.Function, found: list[Event], raises: set[ExceptionClass]) -> bool:
    """Whether one of the exceptions is a verdict on the input, rather than an accident of computing."""
    return any(facts.cause(function, raised, found, partial(_rejects, facts)) for raised in raises)


def _rejects(facts: Facts, hop: Hop) -> bool:
    if hop.event.kind == events.CALL:
        return True
    node = own_node(hop.event)
    if isinstance(node, ir.Subscript):
        statement = structure_of(own_function(hop)).statement_of(node)
        if isinstance(statement, ir.Return):
            return statement.value is node and str(hop.fact) == "KeyError"
        return isinstance(statement, ir.Eval) and statement.value is node
    if not isinstance(node, ir.Call):
        return isinstance(node, ir.Raise | ir.Assert) or hop.event.payload[1] == ""
    models = [one for one in facts.callees(hop.function, hop.event.node) if isinstance(one, Symbol)]
    return not models or any(one.entry and one.entry.validates for one in models)


def is_in_test(facts: Facts, function: ir.Function) -> bool:
    names = function.qualname.split(".")
    return is_test_code(facts.unit_of(function)) or any(one.startswith(("test_", "Test")) for one in names)


def expects_failure(function: ir.Function, statement: ir.Stmt) -> bool:
    """Whether it is inside `pytest.raises`, `assertWarns`, `suppress` or their like."""
    return any(_has_word(name, _EXPECTING) for name in _managers(function, statement))


def _managers(function: ir.Function, statement: ir.Stmt) -> list[str]:
    around = (one for one in structure_of(function).ancestors(statement) if isinstance(one, ir.With))
    managers = (item.manager for one in around for item in one.items)
    return [one.name if isinstance(one, ir.Name | ir.Attribute) else called_name(one) for one in managers]


def probing_tries(function: ir.Function, statement: ir.Stmt) -> list[ir.Try]:
    """The `try` statements around it that may be asking whether it fails."""
    tries = (one for one in structure_of(function).guards(statement) if isinstance(one, ir.Try))
    return [one for one in tries if one.handlers and statement.end <= one.body[-1].end]


def is_caught_by_name(function: ir.Function, statement: ir.Stmt, *names: str) -> bool:
    """Whether a handler around it names one of these classes, even if it raises again."""
    types = (handler.type for one in probing_tries(function, statement) for handler in one.handlers)
    parts = walk(*filter(None, types))
    return any(isinstance(one, ir.Name | ir.Attribute) and one.name in names for one in parts)


def is_short(attempt: ir.Try, statement: ir.Stmt) -> bool:
    return len(attempt.body) <= _SHORT_BODY and statement in attempt.body


def is_measured(facts: Facts, function: ir.Function, statement: ir.Stmt) -> bool:
    """Whether it runs for the time that it takes, or to have run once."""
    unit = facts.unit_of(function)
    names = [unit.name, function.qualname, *_managers(function, statement)]
    names += facts.program.functions.decorators(function)
    if any(_has_word(name, _MEASURING) for name in names) or function.name.startswith(("time_", "peakmem_")):
        return True
    return (
        _is_between_clocks(facts, function, statement)
        or _is_merely_repeated(function, statement)
        or _is_given_to_timer(facts, function)
    )


def _is_between_clocks(facts: Facts, function: ir.Function, statement: ir.Stmt) -> bool:
    readings = [one.anchor for one in with_marks(facts, facts.events(function), facts.marks.bit("clock"))]
    structure = structure_of(function)
    items = (item for one in structure.ancestors(statement) if isinstance(one, ir.With) for item in one.items)
    if any(item in readings for item in items):
        return True
    # A reading that is only part of a larger expression is a time stamp, not the start of a measurement.
    starts = [
        one
        for one in readings
        if one is not function
        and isinstance(start := structure.statement_of(one), ir.Assign)
        and start.value is one
    ]
    return any(start.end <= statement.start for start in starts) and any(
        one.start >= statement.end for one in readings
    )


def _is_merely_repeated(function: ir.Function, statement: ir.Stmt) -> bool:
    """`for _ in range(n): work()`."""
    loop = structure_of(function).places[statement].parent
    if not isinstance(loop, ir.For) or called_name(loop.iterable) not in ("range", "repeat"):
        return False
    counters = {one.name for one in walk(loop.target) if isinstance(one, ir.Name)}
    is_used = any(isinstance(one, ir.Name) and one.name in counters for one in walk(*loop.body))
    return not is_used and all(isinstance(one, ir.Eval) for one in loop.body)


def _is_given_to_timer(facts: Facts, function: ir.Function) -> bool:
    nodes = facts.unit_of(function).module.nodes if function.kind == "def" else ()
    calls = (one for one in nodes if type(one) is ir.Call and _TIMER.search(path_of(one.func) or ""))
    # `timeit` also takes its statement as a string.
    return any(function.name in _NAME.findall(unparse(one)) for call in calls for one in call.args)
