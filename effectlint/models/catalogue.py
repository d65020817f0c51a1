"""One namespace over typeshed and the model files: canonical names, and the records that describe them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

from effectlint.models.loader import BUNDLED, CLASS_KEY, BundledFile, ModelFile, Record
from effectlint.models.schema import ClassModel
from effectlint.models.stubs import Definition, Stub, stub

# Where users find what these modules define. `_x` is found in `x` without being listed.
_FACADES = {
    "posixpath": ("os.path",),
    "genericpath": ("os.path",),
    "_blake2": ("hashlib",),
    "_collections_abc": ("collections.abc",),
    "_frozen_importlib": ("importlib.machinery", "importlib.util", "importlib"),
    "_frozen_importlib_external": ("importlib.machinery", "importlib.util"),
    "_thread": ("threading",),
    "_weakrefset": ("weakref",),
}
# Other modules whose tables may describe them.
_ALSO_IN = {"typing": ("collections.abc",), "contextlib": ("typing",)}


@dataclass(frozen=True, slots=True)
class Node:
    """A thing under its canonical name. One that only a model knows has no `definition`."""

    name: str
    kind: Literal["module", "class", "value"]
    definition: Definition | None = None


@cache
def canonical_name(definition: Definition) -> str:
    if definition.owner:
        return f"{canonical_name(definition.owner)}.{definition.name}"
    for home in _homes(definition.module.name):
        if home.public(definition.name) is definition:
            return f"{home.name}.{definition.name}"
        if definition.module.name.startswith("_") and home is not definition.module:
            for name in home.exported:
                if home.public(name) is definition:
                    return f"{home.name}.{name}"
    return f"{definition.module.name}.{definition.name}"


@cache
def _homes(module: str) -> list[Stub]:
    """The modules that may offer what `module` defines, the most familiar first."""
    facades = _FACADES.get(module, (module[1:],) if module.startswith("_") else ())
    return [home for name in (*facades, *_prefixes(module)) if (home := stub(name))]


def _prefixes(dotted: str) -> list[str]:
    parts = dotted.split(".")
    return [".".join(parts[:length]) for length in range(1, len(parts) + 1)]


def _node(found: Definition | Stub) -> Node:
    if isinstance(found, Stub):
        return Node(found.name, "module")
    return Node(canonical_name(found), "class" if found.is_class else "value", found)


@cache
def bundled_packages() -> frozenset[str]:
    return frozenset(name.removesuffix(".toml") for name in os.listdir(BUNDLED) if name.endswith(".toml"))


@cache
def bundled_file(package: str) -> ModelFile | None:
    return BundledFile(BUNDLED / f"{package}.toml") if package in bundled_packages() else None


class Catalogue:
    def __init__(self, user_files: Sequence[ModelFile]) -> None:
        self._user_files = user_files
        self.tables = cache(self._tables)
        self.members = cache(self._members)
        self.class_model = cache(self._class_model)
        self._modelled_modules = cache(self._find_modelled_modules)
        self._table_index = cache(self._index_table)
        self._nodes: dict[str, Node | None] = {}
        # By the canonical names of their tables, and of what a module's entries name.
        self._user_tables: dict[str, dict[str, Record]] = {}
        self._user_entries: dict[str, Record] = {}
        for record in (record for file in user_files for record in file.records() if not record.origin):
            table, named = self.find(record.table), self.find(f"{record.table}.{record.name}")
            if table and table.kind == "class":
                self._user_tables.setdefault(table.name, {})[record.name] = record
            elif named:
                self._user_entries[named.name] = record

    def find(self, dotted: str) -> Node | None:
        """A module, or what a module or a class holds. It may be private to a stub."""
        if dotted not in self._nodes:
            self._nodes[dotted] = None  # Ends a circle of `from` keys.
            self._nodes[dotted] = self._search(dotted)
        return self._nodes[dotted]

    def module(self, name: str) -> Node | None:
        known = stub(name) or name in self._modelled_modules(name.partition(".")[0])
        return Node(name, "module") if known else None

    def attribute(self, module: str, name: str) -> Node | None:
        """What a module holds at run time."""
        source = stub(module)
        found = source and source.public(name)
        return _node(found) if found else self._modelled(module, name)

    def record(self, node: Node) -> Record | None:
        """The entry of something that a module holds."""
        if node.name in self._user_entries:
            return self._user_entries[node.name]
        table, _, name = node.name.rpartition(".")
        exact = self._table(table).get(name)
        if exact or node.definition is None:
            return exact
        homes = self._home_names(node.definition)
        namesakes = [each for each in self._tables_near(homes) if stub(each) and name in self._table(each)]
        for candidate in (*homes, *namesakes):
            if record := self._table_index(candidate).get(node.definition):
                return record
        return None

    def _members(self, cls: Node) -> dict[str, Record]:
        """The entries in a class's own table, whichever of its names heads that."""
        records: dict[str, Record] = {}
        if cls.definition:
            homes = self._home_names(cls.definition)
            for table in self._tables_near(homes):
                module, _, last = table.rpartition(".")
                if module in homes or last == cls.definition.name:
                    source = stub(module)
                    if source and source.find(last) is cls.definition:
                        records |= self._table(table)
        return records | self._table(cls.name) | self._user_tables.get(cls.name, {})

    def _class_model(self, cls: Node) -> ClassModel:
        record = self.members(cls).get(CLASS_KEY)
        return record.class_model() if record else ClassModel(cls.name)

    def _search(self, dotted: str) -> Node | None:
        head, _, name = dotted.rpartition(".")
        parent = (self.module(head) or self.find(head)) if head else None
        if parent is None:
            return self.module(dotted)
        if parent.kind == "class":
            nested = parent.definition and parent.definition.members.get(name)
            if nested:
                return _node(nested) if nested.is_class else None
            return self._modelled(parent.name, name) if self._is_class(f"{parent.name}.{name}") else None
        if parent.kind != "module":
            return None
        source = stub(parent.name)
        found = source and source.find(name)
        return _node(found) if found else self._modelled(parent.name, name)

    def _modelled(self, module: str, name: str) -> Node | None:
        dotted = f"{module}.{name}"
        records = [table[name] for table in self.tables(module) if name in table]
        if origin := next((record.origin for record in records if record.origin), None):
            return self.find(f"{origin}.{name}")
        if self._is_class(dotted):
            return Node(dotted, "class")
        return Node(dotted, "value") if records else self.module(dotted)

    def _is_class(self, table: str) -> bool:
        """Whether a table that typeshed does not know describes a class rather than a module."""
        parent, _, name = table.rpartition(".")
        if not parent or not any(table in file.tables for file in self._files(table.partition(".")[0])):
            return False
        return (
            name.lstrip("_")[:1].isupper()
            or any(CLASS_KEY in records for records in self.tables(table))
            or any(name in records for records in self.tables(parent))
        )

    def _files(self, package: str) -> list[ModelFile]:
        bundled = bundled_file(package)
        return [*([bundled] if bundled else []), *self._user_files]

    def _tables(self, name: str) -> list[dict[str, Record]]:
        """The tables headed by exactly this name, the bundled one first."""
        return [file.tables[name] for file in self._files(name.partition(".")[0]) if name in file.tables]

    def _table(self, name: str) -> dict[str, Record]:
        bundled = bundled_file(name.partition(".")[0])
        return bundled.tables.get(name, {}) if bundled else {}

    def _find_modelled_modules(self, package: str) -> frozenset[str]:
        if stub(package):
            return frozenset()
        modules = set()
        for table in (table for file in self._files(package) for table in file.tables):
            for prefix in _prefixes(table):
                if self._is_class(prefix):
                    break
                modules.add(prefix)
        return frozenset(modules)

    def _home_names(self, definition: Definition) -> list[str]:
        module = definition.module.name
        return [*(home.name for home in _homes(module)), *_ALSO_IN.get(module, ())]

    def _tables_near(self, modules: Sequence[str]) -> Iterator[str]:
        for package in dict.fromkeys(module.partition(".")[0] for module in modules):
            if file := bundled_file(package):
                yield from file.tables

    def _index_table(self, module: str) -> dict[Definition, Record]:
        source = stub(module)
        found = ((source and source.find(name), record) for name, record in self._table(module).items())
        return {definition: record for definition, record in found if isinstance(definition, Definition)}
