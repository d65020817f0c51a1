"""Operations that are not followed, past a limit or for a computed name.

They are plain only on objects that have no code of the project's for them to run.
"""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.inference.interpreter import latents
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import Suspended, Type, Value


def operate(run: Activation, operands: Value) -> None:
    """Any operation but a call, on the objects or on what they hold."""
    run.hazard(hazards.PLAIN_OPERANDS)
    if run.is_incomplete:
        return
    below = run.heap.reachable(location for _, location in operands)
    held = [item for place in below for value in run.heap.contents(place).values() for item in value]
    for one, location in (*operands, *held):
        if one.cls is None:
            latents.leave_unfollowed(run, location)
        elif type(one.detail) is Suspended or _has_special_code(run, one, one.cls):
            run.unknown(f"the special methods of {one.detail if type(one.detail) is ClassInfo else one.cls}")
            return


def _has_special_code(run: Activation, one: Type, cls: ClassInfo) -> bool:
    declarations = run.program.declarations
    if type(made := one.detail) is not ClassInfo:
        return cls.node is not None and declarations.has_special_code(cls, one.exact)
    return bool(made.metaclass and made.metaclass.node) or run.program.hierarchy.defines(
        made, one.exact, "__init_subclass__"
    )


def any_accessor(run: Activation, holders: Value, method: str) -> None:
    """An attribute of any name is read, set or deleted. `method` is the descriptor's for that."""
    for one, location in holders:
        if one.cls is None:
            latents.defer(run, "accessor", location, method)
        elif one.cls.node is not None and run.program.declarations.has_accessor(one.cls, one.exact, method):
            run.unknown(f"a computed attribute of {one.cls}")
