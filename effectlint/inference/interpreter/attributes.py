"""Reads an attribute or calls a method, on any kind of object. `members` does so for instances."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ANYTHING, Location
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import (
    calls,
    constructors,
    fields,
    generic,
    latents,
    lazy,
    members,
    memory,
    modelled,
    namespaces,
    protocols,
    records,
    replaced,
    retention,
    tuples,
)
from effectlint.inference.interpreter.activation import Activation, is_own
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.functions import ACCESSORS
from effectlint.inference.program.hierarchy import Member
from effectlint.inference.values import (
    ANY_VALUE,
    NAMESPACE,
    NO_TYPE,
    UNTYPED,
    Bound,
    Code,
    Marker,
    ModuleName,
    Object,
    Super,
    Suspended,
    Value,
    either,
    join,
    join_all,
    resting_on,
)
from effectlint.models.symbols import Symbol

# What these modules have depends on the system and on how Python was built.
_BY_PLATFORM = frozenset(
    {"ctypes", "errno", "fcntl", "hashlib", "mmap", "os", "resource", "select", "signal", "socket", "ssl"}
    | {"sys", "termios", "time"}
)
_NAMES = frozenset({"__name__", "__qualname__", "__module__", "__doc__"})
# The attributes under which these wrappers keep their function.
_WRAPPED = {
    "__wrapped__": ("cache", "manager", "generic"),
    "__func__": ("static", "class"),
    "fget": ("property",),
    "func": ("cached_property",),
}


def access(
    run: Activation,
    receivers: Value,
    name: str,
    arguments: Arguments | None = None,
    skipping: ClassInfo | None = None,
) -> Value:
    """The attribute, or with `arguments` the result of calling it."""
    if (run.depth > 1 and run.is_lost()) or run.cannot_afford(receivers):
        return latents.unknown_call(run, f"?.{name}", arguments or NO_ARGUMENTS, receivers)
    if run.context.guards and _is_probe(run):
        run.may_fail()
        # An `AttributeError` has the object.
        memory.share(run, receivers if arguments is None else ())
    results: list[Value] = []
    run.depth += 1
    for receiver in receivers:
        if (run.is_spent or (results and run.depth == 1)) and run.is_swamped() and is_own(receiver[0]):
            results.append(latents.unknown_call(run, f"?.{name}", arguments or NO_ARGUMENTS, receivers))
            break
        result = _access(run, receiver, name, arguments, skipping)
        if result is None:
            run.may_fail()
        else:
            results.append(result)
    run.depth -= 1
    if len(results) == 1:
        return results[0]
    if results or not receivers:
        return either(results)
    # A callee may have ruled this type out in a way that is not followed. Otherwise the type is incomplete.
    is_builtin = all(
        one.cls and one.cls.name.startswith("builtins.") and not one.detail for one, _ in receivers
    )
    if (run.context.via and (is_builtin or all(one.atomic for one, _ in receivers))) or not run.gives_up():
        return ()
    one, location = receivers[0]
    if arguments is not None:
        holder = (
            one.detail if type(one.detail) is ClassInfo else "?" if one.cls is run.builtins.none else one.cls
        )
        return latents.unknown_call(run, f"{holder}.{name}", arguments, receivers)
    run.read(location, name)
    run.hazard(hazards.PLAIN_OPERANDS)
    if location is None:
        return ANY_VALUE
    return join(((UNTYPED, location.child(name)),), retention.exposed(run, receivers[0], NO_TYPE))


def _is_probe(run: Activation) -> bool:
    """Code that expects an attribute to be missing knows of versions or states that the stubs do not."""
    missing = run.program.exception("AttributeError")
    return any(missing.is_a(caught) for guard in run.context.guards for caught, _ in guard.handlers)


def _access(
    run: Activation, receiver: Object, name: str, arguments: Arguments | None, skipping: ClassInfo | None
) -> Value | None:
    one, location = receiver
    if one.cls is None:
        return _of_untyped(run, location, name, arguments)
    if one.basis:
        run.hazard(one.basis)
    detail = one.detail
    if detail is not None:
        if type(detail) is ModuleName:
            if arguments is None and detail.top is None and detail.name in _BY_PLATFORM and name != "path":
                run.may_fail()
            return use(run, namespaces.module_attribute(run, detail, name), arguments)
        if type(detail) is ClassInfo:
            return _of_class(run, receiver, detail, name, arguments, skipping)
        if type(detail) is Super:
            return _access(run, (detail.receiver, location), name, arguments, detail.cls)
        if one.cls is run.builtins.function:
            return _of_function(run, receiver, name, arguments)
        if type(detail) is Suspended or type(detail) is lazy.Deferred:
            return (
                bound(run, receiver, name)
                if arguments is None
                else lazy.method(run, receiver, name, arguments)
            )
        if detail is NAMESPACE:
            return (
                bound(run, receiver, name)
                if arguments is None
                else _on_namespace(run, location, name, arguments)
            )
    if name == "__class__" and not members.defines(run, one.cls, one.exact, name):
        return use(run, class_of(run, (receiver,)), arguments)
    if name == "__dict__":
        # It may have slots instead.
        run.may_fail()
        is_bare = one.exact and (one.atomic or one.cls is run.builtins.object)
        return None if is_bare else ((run.builtins.dict.type(detail=NAMESPACE), location),)
    if (
        name == "__init__"
        and skipping
        and arguments
        and (record := run.program.hierarchy.record_initialiser(one.cls, skipping))
    ):
        return records.initialise(run, record, (receiver,), arguments)
    if name in tuples.MEMBERS and tuples.is_named(run, one.cls, name):
        return tuples.member(run, receiver, one.cls, name, arguments)
    return members.access(run, receiver, one.cls, name, arguments, skipping)


def use(run: Activation, value: Value, arguments: Arguments | None) -> Value:
    return value if arguments is None else calls.call(run, value, arguments)


def bound(run: Activation, receiver: Object, name: str, skipping: ClassInfo | None = None) -> Value:
    made = (run.builtins.function.type(detail=Bound(name, skipping)), run.site(name))
    memory.store(run, made, "$self", (receiver,))
    return (made,)


def class_of(run: Activation, value: Value) -> Value:
    found: Value = ()
    for one, location in value:
        if one.cls is None:
            found = join(found, ((UNTYPED, location.child("__class__")),) if location else ANY_VALUE)
        else:
            found = join(found, run.program.class_value(one.cls, one.exact, one.basis))
    return found


def _of_untyped(run: Activation, location: Location | None, name: str, arguments: Arguments | None) -> Value:
    if arguments is not None:
        calls.call_callbacks_of_handler(
            run, f"{location}.{name}" if run.program.functions.handlers else "", arguments
        )
        return latents.defer(run, "method", location, name, arguments)
    if name in _NAMES:
        if name == "__doc__":
            latents.defer(run, "get", location, name)
        return resting_on(run.builtins.str.value, hazards.PLAIN_OPERANDS)
    run.read(location, name)
    value = latents.defer(run, "get", location, name)
    return join(value, run.heap.held(location, name)) if location is not None else value


def function_location(run: Activation, function: Object) -> Location | None:
    """Where a function keeps its attributes."""
    detail = function[0].detail
    if (
        type(detail) is Code
        and detail.function.parent is not None
        and detail.function.parent.kind == "module"
    ):
        return run.program.global_location(run.program.name_of(detail.function))
    return function[1] or run.frame


def _of_function(run: Activation, function: Object, name: str, arguments: Arguments | None) -> Value | None:
    detail = function[0].detail
    if name in _NAMES:
        run.hazard(0 if type(detail) in (Code, Symbol, Bound) else hazards.MAY_FAIL)
        return use(run, run.builtins.str.value, arguments)
    if name == "__call__" or (
        type(detail) is Code and not detail.wrappers.isdisjoint(_WRAPPED.get(name, ()))
    ):
        return use(run, (function,), arguments)
    if type(detail) is Code and name in ACCESSORS:
        marker = Marker("accessor", (ACCESSORS[name], function[0]))
        return use(run, ((run.builtins.function.type(detail=marker), None),), arguments)
    if type(detail) is Code and "generic" in detail.wrappers and name == generic.REGISTER:
        return use(run, generic.registrar(run, detail.function), arguments)
    if name == "__closure__":
        run.hazard(hazards.READS_FRAMES)
    location = function_location(run, function)
    if type(detail) is Code and "cache" in detail.wrappers and name.startswith("cache_"):
        if arguments is None:
            return bound(run, function, name)
        (run.write if name == "cache_clear" else run.read)(location, "[cache]")
        run.hazard(hazards.HIDDEN_STATE | hazards.VARIES)
        return ANY_VALUE
    run.may_fail()
    run.read(location, name)
    if type(detail) is not Code and type(detail) is not Symbol:
        # A bound method or a `partial` shows what it holds.
        memory.share(run, (function,))
        return use(run, ANY_VALUE, arguments)
    return use(
        run,
        ((UNTYPED, location.child(name)),) if location and location is not run.frame else ANY_VALUE,
        arguments,
    )


_NAMESPACE_READERS = frozenset(
    {"get", "copy", "items", "keys", "values", "__getitem__", "__contains__", "__len__"}
)


def _on_namespace(run: Activation, owner: Location | None, name: str, arguments: Arguments) -> Value:
    """A method of an object's `__dict__`: it may touch any attribute."""
    run.read(owner, ANYTHING)
    if name == "__getitem__":
        run.raises("KeyError", "looking up a key")
    run.may_fail()
    if name not in _NAMESPACE_READERS:
        run.write(owner, ANYTHING)
        memory.store(run, (UNTYPED, owner), ANYTHING, ANY_VALUE)
        for value in arguments.values():
            memory.share(run, value)
        if name in ("update", "__ior__"):
            protocols.apply(
                run,
                "inspect",
                tuple([one for one in join_all(arguments.positional) if one[0].cls is not run.builtins.dict]),
            )
    held = join(((UNTYPED, owner.child(ANYTHING)),), run.heap.held(owner, ANYTHING)) if owner else ANY_VALUE
    text = run.builtins.str.value
    if name == "items":
        return memory.new(run, run.builtins.list.exact, memory.new_tuple(run, [text, held]))
    if name in ("keys", "values"):
        return memory.new(run, run.builtins.list.exact, text if name == "keys" else held)
    return memory.new(run, run.builtins.dict.exact, held, text) if name == "copy" else held


def _of_class(
    run: Activation,
    receiver: Object,
    cls: ClassInfo,
    name: str,
    arguments: Arguments | None,
    skipping: ClassInfo | None,
) -> Value | None:
    program, exact = run.program, receiver[0].exact
    if name in _NAMES and not members.has_metamethod(run, cls, name):
        return use(run, run.builtins.str.value, arguments)
    if (
        name == "__init__"
        and arguments
        and arguments.positional
        and (record := program.hierarchy.record_initialiser(cls))
    ):
        rest = Arguments(arguments.positional[1:], arguments.keywords, arguments.star, arguments.double)
        return records.initialise(run, record, arguments.positional[0], rest)
    if name in ("_make", "_fields") and tuples.is_named(run, cls, name):
        return tuples.member(run, receiver, cls, name, arguments)
    found, results = program.lookups.of_class(cls, exact, name, skipping), []
    if run.is_hopeless and len(found) > run.most_overrides():
        results.append(members.of_overrides(run, receiver, cls, name, arguments))
        found = found[:1]
    results += [_class_member(run, receiver, cls, member, arguments, skipping) for member in found]
    if program.lookups.may_be_assigned(cls, exact, name):
        run.read(cls.location, name)
        assigned = run.link.assigned(cls, exact, fields.on_class(name))
        if assigned:
            results.append(use(run, memory.place(assigned, cls.location.child(name)), arguments))
    is_field = cls.record is not None and name in program.fields.record(cls)
    if results and (is_field or None in program.hierarchy.dispatch(cls, True, name, skipping)):
        # Only an instance or a subclass may have it, or it is assigned later.
        run.may_fail()
    if results and cls.metaclass and skipping is None and _has_say(run, cls.metaclass, name):
        own = members.access(run, (cls.metaclass.exact, cls.location), cls.metaclass, name, arguments, None)
        results.append(own or ())
    if not results:
        metaclass = cls.metaclass or run.builtins.type
        if name == "__dict__":
            return ((run.builtins.dict.type(detail=NAMESPACE), cls.location),)
        others = [one for one in program.hierarchy.metaclasses(cls, exact) if one is not metaclass]
        given = [
            members.access(run, (one.type(exact), cls.location), one, name, arguments, None)
            for one in (metaclass, *others)
        ]
        if given[0] is None and others:
            run.may_fail()
        results = [one for one in given if one is not None]
        return either(results) if results else None
    if doubts := program.lookups.doubts(cls, exact, name):
        return replaced.instead(run, either(results), doubts, receiver, arguments)
    return either(results)


def _has_say(run: Activation, metaclass: ClassInfo, name: str) -> bool:
    """Whether the metaclass may answer although the class has the member itself."""
    if name.endswith("__"):
        return False
    return members.defines(run, metaclass, True, name) or members.defines(
        run, metaclass, True, "__getattribute__"
    )


def _class_member(
    run: Activation,
    receiver: Object,
    cls: ClassInfo,
    member: Member,
    arguments: Arguments | None,
    skipping: ClassInfo | None,
) -> Value:
    name, symbol = member.name, member.symbol
    if member.is_unknown:
        run.read(cls.location, name)
        return use(run, ((UNTYPED, cls.location.child(name)),), arguments)
    if symbol is not None:
        if symbol.kind != "function" or symbol.binding != "class":
            if arguments is not None and name in ("__init__", "__new__") and symbol.entry is None:
                return members.construct_base(run, member, arguments)
            result = use(run, namespaces.value_of(run, symbol), arguments)
            for made in result if name == "__new__" else ():
                constructors.finalise(run, made)
            return result
        return (
            bound(run, receiver, name, skipping)
            if arguments is None
            else modelled.call(run, symbol, receiver, arguments)
        )
    results = []
    for item in fields.class_variable(run, member):
        code = item[0].detail
        if type(code) is Code and "class" in code.wrappers:
            if "property" in code.wrappers:
                got = members.call_method(run, item, code, Arguments(((receiver,),)), receiver[0].exact)
                results.append(use(run, got, arguments))
            elif arguments is None:
                results.append(bound(run, receiver, name, skipping))
            else:
                results.append(
                    members.call_method(run, item, code, arguments.after((receiver,)), receiver[0].exact)
                )
        elif fields.is_descriptor(run, item[0], "__get__"):
            got = access(run, (item,), "__get__", Arguments((run.builtins.none.value, (receiver,))))
            results.append(use(run, got, arguments))
        else:
            results.append(use(run, (item,), arguments))
    return either(results)
