"""Classes of the project and of libraries, in one hierarchy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from effectlint.algebra import hazards
from effectlint.algebra.locations import Location, Root
from effectlint.inference.values import Type, Types, Value
from effectlint.ir import nodes as ir
from effectlint.models.symbols import LibraryClass

IMMUTABLE_CONTAINERS = frozenset({"builtins.tuple", "builtins.frozenset"})
_HOLDERS = IMMUTABLE_CONTAINERS | {
    "types.FunctionType",
    "types.ModuleType",
    "builtins.type",
    "builtins.object",
}
_STATELESS = frozenset({"types.NoneType", "types.EllipsisType", "types.NotImplementedType", "builtins.slice"})


@dataclass(slots=True, eq=False, repr=False)
class ClassInfo:
    """Has a `node` if the project defines it, a `library` if a model or typeshed does, else neither."""

    name: str
    node: ir.Class | None = None
    library: LibraryClass | None = None
    metaclass: ClassInfo | None = None
    # What makes its constructor and fields: "dataclass", "namedtuple", "typeddict" or "model".
    record: str | None = None
    # The library that builds the record, if it is "attrs" or "pydantic".
    builder: str = ""
    # False for a dataclass with `init=False`.
    has_own_constructor: bool = True
    is_frozen: bool = False
    # False for a dataclass with `eq=False`.
    has_own_equality: bool = True
    is_protocol: bool = False
    is_final: bool = False
    # A decorator that is not modelled may have changed it.
    is_decorated: bool = False
    # A library outside the standard one makes members for it, as attrs does.
    is_instrumented: bool = False
    # The bases that are not resolved, and so may be classes of the project.
    computed_bases: tuple[ir.Expr, ...] = ()
    # The hazards of any use of an instance that may be of a subclass, and of an exact one: see `Openings`.
    doubts: tuple[int, int] = (0, 0)
    # The fields of a class made by a call, such as `namedtuple("Point", "x y")`.
    made_fields: tuple[str, ...] = ()
    made_at: tuple[ir.Call, ir.Function] | None = None
    _types: dict[object, Type] = field(default_factory=dict)

    # The rest follows from those. It is read so often that `cached_property` would be too slow.
    location: Location = field(init=False)
    # Its instances are immutable all through.
    atomic: bool = field(init=False)
    exact: Type = field(init=False)
    # An instance of an atomic class.
    value: Value = field(init=False)
    # What an annotation with this class promises.
    declared: Type = field(init=False)
    # A library's abstract class: the instance is of some other class, whose code is not known.
    is_interface: bool = field(init=False)
    # These are set by `inherit`.
    mro: list[ClassInfo] = field(init=False, default_factory=list)
    ancestry: frozenset[str] = field(init=False, default=frozenset())
    # It inherits members that are not known.
    is_open: bool = field(init=False, default=False)
    is_iterator: bool = field(init=False, default=False)
    is_mapping: bool = field(init=False, default=False)
    is_enum: bool = field(init=False, default=False)

    def __post_init__(self) -> None:
        name, library = self.name, self.library
        self.location = Location(Root.GLOBAL, name, origin=self)
        is_immutable = library is not None and library.immutable and name not in _HOLDERS
        self.atomic = is_immutable or (self.node is None and name in _STATELESS)
        self.is_interface = library is not None and library.is_abstract
        self.set_doubts(0, 0)

    def set_doubts(self, inexact: int, exact: int) -> None:
        self.doubts = (inexact, exact)
        self.exact = self.type()
        self.value = ((self.exact, None),)
        self.declared = self.exact if self.name == "types.NoneType" else self.type(False, hazards.ANNOTATED)

    def inherit(self, mro: list[ClassInfo]) -> None:
        self.mro, self.ancestry = mro, frozenset([base.name for base in mro])
        self.is_open = any(one.is_opaque or (one.library and not one.library.is_complete) for one in mro)
        self.is_iterator = not self.ancestry.isdisjoint(("typing.Iterator", "typing.AsyncIterator"))
        self.is_mapping = "typing.Mapping" in self.ancestry
        self.is_enum = "enum.Enum" in self.ancestry

    def type(
        self,
        exact: bool = True,
        basis: int = 0,
        args: tuple[Types, ...] = (),
        detail: object = None,
        home: Location | None = None,
    ) -> Type:
        key = (exact, basis | self.doubts[exact], args, detail, home)
        found = self._types.get(key)
        if found is None:
            found = self._types[key] = Type(self, *key)
        return found

    @property
    def is_opaque(self) -> bool:
        return self.node is None and self.library is None and self.record is None

    def project_bases(self) -> Iterator[tuple[ClassInfo, ir.Class]]:
        return ((base, base.node) for base in self.mro if base.node is not None)

    def __str__(self) -> str:
        return "None" if self.name == "types.NoneType" else self.name.removeprefix("builtins.")

    __repr__ = __str__


def linearise(cls: ClassInfo, bases: list[ClassInfo]) -> list[ClassInfo]:
    """Python's C3 order. Typeshed lists bases that classes lack at run time, so a conflict is let pass."""
    if len(bases) == 1:
        return [cls, *bases[0].mro]
    rows = [list(row) for row in (*(base.mro for base in bases), bases)]
    order = [cls]
    while rows := [row for row in rows if row]:
        heads = (row[0] for row in rows if not any(row[0] in other[1:] for other in rows))
        head = next(heads, rows[0][0])
        order.append(head)
        rows = [[base for base in row if base is not head] for row in rows]
    return order
