"""Finds what is the same in every call of an inner function that is kept, to be called later."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from effectlint.algebra.locations import ANYTHING, Location, Root
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.support import control
from effectlint.rules.support.computations import Computation, Doubts, assess
from effectlint.rules.support.contents import has_finaliser
from effectlint.rules.support.costliness import costly_nodes
from effectlint.rules.support.evaluation import Variable, Window, evaluation_of, parts_of
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.placement import is_off_limits, may_run_regardless, takes_new_locals
from effectlint.rules.support.results import may_be_kept, result_of
from effectlint.rules.support.sharing import reading_of
from effectlint.rules.support.spelling import nodes_naming
from effectlint.rules.support.timeline import Timeline, timeline_of


@dataclass(frozen=True, slots=True)
class Captured:
    node: ir.Expr
    computation: Computation
    # Of the function that makes the inner one, and the statement that does.
    outer: Timeline
    anchor: ir.Stmt
    doubts: Doubts


@dataclass(frozen=True, slots=True)
class _Life:
    """From the start of the statement that makes a function until its last call in the maker."""

    anchor: ir.Stmt
    window: Window
    # It may be called after that, by any code.
    escapes: bool


def constants_in(facts: Facts, inner: ir.Function) -> Iterator[Captured]:
    maker = inner.parent
    if inner.kind not in ("def", "lambda") or maker is None or maker.kind != "def" or inner.owner is not None:
        return
    if isinstance(inner.body[-1], ir.Raise):  # side: what does not return early is on its way to an error
        return
    if not inner.params:  # side: a thunk is there to put the work off
        return
    if costly_nodes(facts, inner) and _looks_into_closures(facts, inner):  # side: its captures are inspected
        return
    found: list[ir.Node] = []
    for node in sorted(costly_nodes(facts, inner), key=lambda one: (one.start, -one.end)):
        order = evaluation_of(inner)
        if (
            node not in order.parents
            or is_off_limits(order, node)
            or any(order.contains(one, node) for one in found)
        ):
            continue
        if any(variable.owner is inner for variable in order.inputs(node)):  # side: it depends on the call
            continue
        if control.always_runs(order, node, inner) and (
            captured := _captured(timeline_of(facts, inner), maker, node)
        ):
            found.append(node)
            yield captured


def _looks_into_closures(facts: Facts, function: ir.Function) -> bool:
    return any(nodes_naming(facts.unit_of(function), ("__closure__", "co_freevars", "getclosurevars")))


def _captured(timeline: Timeline, maker: ir.Function, node: ir.Expr) -> Captured | None:
    facts, inner = timeline.facts, timeline.function
    computation = assess(timeline, node)
    if computation is None or not (takes_new_locals(facts, inner) and takes_new_locals(facts, maker)):
        return None
    premises = may_run_regardless(computation, inner)
    if premises is None:  # side: the function may never be called
        return None
    inputs = timeline.order.inputs(node)
    if any(one.owner is None and _hides(maker, one.name) for one in inputs):  # side: a global is shadowed
        return None
    outer = timeline_of(facts, maker)
    life = _life(outer, inner)
    steady = life and _is_steady(computation, outer, life)
    if life is None or steady is None:
        return None
    result = result_of(computation)
    reading = None if result.is_free else reading_of(computation, result, is_alone=True)
    if reading is None and not result.is_free:  # side: each call needs an object of its own
        return None
    kept = may_be_kept(computation)
    # The function lets go of what the expression names.
    named = (timeline.record.values.get(part, ()) for part in parts_of(node) if _is_free_name(part))
    if kept is None or any(has_finaliser(facts, inner, value) for value in named):
        return None
    doubts = computation.doubts or steady or kept or (reading.doubts if reading else ()) or premises
    return Captured(node, computation, outer, life.anchor, doubts)


def _hides(function: ir.Function | None, name: str) -> bool:
    """Whether the name would not be the global there."""
    if function is None or function.kind == "module":
        return False
    return name in function.bindings or _hides(function.parent, name)


def _is_free_name(node: ir.Node) -> bool:
    return type(node) is ir.Name and node.scope is ir.Scope.FREE


def _life(outer: Timeline, inner: ir.Function) -> _Life | None:
    """None if hoisting is not worth it, or if the function is run in place and so is like a loop."""
    order = outer.order
    makers: list[ir.Define | ir.Lambda | ir.Generator] = [*order.definitions, *order.inner]
    made = next((one for one in makers if one.function is inner), None)
    if made is None or is_off_limits(order, made):
        return None
    anchor = order.statement(made)
    if isinstance(made, ir.Lambda) and outer.consumer(made) and outer.is_in_place(made):
        return None
    if not control.always_runs(order, made, anchor):
        return None
    loops = list(control.repeaters(order, made))
    lifelong = _Life(
        anchor, Window(order.spans[(loops or [anchor])[-1]].opens, order.time(outer.function)), True
    )
    name = _sole_name(outer.function, made, anchor)
    if name is None or inner.is_generator or inner.is_async or inner.decorators:
        return lifelong
    if any(name in one.function.free and one is not made for one in order.definitions):
        return lifelong
    closes, is_repeated = order.time(anchor), name in inner.free
    uses = order.loads.get(Variable(outer.function, name), [])
    for use in uses:
        parent = order.parents[use]
        run = parent if getattr(parent, "func", None) is use else outer.consumer(use)
        is_prompt = all(map(outer.consumer, order.enclosing(use))) and order.time(use) > order.time(anchor)
        if run is None or not is_prompt or not control.dominates(order, anchor, use):  # side: it gets away
            return lifelong
        closes = control.widened(order, anchor, use, Window(0, max(closes, order.time(run)))).closes
        is_repeated |= (
            run is not parent
            or use is not getattr(run, "func", None)
            or bool(control.repeaters_since(order, anchor, use))
        )
    if name in inner.free and not _only_calls(inner, name):
        return lifelong
    return (
        _Life(anchor, Window(order.spans[anchor].opens, closes), False) if is_repeated or uses[1:] else None
    )


def _sole_name(maker: ir.Function, made: ir.Node, anchor: ir.Stmt) -> str | None:
    """The local that is bound to the function, and to nothing else."""
    match anchor:
        case ir.Define(target=target) if anchor is made:
            pass
        case ir.Assign(targets=[ir.Name() as target]) if anchor.value is made:
            pass
        case _:
            return None
    is_sole = target.scope is ir.Scope.LOCAL and maker.bindings[target.name] == [anchor]
    return target.name if is_sole and target.name not in maker.rebound_cells else None


def _only_calls(function: ir.Function, name: str) -> bool:
    """Whether a recursive function does nothing with its own name but call it."""
    order = evaluation_of(function)
    uses = order.loads.get(Variable(function.parent, name), [])
    return not order.definitions and all(
        getattr(order.parents[use], "func", None) is use and use not in order.inside for use in uses
    )


def _is_steady(computation: Computation, outer: Timeline, life: _Life) -> Doubts | None:
    """None if what the computation reads may differ between the making of the function and a call."""
    maker, order = outer.function, outer.order
    interference = interference_of(outer.facts, maker)
    reads = computation.reads
    own = [one for one in reads if one.kind is Root.FREE and one.parent is None and one.origin is maker]
    for location in own:
        if order.is_rebound(Variable(maker, location.field), life.window):  # side: a lambda binds late
            return None
        if location.field in maker.rebound_cells:  # side: another closure assigns the variable
            return None
    if life.escapes:
        if any(one not in own and not interference.is_constant(one) for one in reads):  # side: it may change
            return None
        return None if _may_be_unbound(computation, maker) else ()
    undisturbed = interference.is_undisturbed(computation, life.window, ignoring=own)
    made_here = interference.is_unwritten(_fresh_contents(outer, own), life.window)
    if made_here is None:  # side: the maker changes an object of its own
        return None
    return None if undisturbed is None else undisturbed + made_here


def _fresh_contents(outer: Timeline, variables: list[Location]) -> list[Location]:
    """All that is in the maker's own objects which those variables may lead to."""
    heap = outer.record.heap
    values = (cells.get(f"${one.field}", ()) for cells in heap.cells.values() for one in variables)
    places = heap.reachable(place for value in values for _, place in value)
    return [
        place.child(ANYTHING) for place in places if place.kind is Root.FRESH and not _is_frame(place, outer)
    ]


def _is_frame(place: Location, outer: Timeline) -> bool:
    return isinstance(place.origin, tuple) and place.origin[0] is outer.function


def _may_be_unbound(computation: Computation, maker: ir.Function) -> bool:
    """Whether the top level may run the maker before it has defined a global that the computation needs."""
    facts = computation.timeline.facts
    top = facts.unit_of(maker).module.top
    pending: list[ir.Node] = [computation.node]
    seen: set[str] = set()
    latest = 0
    while pending:
        for part in parts_of(pending.pop()):
            if type(part) is ir.Name and part.scope is ir.Scope.GLOBAL and part.name not in seen:
                seen.add(part.name)
                for binder in top.bindings.get(part.name, ()):
                    latest = max(latest, binder.start)
                    pending += binder.function.body if isinstance(binder, ir.Define) else ()
    return any(
        event.kind == events.CALL and maker.end <= event.anchor.start <= latest for event in facts.events(top)
    )
