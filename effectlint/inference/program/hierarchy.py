"""Builds the class hierarchy, and finds members along it."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from effectlint.inference.program.classes import ClassInfo, linearise
from effectlint.inference.program.names import Definition, Names, Variable, effective
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.models.symbols import LibraryClass, Symbol

_DATACLASS_MAKERS = frozenset(
    {"dataclasses.dataclass", "pydantic.dataclasses.dataclass"}
    | {
        f"{module}.{name}"
        for module in ("attr", "attrs")
        for name in ("s", "attrs", "define", "frozen", "mutable")
    }
)
_BUILDERS = {"dataclasses": "", "attr": "attrs", "attrs": "attrs", "pydantic": "pydantic"}
HARMLESS_CLASS_DECORATORS = _DATACLASS_MAKERS | {
    "enum.unique",
    "enum.verify",
    "functools.total_ordering",
    "typing.dataclass_transform",
    "typing.final",
    "typing.runtime_checkable",
    "typing.type_check_only",
}
_RECORD_BASES = {
    "typing.NamedTuple": "namedtuple",
    "typing.TypedDict": "typeddict",
    "pydantic.BaseModel": "model",
}
_RECORD_RUNTIME_BASES = {"namedtuple": "builtins.tuple", "typeddict": "builtins.dict"}


class Member(NamedTuple):
    """A name in a class. It has a `symbol` if a library defines it; if `owner` is open, it may be a guess."""

    owner: ClassInfo
    name: str
    symbol: Symbol | None = None

    @property
    def is_unknown(self) -> bool:
        return self.symbol is None and self.owner.node is None


class Hierarchy:
    def __init__(self, units: list[Unit], names: Names) -> None:
        self.names = names
        self._library = names.library
        self._by_node: dict[ir.Node, ClassInfo] = {}
        self._by_name: dict[str, ClassInfo] = {}
        self._members: dict[tuple[ClassInfo, str, ClassInfo | None], Member | None] = {}
        self._dispatch: dict[tuple[ClassInfo, bool, str, ClassInfo | None], list[Member | None]] = {}
        self._implementers: dict[ClassInfo, list[ClassInfo]] = {}
        self._subclasses: dict[ClassInfo, list[ClassInfo]] = {}
        self._families: dict[ClassInfo, list[ClassInfo]] = {}
        self.compares_fields = cache(self._compares_fields)
        self.metaclasses = cache(self._metaclasses)
        self.records = cache(self._records)
        self.may_be_unhashable = cache(self._may_be_unhashable)
        self._declares = cache(self._library.declares)
        self.overriding = cache(self._overriding)
        self.defines = cache(self._defines)
        self.classes = [self.of(node) for unit in units for node in unit.module.classes]

    def named(self, name: str) -> ClassInfo:
        """The library class of that canonical name, or else a class of which nothing is known."""
        found = self._by_name.get(name)
        if found is None:
            library = self._library.cls(name)
            if library is None and name.startswith(("builtins.", "types.")):
                library = LibraryClass(name, (name, "builtins.object"), inert=True)
            found = self._by_name[name] = ClassInfo(name, library=library)
            found.inherit([found, *map(self.named, library.mro[1:] if library else ["builtins.object"])])
            found.is_final = library is not None and library.is_final
        return found

    def of(self, node: ir.Class) -> ClassInfo:
        found = self._by_node.get(node)
        if found is None:
            name = self.names.dotted(node)
            found = self._by_node[node] = ClassInfo(name, node)
            self._link(found, node)
        return found

    def class_of(self, found: Definition | None) -> ClassInfo | None:
        if isinstance(found, ir.Class):
            return self.of(found)
        if isinstance(found, Symbol) and found.kind == "class":
            return self.named(found.name)
        if isinstance(found, Variable):
            match found.bindings:
                case [ir.Assign(value=ir.Call() as call)]:
                    return self.made_by(call, found.unit.module.top)
        return None

    def made_by(self, call: ir.Call, function: ir.Function) -> ClassInfo | None:
        """The class that a call of `namedtuple` makes, if its fields are written out."""
        if call in self._by_node:
            return self._by_node[call]
        if self.names.dotted(self.names.resolve(call.func, function)) != "collections.namedtuple":
            return None
        match call.args:
            case [ir.Const(value=str(name)), ir.Const(value=str(listed)), *_]:
                fields = listed.replace(",", " ").split()
            case [ir.Const(value=str(name)), ir.Display(items=items), *_]:
                fields = [
                    item.value for item in items if isinstance(item, ir.Const) and isinstance(item.value, str)
                ]
                if len(fields) < len(items):
                    return None
            case _:
                return None
        name = f"{self.names.unit_of[function].name}.{name}"
        made = ClassInfo(name, record="namedtuple", made_fields=tuple(fields), made_at=(call, function))
        made.inherit([made, *self.named("builtins.tuple").mro])
        self._by_node[call] = made
        return made

    def _link(self, cls: ClassInfo, node: ir.Class) -> None:
        scope = node.parent
        assert scope is not None
        bases: list[ClassInfo] = []
        for arg in node.args:
            if not isinstance(arg, ir.Keyword):
                bases += self._base(cls, arg, scope, node.owner)
            elif arg.name == "metaclass":
                found = self.names.resolve(arg.value, scope, node.owner)
                cls.metaclass = self.class_of(found) or self.named(f"<metaclass of {cls.name}>")
        cls.inherit(linearise(cls, bases or [self.named("builtins.object")]))
        for base in bases:
            self._subclasses.setdefault(base, []).append(cls)
            cls.metaclass = cls.metaclass or base.metaclass
            cls.builder, cls.is_frozen = cls.builder or base.builder, cls.is_frozen or base.is_frozen
            if base.record in ("typeddict", "model"):
                cls.record = base.record
        for decorator in node.decorators:
            name = self.names.decorator_name(decorator, scope, node.owner)
            cls.is_final |= name == "typing.final"
            cls.is_decorated |= name not in HARMLESS_CLASS_DECORATORS
            is_own = isinstance(
                self.names.resolve(_callee(decorator), scope, node.owner), ir.Function | ir.Class
            )
            cls.is_instrumented |= not is_own and name.partition(".")[0] not in sys.stdlib_module_names
            if name in _DATACLASS_MAKERS:
                cls.record, cls.builder = "dataclass", _BUILDERS[name.partition(".")[0]] or cls.builder
                cls.has_own_constructor = not keyword_is(decorator, "init", False)
                # Options that are computed leave open what is generated.
                options = decorator.args if isinstance(decorator, ir.Call) else []
                cls.is_instrumented |= not all(
                    type(one) is ir.Keyword and type(one.value) is ir.Const for one in options
                )
                is_by_identity = keyword_is(decorator, "eq", False) and not keyword_value(
                    decorator, "unsafe_hash"
                )
                cls.has_own_equality = not is_by_identity
                cls.is_frozen |= name.endswith("frozen") or keyword_is(decorator, "frozen", True)

    def _base(
        self, cls: ClassInfo, expr: ir.Expr, scope: ir.Function, owner: ir.Class | None
    ) -> list[ClassInfo]:
        written = expr
        while isinstance(expr, ir.Subscript):
            expr = expr.value
        found = self.names.resolve(expr, scope, owner)
        name = self.names.dotted(found)
        cls.is_protocol |= name == "typing.Protocol"
        cls.record = _RECORD_BASES.get(name, cls.record)
        cls.builder = "pydantic" if cls.record == "model" else cls.builder
        if name in ("typing.Protocol", "typing.Generic"):
            return []
        if name in _RECORD_BASES and cls.record in _RECORD_RUNTIME_BASES:
            return [self.named(_RECORD_RUNTIME_BASES[cls.record])]
        base = self.made_by(expr, scope) if isinstance(expr, ir.Call) else self.class_of(found)
        # A base still without an order is the class itself, or part of a circle through it.
        if base is not None and base.mro:
            return [base]
        cls.computed_bases += (written,) if base is None else ()
        return [self.named(f"<base of {cls.name}>")]

    def member(self, cls: ClassInfo, name: str, skipping: ClassInfo | None = None) -> Member | None:
        """The first definition along the MRO; for `super()`, the first after `skipping`."""
        key = (cls, name, skipping)
        if key not in self._members:
            self._members[key] = self._find(cls, name, skipping)
        return self._members[key]

    def _find(self, cls: ClassInfo, name: str, skipping: ClassInfo | None) -> Member | None:
        order = cls.mro[cls.mro.index(skipping) + 1 :] if skipping in cls.mro else cls.mro
        incomplete = None
        for base in order:
            if base.node is not None:
                if name in base.node.bindings and effective(base.node.bindings[name]):
                    return Member(base, name)
            elif base.library is not None:
                if base.name == "builtins.object" and incomplete and name in ("__init__", "__setattr__"):
                    break
                is_here = base is cls or self._declares(base.name, name)
                if is_here and (symbol := self._library.member(base.name, name)):
                    return Member(base, name, symbol)
                incomplete = incomplete or (None if base.library.is_complete else base)
            elif base.is_opaque:
                return Member(base, name)
        return Member(incomplete, name) if incomplete else None

    def dispatch(
        self, cls: ClassInfo, exact: bool, name: str, skipping: ClassInfo | None = None
    ) -> list[Member | None]:
        """Each member that an instance may find under that name. None stands for one that lacks it."""
        key = (cls, exact, name, skipping)
        found = self._dispatch.get(key)
        if found is None:
            classes = [cls] if exact else self.instances(cls)
            if len(classes) > 1 and skipping is None and not cls.is_protocol:
                classes = [one for one in classes if one is cls or _may_differ(one, name)]
            members = (each for one in classes for each in self._candidates(one, name, skipping))
            found = self._dispatch[key] = list(dict.fromkeys(members))
        return found

    def _candidates(self, cls: ClassInfo, name: str, skipping: ClassInfo | None) -> Iterator[Member | None]:
        """The search goes on past a class whose body may leave the name unbound."""
        found = self.member(cls, name, skipping)
        yield found
        if found and (node := found.owner.node) and not _surely_binds(node.body, self.bindings(found)):
            yield from self._candidates(cls, name, found.owner)

    def _defines(self, cls: ClassInfo, exact: bool, name: str) -> bool:
        """Whether the project gives such an instance that member."""
        return any(one and one.owner.node for one in self.dispatch(cls, exact, name))

    def bindings(self, member: Member) -> list[ir.Node]:
        node = member.owner.node
        return effective(node.bindings[member.name]) if node is not None else []

    def binds(self, cls: ClassInfo, name: str) -> bool:
        return cls.node is not None and name in cls.node.bindings

    def assigned_names(self, cls: ClassInfo) -> list[str]:
        bindings = cls.node.bindings if cls.node else {}
        return [name for name, nodes in bindings.items() if isinstance(nodes[0], ir.Assign)]

    def family(self, cls: ClassInfo) -> list[ClassInfo]:
        """Itself and its subclasses in the project. Those of a built-in are taken to behave as it does."""
        found = self._families.get(cls)
        if found is None:
            is_built_in = cls.node is None and (cls.is_interface or cls.name.startswith("builtins."))
            subclasses = () if is_built_in else self._subclasses.get(cls, ())
            below = (one for subclass in subclasses for one in self.family(subclass))
            found = self._families[cls] = list(dict.fromkeys([cls, *below]))
        return found

    def _overriding(self, cls: ClassInfo) -> list[ClassInfo]:
        """The project's direct subclasses of a built-in that replace any of its methods."""
        if not cls.name.startswith("builtins."):
            return []
        return [
            one
            for one in self._subclasses.get(cls, ())
            if any(
                name not in ("__init__", "__new__") and self.member(cls, name)
                for each in self.family(one)
                for _, node in each.project_bases()
                for name, bindings in node.bindings.items()
                if type(bindings[0]) is ir.Define
            )
        ]

    def _compares_fields(self, cls: ClassInfo) -> bool:
        related = (base for one in self.family(cls) for base in one.mro)
        return any(one.record is not None and one.has_own_equality for one in related)

    def _metaclasses(self, cls: ClassInfo, exact: bool) -> list[ClassInfo]:
        """Its own, and the project's that its subclasses bring in."""
        below = (one.metaclass for one in ([] if exact else self.family(cls)))
        return list(dict.fromkeys(filter(None, (cls.metaclass, *(one for one in below if one and one.node)))))

    def _records(self, cls: ClassInfo, exact: bool) -> list[ClassInfo]:
        """The classes whose fields such an instance may show, compare or hash."""
        below = [one for one in ([] if exact else self.family(cls)[1:]) if one.record is not None]
        return [cls, *below] if any(base.record for base in cls.mro) else below

    def _may_be_unhashable(self, cls: ClassInfo, exact: bool) -> bool:
        """A class that has an equality of its own, and no hash, loses the inherited one."""
        for one in [cls] if exact else self.family(cls):
            for base in one.mro:
                is_generated = base.record in ("dataclass", "model") and base.has_own_equality
                if self.binds(base, "__hash__") or (is_generated and base.is_frozen):
                    break
                if is_generated or self.binds(base, "__eq__"):
                    return True
        return False

    def record_initialiser(self, cls: ClassInfo, skipping: ClassInfo | None = None) -> ClassInfo | None:
        """The record whose generated `__init__` comes first along the MRO, unless a written one does."""
        for base in cls.mro[cls.mro.index(skipping) + 1 :] if skipping in cls.mro else cls.mro:
            if self.binds(base, "__init__"):
                return None
            if base.record is not None and base.has_own_constructor:
                return base
        return None

    def record_initialisers(self, cls: ClassInfo, exact: bool) -> list[ClassInfo]:
        found = (self.record_initialiser(one) for one in ([cls] if exact else self.family(cls)))
        return list(dict.fromkeys(filter(None, found)))

    def instances(self, cls: ClassInfo) -> list[ClassInfo]:
        """The classes of the project that a value declared as `cls` may have."""
        if not cls.is_protocol:
            return self.family(cls)
        if cls not in self._implementers:
            wanted = [
                name
                for _, node in cls.project_bases()
                for name, bindings in node.bindings.items()
                if isinstance(bindings[0], ir.Define)
            ]
            fitting = [
                one
                for one in self.classes
                if wanted
                and all(any(name in node.bindings for _, node in one.project_bases()) for name in wanted)
            ]
            self._implementers[cls] = list(dict.fromkeys([*self.family(cls), *fitting]))
        return self._implementers[cls]


def _callee(decorator: ir.Expr) -> ir.Expr:
    return decorator.func if isinstance(decorator, ir.Call) else decorator


def _surely_binds(block: list[ir.Stmt], bindings: list[ir.Node]) -> bool:
    if any(type(one) is ir.Delete for one in bindings):
        return False
    for statement in block:
        if statement in bindings:
            return True
        if type(statement) is ir.If:
            ways = [*(arm.body for arm in statement.arms), statement.orelse]
        elif type(statement) is ir.Try:
            ways = [statement.body + statement.orelse, *(handler.body for handler in statement.handlers)]
        elif type(statement) is ir.Import and any(one in bindings for one in statement.names):
            return True
        else:
            continue
        if all(_surely_binds(way, bindings) for way in ways):
            return True
    return False


def _may_differ(cls: ClassInfo, name: str) -> bool:
    """False if the class just inherits the member from its only base."""
    return cls.node is None or name in cls.node.bindings or len(cls.mro) != len(cls.mro[1].mro) + 1


def keyword_is(call: ir.Expr | None, name: str, value: object) -> bool:
    found = keyword_value(call, name)
    return isinstance(found, ir.Const) and found.value is value


def keyword_value(call: ir.Expr | None, name: str) -> ir.Expr | None:
    args = call.args if isinstance(call, ir.Call) else []
    return next((arg.value for arg in args if isinstance(arg, ir.Keyword) and arg.name == name), None)
