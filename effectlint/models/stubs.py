"""Reads typeshed's stubs of the standard library, and follows their imports and aliases."""

from __future__ import annotations

import ast
import operator
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from effectlint.models.expressions import dotted_name
from effectlint.models.outline import Deferred, outline

VERSION = (3, 13)
# A name has the meaning it has in the first of these that defines it.
_TARGETS = [
    (platform, version)
    for platform in ("linux", "darwin", "win32")
    for version in (VERSION, (3, 12), (3, 11), (3, 14), (3, 15))
]
_EVERYWHERE = (1 << len(_TARGETS)) - 1
_COMPARISONS: dict[type[ast.cmpop], Callable[[Any, Any], bool]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.GtE: operator.ge,
}
_TYPING_ALIASES = {
    **{name: ("builtins", name.lower()) for name in ("List", "Dict", "Set", "FrozenSet", "Tuple", "Type")},
    **{name: ("collections", name.lower()) for name in ("DefaultDict", "Deque")},
    **{name: ("collections", name) for name in ("Counter", "OrderedDict", "ChainMap")},
}


@dataclass(frozen=True, slots=True)
class _Import:
    module: str
    name: str | None
    exported: bool


@dataclass(eq=False)
class Definition:
    """A class, a variable or the overloads of a function."""

    name: str
    module: Stub
    owner: Definition | None
    statements: list[ast.stmt]

    @cached_property
    def nodes(self) -> list[ast.stmt]:
        return [each.parse() if isinstance(each, Deferred) else each for each in self.statements]

    @cached_property
    def members(self) -> dict[str, Definition]:
        node = self.nodes[0]
        bindings = _bindings(node.body, self.module, self) if isinstance(node, ast.ClassDef) else {}
        return {name: bound for name, bound in bindings.items() if isinstance(bound, Definition)}

    @cached_property
    def decorators(self) -> frozenset[str]:
        expressions = getattr(self.nodes[0], "decorator_list", ())
        return frozenset(name.rpartition(".")[2] for each in expressions if (name := dotted_name(each)))

    @property
    def is_class(self) -> bool:
        return isinstance(first := self.statements[0], Deferred) and first.is_class

    def is_decorated_with(self, decorator: str) -> bool:
        """Unlike `decorators`, this parses nothing."""
        return isinstance(first := self.statements[0], Deferred) and first.is_decorated_with(decorator)

    @property
    def functions(self) -> list[ast.FunctionDef | ast.AsyncFunctionDef]:
        return [node for node in self.nodes if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)]

    @property
    def is_property(self) -> bool:
        return any(name.endswith(("property", "DynamicClassAttribute", "_attr")) for name in self.decorators)

    @property
    def value(self) -> ast.expr | None:
        node = self.statements[0]
        return node.value if isinstance(node, ast.Assign | ast.AnnAssign) else None

    @property
    def annotation(self) -> ast.expr | None:
        """A variable's declared type, unless that is a bare `Final` or `TypeAlias`."""
        node = self.statements[0]
        if isinstance(node, ast.AnnAssign) and dotted_name(node.annotation) not in ("Final", "TypeAlias"):
            return node.annotation
        return None


@dataclass(eq=False)
class Stub:
    name: str
    path: Path
    _found: dict[str, Definition | Stub | None] = field(default_factory=dict)

    @cached_property
    def _body(self) -> list[ast.stmt]:
        return outline(self.path.read_text(encoding="utf-8"))

    @cached_property
    def _scope(self) -> dict[str, Definition | _Import]:
        return _bindings(self._body, self, None)

    @cached_property
    def _stars(self) -> list[Stub]:
        ranked = sorted(_statements(self._body, _EVERYWHERE), key=lambda pair: pair[1] & -pair[1])
        imports = (node for node, _ in ranked if isinstance(node, ast.ImportFrom))
        sources = (stub(self.source_of(node)) for node in imports if node.names[0].name == "*")
        return [source for source in sources if source]

    @cached_property
    def _all(self) -> dict[str, None] | None:
        imported = self._scope.get("__all__")
        if isinstance(imported, _Import) and (source := stub(imported.module)):
            return source._all
        names: dict[str, None] = {}
        for node, _ in _statements(self._body, _EVERYWHERE):
            if isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign) and node.value:
                target = node.targets[0] if isinstance(node, ast.Assign) else node.target
                if dotted_name(target) == "__all__":
                    strings = (each.value for each in ast.walk(node.value) if isinstance(each, ast.Constant))
                    names.update(dict.fromkeys(map(str, strings)))
        return names or None

    @cached_property
    def exported(self) -> dict[str, None]:
        """The names that a star import binds."""
        if self._all is not None:
            return self._all
        names = [name for name in self._scope if not name.startswith("_") and not self._hides(name)]
        return dict.fromkeys([*names, *(name for source in self._stars for name in source.exported)])

    def names(self) -> list[str]:
        return [*(name for name in self._scope if not self._hides(name)), *self.exported]

    def source_of(self, node: ast.ImportFrom) -> str:
        if not node.level:
            return node.module or ""
        parts = self.name.split(".")
        package = parts[: len(parts) - node.level + (self.path.stem == "__init__")]
        return ".".join([*package, node.module] if node.module else package)

    def public(self, name: str) -> Definition | Stub | None:
        """An attribute that the module has at run time."""
        return stub(f"{self.name}.{name}") if self._hides(name) else self.find(name)

    def find(self, name: str) -> Definition | Stub | None:
        """What a name of the stub means. An alias of a class, function or module is that thing."""
        if name not in self._found:
            # `from . import x` in a package comes back here, and means the submodule.
            submodule = self._found[name] = stub(f"{self.name}.{name}")
            self._found[name] = self._search(name) or submodule
        return self._found[name]

    def evaluate(self, node: ast.expr, owner: Definition | None = None) -> Definition | Stub | None:
        """What a dotted name means in this stub, or in the body of its class `owner`."""
        if isinstance(node, ast.Name):
            if owner and node.id in owner.members:
                return owner.members[node.id]
            if node.id in self._scope or any(node.id in source.exported for source in self._stars):
                return self.find(node.id)
            builtins = stub("builtins")
            return builtins and builtins.find(node.id)
        if isinstance(node, ast.Attribute):
            head = self.evaluate(node.value, owner)
            return head.find(node.attr) if isinstance(head, Stub) else head and head.members.get(node.attr)
        return None

    def _hides(self, name: str) -> bool:
        bound = self._scope.get(name)
        if isinstance(bound, _Import):
            return not bound.exported and name not in (self._all or ())
        if bound is None:
            return False
        helper = self.name == "builtins" and name.startswith("_") and not name.endswith("__")
        return (
            helper
            or bound.is_decorated_with("type_check_only")
            or (self.name, name) == ("builtins", "ellipsis")
        )

    def _search(self, name: str) -> Definition | Stub | None:
        if self.name == "typing_extensions" and (same := _attribute("typing", name)):
            return same
        if self.name == "typing" and name in _TYPING_ALIASES:
            return _attribute(*_TYPING_ALIASES[name])
        bound = self._scope.get(name)
        if bound is None:
            return next((source.find(name) for source in self._stars if name in source.exported), None)
        if isinstance(bound, _Import):
            return _attribute(bound.module, bound.name) if bound.name else stub(bound.module)
        if bound.value and not bound.annotation:
            target = self.evaluate(bound.value)
            if isinstance(target, Stub) or (
                target and (target.is_class or target.functions) and not target.owner
            ):
                return target
        return bound


@cache
def stub(module: str) -> Stub | None:
    package, _, last = module.rpartition(".")
    parent = stub(package) if package else None
    if last in ("__init__", "__main__") or (package and (parent is None or parent.path.stem != "__init__")):
        return None
    folder = parent.path.parent if parent else _typeshed()
    # Compared with a listing, because some file systems ignore case.
    if f"{last}.pyi" in _listing(folder):
        return Stub(module, folder / f"{last}.pyi")
    if last in _listing(folder) and (folder / last / "__init__.pyi").is_file():
        return Stub(module, folder / last / "__init__.pyi")
    return None


@cache
def _typeshed() -> Path:
    spec = find_spec("typeshed_client")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("effectlint needs the package typeshed-client")
    return Path(spec.origin).parent / "typeshed"


@cache
def _listing(folder: Path) -> frozenset[str]:
    return frozenset(os.listdir(folder))


def _attribute(module: str, name: str) -> Definition | Stub | None:
    source = stub(module)
    return source and source.find(name)


def _holds(test: ast.expr) -> int:
    """The targets on which a condition is true, as a bit set."""
    if isinstance(test, ast.BoolOp):
        first, *others = map(_holds, test.values)
        for other in others:
            first = first & other if isinstance(test.op, ast.And) else first | other
        return first
    if isinstance(test, ast.Compare) and type(test.ops[0]) in _COMPARISONS:
        return _compared(_COMPARISONS[type(test.ops[0])], ast.literal_eval(test.comparators[0]))
    return _EVERYWHERE


@cache
def _compared(compare: Callable[[Any, Any], bool], constant: object) -> int:
    values = (platform if isinstance(constant, str) else (*version, 99) for platform, version in _TARGETS)
    return sum(compare(value, constant) << bit for bit, value in enumerate(values))


def _statements(body: list[ast.stmt], targets: int) -> Iterator[tuple[ast.stmt, int]]:
    for node in body if targets else ():
        if isinstance(node, ast.If):
            holds = _holds(node.test)
            yield from _statements(node.body, targets & holds)
            yield from _statements(node.orelse, targets & ~holds)
        else:
            yield node, targets


def _bound_by(node: ast.stmt, module: Stub) -> Iterator[tuple[str, ast.stmt | _Import]]:
    match node:
        case Deferred(name=name):
            yield name, node
        case ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]):
            yield name, node
        case ast.Import():
            for alias in node.names:
                name = alias.asname or alias.name.partition(".")[0]
                yield name, _Import(alias.name if alias.asname else name, None, alias.asname == alias.name)
        case ast.ImportFrom() if node.names[0].name != "*":
            source = module.source_of(node)
            for alias in node.names:
                yield alias.asname or alias.name, _Import(source, alias.name, alias.asname == alias.name)


def _bindings(
    body: list[ast.stmt], module: Stub, owner: Definition | None
) -> dict[str, Definition | _Import]:
    candidates: dict[str, list[tuple[ast.stmt | _Import, int]]] = {}
    for node, targets in _statements(body, _EVERYWHERE):
        for name, bound in _bound_by(node, module):
            candidates.setdefault(name, []).append((bound, targets))
    scope: dict[str, Definition | _Import] = {}
    for name, found in candidates.items():
        best = min(targets & -targets for _, targets in found)
        chosen = [bound for bound, targets in found if targets & best]
        nodes = [bound for bound in chosen if isinstance(bound, ast.stmt)]
        scope[name] = chosen[0] if isinstance(chosen[0], _Import) else Definition(name, module, owner, nodes)
    return scope
