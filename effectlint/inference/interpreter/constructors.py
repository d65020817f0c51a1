"""Calls of classes."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS
from effectlint.inference.heap import is_site
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import (
    attributes,
    binding,
    calls,
    fields,
    latents,
    members,
    memory,
    mutation,
    protocols,
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.fields import RecordField
from effectlint.inference.program.hierarchy import Member
from effectlint.inference.values import (
    NEVER,
    NO_TYPE,
    Object,
    Type,
    Value,
    conform,
    either,
    generalised,
    join,
    join_all,
)


def construct(run: Activation, called: Type, cls: ClassInfo, arguments: Arguments) -> Value:
    program = run.program
    if cls.node is None and cls.record is None:
        symbol = program.library.resolve(cls.name)
        return (
            calls.call_symbol(run, symbol, arguments)
            if symbol
            else latents.unknown_call(run, cls.name, arguments)
        )
    if cls.is_enum:
        protocols.apply(run, "hash", join_all(arguments.values()))
        run.raises("ValueError", f"{cls}()")
        if members.defines(run, cls, called.exact, "_missing_"):
            attributes.access(run, ((called, cls.location),), "_missing_", arguments)
        return ((cls.type(called.exact), cls.location.child(ITEMS)),)
    if cls.record == "typeddict":
        items = join(join_all(value for _, value in arguments.keywords), _contents(run, arguments))
        return memory.new(run, run.builtins.dict.exact, items, run.builtins.str.value)
    if cls.is_decorated and called.exact and cls not in run.active:
        return _construct_decorated(run, called, cls, arguments)
    class_value = ((called, cls.location),)
    _call_metaclass(run, cls, arguments)
    if not called.exact or cls.is_decorated:
        run.hazard(hazards.REPLACEABLE)
    if program.is_abstract(cls):
        run.may_fail()
    made: Value = ((cls.type(called.exact), run.site(cls)),)
    if cls.record != "namedtuple" and _has_own_new(run, cls, called.exact):
        given = attributes.access(run, class_value, "__new__", arguments.after(class_value))
        if members.defines(run, cls, called.exact, "__new__"):
            given = tuple(
                [(made[0][0], place) if one.cls in cls.mro else (one, place) for one, place in given]
            )
            made = conform(given, (made[0][0],))
        else:
            memory.store(run, made[0], ITEMS, memory.load_all(run, given, ITEMS))
    instances = tuple([each for each in made if each[0].cls is cls])
    if _initialise(run, cls, called.exact, instances, arguments) is NEVER and called.exact:
        return NEVER
    if members.defines(run, cls, called.exact, "__del__"):
        run.hazard(hazards.HIDDEN_STATE)
        attributes.access(run, instances, "__del__", NO_ARGUMENTS)
    return made


def _construct_decorated(run: Activation, called: Type, cls: ClassInfo, arguments: Arguments) -> Value:
    """Calls what the decorators gave for the class: mostly the class itself."""
    assert cls.node is not None and cls.node.parent is not None
    run.link.demand([cls.node.parent])
    given = memory.place(run.fact(cls.node), cls.location.child("$decorated"))
    others = tuple([each for each in given if each[0].cls is not None and each[0].detail is not cls])
    run.active.add(cls)
    results = [calls.call(run, others, arguments)] if others else []
    if not others or len(others) < len(given):
        results.append(construct(run, called, cls, arguments))
    run.active.remove(cls)
    if any(one.cls is None for one, _ in given):
        latents.unknown_call(run, f"the decorator of {cls}", arguments)
    return either(results)


def _contents(run: Activation, arguments: Arguments) -> Value:
    return memory.load_all(run, join(join_all(arguments.positional), arguments.double or ()), ITEMS)


def _call_metaclass(run: Activation, cls: ClassInfo, arguments: Arguments) -> None:
    metaclass = cls.metaclass
    if metaclass is not None and (metaclass.is_open or members.defines(run, metaclass, True, "__call__")):
        members.access(run, (metaclass.exact, cls.location), metaclass, "__call__", arguments, None)


def _has_own_new(run: Activation, cls: ClassInfo, exact: bool) -> bool:
    """Whether `__new__` does the work: the project's, or that of an immutable library class."""
    for member in run.program.hierarchy.dispatch(cls, exact, "__new__"):
        if member and (member.owner.node or (member.owner.library and member.owner.library.immutable)):
            return member.owner is not run.builtins.object
    return False


def _initialise(
    run: Activation, cls: ClassInfo, exact: bool, instances: Value, arguments: Arguments
) -> Value:
    initialiser = run.program.hierarchy.member(cls, "__init__")
    if run.program.hierarchy.record_initialiser(cls) is not None:
        initialise_record(run, cls, instances, arguments)
        if exact or not members.defines(run, cls, exact, "__init__"):
            return ()
    takes_none = initialiser is not None and initialiser.owner is run.builtins.object
    if takes_none and arguments.values():
        run.may_fail()
    return attributes.access(run, instances, "__init__", arguments)


def initialise_record(run: Activation, cls: ClassInfo, instances: Value, arguments: Arguments) -> Value:
    for instance in instances:
        _fill_record(run, cls, instance, binding.spread(run, arguments))
        for hook in ("__post_init__", "__attrs_post_init__", "model_post_init"):
            if members.defines(run, cls, instance[0].exact, hook):
                passed = [field for field in run.program.fields.record(cls).values() if not field.is_stored]
                given = tuple([memory.load(run, instance, field.name) for field in passed])
                attributes.access(run, (instance,), hook, Arguments(given))
    return run.builtins.none.value


def _is_plain_store(run: Activation, cls: ClassInfo, field: RecordField) -> bool:
    if cls.record != "dataclass" or cls.is_frozen or not field.is_stored:
        return True
    held = fields.class_variable(run, Member(field.owner, field.name)) if field.has_default else ()
    return not members.defines(run, cls, True, "__setattr__") and not any(
        fields.is_descriptor(run, one, "__set__") for one, _ in held
    )


def _fill_record(run: Activation, cls: ClassInfo, instance: Object, arguments: Arguments) -> None:
    positional, keywords = list(arguments.positional), dict(arguments.keywords)
    spread = memory.load_all(run, join(arguments.star or (), arguments.double or ()), ITEMS)
    is_spread = arguments.star is not None or arguments.double is not None
    for field in run.program.fields.record(cls).values():
        if field.in_constructor and field.name in keywords:
            value = keywords.pop(field.name)
        elif field.in_constructor and positional:
            value = positional.pop(0)
        else:
            value = join(spread, _default(run, field))
            if field.in_constructor and not (field.has_default or field.has_factory):
                run.may_fail()
        memory.store(run, instance, field.name, value)
        if not _is_plain_store(run, cls, field):
            mutation.set_attribute(run, (instance,), field.name, value)
        elif instance[1] is None or not is_site(instance[1]):
            run.write(instance[1], field.name)
        if cls.record == "namedtuple":
            memory.store(run, instance, ITEMS, value)
        elif (run.program.fields.declared_in(field.owner, field.name) or NO_TYPE) == NO_TYPE:
            run.link.assign(cls, field.name, generalised(memory.published(run, value)))
    if positional or keywords or is_spread:
        run.may_fail()
    if cls.record == "model":
        run.raises("pydantic.ValidationError", f"{cls}()")
        for validator in run.program.validators(cls):
            run.unknown(run.program.name_of(validator))


def _default(run: Activation, field: RecordField) -> Value:
    if not field.has_default and not field.has_factory:
        return ()
    held = fields.class_variable(run, Member(field.owner, field.name))
    return calls.call(run, held, NO_ARGUMENTS) if field.has_factory else held
