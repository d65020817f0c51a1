"""Freeing an object can run a finaliser, which writes though no call stands there."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator

from effectlint.algebra.locations import Location, Root, may_overlap
from effectlint.inference.facts import Facts
from effectlint.inference.surveys import survey
from effectlint.inference.values import Value, join, join_all
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements
from effectlint.rules.support.contents import has_finaliser
from effectlint.rules.support.evaluation import Variable
from effectlint.rules.support.timeline import Timeline


def finaliser_may_write(facts: Facts, locations: Collection[Location]) -> bool:
    return facts.program.hooks().on_release or any(
        may_overlap(one, written, [one.root])
        for written in _written_by_finalisers(facts)
        for one in locations
    )


@survey
def _written_by_finalisers(facts: Facts) -> set[Location]:
    return {
        location
        for function in facts.graph.records
        for node in _clean_up(facts, function)
        for location in facts.effect(function, node, reads=False).writes
        if location.kind is not Root.FRESH
    }


def _clean_up(facts: Facts, function: ir.Function) -> Iterator[ir.Node]:
    """What runs when an instance, or a suspended generator, is freed. A `with` ends its own manager."""
    if function.name == "__del__":
        yield from function.body
    elif function.kind == "def" and function.is_generator:
        if any(name.endswith("contextmanager") for name in facts.program.functions.decorators(function)):
            return
        for statement in statements(function.body):
            if isinstance(statement, ir.Try):
                yield from (*statement.handlers, *statement.final)
            elif isinstance(statement, ir.With):
                yield from statement.items


def rebinding_times(timeline: Timeline) -> list[int]:
    """When a variable may let go of an object whose freeing shows."""
    order = timeline.order
    held: defaultdict[Variable, Value] = defaultdict(tuple)
    for node, value in timeline.record.values.items():
        if (
            type(node) is ir.Name
            and node in order.parents
            and (variable := order.variable(node)) in order.stores
        ):
            held[variable] = join(held[variable], value)
    return sorted(
        time
        for variable, times in order.stores.items()
        if not held.get(variable) or _shows_when_freed(timeline, held[variable])
        for time in times
    )


def may_let_go(timeline: Timeline, private: Location) -> bool:
    """Whether a write to an object that the function has made may free one whose freeing shows."""
    held = join_all(timeline.record.heap.cells.get(private.root, {}).values())
    return bool(held) and _shows_when_freed(timeline, held)


def _shows_when_freed(timeline: Timeline, value: Value) -> bool:
    may_be_watched = timeline.facts.program.hooks().on_release and not all(one.atomic for one, _ in value)
    return may_be_watched or has_finaliser(timeline.facts, timeline.function, value)
