"""Loads and stores on abstract objects. These record no reads or writes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from effectlint.algebra import hazards
from effectlint.algebra.locations import ANYTHING, ITEMS, KEYS, OPAQUE, Location, Root
from effectlint.inference.events import PLAIN_CONTEXT
from effectlint.inference.heap import is_site
from effectlint.inference.interface import Arguments, Latent
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import IMMUTABLE_CONTAINERS, ClassInfo
from effectlint.inference.values import (
    ANY_VALUE,
    NO_TYPE,
    UNTYPED,
    Code,
    Length,
    ModuleName,
    Object,
    Type,
    Types,
    Value,
    conform,
    distinct,
    generalised,
    join,
    located,
    resting_on,
)
from effectlint.models.symbols import Symbol

# A longer tuple is not told apart by position.
MAX_POSITIONS = 8
_PASSED_ON = "passed on"
UNPLACED: Value = ((UNTYPED, None),)


@cache
def position(index: int) -> str:
    return f"[{index}]"


def is_stateless(one: Type) -> bool:
    """Wherever it is found, it is the same thing, so the place does not matter."""
    kind = type(one.detail)
    return one.atomic or kind in (ModuleName, Symbol, ClassInfo) or (kind is Code and one.home is None)


def is_mutable(one: Type) -> bool:
    return not one.atomic and (one.cls is None or one.cls.name not in IMMUTABLE_CONTAINERS)


def has_state(item: Object) -> bool:
    """Whether it matters who else has the object."""
    return item[1] is not None and not is_stateless(item[0])


def load(run: Activation, holder: Object, field: str) -> Value:
    """What a field of the object may hold. `attributes` knows more of the types of attributes."""
    one, location = holder
    if one.cls is None and location is not None and location.kind is not Root.FRESH:
        # The commonest case by far.
        inside = location.children.get(field) or location.child(field)
        held = run.heap.held(location, ITEMS if field[0] == "[" and field[1].isdigit() else field)
        return join(((UNTYPED, inside),), held) if held else ((UNTYPED, inside),)
    declared = run.program.contents.of(one, field) if field[0] == "[" else NO_TYPE
    if location is None:
        return located(declared, OPAQUE)
    heap = run.heap
    if field[0] == "[" and field[1].isdigit() and type(one.detail) is not Length:
        field = ITEMS
    held = heap.held(location, field)
    if location.kind is Root.FRESH and location.parent is None:
        if location in heap.lost and (field[0] != "$" or not held):
            held = join(held, ANY_VALUE)
        elif field[0] != "$" and is_mutable(one):
            if location in heap.escaped or location in heap.lent:
                held = join(held, ANY_VALUE)
            elif not held and field[0] != "[" and location in heap.blurred:
                held = ((UNTYPED, location.child(field)),)
            elif location in heap.shared:
                # Others may put more in, but only what an annotation allows.
                is_bounded = one.basis & hazards.ANNOTATED and all(each.atomic for each in declared)
                held = (
                    join(held, located(declared, OPAQUE)) if is_bounded else resting_on(held, hazards.GUESSED)
                )
        if not held and field == ITEMS and _computes_items(run, one):
            held = ANY_VALUE
        return held if declared is NO_TYPE else conform(held, declared)
    inside = location.children.get(field) or location.child(field)
    if one.home is not None and declared == NO_TYPE:
        return join(_from_home(run, one, field, inside), held)
    return join(located(declared, inside), conform(held, declared)) if held else located(declared, inside)


def _computes_items(run: Activation, one: Type) -> bool:
    cls = one.cls
    return (
        cls is not None
        and cls.node is not None
        and run.program.hierarchy.defines(cls, one.exact, "__getitem__")
    )


def _from_home(run: Activation, holder: Type, field: str, inside: Location) -> Value:
    known = run.fact((holder.home, field))
    if field[0] != "$":
        known = join(known, run.fact((holder.home, ANYTHING)))
    if field == ANYTHING or (not known and (run.gives_up() if run.is_incomplete else run.is_missing())):
        known = UNPLACED
    found = place(known, inside)
    is_sure = field[0] == "$" or not is_mutable(holder) or _is_in_view(run, holder, inside)
    return found if is_sure else resting_on(found, hazards.GUESSED)


def _is_in_view(run: Activation, holder: Type, inside: Location) -> bool:
    """Whether every store into it is seen: it is written out for one global, and nothing else holds it."""
    made = holder.home and holder.home.origin
    if inside.kind is not Root.GLOBAL or not isinstance(made, tuple):
        return False
    return run.program.variables.is_literal(made[0]) and not run.fact((holder.home, _PASSED_ON))


def pass_on(run: Activation, value: Value) -> None:
    """Notes that the global containers among the objects can now be reached in another way."""
    for one, location in value:
        if one.home is not None and location is not None and location.kind is Root.GLOBAL:
            run.link.publish((one.home, _PASSED_ON), UNPLACED)


def load_all(run: Activation, holders: Value, field: str) -> Value:
    if len(holders) == 1:
        return load(run, holders[0], field) or ()
    found: Value = ()
    for holder in holders:
        found = join(found, load(run, holder, field))
    return found


def store(run: Activation, holder: Object, field: str, value: Value) -> None:
    one, location = holder
    if not value or one.atomic:
        return
    if location is None or location.kind is Root.OPAQUE:
        escape(run, value)
        return
    heap = run.heap
    if heap.add(location, field, value):
        if location in heap.escaped:
            escape(run, value)
        elif location.kind is Root.GLOBAL or location in heap.shared:
            share(run, value)
        elif not is_site(location):
            pass_on(run, value)
            # A caller sees this store, and so shares its own objects itself.
            share(run, tuple([each for each in value if each[1] is not None and each[1].kind is Root.FRESH]))
        if location in run.published:
            run.link.publish((location, field), generalised(published(run, value)))
    if one.home is not None and run.is_first_time(field, (one.home, location.kind, value)):
        run.link.publish((one.home, field), generalised(published(run, value)))
        if location.kind is Root.GLOBAL and field == ITEMS:
            _leave_to_callers(run, holder, value)


def _leave_to_callers(run: Activation, registry: Object, value: Value) -> None:
    """Only the callers know which functions a parameter puts into a global container."""
    for one, given in value:
        if one.cls is None and given is not None and given.kind <= Root.FREE and given.parent is None:
            latent = Latent("keep", given, "", Arguments(((registry,),)), PLAIN_CONTEXT, False, run.at)
            run.latents.setdefault((latent.key, registry), latent)


def share(run: Activation, value: Value) -> None:
    """Notes that something which outlives the call holds the objects."""
    mark(run, run.heap.shared, value)


def mark(run: Activation, marked: dict[Location, None], value: Value) -> None:
    heap = run.heap
    pass_on(run, value)
    for _, location in value:
        if location is not None and location.kind not in _EVERYONES and heap.mark(marked, location):
            for inner in list(heap.cells.get(location, {}).values()):
                mark(run, marked, inner)


def escape(run: Activation, value: Value) -> None:
    """Hands the objects over to code that is not seen. It may keep them, and use them at any later effect."""
    for one, _ in value:
        if not one.atomic and type(one.detail) is not Symbol:
            run.hazard(hazards.HANDS_OVER)
            lose_track(run, value)
            return


def lose_track(run: Activation, value: Value) -> None:
    """Notes that anything may hold the objects, and may have been put into them."""
    heap = run.heap
    for one, location in value:
        if location is None:
            continue
        if one.home is not None and is_mutable(one):
            run.link.publish((one.home, ANYTHING), UNPLACED)
        if location.kind not in _EVERYONES and heap.mark(heap.escaped, location):
            if location in run.published:
                run.link.publish((location, ANYTHING), UNPLACED)
            for inner in list(heap.cells.get(location, {}).values()):
                lose_track(run, inner)


_EVERYONES = (Root.GLOBAL, Root.OPAQUE)


def published(run: Activation, value: Value) -> Value:
    """The value as a project-wide fact. A fresh object gets a home, under which its contents are found."""
    found: list[Object] = []
    for one, location in value:
        if location is not None and is_site(location) and _needs_home(run, one):
            one = one.but(home=location)
            if location not in run.published:
                run.published.add(location)
                for field, inner in list(run.heap.cells.get(location, {}).items()):
                    run.link.publish((location, field), generalised(published(run, inner)))
                if location in run.heap.escaped or location in run.heap.lost:
                    run.link.publish((location, ANYTHING), UNPLACED)
        keeps_place = location is not None and location.kind is Root.GLOBAL and one.cls is not None
        found.append((one, location if keeps_place else None))
    return distinct(found)


def _needs_home(run: Activation, one: Type) -> bool:
    cls = one.cls
    if cls is None:
        return False
    if cls.node is None:
        return one.detail is not None or "typing.Iterable" in cls.ancestry
    # Such instances stand for the functions they hold. Other attributes are known by their class.
    return any(run.program.hierarchy.member(cls, name) for name in ("__get__", "__call__"))


def place(known: Value, location: Location) -> Value:
    """The objects of a fact, as found at that location."""
    if not known:
        return ()
    found: list[Object] = []
    for one, origin in known:
        if is_stateless(one):
            found.append((one, origin))
        else:
            found.append((one, location))
            if origin is not None and origin is not location:
                found.append((one, origin))
    return distinct(found)


def kept_at(run: Activation, value: Value, cache: Location) -> Value:
    """What a cache gives. An object that the call did not make is still also where it was."""
    share(run, value)
    older = [
        (one, at)
        for one, at in value
        if at is not None and not (isinstance(made := at.root.origin, tuple) and made[0] is run.at)
    ]
    return join(place(published(run, value), cache), tuple(older))


def new(run: Activation, one: Type, items: Value = (), keys: Value = (), tag: object = None) -> Value:
    """A fresh container."""
    site = run.site(tag or one.cls)
    if items:
        store(run, (one, site), ITEMS, items)
    if keys:
        store(run, (one, site), KEYS, keys)
    return ((one, site),)


def new_tuple(run: Activation, parts: Sequence[Value], tag: object = None) -> Value:
    is_short = len(parts) <= MAX_POSITIONS
    made = (
        run.builtins.tuple.type(detail=Length(len(parts)) if is_short else None),
        run.site((tag, len(parts))),
    )
    for index, part in enumerate(parts):
        store(run, made, ITEMS, part)
        if is_short:
            store(run, made, position(index), part)
    return (made,)


def new_declared(run: Activation, types: Types, tag: object = None) -> Value:
    """A fresh object from a library, of which only the type is known."""
    found: list[Object] = []
    for one in types:
        if one.atomic:
            found.append((one, None))
        else:
            site = run.site((tag, one.cls))
            run.heap.add(site, ANYTHING, ((UNTYPED, site.child(ANYTHING)),))
            found.append((one, site if one.cls is not None else site.child(ANYTHING)))
    return distinct(found)
