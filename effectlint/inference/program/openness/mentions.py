"""Where the project calls each name, and which functions, classes and modules it uses as values."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from effectlint.inference.program.names import Definition, Names, Variable
from effectlint.ir import nodes as ir
from effectlint.ir.codec import nodes_of
from effectlint.ir.source import Unit
from effectlint.ir.walk import children, walk

_DEFINING = (ir.Define, ir.DefineClass, ir.Imported)
_TAKING_CLASS = ("__new__", "__init_subclass__")
_START = attrgetter("start")
# These look at a class that they are given, and do not pass it on.
_ONLY_LOOKING = frozenset(
    {f"builtins.{name}" for name in ("isinstance", "issubclass", "super", "hasattr", "getattr", "dir")}
    | {f"builtins.{name}" for name in ("setattr", "delattr", "vars", "repr", "str", "print", "id")}
    | {"typing.cast", "contextlib.suppress"}
)
_LOOKING_NAMES = frozenset(name.rpartition(".")[2] for name in _ONLY_LOOKING)
# The attributes of an object that are, or hold, a namespace or a class.
NAMESPACES = frozenset(
    {
        "__dict__",
        "__globals__",
        "f_globals",
        "f_locals",
        "__builtins__",
        "f_builtins",
        "__defaults__",
        "__kwdefaults__",
    }
)
MODULE_FINDERS = ("modules[]", "import_module", "__import__", "getmodule", "resolve_name", "modules")
CLASS_FINDERS = ("type", "__class__", "__subclasses__", "mro", "__mro__", "__bases__", "globals")
MEMBER_FINDERS = ("getattr", "vars", "getmembers")
_FINDERS = frozenset({*MODULE_FINDERS, *CLASS_FINDERS, *MEMBER_FINDERS})
_GIVING_ONE = frozenset({*MODULE_FINDERS[:-1], "type", "__class__", "getattr"})
_ADDING = ("append", "add", "insert", "setdefault")


class Site(NamedTuple):
    """An expression, with the function and the class body that evaluate it."""

    expr: ir.Expr
    function: ir.Function
    cls: ir.Class | None = None

    def at(self, expr: ir.Expr) -> Site:
        return Site(expr, self.function, self.cls)


class Mentions:
    """The tables go by the last identifier, which only narrows the search: what is found is then resolved."""

    def __init__(self, units: list[Unit], names: Names) -> None:
        self._names = names
        self._calls: dict[str, list[tuple[ir.Call, Unit]]] = defaultdict(list)
        self._values: dict[str, list[tuple[ir.Expr, Unit]]] = defaultdict(list)
        self._namespaces: list[tuple[ir.Expr, Unit]] = []
        self._item_stores: dict[str, list[tuple[ir.Subscript, Unit]]] = defaultdict(list)
        self._class_names = {one.qualname.rpartition(".")[2] for unit in units for one in unit.module.classes}
        self._of_classes: list[tuple[ir.Attribute, Unit]] = []
        self._found: dict[str, list[tuple[ir.Expr, Unit]]] = defaultdict(list)
        # The names that are looked up as strings, by `getattr` or in a table.
        self.strings: set[object] = set()
        self._additions: dict[str, list[tuple[ir.Expr, ir.Expr, Unit]]] = defaultdict(list)
        self._triples: list[tuple[ir.Call, Unit]] = []
        self._aliases: dict[str, dict[str, None]] = defaultdict(dict)
        # What each decorator is applied to, and the value of each plain store to an attribute.
        self.decorated: dict[ir.Expr, ir.Function | ir.Class] = {}
        self.stored: dict[ir.Expr, ir.Expr] = {}
        self._decorators: dict[str, list[Site]] = defaultdict(list)
        self.parents = cache(_parents)
        self.is_passed_on = cache(self._is_passed_on)
        for unit in units:
            self._scan(unit)

    def _scan(self, unit: Unit) -> None:
        nodes: dict[type, list[Any]] = defaultdict(list)
        for kind, group in groupby(nodes_of(unit.module), type):
            nodes[kind] += group
        for one in unit.module.imports:
            name = one.member or one.module.rpartition(".")[2]
            if one.target is not None and not one.binds_root and one.target.name != name:
                self._aliases[name][one.target.name] = None
        for one in nodes[ir.Assign]:
            self._scan_assignment(one)
        for call in nodes[ir.Call]:
            self._calls[identifier(call.func)].append((call, unit))
            if type(call.func) is ir.Attribute and call.func.name in _ADDING and call.args:
                self._additions[identifier(call.func.value)].append((call.func.value, call.args[-1], unit))
            if len(call.args) > 2 and type(call.args[-2]) is ir.Display and call.args[-2].kind == "tuple":
                self._triples.append((call, unit))
        keys = [one.index for one in nodes[ir.Subscript]]
        keys += [one.args[1] for one in nodes[ir.Call] if identifier(one.func) == "getattr" and one.args[1:]]
        self.strings.update([one.value for one in keys if type(one) is ir.Const])
        for one in nodes[ir.Subscript]:
            if one in self.stored:
                self._item_stores[identifier(one.value)].append((one, unit))
        self._of_classes += [
            (one, unit) for one in nodes[ir.Attribute] if identifier(one.value) in self._class_names
        ]
        self._namespaces += [
            (one, unit) for one in (*nodes[ir.Attribute], *nodes[ir.Name]) if one.name in NAMESPACES
        ]
        scopes: list[ir.Function | ir.Class] = [*unit.module.functions, *unit.module.classes]
        for scope in scopes:
            for decorator in scope.decorators:
                self.decorated[decorator] = scope
                site = Site(decorator, scope.parent or unit.module.top, scope.owner)
                named = decorator.func if type(decorator) is ir.Call else decorator
                self._decorators[identifier(named)].append(site)
        settled = self._not_values(unit, nodes)
        # Of the locals, only those matter that are definitions, imports, or the class of a class method.
        defined = {one.target.name for kind in _DEFINING for one in nodes[kind] if one.target is not None}
        defined.update(
            one.params[0].name
            for one in unit.module.functions
            if one.params and one.owner and (one.decorators or one.name in _TAKING_CLASS)
        )
        names = [one for one in nodes[ir.Name] if one.scope > ir.Scope.FREE or one.name in defined]
        for one in (*names, *nodes[ir.Attribute]):
            if one not in settled:
                self._values[one.name].append((one, unit))
        self._scan_reflections(unit, nodes, settled)

    def _scan_reflections(self, unit: Unit, nodes: dict[type, list[Any]], settled: set[ir.Node]) -> None:
        named = [(identifier(one.func), one) for one in nodes[ir.Call] if identifier(one.func) in _FINDERS]
        named += [("modules[]", one) for one in nodes[ir.Subscript] if identifier(one.value) == "modules"]
        named += [
            (one.name, one) for one in nodes[ir.Attribute] if one.name in _FINDERS and one.name[0] == "_"
        ]
        named += [("modules", one.value) for one in nodes[ir.Attribute] if identifier(one.value) == "modules"]
        for finder, expr in named:
            # What gives one object is harmless where that is only looked into.
            if finder not in _GIVING_ONE or expr not in settled:
                self._found[finder].append((expr, unit))

    def _scan_assignment(self, statement: ir.Assign) -> None:
        for target in statement.targets if statement.value is not None else ():
            assert statement.value is not None
            if type(target) is ir.Display:
                # Which part of the value each gets is not followed.
                parts = (one for one in walk(target) if type(one) is ir.Subscript)
                self.stored |= dict.fromkeys(
                    parts, ir.Starred(target.start, target.end, statement.value, False)
                )
            elif type(target) is ir.Attribute or type(target) is ir.Subscript:
                self.stored[target] = statement.value
            elif type(target) is ir.Name and target.scope is ir.Scope.GLOBAL:
                self._aliases[identifier(statement.value) or target.name][target.name] = None

    def _not_values(self, unit: Unit, nodes: dict[type, list[Any]]) -> set[ir.Node]:
        """The names and attributes whose object goes nowhere."""
        found: set[ir.Node] = {one.func for one in nodes[ir.Call]}
        found.update([one.value for one in nodes[ir.Attribute]], [one.value for one in nodes[ir.Subscript]])
        found.update([one.target for one in (*nodes[ir.Define], *nodes[ir.DefineClass], *nodes[ir.Imported])])
        found.update([one.exception for one in nodes[ir.Raise]])
        found.update([each for one in nodes[ir.Assign] for each in one.targets])
        found.update([each for one in nodes[ir.Compare] for each in one.operands])
        found.update([each for one in nodes[ir.Pattern] for each in one.exprs])
        found.update([each for one in unit.module.functions for each in one.decorators])
        types = [one.annotation for one in (*nodes[ir.Param], *nodes[ir.Assign])]
        types += [one.returns for one in unit.module.functions] + [one.type for one in nodes[ir.Handler]]
        for cls in unit.module.classes:
            found.update(cls.decorators, (one.value if type(one) is ir.Keyword else one for one in cls.args))
        for call in nodes[ir.Call]:
            if identifier(call.func) in _LOOKING_NAMES:
                callee = self.callee(self.site(call, unit))
                passes_on_second = callee in ("builtins.setattr", "typing.cast")
                types += call.args[: 1 if passes_on_second else 2] if callee in _ONLY_LOOKING else ()
        for root in filter(None, types):
            found.update(_type_names(root))
        return found

    def site(self, expr: ir.Expr, unit: Unit) -> Site:
        module = unit.module
        function = module.functions[max(bisect_right(module.functions, expr.start, key=_START) - 1, 0)]
        while function.parent is not None and not function.body[0].start <= expr.start < function.end:
            function = function.parent
        index = bisect_right(module.classes, expr.start, key=_START)
        inside = (
            one
            for one in reversed(module.classes[:index])
            if one.parent is function and one.body[0].start <= expr.start < one.end
        )
        return Site(expr, function, next(inside, None) if index else None)

    def resolve(self, site: Site) -> Definition | None:
        return self._names.resolve(*site)

    def callee(self, call: Site) -> str:
        """The dotted name of what it calls. Empty if only its value would tell."""
        assert isinstance(call.expr, ir.Call)
        return self._names.dotted(self.resolve(call.at(call.expr.func)))

    def spellings(self, name: str) -> list[str]:
        """The name, and those that an import or an assignment gives to something of that name."""
        found = [name]
        for one in found:
            found += (alias for alias in self._aliases.get(one, ()) if alias not in found)
        return found

    def calls(self, *names: str) -> Iterator[tuple[ir.Call, Site]]:
        for spelling in dict.fromkeys(one for name in names for one in self.spellings(name)):
            for call, unit in self._calls.get(spelling, ()):
                yield call, self.site(call, unit)

    def decorators(self, name: str) -> Iterator[Site]:
        return (site for one in self.spellings(name) for site in self._decorators.get(one, ()))

    def as_values(self, name: str) -> Iterator[Site]:
        """Where something of that name is passed on, stored or returned."""
        return (self.site(*pair) for one in self.spellings(name) for pair in self._values.get(one, ()))

    def _is_passed_on(self, definition: Definition, name: str) -> bool:
        uses = (pair for one in self.spellings(name) for pair in self._values.get(one, ()))
        return any(self.resolve(self.site(one, unit)) == definition for one, unit in uses)

    def is_local_passed_on(self, function: ir.Function, name: str) -> bool:
        unit = self._names.unit_of[function]
        uses = self._values.get(name, ())
        return any(
            at is unit and type(one) is ir.Name and function.start < one.start < function.end
            for one, at in uses
        )

    def item_stores(self, dotted: str) -> Iterator[Site]:
        """The targets `container[…]`, for the global of that name."""
        for target, unit in self._item_stores.get(dotted.rpartition(".")[2], ()):
            site = self.site(target, unit)
            if self._names.dotted(self.resolve(site.at(target.value))) == dotted:
                yield site

    def added_to(self, variable: Variable) -> Iterator[Site]:
        """Some of what the project puts into a global container."""
        yield from (site.at(self.stored[site.expr]) for site in self.item_stores(str(variable)))
        for holder, value, unit in self._additions.get(variable.name, ()):
            if self.resolve(site := self.site(holder, unit)) == variable:
                yield site.at(value)

    def calls_with_bases(self) -> Iterator[tuple[ir.Call, Site]]:
        """The calls whose last arguments have the shape of a class's: a name, a tuple, and one more."""
        return ((call, self.site(call, unit)) for call, unit in self._triples)

    def class_attributes(self) -> Iterator[tuple[ir.Class, ir.Attribute, Site]]:
        """Each `Class.name`."""
        for attribute, unit in self._of_classes:
            site = self.site(attribute, unit)
            if isinstance(cls := self.resolve(site.at(attribute.value)), ir.Class):
                yield cls, attribute, site

    def reflections(self, *finders: str) -> Iterator[tuple[str, Site]]:
        """Where a class or a module may become a value unnamed: `type(x)`, `sys.modules[name]`."""
        for finder in finders:
            for expr, unit in self._found.get(finder, ()):
                yield finder, self.site(expr, unit)

    def namespaces(self) -> Iterator[Site]:
        return (self.site(*pair) for pair in self._namespaces)


def identifier(expr: ir.Expr) -> str:
    return expr.name if type(expr) is ir.Name or type(expr) is ir.Attribute else ""


def _type_names(root: ir.Expr) -> Iterator[ir.Node]:
    """The parts of a type. A call inside it, as in `Annotated`, gets its arguments as values."""
    stack: list[ir.Node] = [root]
    for node in stack:
        yield node
        if type(node) in (ir.Subscript, ir.Display, ir.Op):
            stack += children(node)


def _parents(function: ir.Function) -> dict[ir.Node, ir.Node]:
    return {child: node for node in walk(*function.body) for child in children(node)}
