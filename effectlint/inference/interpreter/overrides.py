"""Library code that runs on an instance of the project's subclass may call what that subclass overrides."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import attributes, calls, iteration, latents, members, memory, terms
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import ANY_VALUE, Object, Value, join
from effectlint.models.schema import Entry

_MAKERS = frozenset({"__new__", "__init__"})


def run_hooks(run: Activation, entry: Entry, receiver: Object, arguments: Arguments) -> Value | None:
    """What the overrides may hand to the entry's caller. None if none of them can run."""
    one = receiver[0]
    cls = one.detail if type(one.detail) is ClassInfo else one.cls
    if cls is None or (cls.library is not None and one.exact):
        return None
    if entry.hooks is None:
        return _any_override(run, entry, receiver, cls, arguments)
    named = terms.own_methods(entry.behaviour)
    hooks = [name for name in entry.hooks if name not in named and members.defines(run, cls, one.exact, name)]
    if not hooks:
        return None
    return _call(run, entry, receiver, cls, hooks, arguments)


def of_argument(run: Activation, item: Object, cls: ClassInfo) -> None:
    """A time zone or a stream is given to a library for the sake of its methods."""
    if cls.library is None and not cls.ancestry.isdisjoint(("datetime.tzinfo", "io.IOBase")):
        names = run.program.lookups.overrides(cls, item[0].exact)
        _call(run, None, item, cls, [name for name in names if name not in _MAKERS], NO_ARGUMENTS)


def _call(
    run: Activation,
    entry: Entry | None,
    receiver: Object,
    cls: ClassInfo,
    hooks: list[str],
    arguments: Arguments,
) -> Value:
    if (entry, receiver) in run.active:
        return ()
    # What the library passes is not followed.
    for value in arguments.values():
        memory.lose_track(run, value)
    given = Arguments(star=memory.new(run, run.builtins.tuple.exact, ANY_VALUE, tag="hook"))
    run.active.add((entry, receiver))
    found: Value = ()
    if not _MAKERS.isdisjoint(hooks):
        found = calls.call(run, run.program.class_value(cls, receiver[0].exact), given)
    for name in hooks:
        if name not in _MAKERS:
            found = join(found, attributes.access(run, (receiver,), name, given))
    run.active.remove((entry, receiver))
    # An iterator is for the library to use up; anything else may be what it returns.
    iterators = tuple([each for each in found if each[0].cls is not None and each[0].cls.is_iterator])
    iteration.each(run, iterators)
    return tuple([each for each in found if memory.has_state(each) and each not in iterators])


def _any_override(
    run: Activation, entry: Entry, receiver: Object, cls: ClassInfo, arguments: Arguments
) -> Value | None:
    """No test has seen which of them the entry runs."""
    if entry.name.startswith("builtins."):
        # Those of the built-ins that call a subclass's methods are all tested.
        return None
    own = entry.name.rpartition(".")[2]
    unnamed = set(run.program.lookups.overrides(cls, receiver[0].exact)) - _MAKERS - {own}
    if unnamed <= terms.own_methods(entry.behaviour):
        return None
    run.hazard(hazards.UNTESTED)
    # With a label it is impure as it is, and an unknown call would only hold back findings.
    if not entry.behaviour.effects:
        latents.unknown_call(run, f"the overrides in {cls}", arguments, (receiver,))
    return ()
