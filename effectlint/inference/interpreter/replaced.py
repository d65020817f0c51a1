"""Calls and attributes for which other code may run than what was followed: an override, or a patch."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import memory
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.values import NO_TYPE, Object, Type, Types, Value, distinct


def instead(
    run: Activation,
    result: Value,
    doubts: int,
    receiver: Object,
    arguments: Arguments | None,
    declared: Types = NO_TYPE,
) -> Value:
    """That code may keep its arguments, may return, and may give any value of the `declared` type."""
    run.hazard(doubts)
    for value in ((receiver,), *arguments.values()) if arguments is not None else ():
        memory.share(run, value)
    if not result:
        return ()
    memory.share(run, result)
    # An annotation speaks for the result only if it allows nothing that the code followed never gives.
    found = {one.cls for one, _ in result}
    is_promised = declared != NO_TYPE and all(one.cls in found for one in declared)
    return distinct(
        [(_as_declared(one) if is_promised else one.resting_on(hazards.GUESSED), at) for one, at in result]
    )


def _as_declared(one: Type) -> Type:
    if one.cls is None or one.cls.name == "types.NoneType":
        return one
    if one.detail is not None and not one.atomic:
        return one.resting_on(hazards.GUESSED)
    return one.but(exact=False, basis=one.basis | hazards.ANNOTATED, detail=None)
