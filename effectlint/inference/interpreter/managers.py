"""Context managers: what entering and leaving does, and which exceptions they swallow."""

from __future__ import annotations

from dataclasses import dataclass

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import Guard
from effectlint.algebra.locations import ITEMS
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import calls, iteration, latents, members, memory, protocols
from effectlint.inference.interpreter.activation import Activation, is_own
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import (
    Code,
    Marker,
    Object,
    Partial,
    Suspended,
    Value,
    constants,
    join,
    join_all,
)
from effectlint.ir import nodes as ir


@dataclass(slots=True)
class Entered:
    value: Value = ()
    # What it certainly swallows, and whether it may swallow anything.
    guards: tuple[Guard, ...] = ()
    may_swallow: bool = False


def enter(run: Activation, managers: Value, is_async: bool) -> Entered:
    """Records the effects of entering, and of leaving too."""
    usable = [each for each in managers if each[0].cls is not run.builtins.none]
    if len(usable) < len(managers):
        run.may_fail()
        if not usable and run.is_missing():
            return Entered(latents.defer(run, "enter", None), may_swallow=True)
    options = [_enter(run, manager, is_async) for manager in usable]
    if len(options) == 1:
        return options[0]
    entered = Entered(may_swallow=not options or any(option.may_swallow for option in options))
    for option in options:
        entered.value = join(entered.value, option.value)
    return entered


def _enter(run: Activation, manager: Object, is_async: bool) -> Entered:
    one, location = manager
    opening, closing = ("__aenter__", "__aexit__") if is_async else ("__enter__", "__exit__")
    if one.cls is None or (one.cls.is_interface and not one.exact and "typing.IO" not in one.cls.ancestry):
        return Entered(latents.defer(run, "enter", location, opening), may_swallow=True)
    if type(one.detail) is Suspended:
        run.write(location, ITEMS)
        # It may be a bare generator, or yield too seldom or too often.
        run.may_fail()
        outcome = calls.resume(run, manager, one.detail.function)
        return Entered(outcome.yielded, outcome.yield_guards, outcome.may_swallow or not outcome.yielded)
    if type(one.detail) is Marker and one.detail.kind == "suppress":
        classes = [
            each.detail for each, _ in memory.load(run, manager, ITEMS) if type(each.detail) is ClassInfo
        ]
        handlers = tuple([(run.program.exception_of(cls), True) for cls in classes])
        return Entered(run.builtins.none.value, (Guard(handlers),), True)
    value = protocols.dunder(run, (manager,), opening)
    if value is None:
        return Entered(
            latents.unknown_call(run, f"{one.cls}.{opening}", Arguments(), (manager,)), may_swallow=True
        )
    raised = memory.new_declared(
        run, (run.program.hierarchy.named("builtins.BaseException").type(False),), "raised"
    )
    maybe = join(raised, run.builtins.none.value)
    verdict = (
        protocols.dunder(run, (manager,), closing, Arguments((_untyped(run), maybe, _untyped(run)))) or ()
    )
    if is_async:
        value, verdict = iteration.wait(run, value), iteration.wait(run, verdict)
    member = run.program.hierarchy.member(one.cls, closing)
    if member is None:
        run.may_fail()
    protocols.apply(run, "truth", tuple([each for each in verdict if is_own(each[0])]))
    if member and member.symbol and not members.defines(run, one.cls, one.exact, closing):
        return Entered(value, (), member.symbol.entry is None or member.symbol.entry.suppresses)
    answers = constants(tuple([each for each in verdict if each[0].cls is not run.builtins.none]))
    is_sure = (one.exact or one.cls.is_final) and not one.basis & hazards.UNSURE
    if answers and all(answers) and len(answers) == len(verdict) and is_sure:
        return Entered(value, (Guard(((run.program.exception("BaseException"), True),)),), True)
    lets_through = bool(verdict) and (answers == [False] or verdict == run.builtins.none.value)
    return Entered(value, (), not (lets_through and is_sure))


def decorate(run: Activation, manager: Object, generator: ir.Function, arguments: Arguments) -> Value:
    """The result of `@contextmanager` is also a decorator. What it gives is not known to bind as a method."""
    functions = join_all(arguments.positional)
    if not all(type(one.detail) is Code and one.detail.function.owner is None for one, _ in functions):
        return latents.unknown_call(run, run.program.name_of(generator), arguments)
    function = run.builtins.function
    made = (function.type(detail=Partial(2, ())), run.site("managed"))
    marker = (function.type(detail=Marker("managed", generator)), None)
    for field, value in (("$0", (manager,)), ("$1", functions), (calls.FUNCTION, (marker,))):
        memory.store(run, made, field, value)
    return (made,)


def call_managed(run: Activation, generator: ir.Function, arguments: Arguments) -> Value:
    """Calls what `decorate` made. The first two arguments are the manager and the function."""
    managers, functions, *rest = arguments.positional
    outcomes = [calls.resume(run, manager, generator) for manager in managers]
    handled = run.program.layers.lent_by(generator) if run.program.functions.handlers else ()
    outer = run.enter(outcomes[0].yield_guards if outcomes else (), under=tuple(handled))
    result = calls.call(
        run, functions, Arguments(tuple(rest), arguments.keywords, arguments.star, arguments.double)
    )
    run.context = outer
    return join(result, run.builtins.none.value) if any(one.may_swallow for one in outcomes) else result


def _untyped(run: Activation) -> Value:
    return memory.new_declared(run, (memory.UNPLACED[0][0],), "raised")
