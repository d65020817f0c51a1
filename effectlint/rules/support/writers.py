"""Finds a write that changes a global while the program runs, as opposed to one that sets it up."""

from __future__ import annotations

from functools import partial

from effectlint.algebra.locations import ITEMS, KEYS, SIZE, Location
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.surveys import search, survey
from effectlint.inference.witnesses import Hop, Write
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk
from effectlint.rules.intent.purposes import is_named_as_set_up, is_test_code
from effectlint.rules.support.causes import find_cause, hops, own_function, own_node
from effectlint.rules.support.memoising import fills_cache
from effectlint.rules.support.spelling import called_name
from effectlint.rules.support.structure import contains, structure_of

_MOST_WRITERS = 24


def run_time_write(facts: Facts, location: Location) -> Hop | None:
    """A write of the location that may happen once the program is running."""
    writers = facts.changes.writers(location)[:_MOST_WRITERS]
    writer = next((one for one in writers if _writes_at_run_time(facts, one, location)), None)
    return _write_by(facts, writer, location) if writer else None


@search
def _writes_at_run_time(facts: Facts, writer: ir.Function, location: Location) -> bool:
    return _write_by(facts, writer, location) is not None


def _write_by(facts: Facts, writer: ir.Function, location: Location) -> Hop | None:
    if is_test_code(facts.unit_of(writer)) or _only_runs_at_import(facts, writer):
        return None
    parent = location.parent
    is_content = parent is not None and location.field in (ITEMS, KEYS, SIZE)
    places = [parent.child(field) for field in (ITEMS, SIZE)] if parent and is_content else [location]
    writes = (find_cause(facts, writer, Write(place), None, partial(_alters, facts)) for place in places)
    return next(filter(None, writes), None)


def _alters(facts: Facts, hop: Hop) -> bool:
    if hop.event.kind == events.CALL:
        return hop.caller is None and not _only_runs_at_import(facts, hop.event.payload.callee)
    *_, first = hops(hop)
    if first.function.kind == "module" and not _follows_a_call(first):
        return False
    if _is_fallback(hop.function, hop.event.anchor):
        return False
    return not fills_cache(own_function(hop), own_node(hop.event))


def _is_fallback(function: ir.Function, node: ir.Node) -> bool:
    """Whether it only stands in for a value that could not be had."""
    structure = structure_of(function)
    tries = (one for one in structure.ancestors(structure.statement_of(node)) if isinstance(one, ir.Try))
    return any(contains(handler, node) for one in tries for handler in one.handlers)


def _follows_a_call(hop: Hop) -> bool:
    """Whether a module's top level has called one of its own functions by then, as a script does."""
    defined = {one.function.name for one in hop.function.body if isinstance(one, ir.Define)}
    earlier = [one for one in hop.function.body if one.end <= hop.event.anchor.start]
    calls = (one for one in walk(*earlier) if isinstance(one, ir.Call) and isinstance(one.func, ir.Name))
    return any(called_name(one) in defined for one in calls)


def _only_runs_at_import(facts: Facts, writer: ir.Function) -> bool:
    """A decorator, a class hook or a loop at the top level that fills a registry; or the program's set-up."""
    if writer.name in ("__init_subclass__", "__set_name__") or is_named_as_set_up(writer):
        return True
    callers = facts.graph.callers(writer)
    if callers and all(_calls_in_top_level_loops(facts, caller, writer) for caller in callers):
        return True
    if writer.owner is not None and "builtins.type" in facts.program.hierarchy.of(writer.owner).ancestry:
        return True
    returned = (one.value for one in statements(writer.body) if isinstance(one, ir.Return))
    params = {param.name for param in writer.params}
    return any(isinstance(one, ir.Name) and one.name in params for one in returned) and _decorates(
        facts, writer
    )


def _calls_in_top_level_loops(facts: Facts, caller: ir.Function, callee: ir.Function) -> bool:
    if caller.kind != "module":
        return False
    structure = structure_of(caller)
    calls = (one.anchor for one in facts.graph.calls[caller] if one.payload.callee is callee)
    loops = (structure.places[structure.statement_of(call)].loop for call in calls)
    return all(isinstance(loop, ir.For) and len(loop.body) == 1 for loop in loops)


@survey
def _decorates(facts: Facts, writer: ir.Function) -> bool:
    names = [writer.name, writer.parent.name] if writer.parent else [writer.name]
    return not _decorator_words(facts).isdisjoint(names)


@survey
def _decorator_words(facts: Facts) -> set[str]:
    modules = [unit.module for unit in facts.program.units]
    scopes: list[ir.Function | ir.Class] = [one for each in modules for one in each.functions]
    scopes += (one for each in modules for one in each.classes)
    decorators = (one for scope in scopes for one in scope.decorators)
    paths = (one.func if isinstance(one, ir.Call) else one for one in decorators)
    return {part.name for part in walk(*paths) if isinstance(part, ir.Name | ir.Attribute)}
