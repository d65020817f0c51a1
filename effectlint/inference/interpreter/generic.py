"""Functions that `singledispatch` gives more implementations."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import calls, memory
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import Marker, Value
from effectlint.ir import nodes as ir

REGISTER = "register"


def registrar(run: Activation, generic: ir.Function) -> Value:
    """The function's `register` method."""
    return ((run.builtins.function.type(detail=Marker(REGISTER, (generic,))), None),)


def register(run: Activation, generic: ir.Function, arguments: Arguments) -> Value:
    """Takes a function, a class and a function, or a class alone, for which it gives a decorator."""
    given = list(arguments.values())
    last = given[-1] if given else ()
    if len(given) == 1 and all(one.cls is None or type(one.detail) is ClassInfo for one, _ in last):
        # What is untyped may be a union of classes, but a function just as well.
        if any(one.cls is None for one, _ in last):
            run.link.publish((generic, REGISTER, None), memory.UNPLACED)
        return registrar(run, generic)
    run.write(run.program.global_location(run.program.name_of(generic)), "registry")
    run.may_fail()
    run.link.publish((generic, REGISTER, None), memory.published(run, last))
    memory.share(run, last)
    return last


def call_others(run: Activation, generic: ir.Function, arguments: Arguments) -> Value:
    """Calls the implementations that the project registers. Other code may register more."""
    run.hazard(hazards.REPLACEABLE)
    key = (generic, REGISTER, None)
    if key in run.active:
        return ()
    run.active.add(key)
    registry = run.program.global_location(run.program.name_of(generic)).child("registry")
    result = calls.call(run, memory.place(run.fact(key), registry), arguments)
    run.active.remove(key)
    return result
