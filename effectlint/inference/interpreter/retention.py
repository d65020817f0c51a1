"""What a library keeps of its arguments, and how that can be reached again."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ANYTHING, KEPT
from effectlint.inference.heap import is_site
from effectlint.inference.interpreter import memory
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.values import Object, Types, Value, distinct


def keep(run: Activation, value: Value) -> Value:
    """Hands the objects to a library. Gives those whose state can change."""
    memory.escape(run, value)
    return tuple(filter(memory.has_state, value))


def hold(run: Activation, holders: Value, kept: Value) -> None:
    """The receiver or the result of the call that kept them is where they most likely are."""
    for holder in holders:
        if holder[1] is not None and is_site(holder[1]) and holder not in kept:
            memory.store(run, holder, KEPT, kept)


def maybe_shared(run: Activation, result: Value) -> Value:
    """The result of an untested entry may be an argument. Any other class has untested methods anyway."""
    return distinct(
        [
            (one.resting_on(hazards.UNTESTED) if _is_built_in_container(run, (one, place)) else one, place)
            for one, place in result
        ]
    )


def _is_built_in_container(run: Activation, item: Object) -> bool:
    builtins = run.builtins
    return item[0].cls in (builtins.list, builtins.dict, builtins.set, builtins.tuple)


def exposed(run: Activation, holder: Object, declared: Types) -> Value:
    """What an attribute without a model may be: something that the object holds, or a view of its items."""
    location = holder[1]
    if location is None or not is_site(location):
        return ()
    held = [
        item
        for field, value in run.heap.contents(location).items()
        for item in (value if field != ANYTHING else ())
        if memory.has_state(item)
    ]
    # An exception takes arguments of any type, whatever its attributes are declared to be.
    cls = holder[0].cls
    found: list[Object] = [*held] if cls is not None and "builtins.BaseException" in cls.ancestry else []
    for wanted in declared:
        if wanted.cls is None or wanted.cls.is_interface:
            found += [*held, (wanted, location)] if held else ()
        elif not wanted.atomic:
            found += [item for item in held if item[0].cls is None or wanted.cls in item[0].cls.mro]
            if "typing.Collection" in wanted.cls.ancestry:
                found.append((wanted, location))
    return distinct(found)
