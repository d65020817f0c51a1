"""The definitions that a piece of code depends on, by keys that mean the same in two analyses."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Final, Literal, NamedTuple

from effectlint.algebra.locations import Root
from effectlint.equiv.globals import dotted_global, global_named
from effectlint.equiv.shapes import annotations_of
from effectlint.equiv.startup import modules_run, startup_of
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.names import Variable
from effectlint.inference.values import ModuleName, Super
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.models.symbols import Symbol
from effectlint.rules.support.contents import deep

_SEE_GLOBALS: Final = frozenset({"builtins.globals", "builtins.eval", "builtins.exec"})
_SEE_MEMBERS: Final = frozenset(
    {"builtins.getattr", "builtins.hasattr", "builtins.vars", "builtins.dir", "inspect.getmembers"}
)
_IMPORTERS: Final = frozenset({"importlib.import_module", "builtins.__import__"})
_LISTINGS: Final = frozenset({"__dict__", "__subclasses__", "__getattribute__"})

Kind = Literal[
    "global",
    "member",
    # Of an enclosing function.
    "variable",
    # A class's bases, decorators and slots; with those, all of its body but the methods; and all of it.
    "bases",
    "data",
    "class",
    # All the globals of a module, and the effects of running its top level.
    "module",
    "import",
    # What the project puts into a library under a dotted name.
    "library",
]


class Key(NamedTuple):
    kind: Kind
    module: str
    scope: str
    name: str

    def __str__(self) -> str:
        return self.name if self.kind == "library" else ".".join(filter(None, self[1:]))


def shared(first: Collection[Key], second: Collection[Key]) -> set[Key]:
    """What a proof rests on. A global that one side alone names took no part in it; a method may have."""
    return {key for key in (*first, *second) if key.kind != "global" or (key in first and key in second)}


class Mentions:
    def __init__(self, facts: Facts, subject: ir.Function, skipped: Collection[ir.Node] = ()) -> None:
        """`skipped` are the calls that were inlined, and the expressions that name their callees."""
        self._facts, self._subject, self._skipped = facts, subject, skipped
        self.keys: set[Key] = set()

    def add_header(self, function: ir.Function) -> None:
        defaults = [one.default for one in function.params if one.default is not None]
        self.add([*function.decorators, *defaults], function.parent or function, function.owner)

    def add_body(self, function: ir.Function) -> None:
        self.add(function.body, function)

    def add(self, roots: Iterable[ir.Node], function: ir.Function, cls: ir.Class | None = None) -> None:
        """The roots are evaluated in that function, or in the body of that class in it."""
        for root in roots:
            for event in self._facts.events(function, root):
                if event.kind in (events.CALL, events.DEFER) and event.node not in self._skipped:
                    self._callee(event.payload.callee if event.kind == events.CALL else event.payload)
                elif event.kind == events.READ and event.payload.kind is Root.GLOBAL:
                    self._library(event.payload.root.field, function)
            nodes = [one for one in walk(root) if one not in self._skipped]
            kept = {one.value for one in walk(root) if isinstance(one, ir.Attribute)}
            kept.update(one.target for one in nodes if isinstance(one, ir.Imported) and one.target)
            for node in nodes:
                self._node(node, function, cls)
                if isinstance(node, ir.Expr):
                    self._value(node, function, is_passed_on=node not in kept)

    def _node(self, node: ir.Node, function: ir.Function, cls: ir.Class | None) -> None:
        facts, names, unit = self._facts, self._facts.program.names, self._facts.unit_of(function)
        meant = dotted_global(facts, unit, node) if isinstance(node, ir.Expr) else None
        if meant is not None and isinstance(meant.found, Symbol):
            self._library(meant.found.name, function)
        match node:
            case ir.Name():
                self._name(node, function, cls)
            case ir.Attribute():
                self._attribute(node, function)
            case ir.Call():
                self._call(node, function)
            case ir.Subscript() if names.dotted(names.resolve(node.value, function)) == "sys.modules":
                self._module_named(node.index)
            case ir.Define() | ir.Lambda() | ir.Generator():
                self.add_body(node.function)
            case ir.Imported():
                self._variable(names.imported(node, unit))
                run = modules_run(facts, node, unit) if function.kind != "module" else []
                self.keys.update(Key("import", one.name, "", "") for one in run)
            case ir.Assign():
                self._aliases(node, function)

    def _value(self, node: ir.Expr, function: ir.Function, *, is_passed_on: bool) -> None:
        """Whoever gets a module may use all of it, and whoever gets an instance the data of its class."""
        for one, _ in self._facts.value(function, node) if is_passed_on else ():
            self._module(one.detail)
        for cls in self._classes(node, function):
            if cls.made_at is not None:
                self._variable(Variable(self._facts.unit_of(cls.made_at[1]), cls.name.rpartition(".")[2]))
            if cls.node is not None and is_passed_on:
                self._member(cls.node, "", kind="data")
            # No call shows where a finaliser runs.
            if cls.node is not None and "__del__" in cls.node.bindings:
                self._member(cls.node, "__del__")

    def _classes(self, node: ir.Expr, function: ir.Function) -> list[ClassInfo]:
        found = deep(self._facts, function, self._facts.value(function, node))
        return [base for one, _ in found if one.cls for base in one.cls.mro if base.library is None]

    def _library(self, dotted: str, function: ir.Function) -> None:
        is_own = self._facts.program.names.modules.named(dotted.rpartition(".")[0])
        if not is_own and startup_of(self._facts).writers(dotted):
            self.keys.add(Key("library", self._facts.unit_of(function).name, "", dotted))

    def _aliases(self, field: ir.Assign, function: ir.Function) -> None:
        """A field's annotation may stand for `ClassVar[…]`, or for what a library checks."""
        for node in walk(*annotations_of(field)):
            if isinstance(node, ir.Name):
                found = global_named(self._facts, self._facts.unit_of(function), node.name).found
                if isinstance(found, Variable) and any(isinstance(one, ir.Assign) for one in found.bindings):
                    self._variable(found)

    def _call(self, node: ir.Call, function: ir.Function) -> None:
        facts, names = self._facts, self._facts.program.names
        callee = names.dotted(names.resolve(node.func, function))
        if callee in _SEE_GLOBALS:
            self.keys.add(Key("module", facts.unit_of(function).name, "", ""))
        elif callee in _SEE_MEMBERS and node.args:
            self._look_into(node.args[0], function)
        elif callee in _IMPORTERS and node.args:
            self._module_named(node.args[0])
        elif not facts.callees(function, node):
            # Code that is not seen may call any method of what it is given.
            given = (one.value if isinstance(one, ir.Keyword | ir.Starred) else one for one in node.args)
            for cls in (each.node for one in given for each in self._classes(one, function)):
                if cls is not None and cls.parent is not None and cls.parent.kind == "module":
                    self._variable(Variable(facts.unit_of(cls.parent), cls.qualname.partition(".")[0]))

    def _look_into(self, node: ir.Expr, function: ir.Function) -> None:
        """Code that computes a name may find anything in the namespace."""
        for one, _ in self._facts.value(function, node):
            self._module(one.detail)
            cls = one.detail if isinstance(one.detail, ClassInfo) else one.cls
            for each in self._facts.program.fields.related(cls, False) if cls else ():
                if each.node is not None:
                    self._member(each.node, "", kind="class")

    def _module(self, found: object) -> None:
        if isinstance(found, ModuleName) and found.top is not None:
            self.keys.add(Key("module", self._facts.unit_of(found.top).name, "", ""))

    def _module_named(self, name: ir.Expr) -> None:
        if isinstance(name, ir.Const) and isinstance(name.value, str):
            named = self._facts.program.names.modules.named(name.value)
            self.keys.update(Key("module", one.name, "", "") for one in named)

    def _variable(self, found: object) -> None:
        if isinstance(found, Variable):
            self.keys.add(Key("global", found.unit.name, "", found.name))

    def _name(self, node: ir.Name, function: ir.Function, cls: ir.Class | None) -> None:
        unit = self._facts.unit_of(function)
        if node.scope is ir.Scope.CLASS and cls is not None and node.name in cls.bindings:
            self.keys.add(Key("member", unit.name, cls.qualname, node.name))
        if node.scope in (ir.Scope.GLOBAL, ir.Scope.CLASS):
            self.keys.add(Key("global", unit.name, "", node.name))
            self._variable(global_named(self._facts, unit, node.name).found)
        elif node.scope is not ir.Scope.TYPE:
            owner = function.free[node.name] if node.scope is ir.Scope.FREE else function
            if owner.kind != "module" and _is_within(self._subject.parent, owner):
                self.keys.add(Key("variable", unit.name, owner.qualname, node.name))

    def _attribute(self, node: ir.Attribute, function: ir.Function) -> None:
        program = self._facts.program
        if node.name in _LISTINGS:
            self._look_into(node.value, function)
        for one, _ in self._facts.value(function, node.value):
            detail = one.detail
            cls = detail.receiver.cls if isinstance(detail, Super) else one.cls
            if isinstance(detail, ModuleName) and detail.top is not None:
                unit = self._facts.unit_of(detail.top)
                self.keys.add(Key("global", unit.name, "", node.name))
                self._variable(global_named(self._facts, unit, node.name).found)
            elif cls is not None:
                for each in program.fields.related(
                    detail if isinstance(detail, ClassInfo) else cls, one.exact
                ):
                    is_given = bool(startup_of(self._facts).writers(each.name, node.name))
                    if each.node is not None and (is_given or node.name in each.node.bindings):
                        self._member(each.node, node.name)
                # An inherited member of a library, such as an enumeration's `value`, is made from the data.
                member = program.hierarchy.member(cls, node.name)
                for _, base in cls.project_bases():
                    self._member(base, "", kind="data" if member and not member.owner.node else "bases")

    def _member(self, cls: ir.Class, name: str, kind: Kind = "member") -> None:
        if cls.parent is not None:
            module = self._facts.unit_of(cls.parent).name
            if not _is_within(cls.parent, self._subject) or self._subject.kind == "module":
                self.keys.add(Key(kind, module, cls.qualname, name))

    def _callee(self, function: ir.Function) -> None:
        if self._subject.kind != "module" and function.parent and _is_within(function.parent, self._subject):
            return
        while function.parent is not None and function.parent.kind != "module":
            function = function.parent
        if function.owner is not None:
            self._member(function.owner, function.name)
        elif function.kind == "def":
            self.keys.add(Key("global", self._facts.unit_of(function).name, "", function.name))


def _is_within(function: ir.Function | None, outer: ir.Function) -> bool:
    while function is not None and function is not outer:
        function = function.parent
    return function is not None
