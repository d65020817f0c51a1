"""Types from annotations, and to and from the hints of library signatures."""

from __future__ import annotations

import ast
from collections.abc import Iterable

from effectlint.algebra import hazards
from effectlint.inference.program.circles import CircularMemo
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.hierarchy import Hierarchy
from effectlint.inference.program.names import Definition, Variable
from effectlint.inference.values import NO_TYPE, UNTYPED, Constant, Length, Marker, Type, Types, Value
from effectlint.ir import nodes as ir
from effectlint.models import symbols
from effectlint.models.symbols import Hint

_MAX_NESTING = 4
_MAX_FORWARD_REFERENCE = 500
_TRANSPARENT = frozenset(
    f"typing.{name}" for name in ("Annotated", "ClassVar", "Final", "NotRequired", "ReadOnly", "Required")
) | {"dataclasses.InitVar"}
# These say nothing about which code an instance runs.
_UNINFORMATIVE = frozenset(
    {"builtins.object", "typing.Any", "typing.Callable", "typing.Hashable", "builtins.type"}
)


def _union(groups: Iterable[Types]) -> Types:
    return tuple(dict.fromkeys(one for group in groups for one in group)) or NO_TYPE


class Annotations:
    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        self._names = hierarchy.names
        self._types = CircularMemo(self._evaluate, NO_TYPE)  # an alias may be recursive
        self._from_hints: dict[tuple[Hint, int], Types] = {}
        self._hints: dict[Type, Hint] = {}
        self.none: Types = (hierarchy.named("types.NoneType").exact,)

    def types(self, annotation: ir.Expr, function: ir.Function, cls: ir.Class | None = None) -> Types:
        """The types that an annotation allows, where `function` or the body of `cls` evaluates it."""
        return self._types(annotation, function, cls, 0)

    def of_signature(self, annotation: ir.Expr | None, function: ir.Function) -> Types:
        if annotation is None or function.parent is None:
            return NO_TYPE
        return self.types(annotation, function.parent, function.owner)

    def of_generic_result(self, method: ir.Function, receiver: Type) -> Types:
        """The receiver's type argument, if the method is declared to return a parameter of its class."""
        returned, owner = method.returns, method.owner
        if (
            not isinstance(returned, ir.Name)
            or owner is None
            or owner is not (receiver.cls and receiver.cls.node)
        ):
            return NO_TYPE
        for base in owner.args:
            if isinstance(base, ir.Subscript) and getattr(base.value, "name", "") in ("Generic", "Protocol"):
                listed = base.index.items if isinstance(base.index, ir.Display) else [base.index]
                for parameter, types in zip(listed, receiver.args, strict=False):
                    if isinstance(parameter, ir.Name) and parameter.name == returned.name:
                        return types
        return NO_TYPE

    def head(self, annotation: ir.Expr, function: ir.Function, cls: ir.Class | None) -> str:
        """The dotted name of an annotation's outermost form, such as `typing.ClassVar`."""
        expr = _unquoted(annotation)
        return self._names.dotted(
            self._resolve(expr.value if isinstance(expr, ir.Subscript) else expr, function, cls)
        )

    def _resolve(self, expr: ir.Expr, function: ir.Function, cls: ir.Class | None) -> Definition | None:
        if isinstance(expr, ir.Name):
            return None if expr.scope is ir.Scope.TYPE else self._names.resolve_name(expr.name, function, cls)
        if isinstance(expr, ir.Attribute) and (base := self._resolve(expr.value, function, cls)):
            return self._names.definition(
                self._names.attribute(base, expr.name, self._names.unit_of[function])
            )
        return None

    def _evaluate(self, expr: ir.Expr, function: ir.Function, cls: ir.Class | None, depth: int) -> Types:
        expr = _unquoted(expr)
        if isinstance(expr, ir.Const):
            return self.none if expr.value is None else NO_TYPE
        if isinstance(expr, ir.Op) and expr.op == "|":
            return _union(self._evaluate(one, function, cls, depth) for one in expr.operands)
        items: list[ir.Expr] = []
        if isinstance(expr, ir.Subscript):
            is_tuple = isinstance(expr.index, ir.Display) and expr.index.kind == "tuple"
            items = expr.index.items if isinstance(expr.index, ir.Display) and is_tuple else [expr.index]
            expr = expr.value
        found = self._resolve(expr, function, cls)
        name = self._names.dotted(found)
        if name in _TRANSPARENT and items:
            return self._evaluate(items[0], function, cls, depth)
        if name in ("typing.Optional", "typing.Union"):
            members = [self._evaluate(item, function, cls, depth) for item in items] or [NO_TYPE]
            return _union([*members, self.none] if name == "typing.Optional" else members)
        if name == "typing.Literal":
            return _union(self._literal(item) for item in items)
        if name == "typing.Self" and cls is not None:
            return (self._hierarchy.of(cls).declared,)
        if name in ("typing.LiteralString", "typing.TypeGuard", "typing.TypeIs"):
            return (self._hierarchy.named("builtins.str" if "String" in name else "builtins.bool").declared,)
        nested = items if depth < _MAX_NESTING else []
        if known := self._hierarchy.class_of(found):
            args = [self._evaluate(item, function, cls, depth + 1) for item in nested]
            return self._instance(known, args, _is_variadic(items), hazards.ANNOTATED)
        return self._alias(found) if isinstance(found, Variable) else NO_TYPE

    def _instance(self, cls: ClassInfo, args: list[Types], variadic: bool, basis: int) -> Types:
        if cls.name == "builtins.type" and args:
            return tuple(
                cls.type(False, basis | one.cls.doubts[False], detail=one.cls)
                if one.cls and one.cls.node
                else UNTYPED
                for one in args[0]
            )
        if cls.name in _UNINFORMATIVE or cls.is_opaque:
            return NO_TYPE
        if cls.name == "types.NoneType":
            return self.none
        if cls.record == "typeddict":
            return (
                self._hierarchy.named("builtins.dict").type(False, basis, detail=Marker("typeddict", cls)),
            )
        exact = not basis & hazards.ANNOTATED and not cls.is_interface
        if cls.name == "builtins.tuple" and args:
            length = None if variadic else Length(len(args))
            return (cls.type(exact, basis, tuple(args[:1] if variadic else args), length),)
        return (cls.type(exact, basis, () if all(one == NO_TYPE for one in args) else tuple(args)),)

    def _literal(self, item: ir.Expr) -> Types:
        if not isinstance(item, ir.Const):
            return NO_TYPE
        if item.value is None:
            return self.none
        return (self._hierarchy.named(f"builtins.{type(item.value).__name__}").declared,)

    def _alias(self, variable: Variable) -> Types:
        top = variable.unit.module.top
        match variable.bindings:
            case [ir.Assign(value=ir.Call(func=func, args=args) as call)]:
                maker = self._names.dotted(self._names.resolve(func, top))
                if maker == "typing.NewType" and len(args) == 2:
                    return self.types(args[1], top)
                bounds = [
                    arg.value for arg in call.args if isinstance(arg, ir.Keyword) and arg.name == "bound"
                ]
                if maker == "typing.TypeVar" and bounds:
                    return self.types(bounds[0], top)
            case [ir.Assign(value=ir.Expr() as value) | ir.TypeAlias(value=value)]:
                return self.types(value, top)
        return NO_TYPE

    def from_hint(self, hint: Hint, basis: int = 0) -> Types:
        key = (hint, basis)
        if key not in self._from_hints:
            self._from_hints[key] = _union(self._from_hint(one, basis) for one in symbols.alternatives(hint))
        return self._from_hints[key]

    def _from_hint(self, hint: Hint, basis: int) -> Types:
        if hint.name == "Literal":
            name = "types.NoneType" if hint.value is None else f"builtins.{type(hint.value).__name__}"
            return self._instance(self._hierarchy.named(name), [], False, basis)
        if "." not in hint.name.strip("."):
            return NO_TYPE
        args = [self.from_hint(arg, basis) for arg in hint.args]
        return self._instance(self._hierarchy.named(hint.name), args, symbols.ELLIPSIS in hint.args, basis)

    def hint(self, one: Type) -> Hint:
        if one not in self._hints:
            self._hints[one] = self._hint(one)
        return self._hints[one]

    def _hint(self, one: Type) -> Hint:
        if (
            one.cls is None
            or one.cls.library is None
            or one.cls.name in ("builtins.type", "types.FunctionType")
        ):
            return symbols.ANY
        if type(one.detail) is Constant and isinstance(one.detail.value, int | str):
            return Hint("Literal", value=one.detail.value)
        args = tuple(symbols.union(map(self.hint, union)) for union in one.args)
        if one.cls.name == "builtins.tuple" and args and type(one.detail) is not Length:
            args = (*args, symbols.ELLIPSIS)
        return Hint(one.cls.name, args)

    def hint_of(self, value: Value) -> Hint:
        if len(value) == 1:
            return self.hint(value[0][0])
        return symbols.union(self.hint(one) for one, _ in value) if value else symbols.ANY


def _is_variadic(items: list[ir.Expr]) -> bool:
    return any(
        isinstance(one, ir.Starred) or (isinstance(one, ir.Const) and one.value is ...) for one in items
    )


def _unquoted(expr: ir.Expr) -> ir.Expr:
    """A forward reference, parsed."""
    if (
        isinstance(expr, ir.Const)
        and isinstance(expr.value, str)
        and len(expr.value) < _MAX_FORWARD_REFERENCE
    ):
        try:
            return _from_ast(ast.parse(f"({expr.value})", mode="eval").body)
        except (SyntaxError, ValueError, MemoryError):
            return expr
    return expr


def _from_ast(node: ast.expr) -> ir.Expr:
    match node:
        case ast.Name():
            return ir.Name(0, 0, node.id, ir.Scope.GLOBAL)
        case ast.Attribute():
            return ir.Attribute(0, 0, _from_ast(node.value), node.attr)
        case ast.Subscript():
            return ir.Subscript(0, 0, _from_ast(node.value), _from_ast(node.slice))
        case ast.Tuple():
            return ir.Display(0, 0, "tuple", [_from_ast(item) for item in node.elts])
        case ast.BinOp(op=ast.BitOr()):
            return ir.Op(0, 0, "|", [_from_ast(node.left), _from_ast(node.right)])
        case ast.Constant():
            return ir.Const(0, 0, node.value)
    return ir.Const(0, 0, ...)
