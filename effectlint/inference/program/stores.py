"""Who may assign what, read off the syntax alone. It tells the analysis which bodies it must see first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.walk import statements


def receiver_name(function: ir.Function) -> str | None:
    """The parameter that is `self` or `cls`, if the function is a method."""
    if function.owner is None or function.kind != "def" or not function.params:
        return None
    if any(isinstance(one, ir.Name) and one.name == "staticmethod" for one in function.decorators):
        return None
    first = function.params[0]
    return first.name if first.kind in ("positional", "either") else None


def is_own_attribute(function: ir.Function, attribute: ir.Attribute) -> bool:
    holder = attribute.value
    return (
        isinstance(holder, ir.Name)
        and holder.name == receiver_name(function)
        and len(function.bindings[holder.name]) == 1
    )


class StoreIndex:
    def __init__(self, units: Iterable[Unit]) -> None:
        # `self.name = …` by class and name, and every other `x.name = …` by name.
        self.own: dict[ir.Class, dict[str, list[ir.Function]]] = defaultdict(dict)
        self.foreign: dict[str, list[ir.Function]] = defaultdict(list)
        self.rebinders: dict[tuple[Unit, str], list[ir.Function]] = defaultdict(list)
        self.deleted: set[str] = set()
        for unit in units:
            self._scan(unit)

    def _scan(self, unit: Unit) -> None:
        for function in unit.module.functions:
            for name in function.rebound_globals:
                self.rebinders[unit, name].append(function)
            for attribute in function.attribute_stores:
                if function.owner is not None and is_own_attribute(function, attribute):
                    storers = self.own[function.owner].setdefault(attribute.name, [])
                else:
                    storers = self.foreign[attribute.name]
                if function not in storers[-1:]:
                    storers.append(function)
            if function.attribute_stores:
                self._scan_deletions(function)

    def _scan_deletions(self, function: ir.Function) -> None:
        for statement in statements(function.body):
            if isinstance(statement, ir.Delete):
                self.deleted.update(one.name for one in statement.targets if isinstance(one, ir.Attribute))
