"""Calls: finds what kind of thing is called, and runs the project's own functions."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS, Location, parameter
from effectlint.inference import events
from effectlint.inference.events import Edge
from effectlint.inference.interface import NO_ARGUMENTS, Arguments, Interface
from effectlint.inference.interpreter import (
    application,
    attributes,
    binding,
    constructors,
    generic,
    intrinsics,
    latents,
    memory,
    modelled,
    protocols,
    replaced,
    statements,
)
from effectlint.inference.interpreter.activation import Activation, Scope
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.functions import HANDLES, UNKNOWN_DECORATOR
from effectlint.inference.values import (
    ANY_VALUE,
    NEVER,
    Bound,
    Code,
    Marker,
    Object,
    Partial,
    Suspended,
    Value,
    conform,
    either,
    join,
)
from effectlint.ir import nodes as ir
from effectlint.models.symbols import Symbol

# The fields of a generator, coroutine or `partial` that hold its function.
FUNCTION = "$<function>"
_UNSURE = hazards.UNSURE | hazards.UNPROVED


def call(run: Activation, callee: Value, arguments: Arguments) -> Value:
    none = run.builtins.none
    callable_ones = [each for each in callee if each[0].cls is not none]
    if len(callable_ones) < len(callee):
        run.may_fail()
        if not callable_ones and run.is_missing():
            return latents.unknown_call(run, "?()", arguments)
    if run.is_lost():
        return latents.unknown_call(run, "?()", arguments, callee)
    run.depth += 1
    results: list[Value] = []
    for each in callable_ones:
        if results and run.is_spent and run.is_swamped():
            results.append(latents.unknown_call(run, "?()", arguments, callee))
            break
        results.append(call_object(run, each, arguments))
    run.depth -= 1
    return either(results)


def call_object(run: Activation, callee: Object, arguments: Arguments) -> Value:
    one, location = callee
    detail = one.detail
    if one.cls is None:
        call_callbacks_of_handler(run, str(location) if run.program.functions.handlers else "", arguments)
        return latents.defer(run, "call", location, "", arguments)
    run.hazard(one.basis)
    if type(detail) is Code:
        result = call_code(run, callee, detail, arguments)
    elif type(detail) is Symbol:
        result = call_symbol(run, detail, arguments)
    elif type(detail) is ClassInfo:
        result = constructors.construct(run, one, detail, arguments)
    elif type(detail) is Bound or type(detail) is Partial:
        result = _call_held(run, callee, detail, arguments)
    elif type(detail) is Marker and one.cls is run.builtins.function:
        result = intrinsics.call_marker(run, detail, arguments)
    elif one in run.active:
        return latents.unknown_call(run, f"{one.cls}.__call__", arguments)
    else:
        run.active.add(one)
        result = attributes.access(run, (callee,), "__call__", arguments)
        run.active.remove(one)
    if one.basis & hazards.UNSURE:
        return replaced.instead(run, result, 0, callee, arguments)
    return () if result is NEVER and one.basis & _UNSURE else result


def call_symbol(run: Activation, symbol: Symbol, arguments: Arguments) -> Value:
    if intrinsic := intrinsics.INTRINSICS.get(symbol.name):
        result = intrinsic(run, binding.spread(run, arguments))
        if result is not None:
            return result
    call_callbacks_of_handler(run, symbol.name, arguments)
    if symbol.binding != "instance" or symbol.kind == "class":
        return modelled.call(run, symbol, None, arguments)
    # A method that was taken from its class, such as `str.lower`.
    arguments = binding.spread(run, arguments)
    if not arguments.positional:
        return latents.unknown_call(run, symbol.name, arguments)
    owner = run.program.hierarchy.named(symbol.name.rpartition(".")[0])
    rest = Arguments(arguments.positional[1:], arguments.keywords, arguments.star, arguments.double)
    receivers = conform(arguments.positional[0], (owner.declared,))
    if any(one.cls is None or owner not in one.cls.mro for one, _ in arguments.positional[0]):
        run.may_fail()
    return either([modelled.call(run, symbol, receiver, rest) for receiver in receivers])


def call_callbacks_of_handler(run: Activation, name: str, arguments: Arguments) -> None:
    """A user effect's handler whose code is not seen is taken to call the functions it is given."""
    if effects := run.program.functions.handlers.get(name):
        outer = run.enter(under=tuple(effects))
        for value in arguments.values():
            call(
                run,
                tuple([each for each in value if type(each[0].detail) in (Code, Bound, Partial)]),
                NO_ARGUMENTS,
            )
        run.context = outer


def _call_held(run: Activation, callee: Object, detail: Bound | Partial, arguments: Arguments) -> Value:
    key = (callee, *arguments.values())
    if key in run.active:
        return ()
    run.fuel -= 1
    if run.fuel <= 0 and run.active:
        return latents.unknown_call(run, "?()", arguments, (callee,))
    run.active.add(key)
    if isinstance(detail, Bound):
        receivers = memory.load(run, callee, "$self")
        result = attributes.access(run, receivers, detail.name, arguments, detail.skipping)
    else:
        held = [memory.load(run, callee, f"${index}") for index in range(detail.positional)]
        spread = memory.load_all(run, arguments.double or (), ITEMS) if detail.keywords else ()
        keywords = {name: join(memory.load(run, callee, f"${name}"), spread) for name in detail.keywords}
        keywords.update(arguments.keywords)
        whole = Arguments(
            (*held, *arguments.positional), tuple(keywords.items()), arguments.star, arguments.double
        )
        result = call(run, memory.load(run, callee, FUNCTION), whole)
    run.active.remove(key)
    return result


def call_code(run: Activation, closure: Object, code: Code, arguments: Arguments) -> Value:
    function, functions = code.function, run.program.functions
    under = list(run.program.layers.handled_by(function)) if functions.handlers else []
    is_decorated = False
    for wrapper in sorted(code.wrappers) if code.wrappers else ():
        if wrapper[0] == UNKNOWN_DECORATOR:
            latents.unknown_call(run, wrapper[1:], arguments)
            is_decorated = True
        elif wrapper[0] == HANDLES:
            under = [*under, wrapper[1:]]
    bound = binding.bind(run, function, arguments)
    if function.is_generator or function.is_async:
        result = suspend(run, closure, function, bound)
    else:
        outer = run.enter(under=tuple(under)) if under else run.context
        result = _run_function(run, closure, function, bound, "cache" in code.wrappers)
        run.context = outer
    if "generic" in code.wrappers:
        result = join(result, generic.call_others(run, function, arguments)) or ()
    if "cache" in code.wrappers:
        run.hazard(hazards.HIDDEN_STATE)
        for value in arguments.values():
            memory.share(run, value)
            protocols.apply(run, "hash", value)
        if any(not one.atomic for value in arguments.values() for one, _ in value):
            run.may_fail()
        kept = run.program.global_location(run.program.name_of(function)).child(ITEMS)
        result = result and memory.kept_at(run, result, kept)
    return join(ANY_VALUE, result) if is_decorated else result


def _run_function(
    run: Activation, closure: Object, function: ir.Function, bound: dict[Location, Value], is_cached: bool
) -> Value:
    if _runs_in_place(run, closure, function):
        return _inline(run, function, bound).result
    edge = Edge(function, bound, is_cached=is_cached)
    binding.close(run, edge, closure)
    applied = application.Application(run, edge)
    return applied.value(applied.interface.result) if applied.interface.returns else NEVER


def _runs_in_place(run: Activation, closure: Object, function: ir.Function) -> bool:
    is_local = closure[1] is run.frame or (not function.free and function.parent in run.scopes)
    is_simple = function.kind == "generator" or (function.kind == "lambda" and not function.is_generator)
    return is_simple and is_local and function not in run.scopes and run.fuel > 0


def _inline(run: Activation, function: ir.Function, bound: dict[Location, Value]) -> Scope:
    outer, context, at = run.scope, run.context, run.at
    run.fuel -= 1
    scope = run.scope = run.scopes[function] = Scope(function)
    run.record.inlined.add(function)
    run.context = context if context.anchor else context._replace(anchor=at)
    statements.run_function(run, {param.name: bound[parameter(param.name)] for param in function.params})
    del run.scopes[function]
    run.scope, run.context, run.at = outer, context, at
    return scope


def suspend(run: Activation, closure: Object, function: ir.Function, bound: dict[Location, Value]) -> Value:
    """A generator or coroutine that has not started."""
    cls = run.builtins.generator if function.is_generator else run.builtins.coroutine
    made = (cls.type(detail=Suspended(function)), run.site(function))
    for location, value in bound.items():
        memory.store(run, made, f"${location.field}", value)
    memory.store(run, made, FUNCTION, (closure,))
    run.emit(events.DEFER, function)
    return (made,)


def resume(run: Activation, suspended: Object, function: ir.Function) -> Interface:
    """Runs a generator or coroutine. The result and the yielded values are the caller's own."""
    run.hazard(suspended[0].basis)
    if suspended in run.active:
        return Interface()
    run.active.add(suspended)
    bound = {parameter(one.name): memory.load(run, suspended, f"${one.name}") for one in function.params}
    closures = memory.load(run, suspended, FUNCTION)
    closure = closures[0] if len(closures) == 1 else ANY_VALUE[0]
    handled = run.program.functions.handled_around(function)
    if run.program.functions.handlers and not function.is_generator:
        handled += run.program.layers.handled_by(function)
    outer = run.enter(under=tuple(handled)) if handled else run.context
    if _runs_in_place(run, closure, function):
        outcome = Interface(yielded=_inline(run, function, bound).yielded)
    else:
        edge = Edge(function, bound, is_resumed=True)
        binding.close(run, edge, closure)
        applied = application.Application(run, edge)
        found = applied.interface
        outcome = Interface(found.returns, applied.value(found.result), applied.value(found.yielded))
        outcome.yield_guards, outcome.may_swallow = found.yield_guards, found.may_swallow
    run.context = outer
    run.active.remove(suspended)
    return outcome
