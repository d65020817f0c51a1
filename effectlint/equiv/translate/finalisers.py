"""A write may drop the last reference to an object, and so run its finaliser."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.inference.facts import Facts
from effectlint.inference.surveys import survey
from effectlint.inference.values import Value
from effectlint.ir import nodes as ir
from effectlint.rules.support.contents import CONTAINERS, deep, name_of
from effectlint.rules.support.lifetimes import Lifetime, lifetime


def may_finalise(facts: Facts, function: ir.Function, held: Value) -> bool:
    """Whether it may show when a write replaces one of these objects, or something in one.

    Empty stands for any object.
    """
    is_possible = watches_lifetimes(facts, function) or _has_finaliser_with_effects(facts)
    if not (is_possible and held):
        return is_possible
    inside = tuple([item for item in deep(facts, function, held) if name_of(item[0]) not in CONTAINERS])
    return bool(inside) and lifetime(facts, function, inside) is not Lifetime.INERT


def watches_lifetimes(facts: Facts, function: ir.Function) -> bool:
    return any(one.module in ("weakref", "gc") for one in facts.unit_of(function).module.imports)


@survey
def _has_finaliser_with_effects(facts: Facts) -> bool:
    for function in (one for one in facts.graph.records if one.name == "__del__"):
        bits = facts.marks.of[function]
        has_label = any(isinstance(mark, str) for mark in facts.marks.listed(bits))
        is_unseen = bits & (hazards.UNKNOWN | hazards.UNPROVED)
        if has_label or is_unseen or facts.writes.absolute(function) or facts.writes.relative(function):
            return True
    return False
