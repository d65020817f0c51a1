"""Assigns and deletes attributes."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ANYTHING, ITEMS, OPAQUE, Root
from effectlint.inference.heap import is_site
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import (
    attributes,
    calls,
    fields,
    latents,
    members,
    memory,
    namespaces,
    records,
    subscripts,
    unfollowed,
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import (
    ANY_VALUE,
    UNTYPED,
    Code,
    ModuleName,
    Object,
    Value,
    constants,
    generalised,
    join,
    join_all,
)

RAW_ACCESSORS = frozenset({"__setattr__", "__delattr__", "__getattribute__"})


def set_attribute(run: Activation, receivers: Value, name: str, value: Value | None) -> None:
    """Deletes it if `value` is None. `name` is `ANYTHING` where it is computed."""
    if value is None:
        run.may_fail()
    elif name == "__dict__" and all(place is not None and is_site(place) for _, place in value):
        # A new dict, such as a copy of another object's: its items become the attributes.
        memory.share(run, value)
        name, value = ANYTHING, memory.load_all(run, value, ITEMS)
    elif name in ("__dict__", "__class__"):
        # From here on, its attributes or its methods are not those that are known.
        run.unknown(f"assigning {name}")
    for receiver in receivers:
        one, location = receiver
        run.hazard(one.basis)
        if type(one.detail) is ModuleName and name != ANYTHING:
            namespaces.assign_attribute(run, one.detail, name, value or ())
        elif type(one.detail) is ModuleName:
            run.write(run.program.global_location(one.detail.name), ANYTHING)
            memory.share(run, value or ())
        elif one.cls is run.builtins.function:
            run.write(attributes.function_location(run, receiver), name)
            run.hazard(0 if type(one.detail) is Code else hazards.MAY_FAIL)
            memory.share(run, value or ())
        elif one.atomic or (one.cls is run.builtins.object and one.exact):
            run.may_fail()
        elif one.cls is None:
            _store(run, receiver, name, value)
            latents.defer(run, "set", location, name, NO_ARGUMENTS if value is None else Arguments((value,)))
        elif type(one.detail) is ClassInfo:
            metaclass = one.detail.metaclass
            if metaclass is not None and metaclass.library is None:
                _is_intercepted(run, (metaclass.exact, location), metaclass, name, value)
            _store(run, receiver, name, value)
        elif not _is_intercepted(run, receiver, one.cls, name, value):
            _store(run, receiver, name, value)
    if receivers and all(one.cls is run.builtins.none for one, _ in receivers) and run.is_missing():
        _store(run, (UNTYPED, OPAQUE), name, value)


def _is_intercepted(
    run: Activation, receiver: Object, cls: ClassInfo, name: str, value: Value | None
) -> bool:
    """Runs the setters, descriptors and `__setattr__` that apply. Whether they replace the plain store."""
    exact, given = receiver[0].exact, () if value is None else (value,)
    hook = "__delattr__" if value is None else "__setattr__"
    doubts = run.program.openings.of_attribute(cls, exact, name)
    run.hazard(doubts.on_class | doubts.deleted)
    records.validate(run, cls, (receiver,), Arguments(given))
    if cls.is_frozen or cls.record == "namedtuple":
        run.raises("AttributeError", f"assigning to a field of {cls}")
    if (
        not exact
        and cls.node is not None
        and not cls.is_final
        and not run.program.fields.field(cls, exact, name)
    ):
        run.hazard(hazards.REPLACEABLE)
    if cls.is_open:
        run.hazard(hazards.PLAIN_OPERANDS)
    elif not run.program.fields.has_room(cls, name):
        run.may_fail()
    if (cls.is_protocol or cls.is_interface) and not exact:
        latents.defer(run, "set", receiver[1], name, Arguments(given), is_typed=True)
    if members.defines(run, cls, exact, hook):
        key = run.builtins.str.value if name == ANYTHING else run.program.constant(name)
        attributes.access(run, (receiver,), hook, Arguments((key, *given)))
    return _run_setters(run, receiver, cls, name, given)


def _run_setters(
    run: Activation, receiver: Object, cls: ClassInfo, name: str, given: tuple[Value, ...]
) -> bool:
    """The deleters, if nothing is `given`. Whether they replace the plain store."""
    wrapper, method = ("setter", "__set__") if given else ("deleter", "__delete__")
    if name == ANYTHING:
        unfollowed.any_accessor(run, (receiver,), method)
        return False
    found = run.program.hierarchy.dispatch(cls, receiver[0].exact, name)
    handled = 0
    for member in found:
        if member is None or member.owner.node is None:
            continue
        items = fields.class_variable(run, member)
        accessors = [(item, code) for item in items if type(code := item[0].detail) is Code]
        setters = [(item, code) for item, code in accessors if wrapper in code.wrappers]
        descriptors = tuple([item for item in items if fields.is_descriptor(run, item[0], method)])
        for item, code in setters:
            calls.call_code(run, item, code, Arguments(((receiver,), *given)))
        if descriptors:
            attributes.access(run, descriptors, method, Arguments(((receiver,), *given)))
        if not setters and any("property" in code.wrappers for _, code in accessors):
            run.may_fail()
        if any(one.detail == fields.UNKNOWN_PROPERTY for one, _ in items):
            latents.unknown_call(run, f"{cls}.{name}", Arguments(given), (receiver,))
        if any(one.cls is None for one, _ in items):
            run.hazard(hazards.PLAIN_OPERANDS)
        handled += bool(setters)
    return handled == len(found)


def _store(run: Activation, receiver: Object, name: str, value: Value | None) -> None:
    one, location = receiver
    run.write(location, name)
    if one.cls is not None and one.cls.node is None and type(one.detail) is not ClassInfo:
        # A library object's methods may depend on it.
        run.write(location, ITEMS)
        if name == "default_factory" and one.cls.is_mapping:
            subscripts.set_factory(run, receiver, value or ())
        # It may be a hook, such as the stream of a handler.
        memory.escape(run, value or ())
    elif one.cls is None and any(not each.atomic for each, _ in value or ()):
        run.hazard(hazards.HANDS_OVER)
    if not value:
        return
    memory.store(run, receiver, name, value)
    if name == ANYTHING:
        return
    known = generalised(memory.published(run, value))
    if type(one.detail) is ClassInfo:
        run.link.assign(one.detail, fields.on_class(name), known)
        placed = memory.place(known, one.detail.location.child(name))
        run.link.assign(one.detail, name, memory.published(run, placed))
    elif one.cls is not None:
        run.link.assign(one.cls, name, known)
    elif location is None or location.kind is not Root.FRESH:
        # All that is asked of what goes into an untyped object is whether it is a function.
        functions = tuple([each for each in known if each[0].cls is run.builtins.function])
        others = memory.UNPLACED if len(functions) < len(known) else ()
        run.link.publish(fields.on_untyped(name, only_functions=True), functions)
        run.link.publish(fields.on_untyped(name, only_functions=False), join(functions, others))


def attribute_names(value: Value) -> list[str]:
    names = constants(value) or [None]
    return (
        [name for name in names if isinstance(name, str) and name]
        if all(map(_is_name, names))
        else [ANYTHING]
    )


def _is_name(name: object) -> bool:
    return isinstance(name, str) and name.isidentifier()


def raw_access(run: Activation, receivers: Value, method: str, arguments: Arguments) -> Value:
    """`object.__setattr__` and its like, which pass over the class's own hooks."""
    names = attribute_names(arguments.positional[0] if arguments.positional else ())
    run.may_fail()
    if method == "__getattribute__":
        unfollowed.any_accessor(run, receivers, "__get__")
        return join_all([any_attribute(run, receivers, name) for name in names])
    given = (arguments.positional[1:2] or (ANY_VALUE,)) if method == "__setattr__" else ()
    for receiver in receivers:
        cls = receiver[0].cls
        for name in names:
            if cls is None:
                unfollowed.any_accessor(run, (receiver,), "__set__" if given else "__delete__")
            if cls is None or not _run_setters(run, receiver, cls, name, given):
                _store(run, receiver, name, given[0] if given else None)
    return run.builtins.none.value


def any_attribute(run: Activation, receivers: Value, name: str = ANYTHING) -> Value:
    """An attribute that is fetched without knowing what the class makes of it."""
    found: Value = ()
    run.hazard(hazards.PLAIN_OPERANDS)
    for _, location in receivers:
        place = location or OPAQUE
        run.read(place, name)
        inside = OPAQUE if place.kind is Root.FRESH else place.child(name)
        found = join(join(found, ((UNTYPED, inside),)), run.heap.held(place, name))
    return found
