"""The project's code that runs when an object is freed, and what that code may read or write."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from effectlint.algebra import hazards
from effectlint.algebra.locations import Location, Root, may_overlap
from effectlint.inference.facts import Facts
from effectlint.inference.surveys import survey
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements
from effectlint.rules.support.lifetimes import Lifetime, lifetime
from effectlint.rules.support.spelling import nodes_naming

_UNSEEN = hazards.UNKNOWN | hazards.UNSURE
# `io.IOBase.__del__` calls these.
_OF_STREAMS = ("close", "flush")
# Without one of these, only a `with` starts a `contextmanager`, and that also ends it.
_ENTERED_BY_HAND = ("__enter__", "__aenter__", "enter_context", "enter_async_context")


def may_show(facts: Facts, held: Lifetime) -> bool:
    """Whether it may show when an object with that lifetime is freed."""
    return held is Lifetime.MATTERS or (held is Lifetime.UNSURE and has_own_finalisers(facts))


def finaliser_may_read(facts: Facts, locations: Collection[Location]) -> bool:
    return _any_overlap(locations, _reads(facts))


def finaliser_may_write(facts: Facts, locations: Collection[Location]) -> bool:
    return _any_overlap(locations, _writes(facts))


def _any_overlap(locations: Collection[Location], touched: set[Location]) -> bool:
    return any(may_overlap(one, other, [one.root]) for other in touched for one in locations)


@survey
def has_unseen_finalisers(facts: Facts) -> bool:
    """Whether freeing an object may run code that is not followed, and so may touch any shared object."""
    classes = (one for unit in facts.program.units for one in unit.module.classes)
    binders = (binder for one in classes for binder in one.bindings.get("__del__", ()))
    return (
        facts.program.hooks().on_release
        or any(type(one) is not ir.Define for one in binders)  # side: `__del__ = close`
        or any(_runs_unseen_code(facts, *one) for one in _clean_ups(facts))  # side: a finaliser calls back
    )


def _runs_unseen_code(facts: Facts, function: ir.Function, node: ir.Node) -> bool:
    return facts.effect(function, node, reads=False).has(_UNSEEN)


@survey
def has_own_finalisers(facts: Facts) -> bool:
    """Whether it may show when an instance of one of the project's classes is freed."""
    imports = (one for unit in facts.program.units for one in unit.module.imports)
    fields = ((function, one) for function in facts.graph.records for one in function.attribute_stores)
    return (
        any(one.module == "weakref" for one in imports)
        or any(_clean_ups(facts))
        or has_unseen_finalisers(facts)
        or any(_holds_a_resource(facts, *one) for one in fields)  # side: a field holds a file
    )


def _holds_a_resource(facts: Facts, function: ir.Function, target: ir.Attribute) -> bool:
    return lifetime(facts, function, facts.value(function, target)) is Lifetime.MATTERS


@survey
def _reads(facts: Facts) -> set[Location]:
    effects = (facts.effect(*one) for one in _clean_ups(facts))
    return {one for effect in effects for one in effect.reads if one.kind is not Root.FRESH}


@survey
def _writes(facts: Facts) -> set[Location]:
    effects = (facts.effect(*one, reads=False) for one in _clean_ups(facts))
    return {one for effect in effects for one in effect.writes if one.kind is not Root.FRESH}


def _clean_ups(facts: Facts) -> Iterator[tuple[ir.Function, ir.Node]]:
    """What runs when an instance, or a suspended generator or coroutine, is freed."""
    for function in facts.graph.records:
        if function.name == "__del__" or _closes_a_stream(facts, function):
            yield from ((function, one) for one in function.body)
        elif function.kind == "def" and _may_be_abandoned(facts, function):
            for statement in statements(function.body):
                if isinstance(statement, ir.Try):
                    yield from ((function, one) for one in (*statement.handlers, *statement.final))
                elif isinstance(statement, ir.With):
                    yield from ((function, one) for one in statement.items)


def _closes_a_stream(facts: Facts, function: ir.Function) -> bool:
    if function.name not in _OF_STREAMS or function.owner is None:
        return False
    return any(name.endswith(".IOBase") for name in facts.program.hierarchy.of(function.owner).ancestry)


def _may_be_abandoned(facts: Facts, function: ir.Function) -> bool:
    if not (function.is_generator or function.is_async):
        return False
    is_manager = any(name.endswith("contextmanager") for name in facts.program.functions.decorators(function))
    return not is_manager or _enters_by_hand(facts)


@survey
def _enters_by_hand(facts: Facts) -> bool:
    return any(any(nodes_naming(unit, _ENTERED_BY_HAND)) for unit in facts.program.units)
