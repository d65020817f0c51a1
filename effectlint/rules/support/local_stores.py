"""Removes an assignment to a local that nothing reads. `dead-store` and `dead-computation` share it."""

from __future__ import annotations

import re
from dataclasses import dataclass

from effectlint.algebra import hazards
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, Remove, Replace
from effectlint.ir.walk import walk
from effectlint.rules.support.dead_locals import Store, locals_of, stored_names
from effectlint.rules.support.deletion import Grounds, deletable, is_excused, trailing_text, where_it_stands
from effectlint.rules.support.lifetimes import Lifetime, lifetime
from effectlint.rules.support.salvage import Salvage, binds_a_name, keeping, salvage

_TYPE_COMMENT = re.compile(r"#\s*type:(?!\s*ignore)")


@dataclass(frozen=True, slots=True)
class LocalStore:
    grounds: Grounds
    edits: tuple[Edit, ...]
    # The calls that stay. It is None if the value has an effect that cannot stand as a statement.
    kept: tuple[ir.Expr, ...] | None

    @property
    def goes_whole(self) -> bool:
        return self.kept == () and not self.grounds.obstacle


def removal_of(facts: Facts, function: ir.Function, statement: Store) -> LocalStore | None:
    """For an assignment whose variables are dead. None if it serves a purpose all the same."""
    unit, value = facts.unit_of(function), statement.value
    assert value is not None
    if is_excused(unit, statement):  # side: marked as meant
        return None
    parts = _parts(facts, function, statement, value)
    if parts is None and not _is_simple(statement):  # side: an operator or unpacking has an effect
        return None
    grounds = where_it_stands(facts, function, statement, parts.grounds if parts else Grounds())
    if grounds is None or (lifetimes := _lifetimes(facts, function, statement, value, parts)) is None:
        return None
    value_stays = parts is None or parts.kept == (value,)
    if lifetimes.obstacle and value_stays:  # side: nothing could go but the name
        return None
    grounds |= lifetimes
    variables, names = locals_of(facts, function), [one.name for one in stored_names(statement)]
    if not all(map(variables.stays_local, names)):  # side: it makes the name a local
        return None
    if parts is None:
        return LocalStore(grounds | Grounds(obstacle="the value may raise, or has an effect"), (), None)
    if _TYPE_COMMENT.search(trailing_text(unit, statement)):  # side: a type comment
        grounds |= Grounds(obstacle="its comment declares the variable's type")
    annotation = statement.annotation if isinstance(statement, ir.Assign) else None
    text = unit.source.text
    if annotation is not None and names[0] in variables.liveness.reads:  # side: the annotation is needed
        declaration = text[statement.start : text.index("=", annotation.end)].rstrip(" \t\\\n")
        edits: tuple[Edit, ...] = () if parts.kept else _declaring(facts, function, statement, declaration)
    else:
        edits = keeping(text, statement, value, parts.kept) if parts.kept else (Remove((statement,)),)
    return LocalStore(grounds, edits, parts.kept)


def _declaring(facts: Facts, function: ir.Function, statement: Store, declaration: str) -> tuple[Edit, ...]:
    """The annotation goes to the next assignment of the same block, or else stays by itself."""
    variables = locals_of(facts, function)
    match later := variables.overwriter(statement):
        case ir.Assign(targets=[ir.Name() as target], annotation=None) if (
            later in variables.structure.following(statement)
            and "\n" not in declaration
            and target.start == later.start
            and not _TYPE_COMMENT.search(trailing_text(facts.unit_of(function), later))
        ):
            return Remove((statement,)), Replace(target.start, target.end, declaration)
    return (Replace(statement.start, statement.end, declaration),)


def _is_simple(statement: Store) -> bool:
    return isinstance(statement, ir.Assign) and all(type(one) is ir.Name for one in statement.targets)


def _parts(facts: Facts, function: ir.Function, statement: Store, value: ir.Expr) -> Salvage | None:
    if _is_simple(statement):
        return salvage(facts, function, value)
    if isinstance(statement, ir.AugAssign) and not is_immutable_update(facts, function, statement):
        return None
    grounds = None if binds_a_name(value) else deletable(facts, function, statement)
    return Salvage((), grounds) if grounds else None


def is_immutable_update(facts: Facts, function: ir.Function, statement: ir.AugAssign) -> bool:
    """`x += y` changes a list in place, and may do so to an object of unknown type."""
    value = facts.value(function, statement.target)
    return bool(value) and all(
        one.atomic  # side: an update in place
        and not one.basis & hazards.UNPROVED
        for one, _ in value
    )


def _lifetimes(
    facts: Facts, function: ir.Function, statement: Store, value: ir.Expr, parts: Salvage | None
) -> Grounds | None:
    variables, names = locals_of(facts, function), [one.name for one in stored_names(statement)]
    released = max(variables.released_by(statement, name) for name in names)
    if parts is None or parts.kept == (value,):
        kept = lifetime(facts, function, facts.value(function, value))
    else:
        kept = variables.kept_alive_by(statement, value, is_plain=parts.grounds.safety == "unsafe")
    is_none = isinstance(value, ir.Const) and value.value is None
    is_clearing = all(isinstance(one, ir.Const | ir.Display) for one in walk(value))
    if (
        released is Lifetime.MATTERS  # side: releases an object with a finaliser
        or (released is Lifetime.UNSURE and is_clearing)  # side: `x = None` releases an object
        or (is_none and any(variables.frees_memory(statement, name) for name in names))  # side: frees memory
        or kept is Lifetime.MATTERS  # side: keeps an object with a finaliser alive
    ):
        return None
    if released is Lifetime.UNSURE:  # side: releases an object of unknown type
        return Grounds(obstacle="it lets go of the variable's earlier value, whose lifetime may matter")
    if kept is Lifetime.UNSURE:  # side: keeps an object of unknown type alive
        return Grounds(obstacle="the variable may be what keeps the object alive")
    if not all(variables.is_freed_in_order(statement, name) for name in names):  # side: order of finalisers
        return Grounds(obstacle="it fixes the order in which the function's objects are freed")
    return Grounds()
