"""Finds an attribute of an instance along the MRO, overrides included, and reads or calls it."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS, KEYS, OPAQUE
from effectlint.inference.heap import is_site
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import (
    attributes,
    calls,
    fields,
    latents,
    memory,
    modelled,
    mutation,
    namespaces,
    overrides,
    replaced,
    retention,
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.hierarchy import Member
from effectlint.inference.values import (
    ANY_VALUE,
    NO_TYPE,
    UNTYPED,
    Bound,
    Code,
    Object,
    Type,
    Value,
    conform,
    either,
    join,
    located,
    resting_on,
)
from effectlint.ir import nodes as ir
from effectlint.models.symbols import Symbol

_PLAIN_HOLDERS = ("builtins.BaseException", "builtins.tuple")
_GETTERS = frozenset({"property", "cached_property"})
_FLAG_OPERATORS = frozenset({"__or__", "__and__", "__xor__", "__invert__"})
_SETTERS = frozenset({"setter", "deleter"})


def access(
    run: Activation,
    receiver: Object,
    cls: ClassInfo,
    name: str,
    arguments: Arguments | None,
    skipping: ClassInfo | None,
) -> Value | None:
    """None if the instance has no such attribute."""
    exact = receiver[0].exact
    present, concrete, is_of_library, field, is_absent, is_stored, doubts, hooks = (
        run.program.lookups.attribute(cls, exact, name, skipping)
    )
    if is_of_library and (symbol := present[0].symbol):
        found = _of_library(run, receiver, cls, present[0], symbol, arguments)
        return replaced.instead(run, found, doubts, receiver, arguments) if doubts else found
    results = []
    if len(present) > 1 and len(present) > run.most_overrides():
        results.append(of_overrides(run, receiver, cls, name, arguments))
        concrete = present[:1]
    for member in concrete:
        results.append(_of_member(run, receiver, cls, member, arguments, skipping))
    if field or (not skipping and (is_stored or not present)):
        own = fields.read(run, receiver, cls, name, field, has_fallback=bool(present))
        if own and not field:
            run.read(receiver[1], name)
        if own or field:
            results.append(attributes.use(run, own, arguments))
    if is_stored or (field and not field.is_certain):
        results += _put_on_class(run, receiver, cls, name, arguments)
    for hook in hooks:
        if (receiver, hook) not in run.active:
            results.append(_by_hook(run, receiver, cls, name, arguments, hook))
    if not results:
        if cls.is_interface and not exact and arguments is None:
            latents.defer(run, "get", receiver[1], name, is_typed=True)
        run.hazard(doubts)
        return None
    if is_absent or (not present and run.function.name in fields.UNFINISHED):
        run.may_fail()
    if cls.is_protocol and not exact:
        # Any class may fit, whatever it makes of the name.
        kind = "get" if arguments is None else "method"
        latents.defer(run, kind, receiver[1], name, arguments or NO_ARGUMENTS, is_typed=True)
    if doubts:
        declared = run.program.lookups.declared_result(present[0]) if present else NO_TYPE
        return replaced.instead(run, either(results), doubts, receiver, arguments, declared)
    return either(results)


def of_overrides(
    run: Activation, receiver: Object, cls: ClassInfo, name: str, arguments: Arguments | None
) -> Value:
    """There are too many to follow."""
    if arguments is None:
        return mutation.any_attribute(run, (receiver,), name)
    return latents.unknown_call(run, f"the overrides of {cls}.{name}", arguments, (receiver,))


def _put_on_class(
    run: Activation, receiver: Object, cls: ClassInfo, name: str, arguments: Arguments | None
) -> list[Value]:
    """What is assigned to the class from outside its body. A function becomes a method."""
    assigned = run.link.assigned(cls, receiver[0].exact, fields.on_class(name))
    if assigned:
        run.read(cls.location, name)
    return [
        _of_function(run, receiver, cls, item, code, name, arguments, None)
        if type(code := item[0].detail) is Code
        else attributes.use(run, (item,), arguments)
        for item in memory.place(assigned, cls.location.child(name))
    ]


def _by_hook(
    run: Activation, receiver: Object, cls: ClassInfo, name: str, arguments: Arguments | None, hook: str
) -> Value:
    run.active.add((receiver, hook))
    got = access(run, receiver, cls, hook, Arguments((run.program.constant(name),)), None)
    run.active.remove((receiver, hook))
    if hook == "__getattribute__":
        got = _or_fallback(run, receiver, cls, name, got or ())
    return attributes.use(run, got or (), arguments)


def _or_fallback(run: Activation, receiver: Object, cls: ClassInfo, name: str, computed: Value) -> Value:
    """Where the code that computes an attribute raises an `AttributeError`, `__getattr__` is asked."""
    hook = "__getattr__"
    if not defines(run, cls, receiver[0].exact, hook) or (receiver, hook) in run.active or name == hook:
        return computed
    return either([computed, _by_hook(run, receiver, cls, name, None, hook)])


def defines(run: Activation, cls: ClassInfo, exact: bool, name: str) -> bool:
    """Whether the project gives such an instance that member."""
    return run.program.hierarchy.defines(cls, exact, name)


def has_metamethod(run: Activation, cls: ClassInfo, name: str) -> bool:
    """Whether the project's metaclass gives the class itself that member."""
    return cls.metaclass is not None and defines(run, cls.metaclass, True, name)


def has_operator(run: Activation, one: Type, name: str) -> bool:
    """Whether the project gives the object that special method. A class has it from its metaclass."""
    if type(one.detail) is ClassInfo:
        makers = run.program.hierarchy.metaclasses(one.detail, one.exact)
        return any(defines(run, each, True, name) for each in makers)
    if one.cls is None or (
        one.cls.library is not None and (one.exact or one.cls.name.startswith("builtins."))
    ):
        return False
    return defines(run, one.cls, one.exact, name)


def call_if_own(run: Activation, receivers: Value, name: str, *arguments: Value) -> Value:
    """Calls the method on those of the objects that have it from the project."""
    own = tuple([each for each in receivers if has_operator(run, each[0], name)])
    return attributes.access(run, own, name, Arguments(arguments)) if own else ()


def may_lack(run: Activation, one: Type, name: str) -> bool:
    """Whether only some subclasses have that member, so that Python may fall back on another."""
    cls = one.cls
    return (
        cls is not None
        and cls.node is not None
        and None in run.program.hierarchy.dispatch(cls, one.exact, name)
    )


def _of_member(
    run: Activation,
    receiver: Object,
    cls: ClassInfo,
    member: Member,
    arguments: Arguments | None,
    skipping: ClassInfo | None,
) -> Value:
    name, location = member.name, receiver[1]
    if member.symbol is not None:
        return _of_library(run, receiver, cls, member, member.symbol, arguments)
    if member.is_unknown:
        if arguments is not None:
            return latents.unknown_call(
                run, f"{_base_name(member.owner, cls)}.{name}", arguments, (receiver,)
            )
        run.read(location, name)
        run.hazard(hazards.PLAIN_OPERANDS)
        return ((UNTYPED, (location or OPAQUE).child(name)),)
    results = []
    for item in fields.class_variable(run, member):
        code = item[0].detail
        if type(code) is Code:
            if code.wrappers.isdisjoint(_SETTERS):
                results.append(_of_function(run, receiver, cls, item, code, name, arguments, skipping))
        elif fields.is_descriptor(run, item[0], "__get__"):
            owner = run.program.class_value(cls, receiver[0].exact)
            got = attributes.access(run, (item,), "__get__", Arguments(((receiver,), owner)))
            # A descriptor gives itself only when it is read from the class.
            got = tuple([each for each in got if each[0].cls is not item[0].cls])
            results.append(attributes.use(run, _or_fallback(run, receiver, cls, name, got), arguments))
        elif code == fields.UNKNOWN_PROPERTY:
            got = latents.unknown_call(run, f"{cls}.{name}", NO_ARGUMENTS, (receiver,))
            results.append(attributes.use(run, got, arguments))
        elif item[0].cls is None:
            # It may be a descriptor, or a function that will be bound.
            run.hazard(hazards.PLAIN_OPERANDS)
            results.append(attributes.use(run, (item,), arguments and arguments.after((receiver,))))
        else:
            run.read(location, name)
            is_open = not receiver[0].exact and type(item[0].detail) is not Bound
            value = resting_on((item,), hazards.REPLACEABLE) if is_open else (item,)
            results.append(attributes.use(run, value, arguments))
    return either(results)


def _base_name(owner: ClassInfo, cls: ClassInfo) -> str:
    return cls.name if owner.name.startswith("<") else owner.name


def _of_function(
    run: Activation,
    receiver: Object,
    cls: ClassInfo,
    function: Object,
    code: Code,
    name: str,
    arguments: Arguments | None,
    skipping: ClassInfo | None,
) -> Value:
    wrappers, exact = code.wrappers, receiver[0].exact or skipping is not None
    if not wrappers.isdisjoint(_GETTERS):
        value = call_method(run, function, code, Arguments(((receiver,),)), exact)
        if "cached_property" in wrappers:
            run.hazard(hazards.HIDDEN_STATE)
            run.read(receiver[1], name)
            value = memory.kept_at(run, value, (receiver[1] or OPAQUE).child(name))
        return attributes.use(run, _or_fallback(run, receiver, cls, name, value), arguments)
    if "static" in wrappers:
        return (function,) if arguments is None else call_method(run, function, code, arguments, exact)
    if arguments is None:
        return attributes.bound(run, receiver, name, skipping)
    first = run.program.class_value(cls, receiver[0].exact) if "class" in wrappers else (receiver,)
    result = call_method(run, function, code, arguments.after(first), exact)
    if result and receiver[0].args:
        return conform(result, run.program.annotations.of_generic_result(code.function, receiver[0]))
    return result


def call_method(run: Activation, function: Object, code: Code, arguments: Arguments, is_exact: bool) -> Value:
    method = code.function
    result = calls.call_code(run, function, code, arguments)
    if is_exact or not run.program.lookups.says_nothing(method):
        return result
    # The code that will really run is somewhere else.
    declared = run.program.annotations.of_signature(method.returns, method)
    return conform(stand_in(run, method, arguments), declared)


def stand_in(run: Activation, stub: ir.Function, arguments: Arguments) -> Value:
    """The call of a stub that nothing in the project overrides."""
    first = arguments.positional[0] if arguments.positional else ()
    if (
        len(first) == 1
        and latents.is_callers(first[0][1])
        and run.program.functions.wrappers(stub) == frozenset()
    ):
        rest = Arguments(arguments.positional[1:], arguments.keywords, arguments.star, arguments.double)
        return latents.defer(run, "method", first[0][1], stub.name, rest)
    return latents.unknown_call(run, run.program.name_of(stub), arguments)


def _of_library(
    run: Activation,
    receiver: Object,
    cls: ClassInfo,
    member: Member,
    symbol: Symbol,
    arguments: Arguments | None,
) -> Value:
    (one, location), name = receiver, member.name
    if symbol.kind == "function":
        if arguments is None:
            return attributes.bound(run, receiver, name)
        if member.owner is run.builtins.object and name in mutation.RAW_ACCESSORS:
            return mutation.raw_access(run, (receiver,), name, arguments)
        if symbol.entry is None and name in ("__init__", "__new__"):
            return construct_base(
                run, member, arguments.after((receiver,)) if name == "__init__" else arguments
            )
        if cls.is_enum and name in _FLAG_OPERATORS and defines(run, cls, one.exact, "_missing_"):
            calls.call(run, run.program.class_value(cls, one.exact), Arguments((run.builtins.int.value,)))
        if "typing.IO" in cls.ancestry and not (location and is_site(location)):
            # Whoever made the stream may have installed it as well.
            run.hazard(hazards.HANDS_OVER)
        if cls.is_interface and not one.exact:
            latents.defer(
                run, "dunder" if name.startswith("__") else "method", location, name, arguments, True
            )
        return modelled.call(run, symbol, receiver, arguments)
    if symbol.kind != "variable":
        return attributes.use(run, namespaces.value_of(run, symbol), arguments)
    if cls.is_enum and name in ("value", "_value_") and cls.node is not None:
        return attributes.use(run, fields.enum_values(run, cls), arguments)
    inside = (location or OPAQUE).child(name)
    if location is not None:
        run.read(location, name)
        if cls.node is None:
            run.read(location, ITEMS)
    if symbol.entry is not None:
        value = modelled.read_attribute(run, symbol, receiver, inside)
    else:
        declared = run.program.signatures.variable(symbol, one)
        value = join(located(declared, inside), retention.exposed(run, receiver, declared))
        # It may be a property that fails in some state, as those of a closed file do.
        if not (one.atomic or cls.is_enum or not cls.ancestry.isdisjoint(_PLAIN_HOLDERS)):
            run.may_fail()
    return attributes.use(run, join(value, run.heap.cell(inside.parent or inside, name)), arguments)


def construct_base(run: Activation, member: Member, arguments: Arguments) -> Value:
    """A library class's `__init__` or `__new__` has no model of its own: that of its constructor serves."""
    constructor = run.program.library.resolve(member.owner.name)
    if constructor is None or not arguments.positional:
        return latents.unknown_call(run, f"{member.owner.name}.{member.name}", arguments)
    first = arguments.positional[0]
    rest = Arguments(arguments.positional[1:], arguments.keywords, arguments.star, arguments.double)
    made = calls.call_symbol(run, constructor, rest)
    if member.name == "__new__":
        classes = [(one.detail, one.exact) for one, _ in first if type(one.detail) is ClassInfo]
        first = tuple([(cls.type(exact), run.site(cls)) for cls, exact in classes]) or ANY_VALUE
    for receiver in first:
        run.write(receiver[1], ITEMS)
        if constructor.entry is None:
            memory.escape(run, (receiver,))
        else:
            overrides.run_hooks(run, constructor.entry, receiver, rest)
        for field in (ITEMS, KEYS):
            memory.store(run, receiver, field, memory.load_all(run, made, field))
    return first if member.name == "__new__" else run.builtins.none.value
