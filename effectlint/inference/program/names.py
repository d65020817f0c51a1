"""Static name resolution: what a global, an import or a dotted name is, without running anything."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple, TypeAlias

from effectlint.inference.program.circles import CircularMemo
from effectlint.inference.program.modules import ModuleIndex
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.walk import statements
from effectlint.models.library import Library
from effectlint.models.symbols import Symbol

_TYPING = ("typing", "typing_extensions")


class Variable(NamedTuple):
    """A global of the project, under the module that binds it."""

    unit: Unit
    name: str

    @property
    def bindings(self) -> list[ir.Node]:
        return self.unit.module.top.bindings.get(self.name, [])

    def __str__(self) -> str:
        return f"{self.unit.name}.{self.name}"


# A `str` is the dotted name of something that is neither in the project nor modelled.
Definition: TypeAlias = ir.Function | ir.Class | Variable | ModuleName | Symbol | str


class Names:
    def __init__(self, units: list[Unit], modules: ModuleIndex, library: Library) -> None:
        self.modules = modules
        self.library = library
        self.unit_of = {function: unit for unit in units for function in unit.module.functions}
        self._from_stars: CircularMemo[Definition | None] = CircularMemo(self._last_starred, None)
        self._rebound = {(unit, name) for one, unit in self.unit_of.items() for name in one.rebound_globals}
        self._stars: dict[Unit, dict[ir.Imported, Definition]] = {}
        self.listed_exports = cache(_listed_exports)
        self.module = cache(self._module)
        self.global_name = cache(self._global_name)

    def _module(self, name: str, importer: Unit) -> Definition:
        if unit := self.modules.find(name, importer):
            return ModuleName(name, unit.module.top)
        if name not in self.modules.skipped and (
            self.modules.is_namespace(name) or self.library.module(name)
        ):
            return ModuleName(name, None)
        return name

    def imported(self, node: ir.Imported, unit: Unit) -> Definition:
        name = self.modules.absolute(node.module, unit)
        module = self.module(name.partition(".")[0] if node.binds_root else name, unit)
        if node.member in (None, "*"):
            return module
        submodule = self.modules.find(f"{name}.{node.member}".lstrip("."), unit)
        # In its own package, `from . import x` is what binds `x`.
        if submodule is not None and (name == unit.name or not name):
            return ModuleName(submodule.name, submodule.module.top)
        return self.attribute(module, node.member or "", unit)

    def source_of(self, node: ir.Imported, unit: Unit) -> Definition:
        """The module that it imports from."""
        return self.module(self.modules.absolute(node.module, unit), unit)

    def attribute(self, base: Definition, name: str, importer: Unit) -> Definition:
        if isinstance(base, ModuleName):
            return self._module_attribute(base, name, importer)
        if isinstance(base, Variable):
            known = self.definition(base)
            return f"{base}.{name}" if known is base else self.attribute(known, name, importer)
        if isinstance(base, ir.Class):
            return _sole_definition(base.bindings.get(name, [])) or f"{base.qualname}.{name}"
        if isinstance(base, Symbol):
            member = self.library.member(base.name, name) if base.kind == "class" else None
            return member or f"{base.name}.{name}"
        return f"{base if isinstance(base, str) else base.qualname}.{name}"

    def _module_attribute(self, module: ModuleName, name: str, importer: Unit) -> Definition:
        dotted = f"{module.name}.{name}"
        if module.top is not None and (member := self.member(self.unit_of[module.top], name)):
            return member
        if module.top is None and not self.modules.is_namespace(module.name):
            symbol = self.library.lookup(module.name, name)
            return ModuleName(symbol.name, None) if symbol and symbol.kind == "module" else symbol or dotted
        return self.module(dotted, importer)

    def member(self, unit: Unit, name: str) -> Definition | None:
        """A name in a module's own namespace, star imports included."""
        if name in unit.module.top.bindings or (unit, name) in self._rebound:
            return Variable(unit, name)
        return self._from_stars(unit, name) if self.star_imports(unit) else None

    def _global_name(self, unit: Unit, name: str) -> Definition:
        return self.member(unit, name) or self.library.lookup("builtins", name) or name

    def star_imports(self, unit: Unit) -> dict[ir.Imported, Definition]:
        if unit not in self._stars:
            stars = (one for one in unit.module.imports if one.member == "*")
            self._stars[unit] = {one: self.imported(one, unit) for one in stars}
        return self._stars[unit]

    def _last_starred(self, unit: Unit, name: str) -> Definition | None:
        modules = reversed(self.star_imports(unit).values())
        return next(filter(None, (self.starred(module, name, unit) for module in modules)), None)

    def starred(self, module: Definition, name: str, importer: Unit) -> Definition | None:
        """What a star import of the module binds to the name, as far as that is known."""
        if not isinstance(module, ModuleName):
            return None
        if module.top is None:
            return self.attribute(module, name, importer) if self._is_exported(module.name, name) else None
        listed, has_list = self.listed_exports(module.top), "__all__" in module.top.bindings
        is_exported = (has_list or not name.startswith("_")) if listed is None else name in listed
        return self.member(self.unit_of[module.top], name) if is_exported else None

    def _is_exported(self, module: str, name: str) -> bool:
        """Where the list is not known, a modelled name is taken to be on it, unless it is a built-in's."""
        if (exported := self.library.exported(module)) is not None:
            return name in exported
        lookup = self.library.lookup
        return name[0] != "_" and lookup(module, name) is not None and lookup("builtins", name) is None

    def definition(self, found: Definition) -> Definition:
        """Follows variables that are bound once, by a `def`, a `class`, an import or a plain alias."""
        seen = set()
        while isinstance(found, Variable) and found not in seen and found not in self._rebound:
            seen.add(found)
            found = self._bound_to(found.bindings, found.unit) or found
        return found

    def _bound_to(self, bindings: list[ir.Node], unit: Unit) -> Definition | None:
        if sole := _sole_definition(bindings):
            return sole
        if bindings and all(isinstance(one, ir.Imported) for one in bindings):
            # Imports that stand in for each other, as those of `typing` and `typing_extensions` do.
            options = {self.imported(one, unit) for one in bindings if isinstance(one, ir.Imported)}
            return options.pop() if len(options) == 1 else None
        match bindings:
            case [ir.Assign(value=ir.Name(name=name), targets=[ir.Name()])]:
                return self.global_name(unit, name)
            case [ir.Assign(value=ir.Attribute(value=ir.Name(name=base), name=name), targets=[ir.Name()])]:
                imports = unit.module.top.bindings.get(base, [])
                if len(imports) == 1 and isinstance(imports[0], ir.Imported):
                    return self.attribute(self.imported(imports[0], unit), name, unit)
        return None

    def resolve(self, expr: ir.Expr, function: ir.Function, cls: ir.Class | None = None) -> Definition | None:
        """What a dotted name means in that function, or in the body of that class inside it."""
        unit = self.unit_of[function]
        if isinstance(expr, ir.Attribute):
            base = self.resolve(expr.value, function, cls)
            return None if base is None else self.definition(self.attribute(base, expr.name, unit))
        if not isinstance(expr, ir.Name) or expr.scope is ir.Scope.TYPE:
            return None
        if expr.scope is ir.Scope.GLOBAL:
            return self.definition(self.global_name(unit, expr.name))
        return self.resolve_name(expr.name, function, cls, before=expr.start)

    def resolve_name(
        self, name: str, function: ir.Function, cls: ir.Class | None, before: int | None = None
    ) -> Definition | None:
        unit = self.unit_of[function]
        if cls is not None:
            earlier = [one for one in cls.bindings.get(name, []) if before is None or one.end <= before]
            if any(not isinstance(one, ir.Assign) or one.value is not None for one in earlier):
                found = self._bound_to(earlier, unit)
                # In an annotation, `date` is the class even where a field or a method has that name.
                if before is not None or isinstance(found, ir.Class):
                    return found and self.definition(found)
        scope: ir.Function | None = function
        while scope is not None and scope.kind != "module":
            if name in scope.bindings:
                bindings = scope.bindings[name]
                found = (
                    None
                    if any(type(one) is ir.Assign for one in bindings[:1])
                    else self._bound_to(bindings, unit)
                )
                return found and self.definition(found)
            scope = scope.parent
        return self.definition(self.global_name(unit, name))

    def dotted(self, found: Definition | None) -> str:
        """The full name, as settings and messages give it."""
        if isinstance(found, ir.Function):
            return f"{self.unit_of[found].name}.{found.qualname}"
        if isinstance(found, ir.Class) and found.parent is not None:
            return f"{self.unit_of[found.parent].name}.{found.qualname}"
        return found.name if isinstance(found, Symbol | ModuleName) else str(found or "")

    def decorator_name(self, decorator: ir.Expr, function: ir.Function, cls: ir.Class | None) -> str:
        """The name of a decorator, or of what is called to make it."""
        return self.dotted(
            self.resolve(decorator.func if isinstance(decorator, ir.Call) else decorator, function, cls)
        )

    def find(self, dotted: str) -> Definition | None:
        """What a full name from the settings stands for."""
        parts = dotted.split(".")
        for length in range(len(parts), 0, -1):
            for unit in self.modules.named(".".join(parts[:length])):
                for function in unit.module.functions:
                    if function.qualname == ".".join(parts[length:]):
                        return function
                found: Definition = ModuleName(unit.name, unit.module.top)
                for part in parts[length:]:
                    member = self.attribute(found, part, unit)
                    if isinstance(member, str) and not isinstance(found, str | Variable):
                        return None
                    found = self.definition(member)
                return found
        return self.library.resolve(dotted)


def is_overload(node: ir.Node) -> bool:
    """It goes by the file's own imports, as all other resolving rests on it."""
    if not isinstance(node, ir.Define) or not node.function.decorators:
        return False
    top = node.function
    while top.parent is not None:
        top = top.parent
    for decorator in node.function.decorators:
        match decorator:
            case ir.Name(name=name):
                member = "overload"
            case ir.Attribute(value=ir.Name(name=name), name="overload"):
                member = ""
            case _:
                continue
        imports = [one for one in top.bindings.get(name, ()) if isinstance(one, ir.Imported)]
        if any(one.module in _TYPING and (one.member or "") == member for one in imports):
            return True
    return False


def effective(bindings: list[ir.Node]) -> list[ir.Node]:
    """The bindings that leave a value behind: no bare annotations, and no overloads but a stub's last."""
    if len(bindings) == 1 and type(bindings[0]) is not ir.Assign:
        return bindings
    real = [one for one in bindings if not isinstance(one, ir.Assign) or one.value is not None]
    return [one for one in real if not is_overload(one)] or real[-1:]


def _sole_definition(bindings: list[ir.Node]) -> ir.Function | ir.Class | None:
    match bindings if len(bindings) == 1 else effective(bindings):
        case [ir.Define(function=function)]:
            return function
        case [ir.DefineClass(cls=cls)]:
            return cls
    return None


def _listed_exports(top: ir.Function) -> list[object] | None:
    """`__all__`, where it is written out and left as it is."""
    match top.bindings.get("__all__"):
        case [ir.Assign(value=ir.Display(items=items))] if all(isinstance(one, ir.Const) for one in items):
            calls = (
                one.value.func
                for one in statements(top.body)
                if type(one) is ir.Eval and type(one.value) is ir.Call
            )
            holders = (one.value for one in calls if type(one) is ir.Attribute)
            if not any(type(one) is ir.Name and one.name == "__all__" for one in holders):
                return [one.value for one in items if isinstance(one, ir.Const)]
    return None
