"""A callee's annotations hold for the calls that the program makes, and a hoisted call may be a new one.

In `for row in rows: check(row, scaled(limit))`, `limit` may be None whenever there are no rows.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS, KEYS, parameter
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.inference.heap import is_site
from effectlint.inference.values import Length, Object, Type, Types, Value
from effectlint.ir import nodes as ir
from effectlint.rules.support.computations import Computation, Doubts
from effectlint.rules.support.contents import CONTAINERS, name_of

_MAX_CALLEES = 24
_PROMOTED = {"builtins.float": ("builtins.int",), "builtins.complex": ("builtins.int", "builtins.float")}


class _Fit(IntEnum):
    NO = 0
    UNTYPED = 1
    YES = 2


def premises_of(computation: Computation) -> Doubts | None:
    """None if an argument, at any depth of calls, may be of another type than its parameter declares."""
    if not computation.effect.has(hazards.ANNOTATED):
        return ()
    facts = computation.timeline.facts
    pending = [(computation.timeline.function, computation.events)]
    seen: set[ir.Function] = set()
    worst = _Fit.YES
    while pending and worst and len(seen) <= _MAX_CALLEES:
        caller, found = pending.pop()
        for call in found:
            if call.kind == events.CALL:
                worst = min([worst, *_arguments(facts, caller, call)])
                if (callee := call.payload.callee) not in seen:
                    seen.add(callee)
                    pending.append((callee, facts.record(callee).events))
    if worst is _Fit.NO:  # side: an argument may break the callee's annotation
        return None
    return (computation.node,) if pending or worst is _Fit.UNTYPED else ()


def _arguments(facts: Facts, caller: ir.Function, call: Event) -> Iterator[_Fit]:
    callee: ir.Function = call.payload.callee
    for param in callee.params:
        declared = facts.program.annotations.of_signature(param.annotation, callee)
        given = call.payload.known.get(parameter(param.name), ())
        if param.kind in ("*", "**"):
            given = [item for one in given for item in facts.contents(caller, one, ITEMS)]
        for one in given:
            yield _fit(facts, caller, one, declared)
            yield from _fields(facts, caller, one)
            # The callee may put it in an annotated variable, or return it as another type.
            if param.annotation is None and name_of(one[0]) in ("", "types.NoneType"):
                yield _Fit.UNTYPED


def _fields(facts: Facts, caller: ir.Function, given: Object) -> Iterator[_Fit]:
    """Those of an instance that the caller has made."""
    one, location = given
    if location is None or not is_site(location) or one.cls is None or one.cls.node is None:
        return
    for name, held in facts.record(caller).heap.cells.get(location, {}).items():
        if field := facts.program.fields.field(one.cls, one.exact, name):
            yield from (_fit(facts, caller, item, field.declared) for item in held)


def _fit(facts: Facts, caller: ir.Function, given: Object, declared: Types) -> _Fit:
    if not declared or any(one.cls is None for one in declared):
        return _Fit.YES
    if given[0].cls is None or given[0].basis & (hazards.UNPROVED | hazards.GUESSED):
        return _Fit.UNTYPED
    matches = (one for one in declared if _is_instance(given[0], one))
    return max((_items_fit(facts, caller, given, one) for one in matches), default=_Fit.NO)


def _is_instance(given: Type, declared: Type) -> bool:
    assert given.cls is not None
    assert declared.cls is not None
    name = declared.cls.name
    # What is done with a protocol is latent, so it is judged by the argument itself.
    return declared.cls.is_interface or any(
        one in given.cls.ancestry for one in (name, *_PROMOTED.get(name, ()))
    )


def _items_fit(facts: Facts, caller: ir.Function, given: Object, declared: Type) -> _Fit:
    if name_of(given[0]) not in CONTAINERS or not declared.args:
        return _Fit.YES
    if type(declared.detail) is Length:
        return _places_fit(facts, caller, given, declared)
    if name_of(given[0]) == "builtins.dict":
        wanted = dict(zip((KEYS, ITEMS), declared.args, strict=False))
    else:
        wanted = {ITEMS: tuple(one for union in declared.args for one in union)}
    held = ((item, types) for field, types in wanted.items() for item in facts.contents(caller, given, field))
    return min((_fit(facts, caller, item, types) for item, types in held), default=_Fit.YES)


def _places_fit(facts: Facts, caller: ir.Function, given: Object, declared: Type) -> _Fit:
    """For a tuple with a type for each position."""
    one = given[0]
    if one.detail != declared.detail:
        return _Fit.UNTYPED
    if len(one.args) == len(declared.args):
        held: list[Value] = [tuple((each, None) for each in union) for union in one.args]
    else:
        held = [facts.contents(caller, given, ITEMS)] * len(declared.args)
    pairs = ((item, types) for value, types in zip(held, declared.args, strict=True) for item in value)
    return min((_fit(facts, caller, item, types) for item, types in pairs), default=_Fit.YES)
