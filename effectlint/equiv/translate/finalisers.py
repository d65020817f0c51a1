"""Where dropping the last reference to an object shows, because that runs a finaliser."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.inference.facts import Facts
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.surveys import survey
from effectlint.inference.values import Suspended, Value
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements
from effectlint.rules.support.contents import CONTAINERS, deep, name_of
from effectlint.rules.support.lifetimes import Lifetime, lifetime


def may_finalise(facts: Facts, function: ir.Function, held: Value) -> bool:
    """Whether it may show when a write replaces one of these objects, or something in one.

    Empty stands for any object.
    """
    is_possible = watches_lifetimes(facts, function) or bool(_finalised_classes(facts))
    if not held:
        return is_possible
    inside = tuple([item for item in deep(facts, function, held) if name_of(item[0]) not in CONTAINERS])
    may_be_watched = facts.program.imports("weakref") and any(one.cls and one.cls.node for one, _ in inside)
    return runs_finaliser(facts, function, held) or (
        bool(inside)
        and (is_possible or may_be_watched)
        and lifetime(facts, function, inside) is not Lifetime.INERT
    )


def runs_finaliser(facts: Facts, function: ir.Function, value: Value) -> bool:
    """Whether freeing it may run code of the project: a `__del__`, or a generator's clean-up."""
    classes = _finalised_classes(facts)
    for one, location in deep(facts, function, value):
        if isinstance(one.detail, Suspended):
            if has_cleanup(one.detail.function):
                return True
        elif classes and one.cls is not None and one.cls.node is not None:
            is_finalised = not classes.isdisjoint(facts.program.fields.related(one.cls, one.exact))
            # It may hold such an object in a field.
            if is_finalised or (
                facts.program.fields.names(one.cls, one.exact)
                and lifetime(facts, function, ((one, location),)) is not Lifetime.INERT
            ):
                return True
    return False


def has_cleanup(function: ir.Function) -> bool:
    """Closing a generator without `try` or `with` runs no code."""
    return any(isinstance(one, ir.Try | ir.With) for one in statements(function.body))


def watches_lifetimes(facts: Facts, function: ir.Function) -> bool:
    return any(one.module in ("weakref", "gc") for one in facts.unit_of(function).module.imports)


@survey
def _finalised_classes(facts: Facts) -> set[ClassInfo]:
    """Those whose `__del__` has effects."""
    found = set()
    for function in facts.graph.records:
        if function.name == "__del__" and function.owner is not None:
            bits = facts.marks.of[function]
            has_label = any(isinstance(mark, str) for mark in facts.marks.listed(bits))
            is_unseen = bits & (hazards.UNKNOWN | hazards.UNPROVED)
            if has_label or is_unseen or facts.writes.absolute(function) or facts.writes.relative(function):
                found.add(facts.program.hierarchy.of(function.owner))
    return found
