"""The traits of the operations that have laws, or that the facts do not describe by themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from effectlint.algebra.locations import ITEMS, OPAQUE, Location
from effectlint.equiv.code import PLAIN, UNKNOWN, Kind, Law, Traits
from effectlint.equiv.footprints import ATTRIBUTE_ORDER
from effectlint.equiv.globals import Global
from effectlint.equiv.translate.effects import Effects
from effectlint.equiv.translate.finalisers import may_finalise
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.fields import CONSTRUCTORS
from effectlint.inference.program.hierarchy import Member
from effectlint.inference.program.names import Variable
from effectlint.inference.values import ANY_OBJECT, Object, Super, Type, Value
from effectlint.ir import nodes as ir
from effectlint.rules.support.contents import CONTAINERS, is_container, name_of

INTEGERS: Final = frozenset({"builtins.int", "builtins.bool"})
_NUMBERS: Final = INTEGERS | {"builtins.float"}
_TEXTS: Final = frozenset({"builtins.str", "builtins.bytes"})
_NONE: Final = "types.NoneType"
_SCALARS: Final = _NUMBERS | _TEXTS | {_NONE}
_COMPARISONS: Final = frozenset({"==", "!=", "<", "<=", ">", ">="})


def _on_values(effects: Effects, value: Value, law: Law = Law.NONE) -> Traits:
    """Of something pure that looks no further than at the size of built-in containers."""
    mutable = (
        place for one, place in value if place and is_container(one) and name_of(one) != "builtins.tuple"
    )
    footprint = effects.footprint(place.child(ITEMS) for place in mutable)
    return Traits(footprint=footprint, rests_on_annotations=any(one.basis for one, _ in value), law=law)


def truth(effects: Effects, value: Value, anchors: Sequence[ir.Node] = ()) -> Traits:
    """The facts put a truth test at one of the `anchors`, together with the operation that gave the value."""
    names = effects.classes(value)
    if names == {"builtins.bool"}:
        return Traits(law=Law.TRUTH_OF_BOOL)
    if names <= INTEGERS:
        return _on_values(effects, value, Law.TRUTH_OF_INT)
    if names <= CONTAINERS | _TEXTS:
        return _on_values(effects, value, Law.TRUTH_OF_SIZED)
    if "" not in names and all(one.atomic or name_of(one) in CONTAINERS for one, _ in value):
        return _on_values(effects, value)
    if "" in names or not anchors:
        return UNKNOWN
    traits = effects.traits(ir.Node(anchors[0].start, anchors[0].start), effects.own(*anchors), None)
    return traits if traits.kind is Kind.PURE else UNKNOWN


def generator(effects: Effects, node: ir.Generator) -> Traits:
    """It calls `iter()` at once."""
    iterable = effects.value(node.iterable)
    traits = effects.traits(node, effects.own(node), effects.value(node), [node.iterable])
    if not effects.is_sure(iterable) or any(one.cls and one.cls.node for one, _ in iterable):
        effects.expose([node.iterable])
        return UNKNOWN
    return (
        replace(traits, footprint=_on_values(effects, iterable).footprint)
        if traits.kind is Kind.PURE
        else traits
    )


def operator(effects: Effects, traits: Traits, sign: str, left: Value, right: Value) -> Traits:
    if traits.kind is not Kind.PURE:
        return traits
    first, both = effects.classes(left), effects.classes(left) | effects.classes(right)
    if sign not in _COMPARISONS:
        law = Law.ARITHMETIC if both <= _NUMBERS else Law.IMMUTABLE if first <= _SCALARS else Law.NONE
        law = Law.INTEGER_ARITHMETIC if both <= INTEGERS else law
    elif not traits.is_total:
        law = Law.NONE
    elif both <= INTEGERS:
        law = Law.INTEGERS
    elif both == {"builtins.str"}:
        law = Law.TOTAL_ORDER
    else:
        law = Law.PARTIAL_ORDER if both <= (_SCALARS if sign in ("==", "!=") else _NUMBERS) else Law.NONE
    return replace(traits, law=law)


def method_lookup(effects: Effects, receivers: Value, name: str) -> Traits:
    """Finding a method comes before its arguments are evaluated, and may run a property or `__getattr__`."""
    present = [one for one, _ in receivers if name_of(one) != _NONE]
    if not effects.is_sure(receivers) or not all(_has_method(effects, one, name) for one in present):
        return UNKNOWN
    return replace(PLAIN, may_fail=len(present) < len(receivers), law=Law.METHOD)


def _has_method(effects: Effects, one: Type, name: str) -> bool:
    program, detail = effects.facts.program, one.detail
    skipping = detail.cls if isinstance(detail, Super) else None
    one = detail.receiver if isinstance(detail, Super) else one
    cls = one.detail if isinstance(one.detail, ClassInfo) else one.cls
    if cls is None:
        return False
    if any(program.openings.of_attribute(cls, one.exact, name)):
        return False
    if cls.node is not None and program.fields.field(cls, one.exact, name):
        return False
    related = [each for each in program.fields.related(cls, one.exact) if each.node is not None]
    if _intercepts_reads(effects, cls, one.exact) or any(
        effects.facts.changes.writers(each.location.child(name))
        # A metaclass has the first say in what its classes have.
        or (one.detail is cls and each.metaclass and _may_answer(effects, each.metaclass, name))
        for each in related
    ):
        return False
    members = program.hierarchy.dispatch(cls, one.exact, name, skipping)
    return bool(members) and all(each is not None and _is_method(effects, each) for each in members)


def _intercepts_reads(effects: Effects, cls: ClassInfo, exact: bool) -> bool:
    related = effects.facts.program.fields.related(cls, exact)
    return any(one.node and "__getattribute__" in one.node.bindings for one in related)


def _may_answer(effects: Effects, metaclass: ClassInfo, name: str) -> bool:
    has_member = any(name in node.bindings for _, node in metaclass.project_bases())
    return has_member or _intercepts_reads(effects, metaclass, exact=True)


def _is_method(effects: Effects, member: Member) -> bool:
    if member.symbol is not None:
        return member.symbol.kind == "function"
    bindings = effects.facts.program.hierarchy.bindings(member)
    functions = [one.function for one in bindings if isinstance(one, ir.Define)]
    wrappers = [effects.facts.program.functions.wrappers(one) for one in functions]
    is_certain = member.owner.node is not None and any(one in bindings for one in member.owner.node.body)
    return (
        is_certain
        and len(functions) == len(bindings)
        and all(one is not None and one <= {"static", "class", "cache"} for one in wrappers)
    )


def operands_of(place: ir.Attribute | ir.Subscript) -> list[ir.Expr]:
    return [place.value, place.index] if isinstance(place, ir.Subscript) else [place.value]


def _events_of(effects: Effects, place: ir.Attribute | ir.Subscript) -> list[Event]:
    """What the facts say of making a slice is really done by the subscript."""
    slices = [one for one in operands_of(place)[1:] if isinstance(one, ir.Op) and one.op == "slice"]
    return effects.own(place, *slices)


def _is_plain(effects: Effects, place: ir.Attribute | ir.Subscript, found: list[Event]) -> bool:
    """Whether it is just storage: a field of an instance, or an item of a list or a dict."""
    holders = effects.value(place.value)
    if not effects.is_sure(holders) or any(one.kind == events.CALL for one in found):
        return False
    if isinstance(place, ir.Attribute):
        return all(_has_plain_fields(effects, one) for one, _ in holders)
    names, index = effects.classes(holders), effects.classes(effects.value(place.index))
    return (names == {"builtins.dict"} and index <= INTEGERS | _TEXTS) or (
        names == {"builtins.list"} and index <= INTEGERS
    )


def _has_plain_fields(effects: Effects, one: Type) -> bool:
    if one.cls is None or one.cls.node is None or any(base.library for base in one.cls.mro[:-1]):
        return False
    return not _intercepts_reads(effects, one.cls, one.exact)


def load(effects: Effects, place: ir.Attribute | ir.Subscript, *, is_updated: bool = False) -> Traits:
    """In `x.n += 1`, the facts put the events of the load and of the store at one node."""
    found = _events_of(effects, place)
    is_plain = _is_plain(effects, place, found)
    if is_updated and is_plain:
        found = [one for one in found if one.kind != events.WRITE]
    traits = effects.traits(place, found, effects.value(place), operands_of(place))
    if isinstance(place, ir.Attribute) and not traits.footprint.reads and not traits.footprint.is_barrier:
        traits = replace(
            traits, footprint=replace(traits.footprint, reads=stored_attribute(effects, place.name))
        )
    return replace(traits, makes=None) if is_plain else traits


def stored_attribute(effects: Effects, name: str) -> frozenset[Location]:
    """What a special attribute, such as `__name__`, reads. The facts take those for constants."""
    is_stored = name.startswith("__") and effects.facts.program.openings.is_stored(name)
    return frozenset([OPAQUE.child(name)] if is_stored else [])


def store(
    effects: Effects, place: ir.Attribute | ir.Subscript, value: ir.Expr | None, *, is_deletion: bool = False
) -> Traits:
    found = _events_of(effects, place)
    is_plain = _is_plain(effects, place, found)
    if is_plain and isinstance(place, ir.Subscript) and not is_deletion:
        # A dict takes any key. A list takes the index if it can be loaded, which is checked apart.
        found = [one for one in found if one.kind != events.RAISE]
    traits = effects.traits(ir.Node(place.start, place.start), found, None, operands_of(place))
    if isinstance(place, ir.Attribute) and may_finalise(
        effects.facts, effects.function, _held(effects, place)
    ):
        effects.expose([place.value])
        traits = UNKNOWN
    if traits.footprint.is_barrier:
        effects.expose([value or place])
    if traits.kind is not Kind.WRITE:
        return traits if traits.kind is Kind.ACTION or not traits.is_portable else UNKNOWN
    if isinstance(place, ir.Attribute) and not (is_plain and _surely_exists(effects, place)):
        footprint = replace(traits.footprint, writes=traits.footprint.writes | {ATTRIBUTE_ORDER})
        return replace(traits, footprint=footprint, law=Law.CREATING_STORE if is_plain else Law.NONE)
    # A `Counter` gives an item without having it.
    may_lack = effects.facts.program.hooks().makes_up_items and isinstance(place, ir.Subscript)
    if is_plain and may_lack and effects.classes(effects.value(place.value)) == {"builtins.dict"}:
        return replace(traits, law=Law.CREATING_STORE)
    return replace(traits, law=Law.STORE if is_plain else Law.NONE)


def _held(effects: Effects, place: ir.Attribute) -> Value:
    """What the attribute may hold, by its annotation or by what is assigned. Empty if that is not known."""
    facts, held = effects.facts, list[Object]()
    for one, _ in effects.value(place.value):
        field = one.cls and facts.program.fields.field(one.cls, one.exact, place.name)
        if not field:
            return ()
        if all(each.cls for each in field.declared):
            held += [(each, None) for each in field.declared]
            continue
        for storer in (*field.storers, *facts.program.stores.foreign.get(place.name, ())):
            stores = (each for each in storer.attribute_stores if each.name == place.name)
            held += [(kind, None) for each in stores for kind, _ in facts.value(storer, each) or [ANY_OBJECT]]
    return tuple(held)


def index_check(effects: Effects, place: ir.Attribute | ir.Subscript) -> Traits | None:
    """For a plain store into a list: the load that fails just when the store would."""
    holders = effects.value(place.value)
    if effects.classes(holders) == {"builtins.list"} and _is_plain(
        effects, place, _events_of(effects, place)
    ):
        return replace(_on_values(effects, holders), may_fail=True, keeps=True, is_portable=False)
    return None


def _surely_exists(effects: Effects, place: ir.Attribute) -> bool:
    fields = effects.facts.program.fields
    found = (
        one.cls and fields.field(one.cls, one.exact, place.name) for one, _ in effects.value(place.value)
    )
    return effects.function.name not in CONSTRUCTORS and all(one and one.is_certain for one in found)


def variable_load(effects: Effects, location: Location | None, *, may_fail: bool) -> Traits:
    """Of a global or a free variable. It has no location if it never changes."""
    return Traits(footprint=effects.footprint([] if location is None else [location]), may_fail=may_fail)


def variable_store(effects: Effects, location: Location) -> Traits:
    return Traits(Kind.WRITE, effects.footprint(writes=[location]), keeps=True, law=Law.STORE)


def global_store(effects: Effects, meant: Global, location: Location) -> Traits:
    known = effects.facts.solver.facts.get(location)
    if may_finalise(
        effects.facts, effects.function, tuple([(one, None) for one, _ in known.value]) if known else ()
    ):
        return UNKNOWN
    if meant.is_open:
        return UNKNOWN
    traits = variable_store(effects, location)
    if meant.may_be_unbound or not isinstance(meant.found, Variable):
        footprint = effects.footprint(writes=[location, ATTRIBUTE_ORDER])
        return replace(traits, footprint=footprint, law=Law.CREATING_STORE)
    return traits


def updating(traits: Traits) -> Traits:
    """An operator that works in place gives the object that it changed, which is no new one."""
    return replace(traits, makes=None) if traits.kind is not Kind.PURE else traits
