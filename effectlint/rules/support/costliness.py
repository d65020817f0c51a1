"""Finds the expressions that are worth evaluating less often, if their effects allow it."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.findings import Step
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.support.memo import per_function

# No law reuses or moves what has one of these. An unsafe fix only adds `UNPROVED`.
FORBIDDING = (
    hazards.GUESSED
    | hazards.REPLACEABLE
    | hazards.VARIES
    | hazards.SUSPENDS
    | hazards.READS_FRAMES
    | hazards.HIDDEN_STATE
    | hazards.IDENTITY
    | hazards.UNKNOWN
)
_CHOOSERS = frozenset({"builtins.max", "builtins.min"})
# A loop over this many items that are written out takes no longer than a call.
_FEW = 8


def costly_nodes(facts: Facts, function: ir.Function) -> dict[ir.Expr, Event]:
    """The costly calls, property reads and comprehensions, each with the event that makes it so.

    Those of the lambdas and generator expressions that the function runs in place are among them.
    """
    return per_function(facts, function, _find)


def _find(facts: Facts, function: ir.Function) -> dict[ir.Expr, Event]:
    record = facts.graph.records.get(function)
    if record is None or not facts.marks.of[function] & hazards.COSTLY:
        return {}
    found: dict[ir.Expr, Event] = {}
    clauses: dict[ir.Node, Event] = {}
    for event in record.events:
        if event.kind <= events.WRITE:
            continue
        node = event.node
        if event.kind == events.HAZARD:
            if type(node) is ir.Clause and event.payload & hazards.COSTLY:
                clauses[node] = event
        elif (type(node) is ir.Call or type(node) is ir.Attribute) and _is_costly(facts, event, node):
            found.setdefault(node, event)
    for node in record.values if clauses else ():
        if type(node) is ir.Comprehension and node.kind != "generator":
            grows = [one for one in node.clauses if one in clauses and not is_small(one.iterable)]
            if grows:
                found[node] = clauses[grows[0]]
    return found


def _is_costly(facts: Facts, event: Event, node: ir.Call | ir.Attribute) -> bool:
    if event.kind == events.CALL:
        bits = facts.marks.of.get(event.payload.callee, 0)
        return bool(bits & hazards.COSTLY) and not bits & FORBIDDING
    if event.kind != events.MODEL or not event.payload.entry.costly:
        return False
    if event.context.via is not None or not isinstance(node, ir.Call):
        return True
    given = [one for one in node.args if type(one) is not ir.Keyword]
    if event.payload.name in _CHOOSERS and len(given) > 1:  # side: the larger of two is cheap
        return False
    if event.payload.binding == "instance" and isinstance(node.func, ir.Attribute):
        given.append(node.func.value)
    return not all(map(is_small, given))


def is_small(node: ir.Expr) -> bool:
    """Whether the size of the value is written in the source, and is small."""
    match node:
        case ir.Const():
            return True
        case ir.Display(items=items):
            return len(items) <= _FEW and not any(type(one) is ir.Starred for one in items)
        case ir.Generator(function=ir.Function(body=[ir.Eval(value=ir.Comprehension(clauses=[_]))])):
            return is_small(node.iterable)
        case ir.Comprehension(clauses=[clause]):
            return is_small(clause.iterable)
        case ir.Call(func=ir.Name(name="range"), args=[ir.Const(value=int(count))]):
            return count <= 2
    return False


def cost_of(facts: Facts, function: ir.Function, event: Event) -> Step:
    """Why the node of one of the events above is costly."""
    source = facts.unit_of(function).source
    if event.kind == events.CALL:
        reason = f"{facts.name_of(event.payload.callee)} loops or calls on"
    elif event.kind == events.MODEL:
        reason = f"the time of {event.payload.name.removeprefix('builtins.')}() grows with its input"
    else:
        reason = "the comprehension's time grows with its input"
    return Step(source.path, source.line_of(event.node.start), reason)
