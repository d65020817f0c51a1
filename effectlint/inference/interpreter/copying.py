"""`copy.copy`, `copy.deepcopy`, and pickling."""

from __future__ import annotations

from effectlint.algebra.locations import ANYTHING, ITEMS, KEYS, Location
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import (
    attributes,
    constructors,
    iteration,
    latents,
    members,
    memory,
    protocols,
)
from effectlint.inference.interpreter.activation import Activation, is_own
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import ANY_VALUE, UNTYPED, Length, Object, Value, join

# The kinds of latent operation.
KINDS = frozenset({"copy", "deepcopy"})
_TAKING_APART = ("__reduce_ex__", "__reduce__", "__getstate__", "__getnewargs_ex__", "__getnewargs__")
_TAKING_APART_CONTAINER = ("__iter__", "items")
_REBUILDING = ("__setstate__",)
_REBUILDING_CONTAINER = ("__init__", "__setitem__", "append", "extend")
_MAX_DEPTH = 4


def copy(run: Activation, originals: Value, is_deep: bool, tag: object = None) -> Value:
    found: Value = ()
    for original in originals:
        one, location = original
        if memory.is_stateless(one) or one.cls is run.builtins.function or location is None:
            found = join(found, (original,))
            continue
        found = join(found, run_hooks(run, (original,), is_deep))
        run.read(location, ANYTHING)
        made = (one.but(home=None), run.site((tag, one.cls)))
        if is_deep:
            for inner in run.heap.reachable([location]):
                run.read(inner.child(ANYTHING), ANYTHING)
            run.heap.add(made[1], ANYTHING, ((UNTYPED, made[1].child(ANYTHING)),))
            for field, value in list(run.heap.contents(location).items()):
                memory.store(run, made, field, _code_within(run, value, made[1].child(field)))
        elif one.cls is not None and one.cls.name.startswith("builtins."):
            count = one.detail.count if type(one.detail) is Length else 0
            for field in (ITEMS, KEYS, *map(memory.position, range(min(count, memory.MAX_POSITIONS)))):
                memory.store(run, made, field, memory.load(run, original, field))
        else:
            for field, value in list(run.heap.contents(location).items()):
                memory.store(run, made, field, value)
            memory.store(run, made, ANYTHING, ((UNTYPED, location.child(ANYTHING)),))
        constructors.finalise(run, made)
        found = join(found, (made,))
    return found


def _code_within(run: Activation, parts: Value, inside: Location) -> Value:
    """The copies of those parts that can run the project's code. A function is not copied."""
    return tuple(
        [
            (one, place if one.cls in (run.builtins.function, run.builtins.type) else inside)
            for one, place in parts
            if is_own(one) or one.cls is run.builtins.function
        ]
    )


def run_hooks(run: Activation, value: Value, is_deep: bool, depth: int = 0) -> Value:
    """Runs the project's code that copying the objects does. Gives the copies that this code makes."""
    found: Value = ()
    kind = "deepcopy" if is_deep else "copy"
    for item in value:
        one, location = item
        if not memory.has_state(item) or not run.is_first_time(
            kind, item if depth < 2 or not one.cls else one
        ):
            continue
        if one.cls is None:
            latents.defer(run, kind, location)
        elif one.cls.library is None and (depth > _MAX_DEPTH or run.is_swamped()):
            run.unknown(f"copying a deeply nested {one.cls}")
        elif one.cls is not run.builtins.function and depth <= 2 * _MAX_DEPTH:
            if one.cls.library is None:
                found = join(found, _run_own(run, item, one.cls, kind))
            if is_deep:
                _copy_parts(run, item, one.cls, depth)
    return found


def _run_own(run: Activation, item: Object, cls: ClassInfo, kind: str) -> Value:
    exact = item[0].exact
    is_container = "typing.Collection" in cls.ancestry
    anything = Arguments(star=memory.new(run, run.builtins.tuple.exact, ANY_VALUE, tag="state"))
    blank = (cls.type(exact), run.site(("blank", cls)))
    steps = (
        (item, _TAKING_APART + _TAKING_APART_CONTAINER * is_container),
        (blank, _REBUILDING + _REBUILDING_CONTAINER * is_container),
    )
    for receiver, names in steps:
        for name in names:
            if members.defines(run, cls, exact, name):
                result = attributes.access(run, (receiver,), name, anything)
                if name.startswith("__reduce"):
                    # It names a function to call, which is not followed.
                    latents.unknown_call(run, f"the result of {cls}.{name}", Arguments((result,)))
                elif name == "__iter__":
                    iteration.each(run, result)
    if members.defines(run, cls, exact, "__new__"):
        made = run.program.class_value(cls, exact)
        attributes.access(run, made, "__new__", anything.after(made))
    if not members.defines(run, cls, exact, f"__{kind}__"):
        return ()
    memo = (memory.new(run, run.builtins.dict.exact, tag="memo"),) if kind == "deepcopy" else ()
    return protocols.dunder(run, (item,), f"__{kind}__", Arguments(memo)) or ()


def _copy_parts(run: Activation, item: Object, cls: ClassInfo, depth: int) -> None:
    if "typing.Collection" in cls.ancestry:
        items = memory.load(run, item, ITEMS)
        keys = memory.load(run, item, KEYS) if cls.is_mapping else ()
        # The copies are hashed as they go in.
        protocols.apply(run, "hash", items if "typing.AbstractSet" in cls.ancestry else keys)
        run_hooks(run, join(items, keys), True, depth + 1)
    if cls.library is None:
        for name in run.program.fields.names(cls, item[0].exact):
            run_hooks(run, attributes.access(run, (item,), name), True, depth + 1)
