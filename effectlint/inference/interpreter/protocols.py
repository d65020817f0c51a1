"""What Python does to an operand by itself: formatting, comparing, hashing, testing, and dunder calls."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ANYTHING, ITEMS, KEYS
from effectlint.inference.heap import is_site
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import (
    attributes,
    calls,
    fields,
    iteration,
    latents,
    lazy,
    members,
    memory,
    modelled,
    overrides,
    records,
    unfollowed,
)
from effectlint.inference.interpreter.activation import Activation, is_own
from effectlint.inference.program.classes import IMMUTABLE_CONTAINERS, ClassInfo
from effectlint.inference.values import (
    ANY_VALUE,
    NAMESPACE,
    Bound,
    Length,
    Object,
    Partial,
    Suspended,
    Type,
    Value,
    join,
)

_TEXT = ("__format__", "__str__", "__repr__")
_ORDER = ("__lt__", "__le__", "__gt__", "__ge__")
_CONVERSIONS = (
    "__index__",
    "__int__",
    "__complex__",
    "__trunc__",
    "__float__",
    "__bytes__",
    "__fspath__",
    "__len__",
    "__bool__",
    "__str__",
)
_METHODS = {
    "text": _TEXT,
    "compare": ("__eq__", "__ne__"),
    "order": (*_ORDER, "__eq__"),
    "hash": ("__hash__", "__eq__"),
    "truth": ("__bool__", "__len__"),
    "inspect": (
        *_CONVERSIONS,
        "__repr__",
        "__eq__",
        "__lt__",
        "__hash__",
        "__getitem__",
        "__contains__",
        "__missing__",
        "__call__",
    ),
}
KINDS = frozenset(_METHODS)
_COMPARING = ("compare", "order")
# The other methods of a library's class do as these do.
_MODELLED = {
    **_METHODS,
    "text": _TEXT[1:],
    "compare": ("__eq__",),
    "order": ("__lt__",),
    "hash": ("__hash__",),
}
_PLAIN = ("builtins.", "typing.", "collections.", "types.")
_STREAMS = ("io.IOBase", "typing.IO")
_BINARY = frozenset({*_ORDER, "__eq__", "__ne__", "__getitem__", "__contains__", "__missing__"})
_NUMBERS = frozenset({"builtins.int", "builtins.bool", "builtins.float"})
_UNHASHABLE = frozenset({"builtins.list", "builtins.dict", "builtins.set", "builtins.bytearray"})
_HASHED = frozenset({"builtins.dict", "builtins.set", "builtins.frozenset"})
_MAX_DEPTH = 4


def apply(run: Activation, kind: str, value: Value, depth: int = 0, peers: Value = ()) -> None:
    """Objects are compared with each other, and with the `peers`."""
    if run.cannot_afford(value):
        latents.unknown_call(run, f"?.{_METHODS[kind][0]}", NO_ARGUMENTS, value)
        return
    if kind == "order" and not (_are_ordered(value) and _hold_ordered(run, value)):
        run.may_fail()
    peers = join(value, peers) if kind in _COMPARING else ()
    for item in value:
        one, location = item
        if one.atomic:
            if one.basis:
                run.hazard(one.basis)
            if kind == "hash" and one.cls is run.builtins.slice:
                run.may_fail()
        elif not run.is_first_time(kind, item):
            continue
        elif one.cls is None:
            if location is not None:
                run.read(location, ITEMS if kind == "truth" else ANYTHING)
                if kind != "truth" and (held := run.heap.cell(location, ITEMS)):
                    apply(run, kind, held, depth + 1)
            others = tuple([each for each in peers if each is not item and memory.has_state(each)])
            latents.defer(run, kind, location, "", Arguments((others,)) if peers else NO_ARGUMENTS)
        elif depth < (_MAX_DEPTH if one.cls.library or kind != "inspect" else 2):
            run.hazard(one.basis)
            _apply(run, kind, item, one.cls, depth, peers)
        elif one.cls.library is None and kind != "inspect":
            run.unknown(f"the special methods of a deeply nested {one.cls}")
        elif kind != "inspect":
            unfollowed.operate(run, (item,))
        else:
            run.hazard(hazards.PLAIN_OPERANDS)


def search(run: Activation, tables: Value) -> None:
    """A dict or set compares the key that is looked for with those that it holds, whose `__eq__` may run."""
    for table in tables:
        if is_hashed(table[0]):
            keys = memory.load(run, table, KEYS if table[0].cls and table[0].cls.is_mapping else ITEMS)
            if own := _own_parts(run, keys):
                apply(run, "compare", own)


def is_hashed(one: Type) -> bool:
    return one.cls is not None and not one.cls.ancestry.isdisjoint(_HASHED)


def _own_parts(run: Activation, keys: Value, depth: int = 0) -> Value:
    own = tuple([each for each in keys if each[0].cls is not None and each[0].cls.node is not None])
    nested = tuple([each for each in keys if each[0].cls and each[0].cls.name in IMMUTABLE_CONTAINERS])
    if not nested or depth >= _MAX_DEPTH:
        return own
    return join(own, _own_parts(run, memory.load_all(run, nested, ITEMS), depth + 1))


def _are_ordered(value: Value) -> bool:
    """Whether any two of the objects can be compared with `<`, as far as their own types go."""
    names = {
        "number" if one.cls.name in _NUMBERS else one.cls.name for one, _ in value if one.cls is not None
    }
    return not names or (len(names) == 1 and names <= _ORDERED)


def _hold_ordered(run: Activation, sequences: Value, depth: int = 0) -> bool:
    """Whether the items of any one of them can be compared with those of any other."""
    sequences = tuple([each for each in sequences if each[0].cls is not None and not each[0].atomic])
    if len(sequences) < 2:
        return True
    lengths = [one.detail.count for one, _ in sequences if type(one.detail) is Length]
    is_by_position = len(lengths) == len(sequences) and max(lengths) <= memory.MAX_POSITIONS
    fields = map(memory.position, range(min(lengths))) if is_by_position else [ITEMS]
    held = (memory.load_all(run, sequences, field) for field in fields)
    return depth < _MAX_DEPTH and all(
        _are_ordered(one) and _hold_ordered(run, one, depth + 1) for one in held
    )


_ORDERED = frozenset({"number", "builtins.str", "builtins.bytes", "builtins.tuple", "builtins.list"})


def _apply(run: Activation, kind: str, item: Object, cls: ClassInfo, depth: int, peers: Value) -> None:
    one, location = item
    if cls in (run.builtins.function, run.builtins.module, run.builtins.type):
        if kind == "inspect" and cls is run.builtins.function:
            calls.call(run, (item,), Arguments(star=memory.new(run, run.builtins.tuple.exact, ANY_VALUE)))
        elif kind == "text" and cls is run.builtins.function:
            run.hazard(hazards.IDENTITY)
            # A bound method and a `partial` show what they hold.
            if location is not None and type(one.detail) in (Bound, Partial):
                apply(run, kind, run.heap.held(location, ANYTHING), depth + 1)
        elif type(one.detail) is ClassInfo:
            for metaclass in run.program.hierarchy.metaclasses(one.detail, one.exact):
                if metaclass.node:
                    _call_own_methods(run, kind, (metaclass.exact, location), metaclass, depth, peers)
        return
    if kind == "inspect":
        overrides.of_argument(run, item, cls)
    if kind == "inspect" and not depth and not cls.ancestry.isdisjoint(_STREAMS):
        # Whether it is read or written, it moves.
        for _, place in (item, *(run.heap.cell(location, ITEMS) if location else ())):
            run.write(place, ITEMS)
        return
    if kind == "inspect" and (cls.is_iterator or type(one.detail) is lazy.Deferred):
        apply(run, kind, iteration.each(run, (item,)), depth + 1)
        return
    if (cls.is_interface or cls.is_protocol) and not one.exact:
        latents.defer(run, kind, location, is_typed=True)
    may_be_own = cls.library is None or (not one.exact and len(run.program.hierarchy.family(cls)) > 1)
    is_custom = may_be_own and _call_own_methods(run, kind, item, cls, depth, peers)
    if kind != "inspect" and one.detail is None and not cls.name.startswith(_PLAIN):
        _call_modelled_methods(run, kind, item, cls)
    if type(one.detail) is lazy.Deferred and not cls.is_iterator:
        outer = run.enter(muted=() if kind == "text" else ("order",))
        apply(
            run, kind, iteration.each(run, (item,)) if kind != "truth" else lazy.touch(run, item), depth + 1
        )
        run.context = outer
    elif not is_custom:
        _apply_to_contents(run, kind, item, cls, depth, peers)


def _call_modelled_methods(run: Activation, kind: str, item: Object, cls: ClassInfo) -> None:
    """Those that it has from a library. What plain containers do follows from their contents."""
    for name in _MODELLED[kind]:
        member = run.program.hierarchy.member(cls, name)
        if member is None or member.owner is run.builtins.object:
            continue
        entry = member.symbol and member.symbol.entry
        if member.owner.library is not None and entry is None:
            run.hazard(0 if member.owner.name.startswith(_PLAIN) else hazards.UNTESTED)
            continue
        if member.symbol and (cls.library is None or not member.owner.name.startswith(_PLAIN)):
            is_plain = member.owner.name.startswith("builtins.") and not (entry and entry.hooks)
            if not is_plain:
                modelled.call(run, member.symbol, item, Arguments(((item,),) if name in _BINARY else ()))
        if kind == "truth":
            return


def _call_own_methods(
    run: Activation, kind: str, item: Object, cls: ClassInfo, depth: int, peers: Value
) -> bool:
    """Whether the class decides the matter alone."""
    exact = item[0].exact
    if run.is_spent and run.is_swamped():
        latents.unknown_call(run, f"?.{_METHODS[kind][0]}", NO_ARGUMENTS, (item,))
        return True
    defined = [name for name in _METHODS[kind] if members.defines(run, cls, exact, name)]
    if kind == "truth" and "__bool__" in defined and exact:
        defined = ["__bool__"]
    others = join((item,), tuple([each for each in peers if memory.has_state(each)]))
    for name in defined:
        given = (run.builtins.str.value,) if name == "__format__" else (others,) if name in _BINARY else ()
        result = attributes.access(run, (item,), name, Arguments(given))
        if name in _METHODS["order"] or name == "__ne__":
            apply(run, "truth", tuple([each for each in result if is_own(each[0])]), depth + 1)
    if kind == "inspect":
        run.read(item[1], ANYTHING)
        run.may_fail()
        if "__getitem__" in defined and members.defines(run, cls, exact, "keys"):
            iteration.each(run, attributes.access(run, (item,), "keys", NO_ARGUMENTS))
            if members.defines(run, cls, exact, "items"):
                iteration.each(run, attributes.access(run, (item,), "items", NO_ARGUMENTS))
        if members.defines(run, cls, exact, "__iter__"):
            iteration.measure(run, (item,))
            apply(run, kind, iteration.each(run, (item,)), depth + 1)
    run.hazard(hazards.PLAIN_OPERANDS if cls.is_open else 0 if exact or cls.is_final else hazards.REPLACEABLE)
    hierarchy = run.program.hierarchy
    if kind == "hash" and hierarchy.may_be_unhashable(cls, exact):
        run.may_fail()
    shaped = hierarchy.records(cls, exact) if kind != "truth" else []
    for record in shaped:
        if not hierarchy.binds(record, "__repr__") if kind == "text" else hierarchy.compares_fields(record):
            records.validate(run, record, (item,), NO_ARGUMENTS)
            _apply_to_fields(
                run, kind, item if record is cls else (record.type(False), item[1]), record, depth
            )
    if kind == "text" and cls.is_enum:
        apply(run, kind, fields.enum_values(run, cls), depth + 1)
    elif (
        kind == "text"
        and not defined
        and cls not in shaped
        and not cls.is_enum
        and len(cls.mro) == len([*cls.project_bases()]) + 1
    ):
        run.hazard(hazards.IDENTITY)
    return all(base.library is None for base in cls.mro[:-1]) or cls.record == "namedtuple"


def _apply_to_fields(run: Activation, kind: str, item: Object, cls: ClassInfo, depth: int) -> None:
    one, location = item
    # Records may hold each other in very many ways, and those of one class run the same code.
    if depth and location and not is_site(location) and not run.is_first_time(kind, (one, None)):
        run.read(location.child(ANYTHING), ANYTHING)
        return
    for name, field in run.program.fields.record(cls).items():
        if field.is_stored:
            apply(run, kind, attributes.access(run, (item,), name), max(depth, 1))


def _apply_to_contents(
    run: Activation, kind: str, item: Object, cls: ClassInfo, depth: int, peers: Value
) -> None:
    one, location = item
    if cls.name not in IMMUTABLE_CONTAINERS:
        run.read(location, ANYTHING if one.detail is NAMESPACE else ITEMS)
    if kind == "truth":
        return
    if kind == "hash" and not cls.ancestry.isdisjoint(_UNHASHABLE):
        run.may_fail()
    if kind == "text" and "typing.AbstractSet" in cls.ancestry:
        run.label("order", f"formatting a {cls}")
    if location is not None and "types.SimpleNamespace" in cls.ancestry:
        run.read(location, ANYTHING)
        apply(run, kind, run.heap.held(location, ANYTHING), depth + 1)
    if cls.is_iterator or cls.ancestry.isdisjoint(("typing.Iterable", "builtins.BaseException")):
        return
    if type(one.detail) is Length and one.detail.count <= memory.MAX_POSITIONS:
        parts = [memory.position(index) for index in range(one.detail.count)]
    else:
        parts = [KEYS, ITEMS] if cls.is_mapping else [ITEMS]
    if kind != "hash" and cls.is_mapping and cls is not run.builtins.dict:
        apply(run, "hash", memory.load(run, item, KEYS), depth + 1)
    alike = tuple([each for each in peers if each[0].cls is cls and each is not item])
    for field in parts:
        apply(run, kind, memory.load(run, item, field), depth + 1, memory.load_all(run, alike, field))


def dunder(run: Activation, receivers: Value, name: str, arguments: Arguments = NO_ARGUMENTS) -> Value | None:
    """Calls a special method. None if no receiver has it."""
    if run.cannot_afford(receivers):
        return latents.unknown_call(run, f"?.{name}", arguments, receivers)
    found: Value | None = None if receivers else ()
    for receiver in receivers:
        one, location = receiver
        if one.cls is None:
            run.read(location, ITEMS)
            result = latents.defer(run, "dunder", location, name, arguments)
        elif type(one.detail) is ClassInfo:
            hierarchy = run.program.hierarchy
            own = (each for each in hierarchy.metaclasses(one.detail, one.exact) if not each.library)
            makers = tuple([(each.exact, location) for each in own if hierarchy.member(each, name)])
            if not makers:
                continue
            if makers[0][0].cls is not one.detail.metaclass:
                run.may_fail()
            result = attributes.access(run, makers, name, arguments)
        elif (
            type(one.detail) is lazy.Deferred
            or (type(one.detail) is Suspended and name in lazy.SUSPENDED_METHODS)
            or any(run.program.hierarchy.dispatch(one.cls, one.exact, name))
        ):
            result = attributes.access(run, (receiver,), name, arguments)
        else:
            if not one.exact and one.cls.library is None:
                run.hazard(hazards.REPLACEABLE)
            if (one.cls.is_interface or one.cls.is_protocol) and type(one.detail) is not Suspended:
                latents.defer(run, "dunder", location, name, arguments, is_typed=True)
            continue
        found = join(found or (), result)
    return found


def unsupported(run: Activation) -> Value:
    """The result of an operation that none of the inferred types has: they must be incomplete."""
    run.may_fail()
    if run.context.via or not run.gives_up():
        return ()
    run.hazard(hazards.PLAIN_OPERANDS)
    return ANY_VALUE
