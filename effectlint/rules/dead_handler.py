"""An `except` clause that nothing can reach."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import or_

from effectlint.algebra import hazards
from effectlint.algebra.effect import Effect
from effectlint.algebra.exceptions import ExceptionClass
from effectlint.algebra.findings import Step
from effectlint.inference.facts import Facts
from effectlint.inference.program.classes import ClassInfo
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.spelling import quote
from effectlint.rules.support.structure import structure_of

# With any of these, the body may run code whose exceptions are not listed.
_UNSEEN = (
    hazards.UNKNOWN | hazards.UNPROVED | hazards.GUESSED | hazards.REPLACEABLE | hazards.SUSPENDS
) | hazards.HIDDEN_STATE
# No summary lists these.
_FROM_ANYWHERE = ("MemoryError", "RecursionError", "OverflowError", "Warning")
_FROM_WRONG_TYPES = ("TypeError", "AttributeError", "NameError")


def check(context: Context) -> Iterator[Diagnostic]:
    facts = context.facts
    for function in context.functions:
        for statement in structure_of(function).statements:
            if isinstance(statement, ir.Try) and statement.handlers and not statement.is_star:
                yield from _dead_handlers(context, facts, function, statement)


def _dead_handlers(
    context: Context, facts: Facts, function: ir.Function, attempt: ir.Try
) -> Iterator[Diagnostic]:
    unit = context.unit
    earlier: dict[ExceptionClass, ir.Handler] = {}
    effect: Effect | None = None
    if not any(facts.hazards(function, one) & _UNSEEN for one in attempt.body):
        effect = reduce(or_, (facts.effect(function, one, reads=False) for one in attempt.body))
        # A call or an attribute in a `try` may be a test of the very type that was inferred.
        if any(isinstance(one, ir.Call | ir.Attribute) for one in walk(*attempt.body)):
            effect.hazards |= hazards.MAY_FAIL
    for handler in attempt.handlers:
        classes = _caught(facts, function, handler.type) if handler.type else None
        if handler.type is None or not classes:
            continue
        name = quote(unit, handler.type)
        catchers = [next((by for seen, by in earlier.items() if one.is_a(seen)), None) for one in classes]
        if all(catchers) and catchers[0] is not None:
            step = Step(unit.source.path, unit.source.line_of(catchers[0].start), "catches it first")
            message = f"an earlier clause catches every {name}; move this one up, or remove it"
            yield Diagnostic(handler.start, handler.type.end, message, (step,))
        elif effect is not None and not any(_may_reach(facts, effect, one, earlier) for one in classes):
            listed = ", ".join(sorted(f"`{one}`" for one in effect.raises))
            only = f", only {listed}" if listed else ""
            message = (
                f"nothing in the `try` body raises {name}{only}, so this clause "
                "never runs; catch what is raised, or remove it"
            )
            yield Diagnostic(handler.start, handler.type.end, message)
        earlier |= {one: handler for one in classes if one not in earlier}


def _caught(facts: Facts, function: ir.Function, named: ir.Expr) -> list[ExceptionClass] | None:
    """None unless each class is known."""
    found = []
    for expr in named.items if isinstance(named, ir.Display) else [named]:
        match facts.value(function, expr):
            case [(one, _)] if type(one.detail) is ClassInfo and one.exact and not one.detail.is_open:
                found.append(facts.program.exception_of(one.detail))
            case _:
                return None
    return found


def _may_reach(
    facts: Facts, effect: Effect, caught: ExceptionClass, earlier: dict[ExceptionClass, ir.Handler]
) -> bool:
    named = facts.program.exception
    if not caught.is_a(named("Exception")):
        return True
    # A catch-all is not there for a lack of memory.
    unlisted = [] if caught is named("Exception") else [named(one) for one in _FROM_ANYWHERE]
    if effect.has(hazards.MAY_FAIL | hazards.ANNOTATED):
        unlisted += map(named, _FROM_WRONG_TYPES)
    # A model of I/O lists the usual failures, not all of them.
    if any(label.startswith("io") for label in effect.labels):
        unlisted += [named("OSError"), named("ValueError")]
    raised = [one for one in (*effect.raises, *unlisted) if not any(one.is_a(seen) for seen in earlier)]
    return any(one.is_a(caught) or (caught.is_a(one) and _may_be_narrower(effect, one)) for one in raised)


def _may_be_narrower(effect: Effect, raised: ExceptionClass) -> bool:
    """Whether what is listed as this class may really be one of its subclasses."""
    return str(raised) not in ("KeyError", "IndexError", "ZeroDivisionError") or raised not in effect.raises


RULE = Rule(
    name="dead-handler",
    summary="An `except` clause that nothing can reach.",
    why="Either the clause is left over from older code, or it names the wrong exception and the real "
    "one gets past it. The rule speaks only where every call in the `try` body is resolved, or where an "
    "earlier clause catches the same class. Exceptions that can come from anywhere, such as "
    "`KeyboardInterrupt`, or from a wrong type, such as `TypeError`, count as possible. It is off "
    "by default, since a handler may be there for what a callee will raise one day.",
    example="""\
def price(prices: dict[str, int], item: str) -> int | None:
    try:
        return prices.get(item)
    except KeyError:
        return 0
""",
    instead="""\
def price(prices: dict[str, int], item: str) -> int | None:
    try:
        return prices[item]
    except KeyError:
        return 0
""",
    check=check,
    default=False,
)
