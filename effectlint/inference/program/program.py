"""Everything that is known of a project without interpreting it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cache

from effectlint.algebra.exceptions import ExceptionClass
from effectlint.algebra.layers import UserEffect
from effectlint.algebra.locations import Location, Root
from effectlint.inference.folds import Folds
from effectlint.inference.program.annotations import Annotations
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.contents import Contents
from effectlint.inference.program.contracts import Contracts
from effectlint.inference.program.declarations import Declarations
from effectlint.inference.program.fields import Fields
from effectlint.inference.program.functions import Functions
from effectlint.inference.program.hierarchy import Hierarchy, Member
from effectlint.inference.program.hooks import Hooks, find_hooks
from effectlint.inference.program.layers import Layers
from effectlint.inference.program.lookups import Lookups
from effectlint.inference.program.modules import ModuleIndex
from effectlint.inference.program.names import Names
from effectlint.inference.program.openness.mentions import Mentions
from effectlint.inference.program.openness.openings import Openings
from effectlint.inference.program.openness.tracing import Origins
from effectlint.inference.program.signatures import Signatures
from effectlint.inference.program.stores import StoreIndex
from effectlint.inference.program.variables import Variables
from effectlint.inference.values import Code, Constant, ModuleName, Value, distinct
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.models.library import Library
from effectlint.models.symbols import Symbol


class Builtins:
    """The classes that the interpreter makes instances of itself."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        named = hierarchy.named
        self.none = named("types.NoneType")
        self.ellipsis = named("types.EllipsisType")
        self.function = named("types.FunctionType")
        self.module = named("types.ModuleType")
        self.generator = named("typing.Generator")
        self.coroutine = named("typing.Coroutine")
        self.iterator = named("typing.Iterator")
        self.collection = named("typing.Collection")
        self.object = named("builtins.object")
        self.type = named("builtins.type")
        self.bool = named("builtins.bool")
        self.int = named("builtins.int")
        self.float = named("builtins.float")
        self.complex = named("builtins.complex")
        self.str = named("builtins.str")
        self.bytes = named("builtins.bytes")
        self.range = named("builtins.range")
        self.slice = named("builtins.slice")
        self.list = named("builtins.list")
        self.tuple = named("builtins.tuple")
        self.set = named("builtins.set")
        self.frozenset = named("builtins.frozenset")
        self.dict = named("builtins.dict")


class Program:
    def __init__(
        self,
        units: list[Unit],
        library: Library,
        skipped: Collection[str],
        user_effects: Sequence[UserEffect],
    ) -> None:
        self.units = units
        self.library = library
        self.names = Names(units, ModuleIndex(units, skipped), library)
        self.stores = StoreIndex(units)
        self.hierarchy = Hierarchy(units, self.names)
        self.builtins = Builtins(self.hierarchy)
        self.functions = Functions(self.names, user_effects)
        mentions = Mentions(units, self.names)
        self._hooks = find_hooks(self.hierarchy, mentions)
        origins = Origins(self.hierarchy, mentions, self.stores, self.functions)
        self.openings = Openings(units, origins)
        self.annotations = Annotations(self.hierarchy)
        self.fields = Fields(self.hierarchy, self.annotations, self.stores, self.openings)
        self.declarations = Declarations(self.hierarchy, self.fields, self.functions)
        self.layers = Layers(self.hierarchy, self.functions)
        self.contracts = Contracts(self)
        self.variables = Variables(units, self.names, self.stores, self.openings)
        self.contents = Contents(library, self.annotations)
        self.global_location = cache(self._global_location)
        self.free_location = cache(self._free_location)
        self.class_of_exception: dict[ExceptionClass, ClassInfo] = {}
        self.exception = cache(self._exception)
        self.exception_of = cache(self._exception_of)
        self.class_value = cache(self._class_value)
        self.function_value = cache(self._function_value)
        self.methods = cache(self._methods)
        self.is_abstract = cache(self._is_abstract)
        self.imports = cache(self._imports)
        self.folds = cache(Folds)
        self._constants: dict[tuple[type, object], Value] = {}
        self.lookups = Lookups(self)
        self.signatures = Signatures(library, self.annotations)

    def _global_location(self, name: str) -> Location:
        return Location(Root.GLOBAL, name)

    def _free_location(self, owner: ir.Function, name: str) -> Location:
        return Location(Root.FREE, name, origin=owner)

    def _exception(self, name: str) -> ExceptionClass:
        return self.exception_of(self.hierarchy.named(name if "." in name else f"builtins.{name}"))

    def _exception_of(self, cls: ClassInfo) -> ExceptionClass:
        bases = {self.exception_of(base) for base in cls.mro[1:]}
        if cls.is_opaque or (cls.is_open and "builtins.BaseException" not in cls.ancestry):
            bases |= {self.exception("Exception"), self.exception("BaseException")}
        made = ExceptionClass(cls.name, frozenset(bases))
        self.class_of_exception[made] = cls
        return made

    def constant(self, value: object) -> Value:
        key = (type(value), value)
        found = self._constants.get(key)
        if found is None:
            if value is None or value is ...:
                found = (self.builtins.none if value is None else self.builtins.ellipsis).value
            else:
                cls = self.hierarchy.named(f"builtins.{type(value).__name__}")
                # Equal constants are one, but `0.0 == -0.0`.
                has_sign = isinstance(value, complex) or (isinstance(value, float) and not value)
                found = cls.value if has_sign else ((cls.type(detail=Constant(value)), None),)
            self._constants[key] = found
        return found

    def _class_value(self, cls: ClassInfo, exact: bool = True, basis: int = 0) -> Value:
        return ((self.builtins.type.type(exact, basis | cls.doubts[exact], detail=cls), cls.location),)

    def _function_value(self, function: ir.Function) -> Value | None:
        """None if it has a decorator that must be interpreted."""
        wrappers = self.functions.wrappers(function)
        if wrappers is None:
            return None
        return ((self.builtins.function.type(detail=Code(function, wrappers)), None),)

    def value_of(self, found: ModuleName | ir.Class | ir.Function | Symbol) -> Value | None:
        """None for a library's variable, and as for `function_value`."""
        match found:
            case ModuleName():
                return ((self.builtins.module.type(detail=found), None),)
            case ir.Class():
                return self.class_value(self.hierarchy.of(found))
            case ir.Function():
                return self.function_value(found)
            case Symbol(kind="function"):
                return ((self.builtins.function.type(detail=found), None),)
            case Symbol(kind="class"):
                return self.class_value(self.hierarchy.named(found.name))
        return self.value_of(ModuleName(found.name, None)) if found.kind == "module" else None

    def _methods(self, member: Member) -> Value | None:
        """What a name in a class body holds, if only plain `def`s bind it."""
        bindings = self.hierarchy.bindings(member)
        found = [
            self.function_value(one.function) if isinstance(one, ir.Define) else None for one in bindings
        ]
        return None if None in found else distinct([item for value in found for item in value or ()])

    def _is_abstract(self, cls: ClassInfo) -> bool:
        if cls.is_protocol or any(base.is_interface for base in cls.mro):
            return True
        if cls.metaclass is None and "abc.ABC" not in cls.ancestry:
            return False
        names = (name for _, node in cls.project_bases() for name in node.bindings)
        members = filter(None, (self.hierarchy.member(cls, name) for name in names))
        found = (one for member in members for one in self.hierarchy.bindings(member))
        return any(isinstance(one, ir.Define) and self.functions.is_abstract(one.function) for one in found)

    def _imports(self, package: str) -> bool:
        """Whether any file imports from it."""
        imports = (one for unit in self.units for one in unit.module.imports)
        return any(one.module.partition(".")[0] == package for one in imports)

    def hooks(self) -> Hooks:
        return self._hooks

    def yields_item_by_item(self, generator: ir.Function) -> bool:
        return self.folds(generator).yields_item_by_item

    def has_module(self, name: str) -> bool:
        return bool(self.names.modules.named(name))

    def name_of(self, function: ir.Function) -> str:
        return self.names.dotted(function)
