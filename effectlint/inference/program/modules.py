"""Which file an import means."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path

from effectlint.ir.source import Unit

# The interpreter knows these by name, so it keeps their models when the project is the standard library.
_INTRINSIC = frozenset(
    {"abc", "collections", "contextlib", "dataclasses", "enum", "functools", "types", "typing"}
)


def import_root(unit: Unit) -> Path:
    parents = unit.source.path.parents
    return parents[min(unit.name.count(".") + unit.is_package, len(parents) - 1)]


class ModuleIndex:
    def __init__(self, units: Iterable[Unit], skipped: Collection[str]) -> None:
        self._units: dict[str, list[Unit]] = defaultdict(list)
        self._packages: set[str] = set()
        self._found: dict[tuple[str, Unit], Unit | None] = {}
        self.skipped = frozenset(skipped)
        for unit in units:
            self._units[unit.name].append(unit)
            name = unit.name
            while name := name.rpartition(".")[0]:
                self._packages.add(name)
        self._is_standard_library = self._units.keys() >= _INTRINSIC

    def absolute(self, module: str, importer: Unit) -> str:
        """Resolves the leading dots of a relative import."""
        rest = module.lstrip(".")
        level = len(module) - len(rest)
        if not level:
            return module
        parts = importer.name.split(".")
        kept = len(parts) + importer.is_package - level
        # Above the top package it names nothing, and must not be taken for an absolute import.
        return ".".join([*parts[:kept], *filter(None, [rest])]) if kept >= 0 else module

    def find(self, name: str, importer: Unit) -> Unit | None:
        key = (name, importer)
        if key not in self._found:
            self._found[key] = self._nearest(name, importer)
        return self._found[key]

    def named(self, name: str) -> list[Unit]:
        return self._units.get(name, [])

    def is_namespace(self, name: str) -> bool:
        """A folder without `__init__.py`. Any real module of that name wins over it."""
        return name in self._packages and name.partition(".")[0] not in sys.stdlib_module_names

    def _nearest(self, name: str, importer: Unit) -> Unit | None:
        candidates = self._units.get(name)
        if not candidates:
            return None
        top = name.partition(".")[0]
        if top in sys.stdlib_module_names:
            if self._is_standard_library and top in _INTRINSIC:
                return None
            # A script called `random.py` hides the standard module only from its own folder.
            root = import_root(importer)
            candidates = [unit for unit in candidates if import_root(unit) == root]
        if len(candidates) == 1:
            return candidates[0]
        here = importer.source.path.parents
        return max(
            candidates,
            key=lambda unit: (sum(folder in here for folder in unit.source.path.parents), unit.is_package),
            default=None,
        )
