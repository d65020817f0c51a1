"""The members that every named tuple has."""

from __future__ import annotations

from effectlint.algebra.locations import ITEMS
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import attributes, constructors, iteration, members, memory
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import Object, Value, join, join_all

MEMBERS = frozenset({"_replace", "_asdict", "_make", "_fields"})


def is_named(run: Activation, cls: ClassInfo, name: str) -> bool:
    """Whether the class has the member from being a named tuple."""
    return any(base.record == "namedtuple" for base in cls.mro) and not members.defines(run, cls, False, name)


def member(
    run: Activation, receiver: Object, cls: ClassInfo, name: str, arguments: Arguments | None
) -> Value:
    builtins = run.builtins
    if name == "_fields":
        return memory.new(run, builtins.tuple.exact, builtins.str.value)
    if arguments is None:
        return attributes.bound(run, receiver, name)
    called = run.program.class_value(cls, receiver[0].exact)[0][0]
    if name == "_make":
        items = memory.new(run, builtins.tuple.exact, iteration.each(run, join_all(arguments.values())))
        return constructors.construct(run, called, cls, Arguments(star=items))
    held = {each: attributes.access(run, (receiver,), each) for each in run.program.fields.record(cls)}
    if name == "_asdict":
        return memory.new(run, builtins.dict.exact, join_all(held.values()), builtins.str.value)
    held.update(arguments.keywords)
    if arguments.double is not None:
        run.may_fail()
        given = memory.load_all(run, arguments.double, ITEMS)
        held = {each: join(value, given) for each, value in held.items()}
    return constructors.construct(run, called, cls, Arguments((), tuple(held.items())))
