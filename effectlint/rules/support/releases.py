"""Freeing an object can run a finaliser, which writes though no call stands there."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

from effectlint.algebra.locations import Location, Root
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.values import Value, join, join_all
from effectlint.ir import nodes as ir
from effectlint.rules.support.contents import has_finaliser
from effectlint.rules.support.control import steps
from effectlint.rules.support.evaluation import Evaluation, Variable
from effectlint.rules.support.finalisers import has_own_finalisers
from effectlint.rules.support.lifetimes import Lifetime, lifetime
from effectlint.rules.support.places import held_lifetime
from effectlint.rules.support.timeline import Timeline

_ADDERS = frozenset(
    f"builtins.{name}" for name in ("list.append", "list.extend", "list.insert", "list.sort", "set.add")
)


def rebinding_times(timeline: Timeline, *, is_wary: bool) -> Iterator[int]:
    """When a variable may let go of an object whose freeing shows.

    Unless `is_wary`, one of unknown type is taken to be plain, if the code does not drop it outright.
    """
    facts, function, order = timeline.facts, timeline.function, timeline.order
    held: defaultdict[Variable, Value] = defaultdict(tuple)
    stored = [one for one in order.parents if type(one) is ir.Name and order.is_stored(one)]
    for name in chain(stored, *order.loads.values()):
        if (variable := order.variable(name)) in order.stores:
            held[variable] = join(held[variable], facts.value(function, name))
    for param in function.params:
        if (variable := Variable(function, param.name)) in order.stores:
            declared = facts.program.annotations.of_signature(param.annotation, function)
            held[variable] = join(held[variable], tuple((one, None) for one in declared))
    unsure = {one for one in order.stores if lifetime(facts, function, held[one])}
    for variable, times in order.stores.items():
        if (
            not held[variable]
            or _shows_when_freed(timeline, held[variable])
            or (is_wary and variable in unsure)  # side: an untyped variable lets go
        ):
            yield from times
    dropped = (one for one in stored if order.variable(one) in unsure and _is_dropped(order, one))
    yield from map(order.time, dropped)


def temporary_times(timeline: Timeline) -> Iterator[int]:
    """When an operation may be done with an operand that has a finaliser, and that no variable holds."""
    order = timeline.order
    for node, value in timeline.record.values.items():
        is_temporary = type(node) is ir.Call and node in order.parents and bool(value)
        if is_temporary and lifetime(timeline.facts, timeline.function, value) is Lifetime.MATTERS:
            yield from (order.time(parent) for _, parent in steps(order, node, order.statement(node)))


def reached_by_finalisers(timeline: Timeline) -> set[Location]:
    """The function's own objects, its frame among them, that one of its objects with a finaliser holds."""
    facts, function, record = timeline.facts, timeline.function, timeline.record
    if not has_own_finalisers(facts):
        return set()
    made = (value for node, value in record.values.items() if type(node) is ir.Call)
    owners = (
        place for value in made if lifetime(facts, function, value) is Lifetime.MATTERS for _, place in value
    )
    return {place.root for place in record.heap.reachable(owners) if place.kind is Root.FRESH}


def _is_dropped(order: Evaluation, name: ir.Name) -> bool:
    match order.parents[name]:
        case ir.Delete() | ir.Assign(value=ir.Const() | ir.Display(items=[])):
            return True
    return False


def may_let_go(timeline: Timeline, private: Location) -> bool:
    """Whether a write to an object that the function has made may free one whose freeing shows."""
    held = join_all(timeline.record.heap.cells.get(private.root, {}).values())
    return bool(held) and _shows_when_freed(timeline, held)


def frees_nothing(timeline: Timeline, write: Event) -> bool:
    """Whether it only adds to a container, or stores to a place that holds nothing with a finaliser."""
    node = write.node
    if write.kind != events.WRITE or node is not write.anchor:
        return False
    if isinstance(node, ir.Attribute | ir.Subscript) and timeline.order.is_stored(node):
        return held_lifetime(timeline.facts, timeline.function, node) is Lifetime.INERT
    return timeline.library_name(node) in _ADDERS and write.context.via is None


def _shows_when_freed(timeline: Timeline, value: Value) -> bool:
    may_be_watched = timeline.facts.program.hooks().on_release and not all(one.atomic for one, _ in value)
    return may_be_watched or has_finaliser(timeline.facts, timeline.function, value)
