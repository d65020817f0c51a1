"""Operations on objects of unknown type: left to the callers where they can know, else unknown or plain."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import Guard
from effectlint.algebra.locations import ANYTHING, OPAQUE, Location, Root
from effectlint.inference import events
from effectlint.inference.events import PLAIN_CONTEXT, Context
from effectlint.inference.interface import NO_ARGUMENTS, RUNS_CODE, Arguments, Latent, result_location
from effectlint.inference.interpreter import memory
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.values import ANY_VALUE, UNTYPED, Value

# Each latent is paid for at every call of the function, so there is a bound on them.
_MAX_CALLING = 12
_MAX_PLAIN = 12
_MAX_UNFOLLOWED = 32
_OPERATORS = ("operator", "dunder", "set", "item")


def is_callers(location: Location | None) -> bool:
    """Whether a caller can tell what is there."""
    return location is not None and location.kind <= Root.FREE and location.field != ANYTHING


def untyped_at(location: Location) -> Value:
    return ((UNTYPED, location),)


def defer(
    run: Activation,
    kind: str,
    target: Location | None,
    name: str = "",
    arguments: Arguments = NO_ARGUMENTS,
    is_typed: bool = False,
) -> Value:
    """Records the operation, and gives its result."""
    target = target or OPAQUE
    runs_code = kind in RUNS_CODE and not is_typed
    result = result_location(kind, target, name)
    if is_callers(target) and _record(
        run, Latent(kind, target, name, arguments, _portable(run.context), is_typed, run.at, result)
    ):
        for value in arguments.values() if runs_code or kind in _OPERATORS else ():
            fresh = tuple([each for each in value if each[1] and each[1].kind is Root.FRESH])
            if runs_code:
                memory.lose_track(run, fresh)
            else:
                memory.mark(run, run.heap.lent, fresh)
        return ANY_VALUE if result is None else ((UNTYPED, result),)
    if runs_code:
        return unknown_call(run, _callee_name(kind, target, name), arguments, ((UNTYPED, target),))
    run.hazard(hazards.PLAIN_OPERANDS)
    leave_unfollowed(run, target)
    return ANY_VALUE if result is None or result.field.endswith("()") else ((UNTYPED, result),)


def leave_unfollowed(run: Activation, target: Location | None) -> None:
    """Has the callers make sure that no operation on the object, or below it, runs code of theirs."""
    if target is None or target.kind > Root.FREE or run.is_incomplete:
        return
    if target.field == ANYTHING:
        target = target.parent or target
    elif len(run.latents) > _MAX_UNFOLLOWED:
        target = target.root
    latent = Latent("unfollowed", target, "", NO_ARGUMENTS, PLAIN_CONTEXT, False, run.at)
    run.latents.setdefault(latent.key, latent)


def _record(run: Activation, latent: Latent) -> bool:
    key = latent.key
    known = run.latents.get(key)
    if known is not None:
        known.arguments = known.arguments.joined(latent.arguments)
        latent = known
    else:
        # Iteration may run a generator, so it is worth as much as a call.
        if latent.kind in RUNS_CODE or latent.kind == "iterate":
            if run.calling_latents >= _MAX_CALLING:
                return False
            run.calling_latents += 1
        elif len(run.latents) - run.calling_latents >= _MAX_PLAIN:
            return False
        run.latents[key] = latent
    run.emit(events.LATENT, latent)
    return True


def _portable(context: Context) -> Context:
    if not context.guards and not context.muted and context.time == "now":
        return PLAIN_CONTEXT
    guards = tuple({Guard(guard.handlers): None for guard in context.guards})
    return Context(guards, context.muted, context.under, time=context.time)


def _callee_name(kind: str, target: Location, name: str) -> str:
    holder = "?" if target.kind >= Root.FRESH else str(target)
    member = {"await": "__await__", "enter": "__enter__"}.get(kind, name)
    return f"{holder}.{member}" if member else holder if holder != "?" else "?()"


def unknown_call(run: Activation, name: str, arguments: Arguments, receiver: Value = ()) -> Value:
    run.unknown(name)
    memory.escape(run, receiver)
    for value in arguments.values():
        memory.escape(run, value)
    for effect in run.program.functions.performers.get(name, ()):
        run.label(effect, name)
    return ANY_VALUE
