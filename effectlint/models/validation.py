"""Checks that every entry of a model file is well formed, and names things that exist."""

from __future__ import annotations

import operator
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from effectlint.algebra.labels import BUILT_IN
from effectlint.errors import UsageError
from effectlint.models.catalogue import Catalogue, Node, bundled_packages
from effectlint.models.expressions import POSITION, WORDS, ModelError, Reference, references, suggestion
from effectlint.models.hierarchy import Hierarchy
from effectlint.models.loader import BUNDLED, CLASS_KEY, ModelFile, Record, qualified
from effectlint.models.matching import Matcher
from effectlint.models.schema import Behaviour, Entry
from effectlint.models.signatures import Signature, signatures
from effectlint.models.sources import Sources
from effectlint.models.stubs import stub

# A class can take part in these protocols without its stub or its source saying so.
_DUNDERS = frozenset(
    [
        name
        for each in (int, list, dict, type, property, operator)
        for name in dir(each)
        if name.endswith("__")
    ]
    + [f"__{name}__" for name in ("next", "enter", "exit", "aenter", "aexit", "aiter", "anext", "await")]
    + [f"__{name}__" for name in ("getattr", "missing", "rmatmul", "bytes", "complex", "fspath", "del")]
    + [f"__{name}__" for name in ("copy", "deepcopy", "replace", "setstate", "set_name")]
)


def validate_bundled(search_path: Sequence[Path] = ()) -> list[str]:
    """The faults of the bundled models. Third-party names are checked where `search_path` has the package."""
    catalogue = Catalogue(())
    validator = Validator(catalogue, Hierarchy(catalogue), search_path, (), bundled=True)
    faults: list[UsageError] = []
    for package in sorted(bundled_packages()):
        try:
            faults += validator.faults([ModelFile(BUNDLED / f"{package}.toml")])
        except UsageError as error:
            faults.append(error)
    return [str(fault) for fault in faults]


class Validator:
    def __init__(
        self,
        catalogue: Catalogue,
        hierarchy: Hierarchy,
        search_path: Sequence[Path],
        labels: Collection[str],
        *,
        bundled: bool = False,
    ) -> None:
        self._catalogue = catalogue
        self._hierarchy = hierarchy
        self._standard_names = cache(self._find_standard_names)
        self._sources = Sources(search_path, self._standard_names)
        self._labels = {*BUILT_IN, *labels}
        self._bundled = bundled
        self._optional = False

    def faults(self, files: Iterable[ModelFile]) -> Iterator[UsageError]:
        for file in files:
            self._optional = file.optional
            for table, records in file.tables.items():
                try:
                    self._check_table(file, table)
                except ModelError as error:
                    yield file.error(str(error), table)
                    continue
                for record in records.values():
                    try:
                        self._check_record(record)
                    except ModelError as error:
                        yield record.error(str(error), error.word)
                    except UsageError as error:
                        yield error

    def _check_table(self, file: ModelFile, table: str) -> None:
        self._check_exists(table)
        node = self._catalogue.find(table)
        if node is None or (node.kind == "value" and not self._catalogue.module(table)):
            raise ModelError(f"{table} is neither a module nor a class")
        if self._bundled and table.partition(".")[0] != file.path.stem:
            raise ModelError(f"{table} belongs in the file of its own package")

    def _check_record(self, record: Record) -> None:
        table = self._catalogue.module(record.table) or self._catalogue.find(record.table)
        in_class = table is not None and table.kind == "class"
        if record.name == CLASS_KEY:
            if not in_class:
                raise ModelError("only a class's table has the key 'class'")
            for base in record.class_model().bases:
                self._check_class(base)
                if (
                    table
                    and (found := self._catalogue.find(base))
                    and table.name in self._ancestors(found.name)
                ):
                    raise ModelError(f"it derives from itself through {base}", base)
            return
        dotted = f"{record.table}.{record.name}"
        entry = record.entry()
        if not (in_class and record.name in _DUNDERS):
            self._check_exists(dotted)
        if record.origin:
            if in_class or self._catalogue.find(dotted) is None:
                raise ModelError(
                    f"'from' needs a module's table, and a model of {record.origin}.{record.name}"
                )
            return
        self._check_entry(entry, self._overloads(table, record.name) if table else ())
        if self._bundled and table and not self._is_reachable(table, record):
            raise ModelError("no lookup finds this entry; put it under the module that defines the name")

    def _ancestors(self, cls: str) -> set[str]:
        seen: set[str] = set()
        pending = [cls]
        while pending:
            if (name := pending.pop()) not in seen:
                seen.add(name)
                shape = self._hierarchy.shape(name)
                pending += [base.name for base in shape.bases] if shape else []
        return seen

    def _is_reachable(self, table: Node, record: Record) -> bool:
        if table.kind == "class":
            return record.name in self._catalogue.members(table)
        node = self._catalogue.find(f"{record.table}.{record.name}")
        return node is not None and self._catalogue.record(node) is not None

    def _overloads(self, table: Node, name: str) -> Sequence[Signature]:
        if table.kind == "class":
            method = self._hierarchy.declaration(table.name, name)
            return signatures(method) if method and table.definition else ()
        node = self._catalogue.find(f"{table.name}.{name}")
        if node and node.kind == "class":
            return Matcher(self._hierarchy).constructors(node.name)
        return signatures(node.definition) if node and node.definition else ()

    def _check_entry(self, entry: Entry, overloads: Sequence[Signature]) -> None:
        found = [Reference("argument", each.argument) for each in entry.variants]
        for behaviour in (entry.behaviour, *(each.behaviour for each in entry.variants)):
            found += _references(behaviour)
        for kind, name in found:
            if kind == "label" and name not in self._labels:
                raise ModelError(f"unknown label {name!r}{suggestion(name, self._labels)}", name)
            if kind == "class":
                self._check_class(name)
            elif kind == "exception":
                self._check_exception(name)
            elif kind == "argument" and not self._bundled:
                # Bundled entries are shared by functions whose parameters differ.
                _check_argument(name, entry, overloads)

    def _check_exception(self, name: str) -> None:
        self._check_class(name)
        node = self._catalogue.find(qualified(name))
        if (
            node
            and (node.definition or self._bundled)
            and "builtins.BaseException" not in self._hierarchy.mro(node.name)
        ):
            raise ModelError(f"{name} is not an exception", name.removeprefix("builtins."))

    def _check_class(self, name: str) -> None:
        dotted = qualified(name)
        if not all(part.isidentifier() for part in dotted.split(".")):
            raise ModelError(f"{name!r} is not the dotted name of a class", name.removeprefix("builtins."))
        self._check_exists(dotted, also=WORDS if "." not in name else ())
        node = self._catalogue.find(dotted)
        described = self._bundled or stub(dotted.partition(".")[0])
        if described and (node is None or node.kind != "class"):
            raise ModelError(f"{name} is not a known class", name.removeprefix("builtins."))

    def _check_exists(self, dotted: str, also: Collection[str] = ()) -> None:
        package = dotted.partition(".")[0]
        standard = stub(package)
        if not (
            standard or self._optional or package in bundled_packages() or self._sources.has_package(package)
        ):
            nearest = suggestion(package, {*self._sources.packages(), *sys.stdlib_module_names})
            raise ModelError(
                f"no package {package!r} is in the project or its environment"
                f" (if it may be absent, put `optional = true` after `version`){nearest}",
                package,
            )
        missing = self._missing_from_typeshed(dotted) if standard else self._sources.missing(dotted)
        if missing:
            name, choices = missing
            raise ModelError(
                f"nothing is named {dotted.removeprefix('builtins.')}{suggestion(name, [*choices, *also])}",
                name,
            )

    def _missing_from_typeshed(self, dotted: str) -> tuple[str, Collection[str]] | None:
        head, *parts = dotted.split(".")
        for name in parts:
            names = self._standard_names(head) or ()
            head = f"{head}.{name}"
            if self._is_invented(head):
                return None
            # Typeshed leaves out most of what is private.
            private = name.startswith("_") and not name.endswith("__") and name == parts[-1]
            if name not in names and not private and not self._is_declared(head):
                return name, names
        return None

    def _is_invented(self, dotted: str) -> bool:
        """A private class that a model makes up, to tell some instances of its bases from the others."""
        node = self._catalogue.find(dotted) if dotted.rpartition(".")[2].startswith("_") else None
        return bool(node and not node.definition and self._catalogue.class_model(node).bases)

    def _is_declared(self, dotted: str) -> bool:
        node = self._catalogue.find(dotted)
        return bool(stub(dotted) or (node and (node.definition or stub(node.name))))

    def _find_standard_names(self, dotted: str) -> Collection[str] | None:
        if source := stub(dotted):
            return frozenset(source.names())
        node = self._catalogue.find(dotted)
        if node and node.name in ("typing.Generic", "typing.Protocol"):
            return ()
        if node is None or node.kind != "class" or node.definition is None:
            return None
        return {name for base in self._hierarchy.mro(node.name) for name in self._hierarchy.declared(base)}


def _references(behaviour: Behaviour) -> Iterator[Reference]:
    yield from (Reference("label", label) for label in behaviour.effects)
    yield from (Reference("exception", name) for name in behaviour.raises)
    for action in behaviour.does:
        yield from references(action, as_value=False)
    if behaviour.returns:
        yield from references(behaviour.returns, as_value=True)


def _check_argument(name: str, entry: Entry, overloads: Sequence[Signature]) -> None:
    if POSITION.fullmatch(name) or not overloads or any("**" in each.types for each in overloads):
        return
    known = {*entry.params, *(parameter for each in overloads for parameter in each.types)}
    if name not in known:
        raise ModelError(f"it has no parameter {name!r}{suggestion(name, known)}", name)
