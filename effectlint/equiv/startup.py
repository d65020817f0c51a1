"""What the top levels of a project do when it is imported, which is part of what its definitions mean.

TABLE = {}
@register           # writes `TABLE`, so two revisions have the same one only if they agree on this
def handler(): …
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from functools import cache

from effectlint.algebra.locations import Location, Root, same_field
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.walk import walk


class Startup:
    """Get it from `startup_of`."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._writes = cache(self._writes_of)
        self.imports = cache(self._imports)
        self._writers: defaultdict[str, set[Unit]] = defaultdict(set)
        for unit in facts.program.units:
            if unit.module.top in facts.graph.records:
                for location in facts.writes.absolute(unit.module.top):
                    self._writers[location.root.field].add(unit)

    def writers(self, root: str, member: str | None = None) -> list[tuple[Unit, ir.Stmt]]:
        """The statements that write the global of that dotted name, or only that member of it."""
        return [
            (unit, statement)
            for unit in sorted(self._writers.get(root, ()), key=lambda one: one.name)
            for statement, location in self._writes(unit).get(root, ())
            if member is None or _may_be_member(location, member)
        ]

    def later_writes(self, unit: Unit, nodes: Iterable[ir.Node]) -> Hashable:
        """For each global that the top level reads in these nodes, how often it goes on to write it."""
        top, counts = unit.module.top, set()
        for node in nodes if top in self._facts.graph.records else ():
            for root in {one.root.field for one in self._facts.effect(top, node).reads}:
                later = {one for one, _ in self._writes(unit).get(root, ()) if one.start >= node.end}
                counts |= {(root, len(later))} if later else set()
        return frozenset(counts)

    def later_imports(self, unit: Unit, statement: ir.Stmt) -> Hashable:
        """What these modules compute as they are imported may depend on the statement."""
        return tuple([one.name for one in self.imports(unit, statement.end)])

    def orders(self, units: Collection[Unit]) -> Hashable:
        """The orders in which the top levels of these modules may run."""
        found = set()
        for start in self._facts.program.units if len(units) > 1 else ():
            order = tuple([one.name for one in self._imported(start, set()) if one in units])
            found |= {order} if len(order) > 1 else set()
        return frozenset(found)

    def _imported(self, unit: Unit, seen: set[Unit]) -> Iterator[Unit]:
        seen.add(unit)
        for one in self.imports(unit):
            if one not in seen:
                yield from self._imported(one, seen)
        yield unit

    def _imports(self, unit: Unit, start: int = 0) -> list[Unit]:
        body = [one for one in unit.module.top.body if one.start >= start]
        nodes = (one for one in walk(*body) if isinstance(one, ir.Imported))
        return [one for node in nodes for one in modules_run(self._facts, node, unit)]

    def calling(self) -> list[tuple[Unit, ir.Stmt]]:
        """The statements that may replace something in a way that is not followed."""
        return [
            (unit, one)
            for unit in sorted(self._facts.program.units, key=lambda one: one.name)
            for one in self._statements(unit)
            if not isinstance(one, ir.Define | ir.DefineClass)
            and any(isinstance(each, ir.Call) for each in walk(one))
        ]

    def acting(self, unit: Unit) -> list[ir.Stmt]:
        """The statements with a labelled effect."""
        facts, top = self._facts, unit.module.top
        return [one for one in self._statements(unit) if facts.effect(top, one, reads=False).labels]

    def _writes_of(self, unit: Unit) -> dict[str, list[tuple[ir.Stmt, Location]]]:
        facts, top = self._facts, unit.module.top
        found = defaultdict(list)
        for statement in self._statements(unit):
            for location in facts.effect(top, statement, reads=False).writes:
                if location.kind is Root.GLOBAL:
                    found[location.root.field].append((statement, location))
        return found

    def _statements(self, unit: Unit) -> list[ir.Stmt]:
        top = unit.module.top
        return [one for one in top.body if not _is_main(one)] if top in self._facts.graph.records else []


def startup_of(facts: Facts) -> Startup:
    found: Startup = vars(facts).get("_startup") or vars(facts).setdefault("_startup", Startup(facts))
    return found


def modules_run(facts: Facts, node: ir.Imported, importer: Unit) -> list[Unit]:
    """The project's modules that the import names, with the packages that they are in."""
    modules = facts.program.names.modules
    parts = [*modules.absolute(node.module, importer).split("."), *filter(None, [node.member])]
    found = (modules.find(".".join(parts[: count + 1]), importer) for count in range(len(parts)))
    return [one for one in found if one is not None]


def _may_be_member(location: Location, name: str) -> bool:
    return location.parent is not None and same_field(location.ancestor(1).field, name)


def _is_main(statement: ir.Stmt) -> bool:
    """`if __name__ == "__main__":` runs the program. It does not set it up."""
    match statement:
        case ir.If(
            arms=[
                ir.Arm(test=ir.Compare(ops=["=="], operands=[ir.Name(name="__name__"), ir.Const() as name]))
            ],
            orelse=[],
        ):
            return name.value == "__main__"
    return False
