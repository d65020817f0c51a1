"""Looks inside the values that the inference found: what they hold, and whether their lifetime matters."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS, KEYS, Location
from effectlint.inference.events import Record
from effectlint.inference.facts import Facts
from effectlint.inference.values import ANY_OBJECT, Object, Type, Value
from effectlint.ir import nodes as ir
from effectlint.rules.support.finalisers import has_own_finalisers
from effectlint.rules.support.lifetimes import Lifetime, lifetime

CONTAINERS = frozenset(f"builtins.{name}" for name in ("list", "tuple", "set", "frozenset", "dict"))
_MAX_DEPTH = 5


def name_of(one: Type) -> str:
    """The dotted name of its class; empty if that is unknown."""
    return one.cls.name if one.cls else ""


def is_container(one: Type) -> bool:
    cls = one.cls
    return cls is not None and cls.node is None and not one.atomic and "typing.Collection" in cls.ancestry


def items_of(facts: Facts, function: ir.Function, holder: Object) -> Value:
    """What iterating over a library's container gives."""
    is_mapping = holder[0].cls is not None and holder[0].cls.is_mapping
    return facts.contents(function, holder, KEYS if is_mapping else ITEMS)


def deep(facts: Facts, function: ir.Function, value: Value) -> Iterator[Object]:
    """The objects, and those in the containers among them."""
    seen: set[Object] = set()
    level = list(value)
    for _ in range(_MAX_DEPTH):
        level = [item for item in dict.fromkeys(level) if item not in seen]
        seen.update(level)
        yield from level
        level = [
            inner
            for item in level
            if is_container(item[0])
            for field in ((KEYS, ITEMS) if item[0].cls and item[0].cls.is_mapping else (ITEMS,))
            for inner in facts.contents(function, item, field)
        ]
    if not seen.issuperset(level):
        yield ANY_OBJECT


def has_finaliser(facts: Facts, function: ir.Function, value: Value) -> bool:
    """Whether it may show when one of the objects is freed. Those of unknown type are taken to be plain."""
    weight = lifetime(facts, function, value)
    if weight is not Lifetime.UNSURE:
        return weight is Lifetime.MATTERS
    others = (one for one, _ in deep(facts, function, value) if one.cls and not one.atomic)
    return not all(map(is_container, others)) and has_own_finalisers(facts)


def container_kinds(record: Record) -> dict[Location, set[str]]:
    """For the places that surely hold built-in containers, their classes."""
    kinds: defaultdict[Location, set[str]] = defaultdict(set)
    for value in record.values.values():
        for one, location in value:
            if location is not None:
                kinds[location].add("" if one.basis & ~hazards.ANNOTATED else name_of(one))
    return {location: names for location, names in kinds.items() if names <= CONTAINERS}
