"""Abstract values. An object is a type and the location it was found at; a value is a choice of objects."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Final, TypeAlias

from effectlint.algebra.locations import OPAQUE, Location
from effectlint.ir import nodes as ir

if TYPE_CHECKING:
    from effectlint.inference.program.classes import ClassInfo

# Past this many objects a value takes no more, and stands for anything.
MAX_OBJECTS: Final = 16
MAX_CONSTANTS: Final = 4
_WIDE = 5
_TYPE_FIELDS = ("exact", "basis", "args", "detail", "home")


class Type:
    """Interned, so types compare by identity. Make them with `ClassInfo.type` and `but`."""

    __slots__ = ("args", "atomic", "basis", "cls", "detail", "exact", "home", "variants")

    def __init__(
        self,
        cls: ClassInfo | None,
        exact: bool = False,
        basis: int = 0,
        args: tuple[Types, ...] = (),
        detail: object = None,
        home: Location | None = None,
    ) -> None:
        self.cls = cls  # None if unknown
        self.exact = exact  # not a subclass
        self.basis = basis  # the hazards of relying on it
        self.args = args
        self.detail = detail  # which constant, function, class or module it is
        # Where it was made, if the project-wide facts about that place say what it holds.
        self.home = home
        # It is immutable all through, so it needs no location.
        self.atomic: bool = cls is not None and cls.atomic
        self.variants: dict[object, Type] = {}

    def but(self, **changes: Any) -> Type:
        key = tuple(changes.items())
        found = self.variants.get(key)
        if found is None:
            found = self
            if self.cls is not None:
                fields: dict[str, Any] = {name: getattr(self, name) for name in _TYPE_FIELDS}
                found = self.cls.type(**(fields | changes))
            self.variants[key] = found
        return found

    def resting_on(self, basis: int) -> Type:
        if self.cls is None or not basis & ~self.basis:
            return self
        found = self.variants.get(basis)
        if found is None:
            found = self.variants[basis] = self.but(basis=self.basis | basis)
        return found

    @property
    def general(self) -> Type:
        """The type without its constant."""
        if type(self.detail) is not Constant or self.cls is None:
            return self
        return self.cls.type(self.exact, self.basis)

    def __str__(self) -> str:
        if self.cls is None:
            return "unknown"
        args = ", ".join(" | ".join(map(str, union)) for union in self.args)
        return f"{self.cls}[{args}]" if args else str(self.cls)

    __repr__ = __str__


Types: TypeAlias = tuple[Type, ...]
# Only what has no state of its own lacks a location: atomic values, plain functions and modules.
Object: TypeAlias = tuple[Type, Location | None]
# The empty value is the bottom: nothing has been seen to flow here.
Value: TypeAlias = tuple[Object, ...]

UNTYPED: Final = Type(None)
ANY_OBJECT: Final[Object] = (UNTYPED, OPAQUE)
ANY_VALUE: Final[Value] = (ANY_OBJECT,)


@dataclass(frozen=True, slots=True)
class Constant:
    value: object


@dataclass(frozen=True, slots=True)
class Length:
    """Of a tuple."""

    count: int


@dataclass(frozen=True, slots=True)
class Code:
    """A function of the project. `wrappers` are the modelled decorators on it, such as `property`."""

    function: ir.Function
    wrappers: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class Suspended:
    """A generator, coroutine or context manager that will run `function` on the arguments it holds."""

    function: ir.Function


@dataclass(frozen=True, slots=True)
class Bound:
    """The method `name` of the object in the field `$self`; after `skipping` in its MRO, for `super()`."""

    name: str
    skipping: ClassInfo | None = None


@dataclass(frozen=True, slots=True)
class Partial:
    """A call of the field `$function` that waits for more arguments. Fields hold those it has."""

    positional: int
    keywords: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Super:
    """The object at this location, which has type `receiver`, seen past `cls` in its MRO."""

    cls: ClassInfo
    receiver: Type


@dataclass(frozen=True, slots=True)
class ModuleName:
    name: str
    # The project's file, by its top level. None for a library, or a namespace package.
    top: ir.Function | None


@dataclass(frozen=True, slots=True)
class Marker:
    """An object that the interpreter itself gives a meaning to."""

    kind: str
    payload: object = None


class _Never(tuple[Object, ...]):
    __slots__ = ()


# What a call gives that cannot return. It is empty, so `join` drops it.
NEVER: Final[Value] = _Never()
NO_TYPE: Final[Types] = (UNTYPED,)

# The `__dict__` of the object at the same location.
NAMESPACE: Final = Marker("namespace")


def join(one: Value, other: Value) -> Value:
    """The union. It is `one` itself if `other` adds nothing."""
    if one is other or not other:
        return one
    if not one:
        return other
    if len(other) == 1:
        return one if other[0] in one else _with(one, other[0])
    if len(other) >= _WIDE:
        return _wide_union(one, other) or one
    for item in other:
        if item not in one:
            one = _with(one, item)
    return one


@lru_cache(maxsize=4096)
def _wide_union(one: Value, other: Value) -> Value | None:
    """None if it is `one`. It takes quadratic time, and the same few come up over and over."""
    found = one
    for item in other:
        if item not in found:
            found = _with(found, item)
    return None if found is one else found


def _with(value: Value, item: Object) -> Value:
    """Objects of one class at one place become one object, apart from a few constants."""
    if len(value) >= MAX_OBJECTS and ANY_OBJECT in value:
        return value
    new, location = item
    cls = new.cls
    for other in value if cls is not None else ():
        if other[1] is not location or other[0].cls is not cls:
            continue
        known = other[0]
        if new.atomic:
            if known.detail is not None and new.detail is not None and len(value) < MAX_CONSTANTS:
                continue
        elif known.detail != new.detail or known.args != new.args or known.home is not new.home:
            continue
        detail = None if new.atomic else known.detail
        exact, basis = known.exact and new.exact, known.basis | new.basis
        if exact is known.exact and basis == known.basis and detail is known.detail:
            return value
        assert cls is not None
        both = (cls.type(exact, basis, known.args, detail, known.home), location)
        return value if both in value else tuple([both if each is other else each for each in value])
    if len(value) >= MAX_OBJECTS:
        return (*value, ANY_OBJECT)
    return (*value, item)


def join_all(values: Iterable[Value]) -> Value:
    result: Value = ()
    for value in values:
        result = join(result, value)
    return result


def either(results: list[Value]) -> Value:
    """The result of one of several calls."""
    if len(results) == 1:
        return results[0]
    found = join_all(results)
    return NEVER if not found and results and all(one is NEVER for one in results) else found


def distinct(objects: Iterable[Object]) -> Value:
    found = tuple(objects)
    if len(found) < 2 or (len(found) == 2 and found[0][0].cls is not found[1][0].cls):
        return found
    return join(found[:1], found)


def located(types: Types, location: Location) -> Value:
    if len(types) == 1:
        return ((types[0], None if types[0].atomic else location),)
    return distinct([(one, None if one.atomic else location) for one in types])


def generalised(value: Value) -> Value:
    for one, _ in value:
        if type(one.detail) is Constant:
            return distinct([(each.general, location) for each, location in value])
    return value


def resting_on(value: Value, basis: int) -> Value:
    return distinct([(one.resting_on(basis), location) for one, location in value]) if basis else value


def conform(value: Value, declared: Types) -> Value:
    """Gives the declared types to the untyped objects, and type arguments to bare containers."""
    if declared == NO_TYPE:
        return value
    result: list[Object] = []
    for one, location in value:
        if one.cls is None:
            result += located(declared, location or OPAQUE)
            continue
        if not one.args:
            for wanted in declared:
                if wanted.args and wanted.cls is one.cls and type(wanted.detail) is not Length:
                    one = one.but(args=wanted.args)
                    break
        result.append((one, location))
    return distinct(result)


def constants(value: Value) -> list[object] | None:
    """The constants that the value may be, or None if it may be something else."""
    found = [one.detail.value for one, _ in value if type(one.detail) is Constant]
    return found if found and len(found) == len(value) else None
