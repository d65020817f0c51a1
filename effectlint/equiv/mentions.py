"""The definitions that a piece of code depends on, by keys that mean the same in two analyses."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

from effectlint.equiv.globals import global_named
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.names import Variable
from effectlint.inference.values import ModuleName, Super
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk


class Key(NamedTuple):
    """A module's global, a class's member or bases, or a variable of an enclosing function."""

    kind: Literal["global", "member", "bases", "variable"]
    module: str
    scope: str
    name: str

    def __str__(self) -> str:
        return ".".join(filter(None, self[1:]))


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
            for node in walk(root):
                if node in self._skipped:
                    continue
                if isinstance(node, ir.Name):
                    self._name(node, function, cls)
                elif isinstance(node, ir.Attribute):
                    self._attribute(node, function)
                elif isinstance(node, ir.Define | ir.Lambda | ir.Generator):
                    self.add_body(node.function)
                elif isinstance(node, ir.Imported):
                    found = self._facts.program.names.imported(node, self._facts.unit_of(function))
                    self._variable(found)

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
                    self._member(each.node, node.name)
                for _, base in cls.project_bases():
                    self._member(base, "")

    def _member(self, cls: ir.Class | None, name: str) -> None:
        """Without a name, the class's bases and decorators."""
        if cls is not None and cls.parent is not None and (not name or name in cls.bindings):
            module = self._facts.unit_of(cls.parent).name
            if not _is_within(cls.parent, self._subject) or self._subject.kind == "module":
                self.keys.add(Key("member" if name else "bases", module, cls.qualname, name))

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
