"""The members of an enumeration are constants, so that tests for two of them exclude each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from effectlint.equiv.globals import dotted_global
from effectlint.equiv.laws import Member
from effectlint.equiv.terms import Const, token
from effectlint.equiv.translate.effects import Effects
from effectlint.inference.program.classes import ClassInfo
from effectlint.ir import nodes as ir

# With one of these, a class may make or compare its members in its own way.
_HOOKS: Final = frozenset({"__new__", "__eq__", "__ne__", "__hash__", "_generate_next_value_", "_ignore_"})
# Any other may convert two values into one, as `Decimal` does "1" and "1.0".
_MIXINS: Final = frozenset({"builtins.int", "builtins.str"})


def member(effects: Effects, node: ir.Expr) -> Const | None:
    if not isinstance(node, ir.Attribute):
        return None
    meant = dotted_global(effects.facts, effects.facts.unit_of(effects.function), node.value)
    match effects.value(node.value):
        case ((one, _),) if meant and meant.is_fixed and isinstance(one.detail, ClassInfo):
            is_member = node.name in _members(effects, one.detail)
            return token(Member(one.detail.name, node.name)) if is_member else None
    return None


def are_compared_by_identity(effects: Effects, nodes: Sequence[ir.Expr]) -> bool:
    """Whether they are all members of one enumeration."""
    values = [effects.value(one) for one in nodes]
    classes = {one.cls for value in values for one, _ in value}
    cls = classes.pop() if len(classes) == 1 and all(map(effects.is_sure, values)) else None
    if cls is None or cls.node is None or not _members(effects, cls):
        return False
    # That hook may make up a member with the value of another, and a mixin compares the values.
    return "_missing_" not in cls.node.bindings or cls.ancestry.isdisjoint(_MIXINS)


def _members(effects: Effects, cls: ClassInfo) -> set[str]:
    """Empty unless they are surely distinct: all `auto()`, or all different integers or strings."""
    if not cls.is_enum or cls.node is None or cls.node.parent is None or cls.is_open or cls.is_decorated:
        return set()
    bases = [node for _, node in cls.project_bases()]
    if len(bases) > 1 or (cls.metaclass and cls.metaclass.node) or not _HOOKS.isdisjoint(cls.node.bindings):
        return set()
    program = effects.facts.program
    allowed = {each for one in _MIXINS for each in program.hierarchy.named(one).ancestry} | {cls.name}
    if any(cls.doubts) or not all(one.startswith("enum.") for one in cls.ancestry - allowed):
        return set()
    values: dict[str, object] = {}
    for name, bindings in cls.node.bindings.items():
        match bindings:
            case [ir.Define(), *_] if all(isinstance(one, ir.Define) for one in bindings):
                continue
            case [ir.Assign(value=ir.Const(value=int() | str() as value), targets=[_])] if name[0] != "_":
                values[name] = value
            case [ir.Assign(value=ir.Call(args=[]) as call, targets=[_])] if name[0] != "_":
                maker = program.names.decorator_name(call, cls.node.parent, cls.node)
                if maker != "enum.auto":
                    return set()
                values[name] = None
            case _:
                return set()
    kinds = {type(one) for one in values.values()}
    is_converted = kinds == {str} and "builtins.int" in cls.ancestry
    is_counted = kinds == {type(None)} and len({name.lower() for name in values}) == len(values)
    are_distinct = is_counted or (len(kinds) == 1 and len(set(values.values())) == len(values))
    return set(values) if are_distinct and not is_converted else set()
