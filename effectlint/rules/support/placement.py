"""Whether an expression may be evaluated sooner, in a statement of its own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from effectlint.algebra import hazards
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.support.computations import Computation, Doubts, is_plain
from effectlint.rules.support.control import follows, steps
from effectlint.rules.support.costliness import FORBIDDING
from effectlint.rules.support.evaluation import (
    Evaluation,
    Variable,
    Window,
    any_within,
    evaluation_of,
    parts_of,
)
from effectlint.rules.support.frames import frame_of
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.premises import premises_of
from effectlint.rules.support.spelling import keeps_text_of
from effectlint.rules.support.structure import structure_of
from effectlint.rules.support.timeline import Timeline

_NOTICEABLE = FORBIDDING | hazards.MAY_FAIL | hazards.DIVERGES | hazards.INSERTS
# More events than this before an expression are not searched for one that could be noticed.
_MAX_EVENTS = 200


def is_off_limits(order: Evaluation, node: ir.Node) -> bool:
    """Whether it stands where it is evaluated on purpose, or where no local can be used."""
    parent = order.parents[node]
    if isinstance(parent, ir.Eval) or order.is_stored(node):
        return True
    match parent:
        case ir.Assign(targets=[ir.Name(name="_")]):
            return True
    is_inner = node in order.inside or order.function.owner is None
    if is_inner and any(type(part) is ir.Name and part.name == "super" for part in parts_of(node)):
        return True
    return any(
        isinstance(outer, ir.Assert)  # side: `python -O` skips an `assert`
        or type(outer) is ir.DefineClass  # side: a class body
        or type(outer) is ir.Pattern
        or keeps_text_of(outer, inner)  # side: its text is part of a string
        for inner, outer in order.ancestors(node)
    )


def takes_new_locals(facts: Facts, function: ir.Function) -> bool:
    while function.kind == "generator" and function.parent is not None:
        function = function.parent
    return (
        function.kind != "module"  # side: a new global would be exported
        and not frame_of(facts, function).is_exposed  # side: `locals()` would show the name
    )


def may_run_regardless(computation: Computation, anchor: ir.Node) -> Doubts | None:
    """None unless it can be evaluated before the anchor, which has it, even if that would not reach it."""
    timeline, node = computation.timeline, computation.node
    order = timeline.order
    if not computation.is_total:  # side: it might not have been evaluated
        return None
    is_probed = any(isinstance(parent, ir.Try | ir.With) for _, parent in steps(order, node, anchor))
    if is_probed and computation.effect.has(hazards.ANNOTATED | hazards.UNPROVED):  # side: it is tried
        return None
    tested = per_function(timeline.facts, timeline.function, _tested_variables)
    before = Window(order.spans[anchor].opens, order.spans[node].opens)
    # Its effect was worked out from what those tests say of the variables.
    if any(any_within(tested.get(variable, []), before) for variable in order.inputs(node)):
        return None
    return premises_of(computation)


def _tested_variables(_: Facts, function: ir.Function) -> dict[Variable, list[int]]:
    order = evaluation_of(function)
    times: defaultdict[Variable, list[int]] = defaultdict(list)
    for variable, loads in order.loads.items():
        for load in loads if variable.owner is not None or _is_data(order, loads[0]) else ():
            times[variable] += (order.time(test) for test in _tests_of(order, load))
        times[variable].sort()
    return times


def _is_data(order: Evaluation, load: ir.Name) -> bool:
    return getattr(order.parents[load], "func", None) is not load


def _tests_of(order: Evaluation, load: ir.Name) -> Iterator[ir.Node]:
    """The conditions that the variable is part of."""
    for child, parent in order.ancestors(load):
        if isinstance(child, ir.Stmt):
            return
        if (
            isinstance(parent, ir.Logic)
            or child is getattr(parent, "test", None)
            or child is getattr(parent, "subject", None)
            or child is getattr(parent, "guard", None)
            or child in getattr(parent, "tests", ())
        ):
            yield child


def may_be_bound_sooner(timeline: Timeline, statement: ir.Assign, name: str, users: list[ir.Node]) -> bool:
    """Whether the local that the statement assigns can have its value earlier, and stand for those nodes."""
    order, function = timeline.order, timeline.function
    if function.bindings[name] != [statement]:  # side: the variable has another value too
        return False
    if any(name in one.function.free for one in order.definitions):  # side: an inner `def` reads it
        return False
    for load in order.loads.get(Variable(function, name), ()):
        if not follows(order, statement, load):  # side: the variable is read where it may be unbound
            return False
        if not all(map(timeline.consumer, order.enclosing(load))):  # side: a lambda reads it later
            return False
    return not any(order.shadows(one, name) for one in users)


def comes_first(computation: Computation, anchor: ir.Stmt) -> Doubts | None:
    """None if something that the anchor does before it could be noticed, should the computation fail."""
    timeline, order = computation.timeline, computation.timeline.order
    before = Window(order.spans[anchor].opens, order.spans[computation.node].opens)
    is_guarded = structure_of(timeline.function).is_guarded(anchor)
    if is_guarded and _assigns(timeline, before):  # side: a handler would see the variables
        return None
    if any_within(order.exits, before):  # side: it might be left first
        return None
    found = timeline.between(before)
    if len(found) > _MAX_EVENTS:
        return None
    looks = any(event.kind in (events.READ, events.CALL) for event in found)
    if looks and computation.effect.has(hazards.INSERTS):  # side: a key that it adds would be seen
        return None
    calls = _method_calls(timeline, computation.node, anchor)
    if any(_may_lack_method(timeline, one) for one in calls):  # side: the method might be missing first
        return None
    interference = interference_of(timeline.facts, timeline.function)
    effect = timeline.facts.effect(timeline.function, anchor, found, reads=False)
    if effect.labels or effect.raises or effect.has(_NOTICEABLE):  # side: an effect would come after it
        return None
    if any(is_guarded or not interference.is_private(one) for one in effect.writes):  # side: a write would
        return None
    return tuple(event for event in found if event.kind != events.READ and is_plain(timeline, event))[:1]


def _method_calls(timeline: Timeline, node: ir.Node, anchor: ir.Stmt) -> Iterator[ir.Call]:
    """The calls whose method is looked up before the node, their argument, is evaluated."""
    for child, call in steps(timeline.order, node, anchor):
        if isinstance(call, ir.Call) and isinstance(call.func, ir.Attribute) and child is not call.func:
            yield call


def _may_lack_method(timeline: Timeline, call: ir.Call) -> bool:
    assert isinstance(call.func, ir.Attribute)
    classes = {one.cls for one, _ in timeline.record.values.get(call.func.value, ())}
    is_resolved = any(event.kind in (events.CALL, events.MODEL) for event in timeline.own(call))
    return len(classes) != 1 or not is_resolved


def _assigns(timeline: Timeline, window: Window) -> bool:
    return any_within(per_function(timeline.facts, timeline.function, _assignment_times), window)


def _assignment_times(_: Facts, function: ir.Function) -> list[int]:
    stores = evaluation_of(function).stores
    return sorted(time for variable, times in stores.items() if "@" not in variable.name for time in times)
