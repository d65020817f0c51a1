"""Library iterators, views and awaitables: they hold their arguments, and do their work when consumed."""

from __future__ import annotations

from dataclasses import dataclass

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS
from effectlint.inference import order
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import (
    calls,
    iteration,
    latents,
    managers,
    memory,
    modelled,
    primitives,
    protocols,
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.interpreter.terms import Term
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import Object, Suspended, Value, join, join_all
from effectlint.models.symbols import Symbol

_SET_OPERATORS = frozenset(f"__{side}{name}__" for side in ("", "r") for name in ("and", "or", "sub", "xor"))
_FUNCTION_FIRST = frozenset({"builtins.map", "builtins.filter"})
_AWAITED_STEPS = frozenset({"__anext__", "asend", "athrow", "aclose", "__aenter__", "__aexit__"})
# What a generator answers to beyond its class's members, as it may be asynchronous or a context manager.
SUSPENDED_METHODS = _AWAITED_STEPS | {"__aiter__", "__enter__", "__exit__"}


@dataclass(frozen=True, slots=True)
class Deferred:
    """`term` is None for an awaitable, which carries out the whole of its symbol's entry."""

    symbol: Symbol
    term: Term | None
    positional: int
    keywords: tuple[str, ...]
    has_star: bool
    has_double: bool


def defer(call: primitives.Invocation, term: Term) -> Value:
    builtins = call.run.builtins
    start = "__reversed__" if call.symbol.name == "builtins.reversed" else "__iter__"
    for value in call.arguments.positional[call.symbol.name in _FUNCTION_FIRST :]:
        iteration.begin(call.run, value, start)
    return _hold(call, term, builtins.collection if term.op == "view" else builtins.iterator)


def awaitable(call: primitives.Invocation) -> Value:
    return _hold(call, None, call.run.builtins.coroutine)


def _hold(call: primitives.Invocation, term: Term | None, cls: ClassInfo) -> Value:
    run, arguments = call.run, call.arguments
    names = tuple([name for name, _ in arguments.keywords])
    star, double = arguments.star, arguments.double
    detail = Deferred(
        call.symbol, term, len(arguments.positional), names, star is not None, double is not None
    )
    made = (cls.type(detail=detail), run.site(term))
    held = [*enumerate(arguments.positional), *arguments.keywords, ("*", star), ("**", double)]
    for name, value in (*held, ("self", (call.receiver,) if call.receiver else ())):
        memory.store(run, made, f"${name}", value or ())
    return (made,)


def consume(run: Activation, holder: Object, detail: Deferred, only_first: bool) -> Value:
    if holder in run.active:
        return ()
    run.active.add(holder)
    term = detail.term
    arguments = Arguments(
        tuple([memory.load(run, holder, f"${index}") for index in range(detail.positional)]),
        tuple([(name, memory.load(run, holder, f"${name}")) for name in detail.keywords]),
        memory.load(run, holder, "$*") if detail.has_star else None,
        memory.load(run, holder, "$**") if detail.has_double else None,
    )
    if term is None or term.op != "view":
        run.write(holder[1], ITEMS)
    if term is not None and term.op == "endless" and not only_first:
        run.hazard(hazards.DIVERGES)
    found: Value = ()
    outer = run.context if order.passes_items_on(detail.symbol, detail.positional) else run.heed_order()
    for receiver in memory.load(run, holder, "$self") if detail.symbol.binding != "static" else (None,):
        call = primitives.Invocation(run, detail.symbol, receiver, arguments)
        if term is not None:
            modelled.weigh(run, detail.symbol.entry)
            call.is_lazy = True
            found = join(found, call.operand(term))
            for operand in term.operands[1:]:
                call.evaluate(operand)
        elif detail.symbol.entry is not None:
            found = join(found, modelled.perform(call, detail.symbol.entry))
    run.context = outer
    run.active.remove(holder)
    return found


def touch(run: Activation, view: Object) -> Value:
    """Reads what a view is a view of, as `len()` does. It gives nothing."""
    for _, location in memory.load(run, view, "$self"):
        run.read(location, ITEMS)
    return ()


def method(run: Activation, receiver: Object, name: str, arguments: Arguments) -> Value:
    """A method of a generator, a coroutine, or one of the objects above."""
    detail, builtins = receiver[0].detail, run.builtins
    given = join_all(arguments.values())
    if name in ("__iter__", "__aiter__", "__await__", "__reversed__"):
        return (receiver,)
    if name == "__len__":
        touch(run, receiver)
        return builtins.int.value
    if name in ("__enter__", "__exit__") and type(detail) is Suspended:
        return iteration.each(run, (receiver,)) if name == "__enter__" else builtins.bool.value
    if name in _AWAITED_STEPS and type(detail) is Suspended:
        # The step is paid for here, a little before it is awaited.
        memory.escape(run, given)
        if name in ("__anext__", "asend", "athrow"):
            run.raises("StopAsyncIteration", f"{name}()")
        items = iteration.each(run, (receiver,), only_first=True)
        return memory.new(run, builtins.coroutine.type(detail=iteration.STEP), items)
    if name in ("__next__", "send", "throw", "close"):
        memory.escape(run, given)
        if name != "close":
            run.raises("StopIteration", f"{name}()")
        if name == "throw":
            run.may_fail()
            calls.call(
                run, tuple([each for each in given if type(each[0].detail) is ClassInfo]), NO_ARGUMENTS
            )
        return iteration.each(run, (receiver,), only_first=True)
    if name == "__call__" and type(detail) is Suspended:
        return managers.decorate(run, receiver, detail.function, arguments)
    if name in _SET_OPERATORS or name in ("__contains__", "isdisjoint"):
        outer = run.enter(muted=("order",))
        items = join(
            iteration.each(run, (receiver,)), given if name == "__contains__" else iteration.each(run, given)
        )
        protocols.apply(run, "compare", items)
        run.context = outer
        return memory.new(run, builtins.set.exact, items) if name in _SET_OPERATORS else builtins.bool.value
    return latents.unknown_call(run, f"{receiver[0].cls}.{name}", arguments, (receiver,))
