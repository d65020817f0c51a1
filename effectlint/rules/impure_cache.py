"""A cache on a function whose result should not be kept."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice

from effectlint.algebra.findings import Step
from effectlint.algebra.locations import Location, Root
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.program.names import Variable
from effectlint.inference.surveys import search, survey
from effectlint.inference.witnesses import Hop, Read
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.intent.purposes import is_test_file
from effectlint.rules.support.carriers import header_span
from effectlint.rules.support.causes import find_cause
from effectlint.rules.support.influence import CONSTRUCTORS, reaches_result
from effectlint.rules.support.laziness import lazy_kind
from effectlint.rules.support.varying import SOURCES, varying_cause
from effectlint.rules.support.writers import run_time_write

_CACHES = frozenset(
    {"functools.lru_cache", "functools.cache", "functools.cached_property"}
    | {"django.utils.functional.cached_property", "werkzeug.utils.cached_property"}
)
# A function that can read more changing globals than this calls half the program. The first few tell enough.
_MOST_READS = 24
_SECOND_USE = {
    "coroutine": "a second `await` of it fails; cache the awaited result, or a task",
    "context manager": "a second `with` on it fails; remove the cache",
}

_Fault = tuple[str, tuple[Step, ...]]


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    for function, decorator, beneath in _cached(context):
        if function in facts.graph.records and (fault := next(_faults(facts, function, beneath), None)):
            message = (
                f"`{decorator.rpartition('.')[2]}` keeps the first result of `{function.name}`, {fault[0]}"
            )
            yield Diagnostic(*header_span(unit, function), message, fault[1])


def _cached(context: Context) -> Iterator[tuple[ir.Function, str, tuple[str, ...]]]:
    """Each cached function, with its cache and the decorators between the two."""
    program, module = context.facts.program, context.unit.module
    for function in context.functions:
        names = program.functions.decorators(function) if function.decorators else ()
        yield from ((function, name, names[at + 1 :]) for at, name in enumerate(names) if name in _CACHES)
    for statement in module.top.body if context.has_top_level else ():
        match statement:
            case ir.Assign(value=ir.Call(func=maker, args=[ir.Name(name=name)])):
                if (dotted := program.names.decorator_name(maker, module.top, None)) in _CACHES:
                    for one in module.top.bindings.get(name, ()):
                        if isinstance(one, ir.Define) and not one.function.decorators:
                            yield one.function, dotted, ()


def _faults(facts: Facts, function: ir.Function, beneath: tuple[str, ...]) -> Iterator[_Fault]:
    # Any other decorator may turn a generator into a list, or a coroutine into a task.
    if all(name.startswith(("builtins.", "typing.", "contextlib.")) for name in beneath):
        yield from _used_once(facts, function, beneath)
    if found := varying_cause(facts, function, facts.events(function), is_result=True):
        advice = "pass that value in as an argument, or remove the cache"
        yield f"which depends on {SOURCES[found[0]]}; {advice}", facts.steps(found[1])
    yield from _stale_reads(facts, function)


def _used_once(facts: Facts, function: ir.Function, beneath: tuple[str, ...]) -> Iterator[_Fault]:
    because: tuple[Step, ...] = ()
    kind: str | None = None
    if function.is_generator or function.is_async:
        is_manager = any(name.startswith("contextlib.") for name in beneath)
        kind = "context manager" if is_manager else "generator" if function.is_generator else "coroutine"
    for statement in () if kind else statements(function.body):
        if isinstance(statement, ir.Return) and statement.value is not None and kind is None:
            made = [
                one for one, place in facts.value(function, statement.value) if _is_finite(one.detail, place)
            ]
            if kind := next(filter(None, (lazy_kind(facts, one) for one in made)), None):
                source = facts.unit_of(function).source
                because = (Step(source.path, source.line_of(statement.start), f"returns {_a(kind)}"),)
    if kind:
        second_use = _SECOND_USE.get(kind, "later callers find it used up; return a tuple instead")
        yield f"which is {_a(kind)}, so {second_use}", because


def _is_finite(detail: object, place: Location | None) -> bool:
    """An endless iterator, such as `itertools.count()`, is cached in order to be shared."""
    term = getattr(detail, "term", None)
    return place is not None and place.kind is Root.FRESH and not (term and term.op == "endless")


def _a(noun: str) -> str:
    return f"{'an' if noun[0] == 'i' else 'a'} {noun}"


def _stale_reads(facts: Facts, function: ir.Function) -> Iterator[_Fault]:
    changing = (one for one in facts.whole.changing_reads(function) if _is_projects(facts, one))
    for location in islice(changing, _MOST_READS):
        if not _changes_at_run_time(facts, location):
            continue
        read = find_cause(facts, function, Read(location), None, partial(_is_used, facts))
        if read and not _is_bookkeeping(facts, function, location, read):
            if _is_invalidated(facts, function):
                return
            write = run_time_write(facts, location)
            assert write is not None
            writer = facts.name_of(write.function)
            advice = "pass it in as an argument, or clear the cache there"
            yield (
                f"which depends on `{location}`, and `{writer}` changes that; {advice}",
                (
                    *facts.steps(read),
                    *facts.steps(write),
                ),
            )


@search
def _changes_at_run_time(facts: Facts, location: Location) -> bool:
    return run_time_write(facts, location) is not None


def _is_bookkeeping(facts: Facts, function: ir.Function, location: Location, read: Hop) -> bool:
    """Whether a callee reads a global that the same call sets, such as a depth or a flag against re-entry."""
    is_deep = read.caller is not None and read.caller.caller is not None
    return is_deep and any(one.root is location.root for one in facts.writes.absolute(function))


def _is_projects(facts: Facts, location: Location) -> bool:
    return "*" not in repr(location) and (
        location.kind is Root.FREE or _is_defined(facts, location.root.field)
    )


@survey
def _is_defined(facts: Facts, dotted: str) -> bool:
    return isinstance(facts.program.names.find(dotted), Variable | ir.Class)


@survey
def _is_invalidated(facts: Facts, function: ir.Function) -> bool:
    """Whether the project clears this cache, and so has thought of what changes."""
    return function.name in _cleared_names(facts)


@survey
def _cleared_names(facts: Facts) -> set[str]:
    """Of the functions and properties in `f.cache_clear`, `del x.f` and `vars(x).pop("f")`."""
    found = set()
    for unit in facts.program.units:
        aliases = {one.target.name: one.member for one in unit.module.imports if one.target and one.member}
        for node in () if is_test_file(unit) else unit.module.nodes:
            match node:
                case ir.Attribute(name="cache_clear", value=ir.Name(name=name) | ir.Attribute(name=name)):
                    found.add(aliases.get(name, name))
                case ir.Call(func=ir.Attribute(name="pop"), args=[ir.Const(value=str(name)), *_]):
                    found.add(name)
                case ir.Delete(targets=targets):
                    found.update(one.name for one in targets if isinstance(one, ir.Attribute))
    return found


def _is_used(facts: Facts, hop: Hop) -> bool:
    edge = hop.event.payload
    # A constructor that takes a serial number is no reason to make a second object.
    if hop.event.kind == events.CALL and (edge.is_cached or edge.callee.name in CONSTRUCTORS):
        return False
    return reaches_result(hop)


RULE = Rule(
    name="impure-cache",
    summary="A cache on what reads the clock, randomness or a global that changes, "
    "or returns a generator or coroutine.",
    why="`lru_cache`, `cache` and `cached_property` hand out the first result for ever. If it came from the "
    "clock, randomness or a global that the project changes, it goes stale. If it is a generator, an "
    "iterator or a coroutine, the first caller uses it up. A value that is only logged does not count, nor "
    "does a global that is filled in once or at import, or a cache that the project clears.",
    example="""\
from functools import cache

RATES = {"EUR": 1.1}


def set_rate(currency: str, rate: float) -> None:
    RATES[currency] = rate


@cache
def in_dollars(amount: float, currency: str) -> float:
    return amount * RATES[currency]
""",
    instead="""\
from functools import cache

RATES = {"EUR": 1.1}


def set_rate(currency: str, rate: float) -> None:
    RATES[currency] = rate
    in_dollars.cache_clear()


@cache
def in_dollars(amount: float, currency: str) -> float:
    return amount * RATES[currency]
""",
    check=check,
)
