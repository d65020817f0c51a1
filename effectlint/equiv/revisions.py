"""Checks that what two functions depend on is the same on both sides.

A proof takes like-named definitions to be equal. Here each of those is compared in turn, on the same terms.
If the whole set holds together, recursion included, then it holds: both programs are least fixed points of
the same equations.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass

from effectlint.equiv.globals import global_named
from effectlint.equiv.mentions import Key, Mentions
from effectlint.equiv.shapes import Shaper
from effectlint.equiv.startup import startup_of
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.program.names import Variable, effective
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.walk import walk

# Gives what the proof of two functions rests on, or None if there is none.
Prover = Callable[[ir.Function, ir.Function], Collection[Key] | None]


@dataclass(slots=True)
class _Definition:
    """What a key stands for on one side: functions, which are proved, and the rest, which must be alike."""

    shape: list[Hashable]
    functions: list[ir.Function]
    keys: set[Key]


class Revisions:
    def __init__(self, facts: tuple[Facts, Facts], homes: tuple[Unit, Unit], prover: Prover) -> None:
        """Where several modules have one name, each side means the one nearest to its home."""
        self._facts, self._homes, self._prover = facts, homes, prover
        self._needs: dict[Key, Collection[Key] | None] = {}
        self._same: set[Key] = set()

    def difference(self, keys: Iterable[Key]) -> list[Key]:
        """The shortest chain from one of the keys to a definition that differs. Empty if there is none."""
        reached: dict[Key, Key | None] = dict.fromkeys(sorted(set(keys) - self._same))
        waiting = list(reached)
        for key in waiting:
            if key not in self._needs:
                self._needs[key] = self._compare(key)
            needs = self._needs[key]
            if needs is None:
                chain = [key]
                while (earlier := reached[chain[0]]) is not None:
                    chain.insert(0, earlier)
                return chain
            new = sorted(one for one in needs if one not in reached and one not in self._same)
            reached.update(dict.fromkeys(new, key))
            waiting += new
        self._same.update(reached)
        return []

    def _compare(self, key: Key) -> Collection[Key] | None:
        units = [_unit(facts, key.module, home) for facts, home in zip(self._facts, self._homes, strict=True)]
        if units[0] is units[1] and self._facts[0] is self._facts[1]:
            return ()
        if units[0] is None or units[1] is None:
            return None
        first, second = _define(self._facts[0], units[0], key), _define(self._facts[1], units[1], key)
        if first.shape != second.shape or len(first.functions) != len(second.functions):
            return None
        needs = first.keys | second.keys
        for one, other in zip(first.functions, second.functions, strict=True):
            if (more := self._prover(one, other)) is None:
                return None
            needs.update(more)
        return needs


def _unit(facts: Facts, name: str, home: Unit) -> Unit | None:
    """In the standard library itself, an import of `enum` finds its model. A key still means the file."""
    modules = facts.program.names.modules
    if home.name == name:
        return home
    return modules.find(name, home) or (named[0] if len(named := modules.named(name)) == 1 else None)


def _define(facts: Facts, unit: Unit, key: Key) -> _Definition:
    definer = _Definer(facts, unit)
    if key.kind == "global":
        definer.add_global(key.name)
    elif key.kind == "module":
        definer.add_all(Key("global", key.module, "", name) for name in unit.module.top.bindings)
    elif key.kind == "library":
        definer.add_writers(startup_of(facts).writers(key.name))
    elif key.kind == "import":
        definer.add_import()
    elif key.kind == "variable":
        for owner in unit.module.functions:
            if owner.qualname == key.scope:
                definer.add_variable(owner, key.name)
    else:
        for cls in unit.module.classes:
            if cls.qualname != key.scope:
                continue
            if key.kind == "bases":
                definer.add_bases(cls)
            elif key.kind == "data":
                definer.add_data(cls)
            elif key.kind == "class":
                members = (Key("member", key.module, key.scope, name) for name in cls.bindings)
                definer.add_all([key._replace(kind="bases"), *members])
            else:
                definer.add_member(cls, key.name)
    return _Definition(definer.shape, definer.functions, definer.mentions.keys)


class _Definer:
    def __init__(self, facts: Facts, unit: Unit) -> None:
        self._facts, self._unit, self._shaper = facts, unit, Shaper(facts, unit)
        self.shape: list[Hashable] = []
        self.functions: list[ir.Function] = []
        self.mentions = Mentions(facts, unit.module.top)

    def add_global(self, name: str) -> None:
        top, meant = self._unit.module.top, global_named(self._facts, self._unit, name)
        doubts = self._facts.program.variables.doubts(self._unit, name)
        self.shape += [meant.name, doubts]
        if doubts:
            self.add_writers(_handing_on(self._facts).get(Key("module", self._unit.name, "", ""), []))
        if not isinstance(meant.found, Variable):
            return
        if meant.found != Variable(self._unit, name):
            self.mentions.keys.add(Key("global", meant.found.unit.name, "", meant.found.name))
            return
        bindings = meant.found.bindings
        if any(not isinstance(one, ir.Define | ir.DefineClass | ir.Imported) for one in bindings):
            bindings = [*bindings, *_users(top.body, name)]
        self.add_bindings(bindings, top.body, top, None)
        self.add_writers(startup_of(self._facts).writers(meant.name), bindings)

    def add_member(self, cls: ir.Class, name: str) -> None:
        program, bindings = self._facts.program, cls.bindings.get(name, [])
        info = program.hierarchy.of(cls)
        doubts = program.openings.of_attribute(info, True, name)
        self.shape.append(doubts)
        if doubts.on_class:
            self.add_writers(
                _handing_on(self._facts).get(Key("global", self._unit.name, "", cls.qualname), [])
            )
        self.add_bindings(bindings, cls.body, cls.parent or self._unit.module.top, cls)
        self.add_writers(startup_of(self._facts).writers(info.name, name), bindings)

    def add_all(self, keys: Iterable[Key]) -> None:
        listed = sorted(keys)
        self.shape.append(tuple(listed))
        self.mentions.keys.update(listed)

    def add_import(self) -> None:
        top = self._unit.module.top
        self._add([*startup_of(self._facts).acting(self._unit)], top, None)
        imported = startup_of(self._facts).imports(self._unit)
        self.mentions.keys.update(Key("import", one.name, "", "") for one in imported)

    def add_writers(self, writers: list[tuple[Unit, ir.Stmt]], bindings: Sequence[ir.Node] = ()) -> None:
        """Those of the statements that do not bind it themselves."""
        self.shape.append(startup_of(self._facts).orders({unit for unit, _ in writers} - {self._unit}))
        for unit, statement in dict.fromkeys(writers):
            if unit is not self._unit or not any(
                statement.start <= one.start < statement.end for one in bindings
            ):
                self.shape += [unit.name, Shaper(self._facts, unit).of(statement)]
                self.shape.append(startup_of(self._facts).later_writes(unit, [statement]))
                self.shape.append(startup_of(self._facts).later_imports(unit, statement))
                self.mentions.add([statement], unit.module.top)

    def add_variable(self, owner: ir.Function, name: str) -> None:
        """What the enclosing function puts into it may depend on all that it does."""
        bindings = owner.bindings.get(name, [])
        if all(isinstance(one, ir.Param) for one in bindings):
            self.shape.append(len(bindings))
            self.mentions.add_header(owner)
            self.shape.append(self._shaper.of([one.default for one in owner.params if one.name == name]))
        else:
            self.functions.append(owner)

    def add_bases(self, cls: ir.Class) -> None:
        slots = cls.bindings.get("__slots__", [])
        self._add([*cls.decorators, *cls.args, *slots], cls.parent or self._unit.module.top, cls.owner)

    def add_data(self, cls: ir.Class) -> None:
        self.add_bases(cls)
        self.add_writers(startup_of(self._facts).writers(self._facts.program.hierarchy.of(cls).name), [cls])
        others = [one for one in cls.body if not isinstance(one, ir.Define)]
        self._add([*others], cls.parent or self._unit.module.top, cls)

    def add_bindings(
        self, bindings: list[ir.Node], body: list[ir.Stmt], function: ir.Function, cls: ir.Class | None
    ) -> None:
        bindings = effective(bindings)
        holders = [one for one in body if any(one.start <= each.start < one.end for each in bindings)]
        self.shape.append(startup_of(self._facts).later_writes(self._unit, holders))
        for node in walk(*holders):
            # Which of a class's several bindings a name finds depends on where it stands.
            if cls and isinstance(node, ir.Name) and len(rivals := cls.bindings.get(node.name, [])) > 1:
                self.shape.append(sum(one.start > node.start for one in rivals))
        for statement in holders:
            if isinstance(statement, ir.Define) and statement in bindings:
                self.functions.append(statement.function)
            elif isinstance(statement, ir.DefineClass) and statement in bindings:
                self._add_class(statement.cls)
            elif isinstance(statement, ir.Import):
                self._add([one for one in statement.names if one in bindings], function, cls)
            else:
                self._add([statement], function, cls)

    def _add_class(self, cls: ir.Class) -> None:
        """Any code that gets an instance may call its methods. Private ones count where they are called."""
        self.add_data(cls)
        ancestors = self._facts.program.hierarchy.of(cls).mro[:-1]
        # A library's base class may call those too.
        has_hooks = any(base.node is None for base in ancestors)
        names = {one.target.name for one in cls.body if isinstance(one, ir.Define)}
        seen = sorted(name for name in names if has_hooks or name[0] != "_" or name.endswith("__"))
        self.shape.append(tuple(seen))
        self.mentions.keys.update(Key("member", self._unit.name, cls.qualname, name) for name in seen)

    def _add(self, nodes: list[ir.Node], function: ir.Function, cls: ir.Class | None) -> None:
        self.shape.append(self._shaper.of(nodes))
        self.mentions.add(nodes, function, cls)


def _handing_on(facts: Facts) -> dict[Key, list[tuple[Unit, ir.Stmt]]]:
    """For each definition, the statements of the top levels that make a call and mention it.

    What the functions of a statement's own file mention counts too.
    """
    known: dict[Key, list[tuple[Unit, ir.Stmt]]] | None = vars(facts).get("_handing_on")
    if known is None:
        known = vars(facts)["_handing_on"] = defaultdict(list)
        for unit, statement in startup_of(facts).calling():
            mentions = Mentions(facts, unit.module.top)
            mentions.add([statement], unit.module.top)
            for function in _run_by(facts, unit, statement):
                mentions.add_body(function)
            for key in mentions.keys:
                known[key].append((unit, statement))
    return known


def _run_by(facts: Facts, unit: Unit, statement: ir.Stmt) -> list[ir.Function]:
    found: list[ir.Function] = []
    waiting = [facts.events(unit.module.top, statement)]
    for among in waiting:
        for callee in (one.payload.callee for one in among if one.kind == events.CALL):
            if callee not in found and facts.unit_of(callee) is unit:
                found.append(callee)
                waiting.append(facts.events(callee))
    return found


def _users(body: list[ir.Stmt], name: str) -> Iterable[ir.Node]:
    """The statements of a top level that may fill in a variable: `TABLE[key] = …` or `TABLE.update(…)`."""
    for statement in body:
        if not isinstance(statement, ir.Define | ir.DefineClass):
            for node in walk(statement):
                is_used = isinstance(node, ir.Attribute | ir.Subscript) and _is_named(node.value, name)
                if is_used or (isinstance(node, ir.Call) and any(_is_named(one, name) for one in node.args)):
                    yield statement


def _is_named(node: ir.Expr, name: str) -> bool:
    return isinstance(node, ir.Name) and node.name == name
