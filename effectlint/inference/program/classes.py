"""Classes of the project and of libraries, in one hierarchy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.algebra.locations import Location, Root
from effectlint.inference.values import Type, Types, Value
from effectlint.ir import nodes as ir
from effectlint.models.symbols import LibraryClass

IMMUTABLE_CONTAINERS = frozenset({"builtins.tuple", "builtins.frozenset"})


@dataclass(eq=False, repr=False)
class ClassInfo:
    """Has a `node` if the project defines it, a `library` if a model or typeshed does, else neither."""

    name: str
    node: ir.Class | None = None
    library: LibraryClass | None = None
    mro: list[ClassInfo] = field(default_factory=list)
    metaclass: ClassInfo | None = None
    # What makes its constructor and fields: "dataclass", "namedtuple", "typeddict" or "model".
    record: str | None = None
    is_frozen: bool = False
    # False for a dataclass with `eq=False`.
    has_own_equality: bool = True
    is_protocol: bool = False
    is_final: bool = False
    # A decorator that is not modelled may have changed it.
    is_decorated: bool = False
    # The fields of a class made by a call, such as `namedtuple("Point", "x y")`.
    made_fields: tuple[str, ...] = ()
    made_at: tuple[ir.Call, ir.Function] | None = None
    _types: dict[object, Type] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.location = Location(Root.GLOBAL, self.name, origin=self)

    def type(
        self,
        exact: bool = True,
        basis: int = 0,
        args: tuple[Types, ...] = (),
        detail: object = None,
        home: Location | None = None,
    ) -> Type:
        key = (exact, basis, args, detail, home)
        found = self._types.get(key)
        if found is None:
            found = self._types[key] = Type(self, *key)
        return found

    @cached_property
    def exact(self) -> Type:
        return self.type()

    @cached_property
    def value(self) -> Value:
        """An instance of an atomic class."""
        return ((self.exact, None),)

    @cached_property
    def declared(self) -> Type:
        """What an annotation with this class promises."""
        return self.exact if self.name == "types.NoneType" else self.type(False, hazards.ANNOTATED)

    @cached_property
    def atomic(self) -> bool:
        return self.library is not None and self.library.immutable and self.name not in IMMUTABLE_CONTAINERS

    @cached_property
    def ancestry(self) -> frozenset[str]:
        return frozenset(base.name for base in self.mro)

    @property
    def is_opaque(self) -> bool:
        return self.node is None and self.library is None and self.record is None

    @cached_property
    def is_open(self) -> bool:
        """It inherits members that are not known."""
        return any(base.is_opaque or (base.library and not base.library.is_complete) for base in self.mro)

    @cached_property
    def is_interface(self) -> bool:
        """A library's abstract class: the instance is of some other class, whose code is not known."""
        return self.library is not None and self.library.is_abstract

    @cached_property
    def is_iterator(self) -> bool:
        return not self.ancestry.isdisjoint(("typing.Iterator", "typing.AsyncIterator"))

    @cached_property
    def is_mapping(self) -> bool:
        return "typing.Mapping" in self.ancestry

    @cached_property
    def is_enum(self) -> bool:
        return "enum.Enum" in self.ancestry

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
