"""The law GetPut: storing back what was read from a place changes nothing."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Hashable, Iterator

from effectlint.algebra import hazards
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.support.deletion import Grounds, deletable, resting_on
from effectlint.rules.support.evaluation import Window, evaluation_of
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.places import path_of, place_of, sole_target
from effectlint.rules.support.put_put import is_shared
from effectlint.rules.support.structure import structure_of


def stored_back(facts: Facts, function: ir.Function) -> Iterator[tuple[ir.Assign, ir.Expr, Grounds]]:
    """Each store that puts back what is there, with the read that got it."""
    for statement in structure_of(function).statements:
        target = sole_target(statement)
        if target is None or not isinstance(statement, ir.Assign) or statement.annotation is not None:
            continue
        value = statement.value
        if not isinstance(value, ir.Name | ir.Attribute | ir.Subscript) or not (path := path_of(target)):
            continue
        read = value if path_of(value) == path else _copied_from(function, statement, value, path)
        if read is None or target not in facts.record(function).values:
            continue
        if grounds := _grounds(facts, function, statement, read):
            yield statement, read, grounds


def _copied_from(
    function: ir.Function, statement: ir.Assign, value: ir.Expr, path: Hashable
) -> ir.Expr | None:
    """The read of the path that the local was last assigned, if every way to the statement passes it."""
    if type(value) is not ir.Name or value.scope is not ir.Scope.LOCAL:
        return None
    binders = function.bindings.get(value.name, [])
    index = bisect_left(binders, statement.start, key=lambda one: one.start)
    copy = binders[index - 1] if index else None
    if not isinstance(copy, ir.Assign) or type(sole_target(copy)) is not ir.Name:
        return None
    if copy.value is None or path_of(copy.value) != path:
        return None
    places, order = structure_of(function).places, evaluation_of(function)
    if (
        places[copy].block[-1].end < statement.end  # side: the copy is made only on some paths
        or places[copy].loop is not places[statement].loop  # side: a loop repeats the store
        or value.name in function.rebound_cells  # side: a closure assigns the copy
        or order.is_rebound(order.variable(value), Window(order.time(copy), order.time(value)))
    ):
        return None
    return copy.value


def _grounds(facts: Facts, function: ir.Function, statement: ir.Assign, read: ir.Expr) -> Grounds | None:
    target, is_direct = statement.targets[0], read is statement.value
    if isinstance(target, ir.Name) and (function.kind == "module" or target.scope is ir.Scope.CLASS):
        return None
    grounds = deletable(facts, function, read) if is_direct else Grounds()
    if grounds is None:  # side: the read may fail
        return None
    if is_direct and isinstance(target, ir.Name) and target.scope is ir.Scope.LOCAL:
        return grounds
    place = place_of(facts, function, target) if is_shared(function, target) else None
    found, bits = facts.events(function, read), facts.hazards(function, read)
    if (
        place is None
        or not (place.exists or isinstance(target, ir.Subscript))  # side: it creates the attribute
        or any(one.kind == events.CALL for one in found)  # side: a getter
        or bits & ~(hazards.ANNOTATED | hazards.INSERTS)
        or (bits & hazards.INSERTS and facts.program.hooks().makes_up_items)  # side: a `Counter`
    ):
        return None
    grounds |= place.grounds
    if is_direct:
        return grounds
    order = evaluation_of(function)
    between = Window(order.time(read), order.spans[statement].opens)
    if any(order.is_rebound(one, between) for one in order.inputs(read)):  # side: the path has changed
        return None
    doubts = interference_of(facts, function).is_unwritten(place.written | place.address, between)
    if doubts is None:  # side: the place is written in between
        return None
    for doubt in doubts:
        node, among = (doubt.anchor, [doubt]) if isinstance(doubt, events.Event) else (doubt, [])
        grounds |= resting_on(facts, function, node, among, hazards.PLAIN_OPERANDS)
    return grounds
