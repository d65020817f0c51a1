"""Whether anything can tell when an object is freed. A variable that is never read still keeps one alive."""

from __future__ import annotations

from enum import IntEnum

from effectlint.algebra import hazards
from effectlint.algebra.locations import Location
from effectlint.inference.facts import Facts
from effectlint.inference.heap import is_site
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import Code, ModuleName, Object, Type, Value
from effectlint.ir import nodes as ir
from effectlint.models.symbols import Symbol

_CONTAINERS = frozenset({f"builtins.{name}" for name in ("list", "tuple", "dict", "set", "frozenset")})
_WEAK = ("weakref.", "_weakref")
_RELEASERS = ("__del__", "__exit__", "__aexit__", "close")


class Lifetime(IntEnum):
    # Freeing it, and all that it holds, runs no code and clears no weak reference.
    INERT = 0
    # It may have a finaliser or a weak reference, or hold something that has.
    UNSURE = 1
    # It has a finaliser, or is a suspended generator.
    MATTERS = 2


def lifetime(facts: Facts, function: ir.Function, value: Value) -> Lifetime:
    return _Weigher(facts, function).value(value) if value else Lifetime.UNSURE


class _Weigher:
    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self._facts, self._heap = facts, facts.record(function).heap
        self._seen: set[Object] = set()

    def value(self, value: Value) -> Lifetime:
        return max((self._object(*item) for item in value), default=Lifetime.INERT)

    def _object(self, one: Type, location: Location | None) -> Lifetime:
        cls, detail = one.cls, one.detail
        if cls is None or one.basis & hazards.GUESSED:  # side: an object of unknown type
            return Lifetime.UNSURE
        if one.atomic or (one, location) in self._seen or type(detail) in (ModuleName, Symbol, ClassInfo):
            return Lifetime.INERT
        self._seen.add((one, location))
        if type(detail) is Code:
            parent = detail.function.parent
            is_static = detail.function.kind == "def" and parent is not None and parent.kind == "module"
            return Lifetime.INERT if is_static else Lifetime.UNSURE
        if (
            self._has_finaliser(cls, one.exact)  # side: a finaliser, or a generator's `close`
            or any(name.startswith(_WEAK) for name in cls.ancestry)  # side: a weak reference with a callback
        ):
            return Lifetime.MATTERS
        is_container = cls.name in _CONTAINERS or bool(cls.library and cls.library.inert)
        heap = self._heap
        if location is not None and is_site(location):
            inside = [item for held in heap.cells.get(location, {}).values() for item in held]
            contents = self.value(tuple(inside))
            is_private = not any(
                location in marked for marked in (heap.escaped, heap.shared, heap.lost, heap.blurred)
            )
            is_plain = is_container or (one.exact and all(base.node for base in cls.mro[:-1]))
            if is_plain and (is_private or cls.name == "builtins.tuple"):
                return contents
            if contents is Lifetime.MATTERS:
                return contents
        if is_container and one.args:
            return self.value(tuple((each, None) for union in one.args for each in union))
        return Lifetime.UNSURE

    def _has_finaliser(self, cls: ClassInfo, exact: bool) -> bool:
        names = _RELEASERS if cls.node is None else _RELEASERS[:1]
        found = (one for name in names for one in self._facts.program.hierarchy.dispatch(cls, exact, name))
        return any(one is not None and not one.is_unknown for one in found)
