"""Where control never gets to, and why: the law Fail, for statements and for loops over nothing."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.algebra import hazards
from effectlint.algebra.cardinality import Card
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.values import Suspended
from effectlint.ir import nodes as ir
from effectlint.ir.walk import blocks
from effectlint.rules.intent.purposes import is_named_as_skip
from effectlint.rules.support.liveness import may_swallow


def causes_of_stop(facts: Facts, function: ir.Function, statement: ir.Stmt) -> list[ir.Stmt] | None:
    """For one of `record.stops`, the exits and calls that stop it. None if one is in doubt or temporary."""
    causes = []
    for cause in _causes(facts, function, statement):
        if isinstance(cause, ir.With):
            if may_swallow(facts, function, cause):
                return None
        elif isinstance(cause, ir.Raise) and _is_skip(cause.exception):  # side: a skipped test
            return None
        elif not isinstance(cause, ir.Eval | ir.Assign) or _never_returns(facts, function, cause.value):
            causes.append(cause)
        else:
            return None
    return causes


def _causes(facts: Facts, function: ir.Function, statement: ir.Stmt) -> Iterator[ir.Stmt]:
    stops = facts.record(function).stops
    if not blocks(statement) or isinstance(statement, ir.With | ir.While):
        yield statement
    for block in blocks(statement):
        if stopper := next((one for one in block if one in stops), None):
            yield from _causes(facts, function, stopper)


def _is_skip(node: ir.Expr | None) -> bool:
    named = node.func if isinstance(node, ir.Call) else node
    return isinstance(named, ir.Name | ir.Attribute) and is_named_as_skip(named.name)


def _never_returns(facts: Facts, function: ir.Function, value: ir.Expr | None) -> bool:
    call = value.value if isinstance(value, ir.Suspend) else value
    if not isinstance(call, ir.Call):
        return False
    # It may be an argument that stops it.
    callees = [one.payload.callee for one in facts.events(function, value) if one.kind == events.CALL]
    own = [one for one in facts.events(function, call) if one.kind == events.HAZARD and one.node is call]
    return not (
        facts.hazards(function, call, own) & (hazards.GUESSED | hazards.REPLACEABLE)
        or _is_skip(call)  # side: a call that skips a test
        or any(_is_placeholder(facts, one) for one in callees)  # side: not yet written
    )


def _is_placeholder(facts: Facts, callee: object) -> bool:
    """Code after a call of a function that is yet to be written is waiting, not dead."""
    if not isinstance(callee, ir.Function):
        return False
    marks = facts.marks.listed(facts.marks.of.get(callee, 0))
    return any(str(one) == "NotImplementedError" or is_named_as_skip(str(one)) for one in marks)


def gives_nothing(facts: Facts, function: ir.Function, loop: ir.For) -> bool:
    """Whether the loop's body never runs. An empty constant with a name is there to be filled in."""
    iterable = loop.iterable
    if isinstance(iterable, ir.Display):
        return not iterable.items
    value = facts.value(function, iterable)
    makers = [one.detail.function for one, _ in value if type(one.detail) is Suspended]
    if not makers or len(makers) < len(value):
        is_literal = isinstance(iterable, ir.Const) or (value and str(value[0][0].cls) == "range")
        return bool(is_literal) and facts.count(function, iterable) is Card.ZERO
    if any(_is_placeholder(facts, one) for one in makers):  # side: a generator not yet written
        return False
    # The count of a generator that may be overridden, or of a guessed one, is any.
    return facts.count(function, iterable) is Card.ZERO
