"""The targets that the state laws apply to: globals, closure variables, attributes and items."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from effectlint.algebra import hazards
from effectlint.algebra.locations import Location
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.fields import CONSTRUCTORS
from effectlint.inference.program.names import Variable
from effectlint.inference.values import ModuleName, Type, Value
from effectlint.ir import nodes as ir
from effectlint.rules.support.deletion import Grounds, deletable
from effectlint.rules.support.lifetimes import Lifetime, lifetime
from effectlint.rules.support.structure import structure_of

_DICTS = ("builtins.dict", "collections.defaultdict")
_LIST = "builtins.list"


def path_of(node: ir.Expr) -> Hashable | None:
    """Equal for equal spellings of a variable, or of attributes and items reached from one."""
    if type(node) is ir.Name:
        return node.scope, node.name
    if type(node) is ir.Attribute and (holder := path_of(node.value)):
        return holder, node.name
    if type(node) is ir.Subscript and (holder := path_of(node.value)):
        index = node.index
        # `1`, `1.0` and `True` are equal keys, but the dict keeps the first.
        key = (type(index.value), index.value) if type(index) is ir.Const else path_of(index)
        return (holder, "[]", key) if key else None
    return None


def sole_target(statement: ir.Stmt) -> ir.Expr | None:
    is_store = type(statement) is ir.Assign and statement.value is not None and len(statement.targets) == 1
    return statement.targets[0] if is_store and isinstance(statement, ir.Assign) else None


@dataclass(frozen=True, slots=True)
class Place:
    """A target whose store runs no user code."""

    # What the store changes, and what decides which place the target means.
    written: frozenset[Location]
    address: frozenset[Location]
    grounds: Grounds
    # It is there before the store, which so adds no name or key.
    exists: bool
    # An item of a list: the store fails if the index is out of range.
    may_fail: bool


def place_of(facts: Facts, function: ir.Function, target: ir.Expr) -> Place | None:
    grounds, address = Grounds(), set[Location]()
    for part in _address(target):
        found = deletable(facts, function, part)
        if found is None or found.safety == "unsafe":  # side: finding the object has an effect
            return None
        grounds |= found
        address |= facts.effect(function, part).reads
    own = [one for one in facts.events(function, target) if one.anchor is target]
    bits = facts.hazards(function, target, own)
    if (
        any(one.kind == events.CALL for one in own)  # side: a setter, `__setattr__` or `__setitem__`
        or bits & ~hazards.ANNOTATED  # side: a store into an object of unknown type
        or (exists := _exists(facts, function, target)) is None
    ):
        return None
    written = frozenset(one.payload for one in own if one.kind == events.WRITE)
    may_fail = any(one.kind == events.RAISE for one in own)
    if not written or (may_fail and not isinstance(target, ir.Subscript)):  # side: a frozen dataclass
        return None
    return Place(written, frozenset(address), Grounds(grounds.assumed | bits), exists, may_fail)


def _address(target: ir.Expr) -> list[ir.Expr]:
    if isinstance(target, ir.Subscript):
        return [target.value, target.index]
    return [target.value] if isinstance(target, ir.Attribute) else []


def _exists(facts: Facts, function: ir.Function, target: ir.Expr) -> bool | None:
    """Whether the place is surely there already. None if the laws do not hold for it."""
    if isinstance(target, ir.Name):
        if target.scope is ir.Scope.GLOBAL:
            traits = facts.program.variables.traits(Variable(facts.unit_of(function), target.name))
            # The reads of what counts as a constant are not among the facts.
            if not traits.may_change:
                return None
            return _is_defined(facts, function, target)
        return None if target.scope is ir.Scope.CLASS else True
    assert isinstance(target, ir.Attribute | ir.Subscript)
    holders = [one for one, _ in facts.value(function, target.value)]
    if isinstance(target, ir.Subscript):
        kinds = {one.cls.name if one.cls and one.detail is None else "" for one in holders}
        if not all(one.atomic for one, _ in facts.value(function, target.index)):
            return None
        return True if kinds == {_LIST} else False if kinds and kinds.issubset(_DICTS) else None
    is_plain = all(_has_plain_attributes(facts, one) for one in holders)
    if not holders or not is_plain:  # side: a metaclass, or a library's class
        return None
    return all(_has_field(facts, function, one, target.name) for one in holders)


def _is_defined(facts: Facts, function: ir.Function, name: ir.Name) -> bool:
    top = facts.unit_of(function).module.top
    binders = top.bindings.get(name.name, [])
    first = binders[0] if binders else None
    return (
        isinstance(first, ir.Assign)
        and first.value is not None
        and structure_of(top).places[first].parent is None
        and first.end <= (name.start if function is top else function.start)
        and facts.program.variables.traits(Variable(facts.unit_of(top), name.name)).is_bound
    )


def _has_plain_attributes(facts: Facts, one: Type) -> bool:
    if type(one.detail) is ModuleName:
        return one.detail.top is not None
    cls = one.detail if type(one.detail) is ClassInfo else one.cls
    if cls is None or (one.detail is not None and cls is not one.detail):
        return False
    return all(
        (base.node is not None or base.name == "abc.ABC")
        and not base.is_decorated
        and (base.metaclass is None or base.metaclass.library is not None)
        for member in facts.program.hierarchy.family(cls)
        for base in member.mro[:-1]
    )


def _has_field(facts: Facts, function: ir.Function, one: Type, name: str) -> bool:
    if one.cls is None or one.detail is not None or function.name in (*CONSTRUCTORS, "__setstate__"):
        return False
    field = facts.program.fields.field(one.cls, one.exact, name)
    return field is not None and field.is_certain


def held_lifetime(facts: Facts, function: ir.Function, target: ir.Expr) -> Lifetime:
    """Of all that the project puts in the place."""
    if isinstance(target, ir.Subscript):
        return lifetime(facts, function, facts.value(function, target.value))
    found = (lifetime(facts, owner, value) for owner, value in _assigned(facts, function, target))
    return max(found, default=Lifetime.UNSURE)


def _assigned(facts: Facts, function: ir.Function, target: ir.Expr) -> Iterator[tuple[ir.Function, Value]]:
    stores, unit = facts.program.stores, facts.unit_of(function)
    if isinstance(target, ir.Attribute):
        owners = list(stores.foreign.get(target.name, ()))
        for one, _ in facts.value(function, target.value):
            field = (
                one.cls and one.detail is None and facts.program.fields.field(one.cls, one.exact, target.name)
            )
            owners += field.storers if field else ()
            is_complete = field and one.cls and one.cls.record is None and not field.is_exposed
            if not is_complete:
                yield function, tuple((each, None) for each in (field.declared if field else ()))
        for owner in dict.fromkeys(owners):
            yield from (
                (owner, facts.value(owner, one)) for one in owner.attribute_stores if one.name == target.name
            )
        return
    assert isinstance(target, ir.Name)
    home = {ir.Scope.GLOBAL: unit.module.top, ir.Scope.LOCAL: function}.get(target.scope) or function.free[
        target.name
    ]
    if any(not isinstance(one, ir.Assign | ir.AugAssign) for one in home.bindings.get(target.name, ())):
        yield function, ()
    for owner in unit.module.functions:
        if owner is home or target.name in (owner.rebound_globals if home.kind == "module" else owner.free):
            values = facts.record(owner).values
            names = (one for one in values if type(one) is ir.Name and one.name == target.name)
            yield from ((owner, values[one]) for one in names)
