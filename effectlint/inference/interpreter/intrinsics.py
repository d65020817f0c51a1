"""Library functions that the model language cannot describe. Each gives None for a form it does not know."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import Guard
from effectlint.algebra.locations import ANYTHING, ITEMS
from effectlint.inference import events
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import (
    attributes,
    calls,
    constructors,
    copying,
    fields,
    generic,
    iteration,
    latents,
    lazy,
    managers,
    members,
    memory,
    modelled,
    mutation,
    narrowing,
    primitives,
    protocols,
    subscripts,
    terms,
    unfollowed,
    variables,
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.fields import FIELD_MAKERS
from effectlint.inference.program.functions import WRAPPERS
from effectlint.inference.values import (
    ANY_VALUE,
    NO_TYPE,
    Code,
    Marker,
    Object,
    Partial,
    Super,
    Type,
    Value,
    conform,
    constants,
    distinct,
    join,
    join_all,
)
from effectlint.ir import nodes as ir

Intrinsic = Callable[[Activation, Arguments], Value | None]


def _marker(run: Activation, kind: str, payload: object = None) -> Value:
    return ((run.builtins.function.type(detail=Marker(kind, payload)), None),)


def call_marker(run: Activation, marker: Marker, arguments: Arguments) -> Value:
    """A function that was made by a call, such as `wraps(f)`, `lru_cache(128)` or `attrgetter("x")`."""
    first = arguments.positional[0] if arguments.positional else ANY_VALUE
    if isinstance(marker.payload, ir.Function):
        return managers.call_managed(run, marker.payload, arguments)
    if marker.kind == "attrgetter":
        assert isinstance(marker.payload, tuple)
        found = [reduce(partial(attributes.access, run), path.split("."), first) for path in marker.payload]
        return found[0] if len(found) == 1 else memory.new_tuple(run, found)
    if marker.kind == "wraps":
        _alter(run, first)
    if marker.kind == "methodcaller":
        return attributes.access(run, first, str(marker.payload), NO_ARGUMENTS)
    if marker.kind == generic.REGISTER:
        assert isinstance(marker.payload, tuple)
        return generic.register(run, marker.payload[0], arguments)
    if marker.kind == "accessor":
        assert isinstance(marker.payload, tuple)
        wrapper, earlier = marker.payload
        return join(((earlier, None),), wrap(run, first, wrapper))
    return wrap(run, first, str(marker.payload or ""))


def wrap(run: Activation, functions: Value, wrapper: str) -> Value:
    if not wrapper:
        return functions
    found: list[Object] = []
    for one, location in functions:
        if type(one.detail) is Code:
            found.append(
                (one.but(detail=Code(one.detail.function, one.detail.wrappers | {wrapper})), location)
            )
        elif wrapper == "static":
            found.append((one, location))
        elif one.cls is not run.builtins.none:
            memory.lose_track(run, ((one, location),))
            is_property = wrapper in ("property", "cached_property", "setter", "deleter")
            found += _marker(run, fields.UNKNOWN_PROPERTY.kind) if is_property else ANY_VALUE
    return distinct(found)


def _decorator(wrapper: str, run: Activation, arguments: Arguments) -> Value:
    first = arguments.positional[0] if arguments.positional else ()
    if wrapper == "property":
        given = zip(
            ("fget", "fset", "fdel"),
            ("property", "setter", "deleter"),
            (*arguments.positional, (), (), ()),
            strict=False,
        )
        return join_all(
            wrap(run, value or arguments.keyword(name) or (), kind) for name, kind, value in given
        )
    if not first or all(one.atomic for one, _ in first):
        return _marker(run, "wrapper", wrapper)
    return wrap(run, first, wrapper)


def test_class(run: Activation, arguments: Arguments, hook: str = "__instancecheck__") -> Value:
    """`isinstance` and `issubclass`."""
    if len(arguments.values()) != 2:
        run.may_fail()
    for tested in join_all(arguments.positional[:1]):
        kind = tested[0].cls
        if (
            kind is not None
            and kind.node is not None
            and members.defines(run, kind, tested[0].exact, "__class__")
        ):
            members.access(run, tested, kind, "__class__", None, None)
    for one, location in join_all(arguments.positional[1:]):
        classes = (
            memory.load(run, (one, location), ITEMS) if one.cls is run.builtins.tuple else ((one, location),)
        )
        for each, place in classes:
            cls = each.detail
            run.hazard(each.basis & hazards.MAY_FAIL)
            if (
                type(cls) is ClassInfo
                and narrowing.accepts_strangers(cls)
                and run.program.hooks().registers_classes
            ):
                run.read(cls.location, ITEMS)
            if each.cls is None:
                latents.defer(run, "test", place, hook)
            if type(cls) is not ClassInfo:
                run.hazard(hazards.PLAIN_OPERANDS)
            elif cls.is_protocol or cls.record == "typeddict":
                run.may_fail()
                # It tries the protocol's attributes.
                if cls.node is not None and run.program.fields.has_data_members(cls):
                    unfollowed.any_accessor(run, arguments.positional[0], "__get__")
            elif members.defines(run, cls, False, "__subclasshook__"):
                attributes.access(
                    run, run.program.class_value(cls, False), "__subclasshook__", Arguments((ANY_VALUE,))
                )
            elif cls.metaclass is not None and cls.metaclass.library is None:
                run.hazard(hazards.REPLACEABLE)
                if members.defines(run, cls.metaclass, True, hook):
                    protocols.dunder(run, ((each, cls.location),), hook, Arguments(arguments.positional[:1]))
    return run.builtins.bool.value


def _callable(run: Activation, arguments: Arguments) -> Value | None:
    return run.builtins.bool.value if arguments.shape == (1, (), True, True) else None


def _issubclass(run: Activation, arguments: Arguments) -> Value:
    run.may_fail()
    return test_class(run, arguments, "__subclasscheck__")


def _getattr(run: Activation, arguments: Arguments, is_probe: bool = False) -> Value | None:
    if len(arguments.positional) < 2:
        return None
    holders, names, *default = arguments.positional
    is_guarded = is_probe or bool(default)
    outer = (
        run.enter((Guard(((run.program.exception("AttributeError"), True),)),)) if is_guarded else run.context
    )
    found = default[0] if default else ()
    for name in mutation.attribute_names(names):
        if name == ANYTHING:
            unfollowed.any_accessor(run, holders, "__get__")
            got = mutation.any_attribute(run, holders)
        else:
            got = attributes.access(run, holders, name)
        found = join(found, got)
        if not is_guarded and name == ANYTHING:
            run.raises("AttributeError", "getattr()")
    run.context = outer
    return run.builtins.bool.value if is_probe else found


def _setattr(run: Activation, arguments: Arguments) -> Value | None:
    if len(arguments.positional) < 2:
        return None
    holders, names, *value = arguments.positional
    for name in mutation.attribute_names(names):
        mutation.set_attribute(run, holders, name, value[0] if value else None)
    return run.builtins.none.value


def _raw_access(method: str, run: Activation, arguments: Arguments) -> Value | None:
    given = arguments.positional
    return mutation.raw_access(run, given[0], method, Arguments(given[1:])) if given else None


def _super(run: Activation, arguments: Arguments) -> Value | None:
    method: ir.Function | None = run.scope.function
    if len(arguments.positional) == 2:
        classes, receivers = arguments.positional
        cls = classes[0][0].detail if len(classes) == 1 else None
    elif method and method.owner is not None and method.params and method in run.scopes:
        cls = run.program.hierarchy.of(method.owner)
        receivers = variables.read(
            run, ir.Name(run.at.start, run.at.end, method.params[0].name, ir.Scope.LOCAL)
        )
    else:
        return None
    if type(cls) is not ClassInfo:
        return None
    if arguments.positional and not all(one.cls and cls in one.cls.mro for one, _ in receivers):
        run.may_fail()
    receivers = conform(receivers, (cls.type(False),))
    return distinct([(run.builtins.object.type(detail=Super(cls, one)), place) for one, place in receivers])


def _type(run: Activation, arguments: Arguments) -> Value | None:
    return attributes.class_of(run, arguments.positional[0]) if len(arguments.positional) == 1 else None


def _iter(run: Activation, arguments: Arguments) -> Value | None:
    symbol = run.program.library.resolve("builtins.iter")
    if symbol is None or not arguments.positional:
        return None
    first = terms.make("position", "0", ())
    if len(arguments.positional) == 2:
        item, sentinel = terms.make("call", "", (first,)), terms.make("position", "1", ())
        term = terms.make(
            "endless", "", (item, terms.make("compare", "", (terms.make("|", "", (item, sentinel)),)))
        )
        return lazy.defer(primitives.Invocation(run, symbol, None, arguments), term)
    run.emit(events.MODEL, symbol)
    iterators = tuple([each for each in arguments.positional[0] if each[0].cls and each[0].cls.is_iterator])
    others = tuple([each for each in arguments.positional[0] if each not in iterators])
    if any(
        one.cls is None or not one.cls.library or "typing.Iterable" not in one.cls.ancestry
        for one, _ in others
    ):
        # The call runs `__iter__` at once, and fails if there is none.
        iteration.each(run, others, only_first=True)
    term = terms.make("lazy", "", (terms.make("each", "", (first,)),))
    call = primitives.Invocation(run, symbol, None, Arguments((others,)))
    return join(iterators, lazy.defer(call, term) if others else ())


def _next(run: Activation, arguments: Arguments) -> Value | None:
    if not arguments.positional:
        return None
    iterators, *default = arguments.positional
    if not default:
        run.raises("StopIteration", "next()")
    return join(iteration.take(run, iterators), default[0] if default else ())


def _cast(run: Activation, arguments: Arguments) -> Value | None:
    if len(arguments.positional) != 2:
        return None
    is_written = isinstance(run.at, ir.Call) and len(run.at.args) == 2 and run.context.via is None
    types = NO_TYPE
    if is_written and isinstance(run.at, ir.Call):
        types = run.program.annotations.types(run.at.args[0], run.scope.function, run.scope.cls)
    # No assumption says that a cast holds.
    return conform(arguments.positional[1], tuple([one.resting_on(hazards.PLAIN_OPERANDS) for one in types]))


def _demand_callable(run: Activation, value: Value) -> None:
    if not all(one.cls in (run.builtins.function, run.builtins.type) for one, _ in value):
        run.may_fail()


def _partial(run: Activation, arguments: Arguments) -> Value | None:
    if not arguments.positional or arguments.star is not None or arguments.double is not None:
        return ANY_VALUE
    function, *held = arguments.positional
    _demand_callable(run, function)
    detail = Partial(len(held), tuple([name for name, _ in arguments.keywords]))
    made = (run.builtins.function.type(detail=detail), run.site("partial"))
    for name, value in (*enumerate(held), *arguments.keywords):
        memory.store(run, made, f"${name}", value)
    memory.store(run, made, calls.FUNCTION, function)
    return (made,)


def _getter(kind: str, run: Activation, arguments: Arguments) -> Value | None:
    """`attrgetter` and `methodcaller`, where their only arguments are constant names."""
    given = [constants(value) or [] for value in arguments.positional]
    names = [each[0] for each in given if len(each) == 1 and isinstance(each[0], str)]
    if not names or len(names) < len(arguments.values()) or (kind == "methodcaller" and names[1:]):
        return None
    if not all(part.isidentifier() for name in names for part in name.split(".")):
        return None
    return _marker(run, kind, tuple(names) if kind == "attrgetter" else names[0])


def _first_argument(run: Activation, arguments: Arguments) -> Value:
    # Each of these changes its argument in place.
    run.hazard(hazards.HIDDEN_STATE if arguments.positional else 0)
    _alter(run, join_all(arguments.positional[:1]))
    changed = [
        each
        for value in arguments.positional[:1]
        for each in value
        if each[0].cls is not run.builtins.function
    ]
    if changed and arguments.positional[2:]:
        mutation.set_attribute(run, tuple(changed), ANYTHING, ANY_VALUE)
    return arguments.positional[0] if arguments.positional else _marker(run, "wrapper")


def _alter(run: Activation, targets: Value) -> None:
    """A decorator sets attributes of what it is given. On a top level that is part of the definition."""
    for target in targets if run.function.kind != "module" else ():
        if type(target[0].detail) is Code:
            run.write(attributes.function_location(run, target), "__wrapped__")
        elif target[0].cls is not run.builtins.type:
            run.write(target[1], "__wrapped__")


def _suppress(run: Activation, arguments: Arguments) -> Value:
    # Of an argument that may be one class or another, neither is sure to be suppressed.
    certain = join_all(value for value in arguments.positional if len(value) == 1 and value[0][0].exact)
    classes = join(certain, memory.load_all(run, arguments.star or (), ITEMS))
    return memory.new(run, run.builtins.object.type(detail=Marker("suppress")), classes)


def _field(run: Activation, arguments: Arguments) -> Value:
    """A record's constructor finds the default or its factory as the class variable."""
    if run.scope.cls is None or arguments.double is not None:
        return _marker(run, fields.UNKNOWN_FIELD.kind)
    given = (arguments.keyword(name) for name in ("default_factory", "factory", "default"))
    return next(filter(None, (*given, *arguments.positional)), ANY_VALUE)


def replace(run: Activation, arguments: Arguments) -> Value | None:
    if len(arguments.positional) != 1:
        return None
    run.may_fail()
    found: Value = ()
    for original in arguments.positional[0]:
        cls = original[0].cls
        if cls is None or not any(base.record for base in cls.mro):
            if cls is None:
                latents.defer(
                    run, "replace", original[1], "", Arguments((), arguments.keywords, None, arguments.double)
                )
            copied = copying.copy(run, (original,), is_deep=False)
            for each in copied:
                memory.store(run, each, ANYTHING, join_all(value for _, value in arguments.keywords))
            found = join(found, copied)
            continue
        names = [name for name, field in run.program.fields.record(cls).items() if field.in_constructor]
        spread = memory.load_all(run, arguments.double or (), ITEMS)
        given = {
            name: arguments.keyword(name) or join(attributes.access(run, (original,), name), spread)
            for name in names
        }
        called = run.program.class_value(cls, original[0].exact)[0][0]
        found = join(
            found,
            constructors.construct(
                run, called, cls, Arguments((), tuple(given.items()), None, arguments.double)
            ),
        )
    return found


def _slice(run: Activation, arguments: Arguments) -> None:
    """A slice counts as a value, which it is only if its bounds are. The model does the rest."""
    if any(one.cls is not None and not one.atomic for value in arguments.values() for one, _ in value):
        run.hazard(hazards.GUESSED)


def _namedtuple(run: Activation, arguments: Arguments) -> Value:
    memory.lose_track(run, arguments.keyword("defaults") or ())
    made = run.program.hierarchy.made_by(run.at, run.scope.function) if isinstance(run.at, ir.Call) else None
    return run.program.class_value(made) if made else ANY_VALUE


def _defaultdict(run: Activation, arguments: Arguments) -> Value | None:
    plain = run.program.library.resolve("builtins.dict")
    if plain is None or arguments.star is not None:
        return None
    rest = Arguments(arguments.positional[1:], arguments.keywords, None, arguments.double)
    filled = modelled.call(run, plain, None, rest) if any(True for _ in rest.values()) else ()
    kind: Type = run.program.hierarchy.named("collections.defaultdict").exact
    made = memory.new(run, kind, memory.load_all(run, filled, ITEMS), iteration.each(run, filled))
    _demand_callable(run, join_all(arguments.positional[:1]))
    subscripts.set_factory(run, made[0], join_all(arguments.positional[:1]))
    return made


INTRINSICS: dict[str, Intrinsic] = {
    **{name: partial(_decorator, wrapper) for name, wrapper in WRAPPERS.items()},
    **dict.fromkeys(FIELD_MAKERS, _field),
    **dict.fromkeys(("functools.update_wrapper", "functools.total_ordering"), _first_argument),
    # What it generates is followed only where it is written as a decorator.
    "dataclasses.dataclass": lambda run, given: (
        _first_argument(run, given) if given.positional else ANY_VALUE
    ),
    **{
        f"builtins.object.{name}": partial(_raw_access, name)
        for name in ("__setattr__", "__delattr__", "__getattribute__")
    },
    "builtins.isinstance": test_class,
    "builtins.callable": _callable,
    "builtins.issubclass": _issubclass,
    "builtins.getattr": _getattr,
    "builtins.hasattr": partial(_getattr, is_probe=True),
    "builtins.setattr": _setattr,
    "builtins.delattr": _setattr,
    "builtins.slice": _slice,
    "builtins.super": _super,
    "builtins.type": _type,
    "builtins.iter": _iter,
    "builtins.next": _next,
    "operator.attrgetter": partial(_getter, "attrgetter"),
    "operator.methodcaller": partial(_getter, "methodcaller"),
    "typing.cast": _cast,
    "typing.NewType": lambda run, _: _marker(run, "wrapper"),
    "functools.partial": _partial,
    "functools.wraps": lambda run, _: _marker(run, "wraps"),
    "contextlib.suppress": _suppress,
    "dataclasses.replace": replace,
    "collections.namedtuple": _namedtuple,
    "collections.defaultdict": _defaultdict,
}
