"""Calls of classes."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import (
    attributes,
    calls,
    latents,
    members,
    memory,
    protocols,
    records,
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import (
    NEVER,
    Object,
    Type,
    Value,
    conform,
    distinct,
    either,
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
        member = (cls.type(called.exact), cls.location.child(ITEMS))
        return join((member,), _call_metaclass(run, cls, called.exact, arguments))
    if cls.record == "typeddict":
        return construct(run, called, run.builtins.dict, arguments)
    if cls.is_decorated and called.exact and cls not in run.active:
        return _construct_decorated(run, called, cls, arguments)
    class_value = ((called, cls.location),)
    others = _call_metaclass(run, cls, called.exact, arguments)
    if not called.exact or cls.is_decorated:
        run.hazard(hazards.REPLACEABLE)
    run.hazard(program.openings.of_attribute(cls, called.exact, "__new__").on_class)
    if program.is_abstract(cls):
        run.may_fail()
    made: Value = ((cls.type(called.exact), run.site(cls)),)
    if cls.record != "namedtuple" and _has_own_new(run, cls, called.exact):
        given = attributes.access(run, class_value, "__new__", arguments.after(class_value))
        if members.defines(run, cls, called.exact, "__new__"):
            made = distinct([(_type_of_new(one, made[0][0]), place) for one, place in given])
        else:
            memory.store(run, made[0], ITEMS, memory.load_all(run, given, ITEMS))
    if "builtins.BaseException" in cls.ancestry and made:
        # `__new__` keeps the arguments, whatever `__init__` does.
        memory.store(run, made[0], ITEMS, join_all(arguments.positional))
    outcomes = []
    for one, place in made:
        if one.cls is not None and cls in one.cls.mro:
            outcomes.append(_initialise(run, one.cls, one.exact, ((one, place),), arguments))
            finalise(run, (one, place))
    is_sure = len(made) == 1 and made[0][0].exact
    return NEVER if is_sure and outcomes and outcomes[0] is NEVER and not others else join(made, others)


def finalise(run: Activation, made: Object) -> None:
    """Whoever makes an object pays for its `__del__`."""
    one = made[0]
    if one.cls is not None and members.defines(run, one.cls, one.exact, "__del__"):
        run.hazard(hazards.HIDDEN_STATE)
        # By then it may hold anything.
        memory.lose_track(run, (made,))
        attributes.access(run, (made,), "__del__", NO_ARGUMENTS)


def _type_of_new(given: Type, called: Type) -> Type:
    """What `__new__` gives is of the class that was called only if it was made of its first parameter."""
    if given.cls is None:
        return called.but(exact=False, basis=hazards.GUESSED)
    assert called.cls is not None
    is_own = not given.exact and given.cls in called.cls.mro
    return called.resting_on(given.basis & hazards.GUESSED) if is_own else given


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


def _call_metaclass(run: Activation, cls: ClassInfo, exact: bool, arguments: Arguments) -> Value:
    """What its `__call__` gives, which need not be a new instance."""
    given: Value = ()
    for one in run.program.hierarchy.metaclasses(cls, exact) if cls.metaclass or not exact else ():
        if one.is_open or members.defines(run, one, True, "__call__"):
            given = join(
                given, members.access(run, (one.exact, cls.location), one, "__call__", arguments, None) or ()
            )
    return given and conform(given, (cls.type(False, hazards.GUESSED),))


def _has_own_new(run: Activation, cls: ClassInfo, exact: bool) -> bool:
    """Whether `__new__` does the work: the project's, or that of an immutable library class."""
    for member in run.program.hierarchy.dispatch(cls, exact, "__new__"):
        if member and member.owner is run.builtins.tuple:
            return not any(base.record for base in cls.mro)
        if member and (member.owner.node or (member.owner.library and member.owner.library.immutable)):
            return member.owner is not run.builtins.object
    return False


def _initialise(
    run: Activation, cls: ClassInfo, exact: bool, instances: Value, arguments: Arguments
) -> Value:
    initialiser = run.program.hierarchy.member(cls, "__init__")
    generated = run.program.hierarchy.record_initialisers(cls, exact)
    if len(generated) > run.most_overrides():
        latents.unknown_call(run, f"the overrides of {cls}.__init__", arguments, instances)
        generated = generated[:1]
    for record in generated:
        run.hazard(run.program.openings.of_attribute(cls, exact, "__init__").on_class)
        records.initialise(run, record, instances, arguments)
    is_generated = run.program.hierarchy.record_initialiser(cls) is not None
    if is_generated and (exact or not members.defines(run, cls, exact, "__init__")):
        return ()
    takes_none = initialiser is not None and initialiser.owner is run.builtins.object
    if takes_none and arguments.values():
        run.may_fail()
    return attributes.access(run, instances, "__init__", arguments)
