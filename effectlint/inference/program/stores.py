"""Who may assign what, read off the syntax alone. It tells the analysis which bodies it must see first."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable

from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.walk import statements

# `setattr(x, "name", …)` and the helpers of test frameworks that replace an attribute by name.
_PATCH = re.compile(
    r"""(?:patch|patch\.object|setattr|delattr|swap_attr|__setattr__)\(\s*(?:[^,"'\n]+,\s*)?["']([\w.]+)["']"""
)
_COMPUTED = re.compile(r"""\b(?:setattr|delattr)\([^,\n]*,\s*[^"'\s]|__dict__|\bvars\(|__[sd]e[tl]attr__\(""")
_COMPUTING_WORDS = ("setattr", "delattr", "__dict__", "vars(")
_GLOBALS = re.compile(r"\b(?:globals\(\)|exec\(|sys\.modules\[__name__\])")


def receiver_name(function: ir.Function) -> str | None:
    """The parameter that is `self` or `cls`, if the function is a method."""
    if function.owner is None or function.kind != "def" or not function.params:
        return None
    if any(isinstance(one, ir.Name) and one.name == "staticmethod" for one in function.decorators):
        return None
    first = function.params[0]
    return first.name if first.kind in ("positional", "either") else None


def is_own_attribute(function: ir.Function, attribute: ir.Attribute) -> bool:
    return isinstance(attribute.value, ir.Name) and attribute.value.name == receiver_name(function)


class StoreIndex:
    def __init__(self, units: Iterable[Unit]) -> None:
        # `self.name = …` by class and name, and every other `x.name = …` by name.
        self.own: dict[ir.Class, dict[str, list[ir.Function]]] = defaultdict(dict)
        self.foreign: dict[str, list[ir.Function]] = defaultdict(list)
        self.rebinders: dict[tuple[Unit, str], list[ir.Function]] = defaultdict(list)
        self.patched: set[str] = set()
        self.deleted: set[str] = set()
        # Files that set attributes, or globals, whose names they compute.
        self.computes_attributes: set[Unit] = set()
        self.computes_globals: set[Unit] = set()
        for unit in units:
            self._scan(unit)

    def is_stored(self, name: str) -> bool:
        """Whether an attribute of that name is assigned, or patched, from outside its class."""
        return name in self.foreign or name in self.patched

    def _scan(self, unit: Unit) -> None:
        text = unit.source.text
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
            if function.attribute_stores and text.find("del", function.start, function.end) >= 0:
                self._scan_deletions(function)
        if "attr" in text or "patch" in text or "__dict__" in text or "vars(" in text:
            if "patch" in text or "tattr" in text or "lattr" in text or "_attr" in text:
                self.patched.update(name.rpartition(".")[2] for name in _PATCH.findall(text))
            if any(word in text for word in _COMPUTING_WORDS) and _COMPUTED.search(text):
                self.computes_attributes.add(unit)
        if ("globals(" in text or "exec(" in text or "modules[" in text) and _GLOBALS.search(text):
            self.computes_globals.add(unit)

    def _scan_deletions(self, function: ir.Function) -> None:
        for statement in statements(function.body):
            if isinstance(statement, ir.Delete):
                self.deleted.update(one.name for one in statement.targets if isinstance(one, ir.Attribute))
