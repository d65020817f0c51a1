"""Whether a lookup is closed: the one answer for verdicts, fixes, `equiv` and `purify`.

A module's name, a class's member or an attribute is closed only if no replacement in the project can reach
it. Each answer is a set of hazards:

- none: it is closed;
- `REPLACEABLE`: a replacement may reach it. No fix or proof rests on it, and no call of it is a dead end;
- `OPEN` too: a replacement that brings code is traced to it. Using it is an unknown call.

A replacement whose target is not traced may reach any instance, but only those classes and modules that the
project uses as values:

    def configure(target, name, value):     # passed around, so `target` is not traced
        setattr(target, name, value)
    HANDLERS = [Job]                        # `Job.run` is replaceable; a module's functions are not
"""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Final, NamedTuple

from effectlint.algebra import hazards
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.openness.assigned import Assigned
from effectlint.inference.program.openness.exposure import Exposure
from effectlint.inference.program.openness.namespaces import Namespaces
from effectlint.inference.program.openness.origins import Instance, Origin, Text, Vague
from effectlint.inference.program.openness.patched import Patched
from effectlint.inference.program.openness.replacements import Replacement
from effectlint.inference.program.openness.subclassed import Subclassed
from effectlint.inference.program.openness.tracing import Origins
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.models.symbols import Symbol

_SUSPECT: Final = hazards.REPLACEABLE
_OPEN: Final = hazards.REPLACEABLE | hazards.OPEN
# See `_spare_the_many`. A framework uses hundreds of classes as values, and has some untraced `setattr`.
_FEW: Final = 8
# Python looks these up by name like any other member, or never runs them.
_ORDINARY_SPECIAL_NAMES: Final = frozenset(
    f"__{name}__"
    for name in (
        *("init", "new", "init_subclass", "doc", "name", "qualname", "module", "annotations", "slots", "all"),
        *("wrapped", "signature", "version", "test", "path", "file", "spec", "cause", "context", "traceback"),
    )
)


class _Table:
    """The doubts about the names of one thing."""

    def __init__(self) -> None:
        self._named: dict[str, int] = defaultdict(int)
        self._patterns: dict[Text, int] = defaultdict(int)
        # About its special methods, which any operation on an instance may run.
        self.special = 0

    def add(self, names: Iterable[Text], doubt: int) -> None:
        for text in names:
            if text.whole is None:
                self._patterns[text] |= doubt
                is_special = "__".startswith(text.start[:2]) and "__".endswith((text.end or "")[-2:])
            else:
                self._named[text.whole] |= doubt
                is_special = text.whole.endswith("__") and text.whole not in _ORDINARY_SPECIAL_NAMES
            self.special |= doubt if is_special else 0

    def of_exactly(self, name: str) -> int:
        return self._named.get(name, 0)

    def of(self, name: str) -> int:
        found = self.of_exactly(name)
        for text, doubt in self._patterns.items():
            found |= doubt if text.may_be(name) else 0
        return found

    def drop(self, doubt: int) -> None:
        self._named = {name: bits & ~doubt for name, bits in self._named.items()}
        self._patterns = {text: bits & ~doubt for text, bits in self._patterns.items()}
        self.special &= ~doubt

    def listed(self) -> list[str]:
        return sorted(map(repr, (*self._named.items(), *self._patterns.items())))


class Doubts(NamedTuple):
    """About one attribute of an instance."""

    # Its class may have something else under that name.
    on_class: int
    # The instance may have a value that no assignment shows.
    on_instance: int
    # It may be deleted, read or written where no attribute is named.
    deleted: int


_UNTRACED_PLACES: Final = {
    "store": ("class", "instance", "module"),
    "assignment": ("class", "module"),
    "namespace": ("instance", "module"),
    "delete": ("class", "delete", "module"),
    "alias": ("delete",),
    "class": ("every class", "module"),
    "subclass": ("subclass",),
}
# What the tables are of, besides a class or a module.
_ANY, _LIBRARIES = "any", "libraries"


class Openings:
    def __init__(self, units: list[Unit], origins: Origins) -> None:
        self._hierarchy = origins.hierarchy
        self._stores = origins.stores
        # By where the replacement goes, and then by the class, the module's name, or one of the two above.
        self._tables: dict[tuple[str, ClassInfo | str], _Table] = {}
        self._named: set[str] = set()
        # The classes whose computed base may be that class, or any.
        self._derived: dict[ClassInfo | str, list[ClassInfo]] = defaultdict(list)
        self._exposure, self._module_count = Exposure(units, origins), len(units)
        self._related = cache(self._related_classes)
        self.of_attribute = cache(self._of_attribute)
        self.of_symbol = cache(self._of_symbol)
        finders = (Assigned(origins), Patched(origins), Namespaces(origins), Subclassed(origins))
        for replacement in (one for finder in finders for one in finder.find()):
            for target in replacement.targets:
                self._open(target, replacement)
        self._spare_the_many()
        for cls in self._hierarchy.classes:
            cls.set_doubts(*(self._of_type(cls, exact) for exact in (False, True)))

    def _open(self, target: Origin, replacement: Replacement) -> None:
        names, how = replacement.names, replacement.how
        doubt = _OPEN if replacement.brings_code else _SUSPECT
        if not replacement.is_followed and how != "subclass":
            self._named.update(filter(None, (one.whole for one in names)))
        if how == "subclass" and isinstance(target, Instance):
            # Its `__mro_entries__` says what the base is.
            target = Vague.UNTRACED
        if replacement.subclass and (isinstance(target, ClassInfo) or target is Vague.UNTRACED):
            self._derived[target if isinstance(target, ClassInfo) else _ANY].append(replacement.subclass)
        if target is Vague.UNTRACED:
            self._open_anything(replacement, doubt)
        elif isinstance(target, Instance) and how == "class" and target.is_made:
            # Whoever takes it for that class or a subclass is mostly right: this is how objects are cloned.
            self._table("exact class", target.cls).add(names, doubt)
            self._table("class", target.cls).add(names, _SUSPECT)
        elif isinstance(target, Instance) and how != "subclass":
            place = {"class": "class", "delete": "delete", "alias": "delete"}.get(how, "instance")
            self._table(place, target.cls).add(names, _SUSPECT if how == "delete" else doubt)
        elif isinstance(target, ClassInfo) and how != "namespace":
            if replacement.is_followed:
                # The inference follows what goes into a class's body, but not over a field or an operator.
                names = [
                    one for one in names if replacement.brings_code and self._is_unseen(target, one.start)
                ]
            self._table("subclass" if how == "subclass" else "class", target).add(names, doubt)
        elif isinstance(target, ModuleName) and how != "subclass":
            if replacement.is_followed and (target.top is None or names[0].start in target.top.bindings):
                return
            self._table("module", target.name).add(names, doubt)
            if target.top is None:
                self._table("module", _LIBRARIES).add([one for one in names if one.whole], _SUSPECT)
        elif target is Vague.SOME_MODULE and how != "subclass":
            self._table("every module", _ANY).add(names, doubt)

    def _open_anything(self, replacement: Replacement, doubt: int) -> None:
        names, places = replacement.names, _UNTRACED_PLACES[replacement.how]
        for place in places:
            self._table(place, _ANY).add(names, _SUSPECT if place == "delete" else doubt)
        if "class" in places and replacement.how != "assignment" and self._exposure.finds_classes:
            self._table("every class", _ANY).add(names, doubt)
        if "subclass" in places and self._exposure.finds_classes:
            self._table("every subclass", _ANY).add(names, doubt)
        if "module" in places and self._exposure.finds_modules:
            # Nearly every large program imports by computed names, and has a `setattr` for any object.
            is_small = self._module_count <= _FEW
            self._table("every module", _ANY).add([one for one in names if one.whole or is_small], doubt)

    def _spare_the_many(self) -> None:
        """An untraced replacement makes calls unknown only where it has few things to choose from."""
        exposed = len(self._exposure.classes) + len(self._exposure.modules)
        choices = {
            "class": exposed,
            "subclass": exposed,
            "module": exposed,
            "every module": self._module_count,
        }
        for (place, subject), table in self._tables.items():
            if subject == _ANY and choices.get(place, len(self._hierarchy.classes)) > _FEW:
                table.drop(hazards.OPEN)

    def _is_unseen(self, cls: ClassInfo, name: str) -> bool:
        if name.endswith("__"):
            return name not in _ORDINARY_SPECIAL_NAMES or name in ("__init__", "__new__")
        nodes = (node for one in self._hierarchy.family(cls) for _, node in one.project_bases())
        return cls.node is None or any(
            name in self._stores.own[one] or _is_annotated(one, name) for one in nodes
        )

    def _table(self, place: str, subject: ClassInfo | str) -> _Table:
        return self._tables.get((place, subject)) or self._tables.setdefault((place, subject), _Table())

    def _related_classes(self, cls: ClassInfo, exact: bool) -> Iterable[ClassInfo]:
        if exact:
            return cls.mro
        below = self._hierarchy.instances(cls)
        keys: Sequence[ClassInfo | str] = (
            [*below, _ANY]
            if self._derived.get(_ANY) and not self._exposure.classes.isdisjoint(below)
            else below
        )
        derived = [
            each for key in keys for one in self._derived.get(key, ()) for each in self._hierarchy.family(one)
        ]
        return {base: None for one in (*below, *derived) for base in one.mro if base.node or one in below}

    def _class_tables(self, cls: ClassInfo, exact: bool) -> Iterator[_Table]:
        """Those of what the class of such an instance may be given."""
        related = self._related(cls, exact)
        below = () if exact else self._hierarchy.instances(cls)
        keys: list[tuple[str, ClassInfo | str]] = [("class", one) for one in related]
        keys += [("exact class", cls)] if exact else [("subclass", one) for one in below]
        if cls.library is None:
            keys += [("every class", _ANY), *([] if exact else [("every subclass", _ANY)])]
        for place, classes in (("class", related), ("subclass", below)):
            if (place, _ANY) in self._tables and not self._exposure.classes.isdisjoint(classes):
                keys.append((place, _ANY))
        return filter(None, map(self._tables.get, keys))

    def _of_type(self, cls: ClassInfo, exact: bool) -> int:
        """The hazards of doing anything at all with such an instance."""
        found = _union(table.special for table in self._class_tables(cls, exact))
        return found | (hazards.UNTESTED if any(map(_is_built_by_library, self._related(cls, exact))) else 0)

    def _of_attribute(self, cls: ClassInfo, exact: bool, name: str) -> Doubts:
        subjects: list[ClassInfo | str] = [] if cls.library else [*self._related(cls, exact), _ANY]
        own, deleted = (
            _union(table.of(name) for one in subjects if (table := self._tables.get((place, one))))
            for place in ("instance", "delete")
        )
        return Doubts(_union(table.of(name) for table in self._class_tables(cls, exact)), own, deleted)

    def of_global(self, unit: Unit, name: str) -> int:
        """It need not be bound: a new global hides a built-in."""
        subjects = (unit.name, _ANY) if unit.name in self._exposure.modules else (unit.name,)
        found = _union(table.of(name) for one in subjects if (table := self._tables.get(("module", one))))
        if table := self._tables.get(("every module", _ANY)):
            # What goes through many modules by computed names is after their own definitions.
            is_sought = self._module_count <= _FEW or self._is_own(unit, name)
            found |= table.of(name) if is_sought else table.of_exactly(name)
        return found

    def _is_own(self, unit: Unit, name: str) -> bool:
        names = self._hierarchy.names
        return not isinstance(names.definition(names.global_name(unit, name)), Symbol | ModuleName | str)

    def _of_symbol(self, symbol: Symbol) -> int:
        module, _, name = symbol.name.rpartition(".")
        tables = (self._tables.get(("module", one)) for one in (module, module.partition(".")[0], _LIBRARIES))
        return _union(table.of(name) for table in tables if table)

    def is_stored(self, name: str) -> bool:
        """Whether an attribute of that name is assigned, or patched, from outside its class."""
        return name in self._stores.foreign or name in self._named

    def listed(self) -> list[object]:
        """All that decides its answers, to tell whether an edit has changed any."""
        tables = sorted(
            [place, str(subject), *table.listed()] for (place, subject), table in self._tables.items()
        )
        loose = sorted(one.name for one in self._exposure.classes)
        return [tables, loose, sorted(self._exposure.modules), sorted(self._named)]


def _union(doubts: Iterable[int]) -> int:
    found = 0
    for one in doubts:
        found |= one
    return found


def _is_annotated(node: ir.Class, name: str) -> bool:
    return any(type(one) is ir.Assign and one.annotation for one in node.bindings.get(name, ()))


def _is_built_by_library(cls: ClassInfo) -> bool:
    """Outside the standard library, a base, a metaclass or a decorator may make any member run code."""
    if cls.node is None:
        return cls.record is None and cls.name.partition(".")[0] not in sys.stdlib_module_names
    return cls.is_instrumented or bool(cls.metaclass and _is_built_by_library(cls.metaclass))
