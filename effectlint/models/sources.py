"""Finds names in the source of the project or of an installed package, without importing it."""

from __future__ import annotations

import ast
import os
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from effectlint.models.expressions import dotted_name

_DYNAMIC = frozenset({"globals", "vars", "locals", "setattr", "exec", "__dict__", "modules", "__path__"})
_PLAIN_DECORATORS = frozenset({"dataclass", "final", "total_ordering", "runtime_checkable"})
_MOST_STEPS = 40


@dataclass(eq=False)
class _Scope:
    """A module or a class. A name is bound to a class, to a dotted name, or to something else."""

    module: str
    names: dict[str, ast.ClassDef | str | None] = field(default_factory=dict)
    # The modules it star-imports, or its bases.
    inherits: list[str] = field(default_factory=list)
    # It may hold names that its source does not show.
    is_open: bool = False


class Sources:
    """`standard_names` gives the members of a module or class of the standard library, or else None."""

    def __init__(
        self, search_path: Sequence[Path], standard_names: Callable[[str], Collection[str] | None]
    ) -> None:
        self._search_path = search_path
        self._standard_names = standard_names
        self._module = cache(self._read_module)

    def has_package(self, name: str) -> bool:
        return self._module(name) is not None

    def packages(self) -> set[str]:
        return {entry.partition(".")[0] for root in self._search_path for entry in _listing(root)}

    def missing(self, dotted: str) -> tuple[str, Collection[str]] | None:
        """The first part of the name that certainly does not exist, with the names that do."""
        parts = dotted.split(".")
        for length in range(1, len(parts)):
            if self._module(".".join(parts[: length + 1])):
                continue
            names = self._names(".".join(parts[:length]), 0)
            if names is None:
                return None
            if parts[length] not in names:
                return parts[length], names
        return None

    def _names(self, dotted: str, steps: int) -> set[str] | None:
        found = self._scope(dotted, steps)
        if isinstance(found, str):
            standard = self._standard_names(found)
            return None if standard is None else set(standard)
        if found is None or found.is_open:
            return None
        names = set(found.names)
        for parent in found.inherits:
            inherited = self._names(parent, steps + 1)
            if inherited is None:
                return None
            names |= inherited
        return names

    def _scope(self, dotted: str, steps: int) -> _Scope | str | None:
        """What a name leads to: a scope, a name outside the search path, or something unknown."""
        head, _, name = dotted.rpartition(".")
        if steps > _MOST_STEPS:
            return None
        if not head:
            return self._module(dotted) or dotted
        parent = self._module(head) or self._scope(head, steps + 1)
        if not isinstance(parent, _Scope):
            return parent and f"{parent}.{name}"
        bound = parent.names.get(name)
        if isinstance(bound, ast.ClassDef):
            return _class_scope(bound, self._module(parent.module) or parent)
        return self._scope(bound, steps + 1) if bound and bound != dotted else self._module(dotted)

    def _read_module(self, name: str) -> _Scope | None:
        package, _, last = name.rpartition(".")
        parts = package.split(".")
        folders = [root.joinpath(*parts) for root in self._search_path]
        children = [
            child for folder in folders if last in _listing(folder) for child in _listing(folder / last)
        ]
        files = [folder / each for folder in folders for each in (f"{last}/__init__.py", f"{last}.py")]
        source = next(filter(os.path.isfile, files), None)
        if source is None and not any(child.endswith(".py") for child in children):
            # A compiled module, or a namespace package with nothing but folders.
            exists = any(each.partition(".")[0] == last for folder in folders for each in _listing(folder))
            return _Scope(name, is_open=True) if exists else None
        scope = _Scope(name, dict.fromkeys(child.partition(".")[0] for child in children))
        if source:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    tree = ast.parse(source.read_bytes())
                _fill(scope, tree, name if source.stem == "__init__" else package)
            except (OSError, SyntaxError, ValueError, ImportError, RecursionError, MemoryError):
                scope.is_open = True
        return scope


def _listing(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        yield child
        if not isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield from _own_nodes(child)


def _fill(scope: _Scope, body: ast.Module | ast.ClassDef, package: str) -> None:
    bound: dict[str, list[ast.ClassDef | str | None]] = {}
    for node in _own_nodes(body):
        match node:
            case ast.ClassDef(name=name):
                bound.setdefault(name, []).append(node)
            case (
                ast.FunctionDef(name=name)
                | ast.AsyncFunctionDef(name=name)
                | ast.Name(id=name, ctx=ast.Store())
            ):
                bound.setdefault(name, []).append(None)
            case ast.Import():
                for alias in node.names:
                    target = alias.name if alias.asname else alias.name.partition(".")[0]
                    bound.setdefault(alias.asname or target, []).append(target)
            case ast.ImportFrom() if isinstance(body, ast.Module):
                source = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    if alias.name == "*":
                        scope.inherits.append(source)
                    else:
                        bound.setdefault(alias.asname or alias.name, []).append(f"{source}.{alias.name}")
    scope.names |= {name: values[0] if len(values) == 1 else None for name, values in bound.items()}
    for node in ast.walk(body):
        match node:
            case ast.Global(names=names):
                scope.names |= dict.fromkeys(names)
            case ast.Attribute(attr=name, ctx=ast.Store()) if isinstance(body, ast.ClassDef):
                scope.names.setdefault(name, None)
            case ast.Name(id=name) | ast.Attribute(attr=name) if name in _DYNAMIC:
                scope.is_open = True
    scope.is_open |= "__getattr__" in scope.names


def _class_scope(node: ast.ClassDef, module: _Scope) -> _Scope:
    scope = _Scope(module.module)
    _fill(scope, node, "")
    for base in node.bases:
        name = dotted_name(base.value if isinstance(base, ast.Subscript) else base) or ""
        if name.partition(".")[0] in module.names:
            scope.inherits.append(f"{module.module}.{name}")
        else:
            scope.inherits.append(f"builtins.{name}")
    decorators = (
        dotted_name(each.func if isinstance(each, ast.Call) else each) or "" for each in node.decorator_list
    )
    scope.is_open |= bool(node.keywords) or any(
        each.rpartition(".")[2] not in _PLAIN_DECORATORS for each in decorators
    )
    return scope
