"""`x[i]`: read, assigned and deleted."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ANYTHING, ITEMS, KEYS, SIZE
from effectlint.inference.barriers import FACTORIES
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import attributes, calls, latents, members, memory, protocols
from effectlint.inference.interpreter.activation import Activation, is_own
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import (
    ANY_VALUE,
    NAMESPACE,
    Bound,
    Length,
    Marker,
    Object,
    Partial,
    Type,
    Value,
    conform,
    constants,
    join,
    resting_on,
)

FACTORY = "$factory"
# The name of the latent operation on an untyped index, which is taken not to be a slice.
INDEX = "index"


def load(run: Activation, containers: Value, index: Value) -> Value:
    found: Value = ()
    is_supported = not containers
    for container in containers:
        item = _load(run, container, index)
        if item is None:
            run.may_fail()
        else:
            found, is_supported = join(found, item), True
    return found if is_supported else protocols.unsupported(run)


def set_factory(run: Activation, mapping: Object, factories: Value) -> None:
    """Whoever is given the `defaultdict` as a mere dict runs its factory unawares."""
    memory.store(run, mapping, FACTORY, factories)
    own = tuple([each for each in factories if not _makes_empty_value(each[0])])
    memory.share(run, own)
    # Only a plain function's effects are charged to such lookups, so the maker pays for any other.
    others = [each for each in own if is_own(each[0]) or type(each[0].detail) in (Bound, Partial)]
    calls.call(run, tuple(others), NO_ARGUMENTS)
    run.link.publish(FACTORIES, tuple([(one.but(home=None), None) for one, _ in own]))


def _makes_empty_value(factory: Type) -> bool:
    made = factory.detail
    return factory.atomic or (type(made) is ClassInfo and made.name.startswith(("builtins.", "collections.")))


def _is_slice(run: Activation, index: Value) -> bool:
    return len(index) == 1 and index[0][0].cls is run.builtins.slice


def _check_index(run: Activation, index: Value) -> None:
    builtins = run.builtins
    for one, location in index:
        run.hazard(one.basis)
        if one.cls is None:
            latents.defer(run, "inspect", location, INDEX)
        elif one.cls not in (builtins.int, builtins.bool, builtins.slice):
            protocols.dunder(run, ((one, location),), "__index__", NO_ARGUMENTS)
            run.may_fail()


def _load(run: Activation, container: Object, index: Value) -> Value | None:
    (one, location), builtins = container, run.builtins
    cls = one.cls
    if cls is None:
        run.read(location, ITEMS)
        found = latents.defer(run, "item", location, "", Arguments((index,)))
        return join(found, run.heap.held(location, ITEMS)) if location else found
    run.hazard(one.basis)
    if cls in (builtins.list, builtins.tuple, builtins.str, builtins.bytes, builtins.range):
        return _load_from_sequence(run, container, cls, index)
    if one.detail is NAMESPACE:
        return attributes.access(run, (container,), "__getitem__", Arguments((index,)))
    if cls is builtins.dict or cls.name == "collections.defaultdict":
        return _load_from_dict(run, container, index)
    if type(one.detail) is ClassInfo:
        return _load_from_class(run, container, one.detail, index)
    item = protocols.dunder(run, (container,), "__getitem__", Arguments((index,)))
    if cls.library is None and members.defines(run, cls, one.exact, "__missing__"):
        return join(item or (), attributes.access(run, (container,), "__missing__", Arguments((index,))))
    return item


def _load_from_sequence(run: Activation, container: Object, cls: ClassInfo, index: Value) -> Value:
    (one, location), builtins = container, run.builtins
    _check_index(run, index)
    if cls is builtins.list:
        run.read(location, ITEMS)
    items = memory.load(run, container, ITEMS)
    whole: Value = ()
    if any(each.cls in (builtins.slice, None) for each, _ in index):
        whole = ((one.general, None),) if one.atomic else memory.new(run, cls.exact, items, tag="slice")
        if _is_slice(run, index):
            # The step of one that was made elsewhere may be zero.
            if not index[0][0].exact:
                run.raises("ValueError", "a slice's step")
            return whole
    numbers = [number for number in constants(index) or () if isinstance(number, int)]
    if type(one.detail) is Length and len(numbers) == len(index) == 1:
        count = one.detail.count
        if -count <= numbers[0] < count:
            return memory.load(run, container, memory.position(numbers[0] % count))
    run.raises("IndexError", f"indexing a {cls}")
    # An index of unknown type is hardly ever a slice.
    return join(items, whole) if any(each.cls is builtins.slice for each, _ in index) else items


def _load_from_dict(run: Activation, container: Object, index: Value) -> Value:
    one, location = container
    protocols.apply(run, "hash", index)
    protocols.search(run, (container,))
    run.read(location, ITEMS)
    if one.cls is not run.builtins.dict:
        run.write(location, SIZE)
        run.write(location, ITEMS)
        memory.store(run, container, KEYS, index)
        factories = memory.load(run, container, FACTORY)
        # An annotation does not say which factory it has.
        known = tuple([each for each in factories if each[0].cls is not None or one.exact])
        run.hazard(0 if one.exact and known else hazards.INSERTS)
        memory.store(run, container, ITEMS, calls.call(run, known, NO_ARGUMENTS))
        return memory.load(run, container, ITEMS)
    run.raises("KeyError", "looking up a key")
    if not one.exact:
        run.hazard(hazards.INSERTS)
    found = memory.load(run, container, ITEMS)
    if type(one.detail) is Marker and isinstance(shape := one.detail.payload, ClassInfo):
        keys = [key for key in constants(index) or () if isinstance(key, str)]
        declared = (run.program.fields.declared_in(base, key) for key in keys[:1] for base in shape.mro)
        if len(keys) == 1 and (types := next(filter(None, declared), None)):
            return conform(found, types)
    return found


def _load_from_class(run: Activation, container: Object, cls: ClassInfo, index: Value) -> Value:
    if members.has_metamethod(run, cls, "__getitem__"):
        return protocols.dunder(run, (container,), "__getitem__", Arguments((index,))) or ()
    if cls.is_enum:
        run.raises("KeyError", f"looking up a member of {cls}")
        return ((cls.exact, cls.location.child(ITEMS)),)
    member = run.program.hierarchy.member(cls, "__class_getitem__")
    if member is not None and member.owner.node is not None:
        return attributes.access(run, (container,), "__class_getitem__", Arguments((index,)))
    result = protocols.dunder(run, (container,), "__getitem__", Arguments((index,)))
    run.may_fail()
    # An alias such as `list[int]` does not do all that its class does.
    return resting_on((container,), hazards.MAY_FAIL) if result is None else result


def store(run: Activation, containers: Value, index: Value, value: Value | None) -> None:
    """Deletes the item if `value` is None."""
    builtins = run.builtins
    method, given = ("__delitem__", (index,)) if value is None else ("__setitem__", (index, value))
    for container in containers:
        one, location = container
        run.hazard(one.basis)
        if one.detail is NAMESPACE:
            run.write(location, ANYTHING)
            memory.store(run, container, ANYTHING, value or ())
        elif one.cls is None:
            run.write(location, ITEMS)
            if value is None:
                run.write(location, SIZE)
            memory.store(run, container, ITEMS, value or ())
            latents.defer(run, "dunder", location, method, Arguments(given))
        elif (
            one.cls is builtins.list
            and value is not None
            and not any(i.cls is builtins.slice for i, _ in index)
        ):
            _check_index(run, index)
            run.write(location, ITEMS)
            run.raises("IndexError", "indexing a list")
            memory.store(run, container, ITEMS, value)
        elif (one.cls is builtins.dict or one.cls.name == "collections.defaultdict") and value is not None:
            protocols.apply(run, "hash", index)
            protocols.search(run, (container,))
            run.write(location, ITEMS)
            # The dict may grow, which is not the same as being sure that it does.
            run.write(location, KEYS)
            memory.store(run, container, ITEMS, value)
            memory.store(run, container, KEYS, index)
        elif protocols.dunder(run, (container,), method, Arguments(given)) is None:
            run.may_fail()
    if containers and all(one.cls is builtins.none for one, _ in containers) and run.is_missing():
        store(run, ANY_VALUE, index, value)
