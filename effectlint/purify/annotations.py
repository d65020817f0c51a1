"""Writes down the types of the variables that become parameters, where they are known."""

from __future__ import annotations

import builtins
from collections.abc import Iterable
from typing import NamedTuple

from effectlint.algebra.locations import ITEMS, KEYS
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import NO_TYPE, Length, Type
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.project.versions import Version
from effectlint.purify.containers import HOLDERS
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.tree import Tree, inside
from effectlint.purify.variables import variable_of

_DEEPEST = 3
_WIDER = {"bool": ("int", "float", "complex"), "int": ("float", "complex"), "float": ("complex",)}
_ONE_ARGUMENT = frozenset({"list", "set", "frozenset", "deque"})
_GENERIC_CLASSES = HOLDERS - {"builtins.bytearray"}
# From these versions on, `list[int]` and `int | None` can be evaluated.
_GENERICS, _UNIONS = (3, 9), (3, 10)


class _Written(NamedTuple):
    text: str
    # Whether the `def` can evaluate it, and without effect. If not, it goes in quotes.
    is_safe: bool


def _is_real(cls: ClassInfo | None) -> bool:
    """A library may offer a function where its stub has a class, and that has no `|`."""
    return cls is not None and (cls.node is not None or cls.name.startswith(("builtins.", "collections.")))


class Annotations:
    """For the header of one pure function, which is evaluated where the original is defined."""

    def __init__(self, tree: Tree, plan: Plan, version: Version) -> None:
        self._tree, self._plan, self._program = tree, plan, tree.facts.program
        self._top = tree.unit.module.top
        self._version = max(version, self._version_needed_already())

    def _version_needed_already(self) -> Version:
        """By the annotations that the module evaluates whenever it is imported."""
        found = [one.annotation for one in self._top.body if isinstance(one, ir.Assign)]
        for function in (one.function for one in self._top.body if isinstance(one, ir.Define)):
            found += [function.returns, *(param.annotation for param in function.params)]
        nodes = list(walk(*filter(None, found)))
        if any(isinstance(one, ir.Op) and one.op == "|" for one in nodes):
            return _UNIONS
        heads = (self._head(one, self._top) for one in nodes if isinstance(one, ir.Subscript))
        return _GENERICS if any(one.startswith("builtins.") for one in heads) else (3, 0)

    def _head(self, annotation: ir.Expr, scope: ir.Function) -> str:
        return self._program.annotations.head(annotation, scope, None)

    def of(self, variable: Variable) -> str | None:
        return self._shown(self._of(variable))

    def of_parameter(self, param: ir.Param) -> str | None:
        return self._shown(self._copied(param.annotation))

    def _of(self, variable: Variable) -> _Written | None:
        if not variable.is_shared:
            param = next(one for one in self._plan.function.params if one.name == variable.name)
            return self._copied(param.annotation) if param.kind not in ("*", "**") else None
        for binding in variable.owner.bindings.get(variable.name, ()):
            is_plain = isinstance(binding, ir.Assign) or getattr(binding, "kind", "*") not in ("*", "**")
            declared = getattr(binding, "annotation", None) if is_plain else None
            if declared is not None and self._head(declared, variable.owner) != "typing.Final":
                return self._declared(declared, binding, variable.owner)
        nodes = (
            node
            for node in inside(*variable.owner.body)
            if isinstance(node, ir.Name | ir.Attribute)
            and node.name == variable.name.rpartition(".")[2]
            and self._names(node, variable)
        )
        return self._inferred(one for node in nodes for one, _ in self._tree.value(node))

    def _names(self, node: ir.Expr, variable: Variable) -> bool:
        found = variable_of(self._tree, node, variable.owner if variable.kind == "free" else self._top)
        if variable.kind != "free":
            return found == variable
        return found is not None and (found.name, found.owner) == (variable.name, variable.owner)

    def result(self) -> str | None:
        """Of the whole of what the pure function returns."""
        plan, function = self._plan, self._plan.function
        parts = [self._of(one) for one in plan.outputs]
        if plan.has_result or not parts:
            interface = self._tree.facts.solver.interface_of(function)
            inferred = self._inferred(one for one, _ in interface.result) if interface else None
            parts.insert(0, self._copied(function.returns) or inferred)
        if len(parts) == 1:
            return self._shown(parts[0])
        known = [one for one in parts if one is not None]
        if known != parts or not self.is_builtin("tuple"):
            return None
        is_safe = self._version >= _GENERICS and all(one.is_safe for one in known)
        return self._shown(_Written(f"tuple[{', '.join(one.text for one in known)}]", is_safe))

    def _copied(self, annotation: ir.Expr | None) -> _Written | None:
        if annotation is None:
            return None
        text = self._tree.text(annotation)
        text = f"({text})" if "\n" in text and not isinstance(annotation, ir.Subscript) else text
        return _Written(text, not any(map(self._runs_code, walk(annotation))))

    def _runs_code(self, node: ir.Node) -> bool:
        if not isinstance(node, ir.Subscript):
            return isinstance(node, ir.Call | ir.Bind)
        hierarchy = self._program.hierarchy
        cls = hierarchy.class_of(self._program.names.resolve(node.value, self._top))
        return cls is not None and any("__class_getitem__" in one.bindings for _, one in cls.project_bases())

    def _declared(self, annotation: ir.Expr, binding: ir.Node, scope: ir.Function) -> _Written | None:
        copied, nodes = self._copied(annotation), list(walk(annotation))
        # The annotation of a function's variable is never evaluated, so it need not even be possible to.
        is_tried = isinstance(binding, ir.Param) or binding in self._top.body
        is_safe = all(self._is_defined(one.name) for one in nodes if isinstance(one, ir.Name)) and all(
            is_tried or self._is_certain(one, scope) for one in nodes
        )
        return copied and _Written(copied.text, copied.is_safe and is_safe)

    def _is_certain(self, node: ir.Node, scope: ir.Function) -> bool:
        """Whether this part of an annotation can be evaluated if its own parts can."""
        if isinstance(node, ir.Subscript):
            return self._version >= _GENERICS and self._head(node, scope) in _GENERIC_CLASSES
        if isinstance(node, ir.Op):
            return self._version >= _UNIONS and all(self._joins(one, scope) for one in node.operands)
        return isinstance(node, ir.Name | ir.Const | ir.Display)

    def _joins(self, operand: ir.Expr, scope: ir.Function) -> bool:
        if isinstance(operand, ir.Const):
            return operand.value is None
        found = self._program.names.resolve(operand, scope)
        return not isinstance(operand, ir.Name | ir.Attribute) or _is_real(
            self._program.hierarchy.class_of(found)
        )

    def _shown(self, written: _Written | None) -> str | None:
        if written is None or written.is_safe or self._tree.unit.module.lazy_annotations:
            return written and written.text
        quote = next((one for one in "\"'" if one not in written.text), None)
        return f"{quote}{written.text}{quote}" if quote and not {"\n", "\\"} & set(written.text) else None

    def _is_shadowed(self, name: str) -> bool:
        function = self._plan.function
        scopes: list[ir.Function | ir.Class] = [function.owner] if function.owner else []
        while function.parent is not None and (function := function.parent) is not self._top:
            scopes.append(function)
        return any(name in scope.bindings for scope in scopes)

    def is_builtin(self, name: str) -> bool:
        return hasattr(builtins, name) and name not in self._top.bindings and not self._is_shadowed(name)

    def _is_defined(self, name: str) -> bool:
        """Whether the name has its module's meaning by the time the `def` runs."""
        start = self._plan.function.start
        bindings = self._top.bindings.get(name, ())
        statements = [self._tree.statement_of(one) for one in bindings if one.end <= start]
        is_bound = any(self._tree.parent[one] is self._top for one in statements)
        is_bound &= len(statements) == 1 or all(isinstance(one, ir.Import) for one in statements)
        return self.is_builtin(name) or (is_bound and not self._is_shadowed(name))

    def _inferred(self, types: Iterable[Type]) -> _Written | None:
        used: dict[str, ClassInfo] = {}
        text = self._union(types, used, 0)
        if text is None:
            return None
        needed = _UNIONS if "|" in text else _GENERICS if "[" in text else self._version
        is_possible = self._version >= needed and ("|" not in text or all(map(_is_real, used.values())))
        return _Written(text, is_possible and all(self._is_defined(one.partition(".")[0]) for one in used))

    def _union(self, types: Iterable[Type], used: dict[str, ClassInfo], depth: int) -> str | None:
        by_class: dict[ClassInfo | None, list[Type]] = {}
        for one in types:
            by_class.setdefault(one.cls, []).append(one)
        parts = [cls and self._instance(cls, found, used, depth) for cls, found in by_class.items()]
        if not parts or None in parts or depth > _DEEPEST:
            return None
        names = sorted({str(one) for one in parts}, key=lambda one: (one == "None", one))
        return " | ".join(one for one in names if not any(wider in names for wider in _WIDER.get(one, ())))

    def _instance(
        self, cls: ClassInfo, types: list[Type], used: dict[str, ClassInfo], depth: int
    ) -> str | None:
        if cls.name == "types.NoneType":
            return "None"
        name = self._spelling(cls)
        if name is None or cls in (self._program.builtins.type, self._program.builtins.function):
            return None
        used[name] = cls
        short = cls.name.rpartition(".")[2]
        if cls.node is not None:
            return name
        lengths = {one.detail for one in types}
        if short == "tuple" and len(lengths) == 1 and isinstance(length := lengths.pop(), Length):
            fields = [f"[{index}]" for index in range(length.count)]
        elif short == "Counter" or short in _ONE_ARGUMENT:
            fields = [KEYS if short == "Counter" else ITEMS]
        else:
            fields = [KEYS, ITEMS] if cls.is_mapping else []
        arguments = [self._union(self._contents(types, field), used, depth + 1) for field in fields]
        known = [one for one in arguments if one is not None]
        return f"{name}[{', '.join(known)}]" if known and known == arguments else name

    def _contents(self, types: list[Type], field: str) -> list[Type]:
        found: list[Type] = []
        stored = self._tree.facts.solver.facts
        for one in types:
            declared = self._program.contents.of(one, field)
            if declared != NO_TYPE:
                found += declared
            elif one.home is not None:
                facts = (stored.get((one.home, each)) for each in (field, "*"))
                found += (each for fact in facts if fact is not None for each, _ in fact.value)
        return found

    def _spelling(self, cls: ClassInfo) -> str | None:
        """A name that the module has for the class."""
        names, unit = self._program.names, self._tree.unit
        module, _, short = cls.name.rpartition(".")
        if module == "builtins":
            return short if self.is_builtin(short) else None
        if short in self._top.bindings:
            found = names.definition(names.global_name(unit, short))
            return short if self._program.hierarchy.class_of(found) is cls else None
        is_imported = module in self._top.bindings and any(
            one.module == module and not one.member for one in unit.module.imports
        )
        return cls.name if is_imported else None
