"""Iterating and awaiting: where generators and coroutines have their effects."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import Guard
from effectlint.algebra.locations import ANYTHING, ITEMS, KEYS, OPAQUE, Location
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import calls, latents, lazy, members, memory, protocols
from effectlint.inference.interpreter.activation import Activation, is_own
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import (
    ANY_VALUE,
    NAMESPACE,
    NEVER,
    Marker,
    Object,
    Suspended,
    Value,
    either,
    join,
    located,
)

# One step of an asynchronous generator. It holds what awaiting it gives.
STEP = Marker("step")
_PROTOCOLS = (("__iter__", "__next__"), ("__aiter__", "__anext__"))


def each(run: Activation, iterables: Value, only_first: bool = False, is_async: bool = False) -> Value:
    """Iterates to the end, or takes one item, and gives the items."""
    found: Value = ()
    is_supported = not iterables
    for iterable in iterables:
        items = _each(run, iterable, only_first, is_async)
        if items is None:
            run.may_fail()
        else:
            found, is_supported = join(found, items), True
    return found if is_supported else protocols.unsupported(run)


def begin(run: Activation, iterables: Value, method: str = "__iter__") -> None:
    """Runs the project's own `__iter__`, which a wrapper calls before any item is asked for."""
    for iterable in iterables:
        cls = iterable[0].cls
        if cls is None:
            run.hazard(hazards.PLAIN_OPERANDS)
            latents.defer(run, "begin", iterable[1], method)
        elif members.has_operator(run, iterable[0], method):
            protocols.dunder(run, (iterable,), method)


def measure(run: Activation, iterables: Value) -> None:
    """Whatever collects all the items may first ask how many there are."""
    for iterable in iterables:
        if not iterable[0].exact or is_own(iterable[0]):
            for name in ("__len__", "__length_hint__"):
                if members.has_operator(run, iterable[0], name):
                    protocols.dunder(run, (iterable,), name)


def _each_of_untyped(run: Activation, location: Location | None, method: str) -> Value:
    run.read(location, ITEMS)
    found = latents.defer(run, "iterate", location, method)
    return join(found, run.heap.held(location, ITEMS)) if location else found


def _each(run: Activation, iterable: Object, only_first: bool, is_async: bool = False) -> Value | None:
    (one, location), builtins = iterable, run.builtins
    cls, detail = one.cls, one.detail
    if cls is None:
        return _each_of_untyped(run, location, "__aiter__" if is_async else "")
    run.hazard(one.basis)
    if detail is NAMESPACE:
        run.read(location, ANYTHING)
        return builtins.str.value
    if cls in (builtins.list, builtins.dict, builtins.set):
        run.read(location, ITEMS)
    if cls in (builtins.set, builtins.frozenset):
        run.label("order", f"iterating over a {cls}")
    if cls in (
        builtins.list,
        builtins.tuple,
        builtins.set,
        builtins.frozenset,
        builtins.str,
        builtins.bytes,
        builtins.range,
    ):
        return memory.load(run, iterable, ITEMS)
    if cls is builtins.dict:
        return memory.load(run, iterable, KEYS)
    if type(detail) is Suspended:
        run.write(location, ITEMS)
        if detail.function.is_async != is_async or not detail.function.is_generator:
            run.may_fail()
        is_ordered = "order" in run.context.muted and not run.program.yields_item_by_item(detail.function)
        outer = run.heed_order() if is_ordered else run.context
        items, run.context = calls.resume(run, iterable, detail.function).yielded, outer
        return items
    if type(detail) is lazy.Deferred:
        return lazy.consume(run, iterable, detail, only_first)
    if type(detail) is ClassInfo and detail.is_enum and not members.has_metamethod(run, detail, "__iter__"):
        return ((detail.exact, detail.location.child(ITEMS)),)
    if cls.is_protocol and not one.exact:
        latents.defer(run, "iterate", location, "__aiter__" if is_async else "", is_typed=True)
    if cls.is_interface and not one.exact:
        return _each_of_interface(run, iterable, cls, "__aiter__" if is_async else "")
    return _by_methods(run, iterable, cls, only_first, is_async)


def _each_of_interface(run: Activation, iterable: Object, cls: ClassInfo, method: str) -> Value:
    location = iterable[1]
    if "typing.IO" in cls.ancestry:
        return _advance(run, iterable, "__next__") or ()
    (run.write if cls.is_iterator else run.read)(location, ITEMS)
    if "typing.AbstractSet" in cls.ancestry and "typing.MappingView" not in cls.ancestry:
        run.label("order", f"iterating over a {cls}")
    latents.defer(run, "iterate", location, method, is_typed=True)
    if cls.name == "typing.ItemsView":
        return memory.new_tuple(run, [memory.load(run, iterable, KEYS), memory.load(run, iterable, ITEMS)])
    return memory.load(run, iterable, KEYS if cls.is_mapping else ITEMS)


def _by_methods(
    run: Activation, iterable: Object, cls: ClassInfo, only_first: bool, is_async: bool
) -> Value | None:
    if (iterable, "iterate") in run.active:
        return ()
    run.active.add((iterable, "iterate"))
    found: Value | None = None
    for start, step in reversed(_PROTOCOLS) if is_async else _PROTOCOLS:
        if cls.library is not None and cls.is_iterator and run.program.hierarchy.member(cls, step):
            iterators: Value | None = (iterable,)
        else:
            iterators = protocols.dunder(run, (iterable,), start)
        for iterator in iterators or ():
            kind = iterator[0].cls
            is_written = kind is not None and members.defines(run, kind, iterator[0].exact, step)
            if is_written or (iterator[1] is iterable[1] and kind is cls):
                run.hazard(hazards.DIVERGES if is_written and not only_first else 0)
                items = _advance(run, iterator, step) or ()
            else:
                items = each(run, (iterator,), only_first)
            found = join(found or (), items)
        if iterators is not None:
            found = found or ()
            break
    run.active.remove((iterable, "iterate"))
    may_index = found is None or members.may_lack(run, iterable[0], "__iter__")
    if may_index and members.has_operator(run, iterable[0], "__getitem__"):
        run.hazard(hazards.DIVERGES)
        outer = run.enter((Guard(((run.program.exception("IndexError"), True),)),))
        items = protocols.dunder(run, (iterable,), "__getitem__", Arguments((run.builtins.int.value,))) or ()
        found, run.context = join(found or (), items), outer
    return found


def _advance(run: Activation, iterator: Object, step: str) -> Value | None:
    end = run.program.exception("StopIteration" if step == "__next__" else "StopAsyncIteration")
    outer = run.enter((Guard(((end, True),)),))
    items = protocols.dunder(run, (iterator,), step, NO_ARGUMENTS)
    if items is not None and step == "__anext__":
        items = wait(run, items) or ()
    run.context = outer
    return items


def take(run: Activation, iterators: Value) -> Value:
    """`next()`, apart from what happens at the end."""
    found: Value = ()
    for iterator in iterators:
        one, location = iterator
        if one.cls is None:
            run.write(location, ITEMS)
            items: Value | None = _each_of_untyped(run, location, "__next__")
        elif one.cls.library is None:
            items = _advance(run, iterator, "__next__")
        elif one.cls.is_interface and one.cls.is_iterator and not one.exact:
            run.hazard(one.basis)
            items = _each_of_interface(run, iterator, one.cls, "__next__")
        else:
            items = _each(run, iterator, True) if one.cls.is_iterator else None
        found = join(found, protocols.unsupported(run) if items is None else items)
    return found


def wait(run: Activation, awaitables: Value) -> Value:
    return either([_wait(run, awaitable) for awaitable in awaitables])


def _wait(run: Activation, awaitable: Object) -> Value:
    one, location = awaitable
    cls, detail = one.cls, one.detail
    if cls is None:
        return latents.defer(run, "await", location)
    run.hazard(one.basis)
    if type(detail) is Suspended:
        run.write(location, ITEMS)
        outcome = calls.resume(run, awaitable, detail.function)
        return outcome.result if outcome.returns else () if one.basis else NEVER
    if type(detail) is lazy.Deferred:
        return lazy.consume(run, awaitable, detail, True)
    if detail == STEP:
        return memory.load(run, awaitable, ITEMS)
    if cls.library is None:
        steps = protocols.dunder(run, (awaitable,), "__await__")
        each(run, steps or ())
        return ANY_VALUE if steps is not None else protocols.unsupported(run)
    if "typing.Awaitable" not in cls.ancestry:
        return protocols.unsupported(run)
    if cls.is_interface:
        latents.defer(run, "await", location)
    else:
        # A future: whoever started its work has paid for it, but it may end in any way.
        run.read(location, ITEMS)
        run.hazard(hazards.MAY_FAIL | hazards.DIVERGES | hazards.VARIES)
    declared = run.program.contents.argument(one, "typing.Awaitable", 0)
    return located(declared, (location or OPAQUE).child(ITEMS))
