"""`next()` without a default, on what may yield nothing."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.algebra.cardinality import Card
from effectlint.algebra.findings import Step
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.interpreter.lazy import Deferred
from effectlint.inference.values import Suspended, Type
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.intent import purposes
from effectlint.rules.support.conditions import conditions
from effectlint.rules.support.spelling import called_name, path_of, quote, receiver_of
from effectlint.rules.support.structure import structure_of

# These give as many items as their first argument has.
_SAME_LENGTH = frozenset({"iter", "reversed", "enumerate", "sorted", "list", "tuple"})


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    stop = facts.marks.bit(facts.program.exception("StopIteration"))
    for function in context.functions:
        # An iterator's own `__next__` ends by passing the exception on.
        if function not in facts.graph.records or function.name == "__next__":
            continue
        for event in facts.events(function):
            call = event.node
            if event.kind != events.RAISE or event.context.via or not facts.marks.raw(event) & stop:
                continue
            if not isinstance(call, ir.Call) or called_name(call) != "next" or len(call.args) != 1:
                continue
            statement = structure_of(function).statement_of(event.anchor)
            if not facts.marks.passing(event) & stop or purposes.expects_failure(function, statement):
                continue
            if purposes.is_caught_by_name(function, statement, "StopIteration"):
                continue
            source = _source(function, call.args[0])
            if _may_be_empty(facts, function, source) and not _is_tested(function, event.anchor, source):
                message = (
                    f"{quote(unit, call.args[0])} may yield nothing, and `next` then raises StopIteration; "
                    "give it a default, or handle the exception"
                )
                yield Diagnostic(call.start, call.end, message, _because(facts, function, source))


def _source(function: ir.Function, expr: ir.Expr) -> ir.Expr:
    """The expression that has as many items: what is wrapped, or what an untouched variable was given."""
    if (
        isinstance(expr, ir.Call)
        and isinstance(expr.func, ir.Name)
        and expr.func.name in _SAME_LENGTH
        and expr.args
    ):
        return _source(function, expr.args[0])
    if called_name(expr) in ("items", "keys", "values") and (receiver := receiver_of(expr)):
        return _source(function, receiver)
    if isinstance(expr, ir.Name):
        match function.bindings.get(expr.name):
            case [ir.Assign(value=ir.Expr() as value, targets=[ir.Name() as target]) as binding]:
                structure = structure_of(function)
                uses = (
                    one for one in walk(*function.body) if path_of(one) == path_of(expr) and one is not target
                )
                loop = structure.places[structure.statement_of(expr)].loop
                is_first = next(uses, None) is expr and binding.end <= expr.start
                if is_first and loop is structure.places[binding].loop:
                    return _source(function, value)
    return expr


def _may_be_empty(facts: Facts, function: ir.Function, source: ir.Expr) -> bool:
    known = [one for one, _ in facts.value(function, source) if one.cls is not None]
    if not known or _never_ends(facts, function, source) or called_name(source) in ("split", "rsplit"):
        return False
    match source:
        case ir.Generator(function=ir.Function(body=[ir.Eval(value=ir.Comprehension(clauses=[clause]))])):
            parts = [] if clause.tests else [source.iterable]
        case ir.Call(args=[_, mapped]) if called_name(source) == "map":
            parts = [mapped]
        case ir.Call(args=chained) if called_name(source) == "chain":
            parts = chained
        case _:
            parts = []
    is_filled = any(not facts.count(function, _source(function, one)).admits(0) for one in parts)
    return not is_filled and facts.count(function, source).admits(0)


def _never_ends(facts: Facts, function: ir.Function, source: ir.Expr) -> bool:
    """A search through an endless sequence finds something, or else goes on for ever."""
    if isinstance(source, ir.Generator):
        return _never_ends(facts, function, source.iterable)
    if isinstance(source, ir.Call) and called_name(source) in ("map", "filter") and source.args:
        return _never_ends(facts, function, source.args[-1])
    value = facts.value(function, source)
    return bool(value) and all(_is_endless(facts, one) for one, _ in value)


def _is_endless(facts: Facts, one: Type) -> bool:
    if type(one.detail) is Deferred:
        return one.detail.term is not None and one.detail.term.op == "endless"
    if type(one.detail) is Suspended:
        finished, _ = facts.yields.counts(one.detail.function)
        return not finished
    return one.cls is not None and one.cls.name in ("itertools.count", "itertools.cycle")


def _is_tested(function: ir.Function, node: ir.Node, source: ir.Expr) -> bool:
    """Whether a test on the way has looked at the container, most likely to see that it has an item."""
    path = path_of(source.iterable if isinstance(source, ir.Generator) else source)
    return path is not None and any(
        path_of(one) == path for test, _ in conditions(function, node) for one in walk(test)
    )


def _because(facts: Facts, function: ir.Function, source: ir.Expr) -> tuple[Step, ...]:
    for one, _ in facts.value(function, source):
        if type(one.detail) is Suspended and (generator := one.detail.function).kind == "def":
            file, count = facts.unit_of(generator).source, facts.yields.of(generator, if_it_finishes=True)
            what = "yields nothing" if count is Card.ZERO else "may end without yielding"
            what = what if count.admits(0) else "may have been used up by then"
            return (Step(file.path, file.line_of(generator.header), f"{facts.name_of(generator)} {what}"),)
    return ()


RULE = Rule(
    name="maybe-empty",
    summary="`next(g)` without a default, where `g` may yield nothing.",
    why="The `StopIteration` says nothing of its cause, silently ends a `map` or another iterator that is "
    "running the code, and becomes a `RuntimeError` inside a generator. A generator that certainly yields, "
    "a container that has just been tested, and a call whose exception is handled are fine. It is off by "
    "default, since the author often knows that there is a match.",
    example="""\
def first_even(numbers: list[int]) -> int | None:
    return next(n for n in numbers if n % 2 == 0)
""",
    instead="""\
def first_even(numbers: list[int]) -> int | None:
    return next((n for n in numbers if n % 2 == 0), None)
""",
    check=check,
    default=False,
)
