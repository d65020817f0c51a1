"""The values of instances' own attributes, and of class variables."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import OPAQUE, Location
from effectlint.inference.heap import is_site
from effectlint.inference.interpreter import memory, namespaces
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.fields import CONSTRUCTORS, Field
from effectlint.inference.program.hierarchy import Member
from effectlint.inference.values import (
    NO_TYPE,
    Code,
    Marker,
    Object,
    Type,
    Value,
    conform,
    generalised,
    join,
    located,
    resting_on,
)
from effectlint.ir import nodes as ir

# In these methods an instance may lack attributes that it has at any other time.
UNFINISHED = frozenset({*CONSTRUCTORS, "__del__", "__setstate__", "__getattr__", "__setattr__"})
# A property of something else than a function, and a record's field whose options are not written out.
UNKNOWN_PROPERTY = Marker("unknown property")
UNKNOWN_FIELD = Marker("unknown field")


def on_class(name: str) -> str:
    """The name under which an assignment to the class itself is published."""
    return f"{name} of the class"


def on_untyped(name: str, *, only_functions: bool) -> str:
    """The key of the fact that holds what is assigned to that attribute of objects of unknown type."""
    return f"{name}{'()' if only_functions else ''} of anything"


def read(
    run: Activation, receiver: Object, cls: ClassInfo, name: str, field: Field | None, has_fallback: bool
) -> Value:
    one, location = receiver
    if location is None:
        return ()
    if field or not has_fallback:
        run.read(location, name)
    if field and field.is_certain:
        run.hazard(hazards.ANNOTATED if not one.exact else 0)
    heap = run.heap
    held = heap.held(location, name)
    declared = field.declared if field else NO_TYPE
    if is_site(location):
        is_open = location in heap.escaped or location in heap.lost or location in heap.lent
        if not (held or has_fallback or is_open or location in heap.blurred):
            # It was made without its constructor.
            run.may_fail()
        if not is_open and location in heap.blurred:
            known = _known(run, one, cls, name, field, has_fallback, location.child(name))
            typed = tuple([each for each in known if each[0].cls is not None])
            return join(conform(held, declared), typed) or known
        is_complete = not is_open and (bool(held) or has_fallback or not field)
        if is_complete and all(each.cls is not None or declared != NO_TYPE for each, _ in held):
            value = conform(held, declared)
            return resting_on(value, hazards.GUESSED) if location in heap.shared else value
        known = _known(run, one, cls, name, field, has_fallback, OPAQUE)
        typed = conform(held, tuple(dict.fromkeys(each for each, _ in known)) or NO_TYPE)
        return typed if is_complete else join(typed, known)
    inside = location.child(name)
    if one.home is not None and field and declared == NO_TYPE and (own := run.fact((one.home, name))):
        return join(resting_on(memory.place(own, inside), hazards.GUESSED), held)
    return join(_known(run, one, cls, name, field, has_fallback, inside), conform(held, declared))


def _known(
    run: Activation,
    one: Type,
    cls: ClassInfo,
    name: str,
    field: Field | None,
    has_fallback: bool,
    inside: Location,
) -> Value:
    """What the annotation says, or else what the project assigns."""
    if field and field.declared != NO_TYPE:
        return located(field.declared, inside)
    if field:
        run.link.demand(field.storers)
    known = run.link.assigned(cls, one.exact, name)
    if field is None:
        return resting_on(memory.place(known, inside), hazards.GUESSED)
    if not field.storers or (not known and not has_fallback and run.is_missing()):
        known = join(known, memory.UNPLACED)
    is_guess = field.is_exposed
    if field.is_stored_elsewhere:
        # The object may well be of another class. Only a function there is too likely to matter to leave out.
        is_slot = any(each.cls is run.builtins.function for each, _ in known)
        known = join(known, run.fact(on_untyped(name, only_functions=not is_slot)))
        is_guess = True
    found = memory.place(known, inside)
    return resting_on(found, hazards.GUESSED) if is_guess else found


def class_variable(run: Activation, member: Member) -> Value:
    """What a name in the body of one of the project's classes holds."""
    if (methods := run.program.methods(member)) is not None:
        return methods
    bindings, owner, name = run.program.hierarchy.bindings(member), member.owner, member.name
    if len(bindings) == 1 and isinstance(bindings[0], ir.DefineClass):
        return namespaces.value_of(run, bindings[0].cls)
    location = owner.location.child(name)
    known = _assigned_in_body(run, owner, name)
    if owner.is_enum and name[0] != "_" and not any(type(one.detail) is Code for one, _ in known):
        return ((owner.exact, location),)
    value = memory.place(known, location)
    if any(type(one.detail) is not Code for one, _ in value):
        run.read(owner.location, name)
    return conform(value, run.program.fields.declared_in(owner, name) or NO_TYPE)


def _assigned_in_body(run: Activation, cls: ClassInfo, name: str) -> Value:
    assert cls.node is not None and cls.node.parent is not None
    run.link.demand([cls.node.parent])
    return generalised(run.fact((cls.node, name))) or (memory.UNPLACED if run.is_missing() else ())


def enum_values(run: Activation, cls: ClassInfo) -> Value:
    found: Value = ()
    for one in run.program.hierarchy.family(cls):
        for name in run.program.hierarchy.assigned_names(one):
            if name[0] != "_":
                found = join(found, memory.place(_assigned_in_body(run, one, name), one.location.child(name)))
    if run.program.lookups.may_be_assigned(cls, False, "_value_"):
        assigned = run.link.assigned(cls, False, "_value_")
        found = join(found, memory.place(assigned, cls.location.child("value")))
    is_automatic = any(one.cls is not None and one.cls.name == "enum.auto" for one, _ in found)
    if is_automatic:
        found = join(tuple([each for each in found if each[0].atomic]), run.builtins.int.value)
        return join(found, run.builtins.str.value) if "builtins.str" in cls.ancestry else found
    return found or located(NO_TYPE, cls.location.child("value"))


def is_descriptor(run: Activation, one: Type, method: str) -> bool:
    if one.cls is None or one.detail is not None or one.atomic:
        return False
    return run.program.hierarchy.member(one.cls, method) is not None
