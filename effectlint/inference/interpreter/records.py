"""The generated constructors of dataclasses, named tuples, and the classes of attrs and pydantic."""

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
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.fields import RecordField
from effectlint.inference.program.hierarchy import Member
from effectlint.inference.values import NO_TYPE, Code, Object, Value, generalised, join

_HOOKS = ("__attrs_pre_init__", "__post_init__", "__attrs_post_init__", "model_post_init")


def initialise(run: Activation, record: ClassInfo, instances: Value, arguments: Arguments) -> Value:
    """`record` is the class whose `__init__` it is. The instances may be of subclasses."""
    arguments = binding.spread(run, arguments)
    for instance in instances:
        one = instance[0]
        cls = one.cls if one.cls is not None and record in one.cls.mro else record
        run.hazard(one.basis & ~hazards.ANNOTATED)
        _fill(run, record, cls, instance, arguments)
        for hook in _HOOKS:
            if members.defines(run, cls, one.exact, hook):
                passed = [
                    field for field in run.program.fields.record(record).values() if not field.is_stored
                ]
                given = tuple([memory.load(run, instance, field.name) for field in passed])
                attributes.access(run, (instance,), hook, Arguments(given))
    if record.builder == "pydantic":
        run.raises("pydantic.ValidationError", f"{record}()")
    validate(run, record, instances, arguments)
    return run.builtins.none.value


def validate(run: Activation, record: ClassInfo, instances: Value, arguments: Arguments) -> None:
    """The library runs the validators, converters and factories that the class declares."""
    if record.builder and not run.program.declarations.are_plain(record):
        latents.unknown_call(run, f"the validators of {record}", arguments, instances)


def _fill(run: Activation, record: ClassInfo, cls: ClassInfo, instance: Object, arguments: Arguments) -> None:
    positional, keywords = list(arguments.positional), dict(arguments.keywords)
    spread = memory.load_all(run, join(arguments.star or (), arguments.double or ()), ITEMS)
    is_spread = arguments.star is not None or arguments.double is not None
    for field in run.program.fields.record(record).values():
        if field.in_constructor and positional and not field.is_keyword_only:
            value = positional.pop(0)
        elif field.in_constructor and field.name in keywords:
            value = keywords.pop(field.name)
        else:
            value = join(spread, _default(run, field))
            if field.in_constructor and not (field.has_default or field.has_factory):
                run.may_fail()
        memory.store(run, instance, field.name, value)
        if not _is_plain_store(run, record, cls, instance[0].exact, field):
            mutation.set_attribute(run, (instance,), field.name, value)
        elif instance[1] is None or not is_site(instance[1]):
            run.write(instance[1], field.name)
        if record.record == "namedtuple":
            memory.store(run, instance, ITEMS, value)
        elif (run.program.fields.declared_in(field.owner, field.name) or NO_TYPE) == NO_TYPE:
            run.link.assign(cls, field.name, generalised(memory.published(run, value)))
    if positional or keywords or is_spread:
        run.may_fail()


def _is_plain_store(
    run: Activation, record: ClassInfo, cls: ClassInfo, exact: bool, field: RecordField
) -> bool:
    """Whether no setter, descriptor or `__setattr__` has a part in it."""
    if record.record != "dataclass" or not field.is_stored:
        return True
    found = run.program.hierarchy.dispatch(cls, exact, field.name)
    held = (item for one in found if one and one.owner.node for item in fields.class_variable(run, one))
    return not (
        run.program.openings.of_attribute(cls, exact, field.name).on_class
        or (not record.is_frozen and members.defines(run, cls, exact, "__setattr__"))
        or any(
            fields.is_descriptor(run, one, "__set__")
            or (type(one.detail) is Code and "property" in one.detail.wrappers)
            for one, _ in held
        )
    )


def _default(run: Activation, field: RecordField) -> Value:
    if not field.has_default and not field.has_factory:
        return ()
    held = fields.class_variable(run, Member(field.owner, field.name))
    if any(one.detail == fields.UNKNOWN_FIELD for one, _ in held):
        return latents.unknown_call(run, f"the default of {field.owner}.{field.name}", NO_ARGUMENTS)
    return calls.call(run, held, NO_ARGUMENTS) if field.has_factory else held
