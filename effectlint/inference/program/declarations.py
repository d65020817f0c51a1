"""Whether a class declares code that no call shows: validators, properties or special methods."""

from __future__ import annotations

import sys
from functools import cache

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.fields import CONSTRUCTORS, Fields
from effectlint.inference.program.functions import Functions
from effectlint.inference.program.hierarchy import Hierarchy
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.models.symbols import Symbol

# The generated constructor is followed into these. Any other option has to be a constant.
_FOLLOWED_OPTIONS = frozenset({"default", "default_factory", "factory"})
_ACCESSORS = {"__get__": {"property", "cached_property"}, "__set__": {"setter"}, "__delete__": {"deleter"}}
_LOOKUP_HOOKS = ("__getattr__", "__getattribute__")
# These run only when an instance is made or called.
_NOT_OPERATORS = frozenset({*CONSTRUCTORS, "__call__", "__init_subclass__", "__slots__", "__match_args__"})


class Declarations:
    def __init__(self, hierarchy: Hierarchy, fields: Fields, functions: Functions) -> None:
        self._names, self._fields, self._functions = hierarchy.names, fields, functions
        self._hierarchy = hierarchy
        self.are_plain = cache(self._are_plain)
        self.has_accessor = cache(self._has_accessor)
        self.special_subclasses = cache(self._special_subclasses)
        self.has_special_code = cache(self._has_special_code)

    def _bodies(self, cls: ClassInfo, exact: bool) -> list[ir.Class]:
        return [one.node for one in self._fields.related(cls, exact) if one.node]

    def _has_special_code(self, cls: ClassInfo, exact: bool) -> bool:
        """Whether an operator, or the use of an attribute, may run code of the project's on an instance."""
        names = (name for node in self._bodies(cls, exact) for name in node.bindings)
        return any(name.endswith("__") and name not in _NOT_OPERATORS for name in names) or any(
            self.has_accessor(cls, exact, method) for method in _ACCESSORS
        )

    def _special_subclasses(self, built_in: ClassInfo) -> list[ClassInfo]:
        """The topmost classes of the project below it that do not behave as it does."""
        below = (one for one in self._hierarchy.classes if built_in in one.mro)
        overriding = self._hierarchy.overriding(built_in)
        found = [one for one in below if one in overriding or self.has_special_code(one, True)]
        return [one for one in found if not any(base in found for base in one.mro[1:])]

    def _has_accessor(self, cls: ClassInfo, exact: bool, method: str) -> bool:
        """Whether any attribute is computed. `method` is `__get__`, `__set__` or `__delete__`."""
        return any(
            (method == "__get__" and name in _LOOKUP_HOOKS) or self._is_accessor(node, binding, method)
            for node in self._bodies(cls, exact)
            for name, bindings in node.bindings.items()
            for binding in bindings
        )

    def _is_accessor(self, node: ir.Class, binding: ir.Node, method: str) -> bool:
        assert node.parent is not None
        match binding:
            case ir.Define(function=function):
                wrappers = (self._functions.wrapper(function, at) for at in range(len(function.decorators)))
                if not _ACCESSORS[method].isdisjoint(wrappers):
                    return True
                makers = function.decorators[:1]
            case ir.Assign(value=ir.Call() as call):
                makers = [call]
            case _:
                return False
        for maker in makers:
            callee = maker.func if type(maker) is ir.Call else maker
            made = self._hierarchy.class_of(self._names.resolve(callee, node.parent, node))
            if made is not None and self._hierarchy.defines(made, True, method):
                return True
            if made is not None and callee is not maker and "builtins.property" in made.ancestry:
                return True
        return False

    def _are_plain(self, record: ClassInfo) -> bool:
        """Only what is known to be inert counts as plain: the libraries have many ways to attach code."""
        return not record.is_open and all(
            all(self._has_plain_options(one, node) for one in node.decorators)
            and all(self._is_plain(record, node, one) for one in node.body)
            for _, node in record.project_bases()
        )

    def _is_plain(self, record: ClassInfo, node: ir.Class, statement: ir.Stmt) -> bool:
        match statement:
            case ir.Define(function=method):
                return self._functions.wrappers(method) is not None and "pydantic" not in method.name
            case ir.Assign(value=value, annotation=annotation):
                if record.builder == "pydantic" and annotation and not self._is_plain_type(annotation, node):
                    return False
                if value is not None and self._fields.is_field_call(value, node):
                    return self._has_plain_options(value, node)
                return value is None or self._makes_nothing(value, node)
        return isinstance(statement, ir.Eval | ir.Nop | ir.DefineClass)

    def _has_plain_options(self, call: ir.Expr, node: ir.Class) -> bool:
        return all(
            self._makes_nothing(one, node)
            if type(one) is not ir.Keyword or one.name == "default"
            else one.name in _FOLLOWED_OPTIONS or type(one.value) is ir.Const
            for one in (call.args if type(call) is ir.Call else ())
        )

    def _makes_nothing(self, value: ir.Expr, node: ir.Class) -> bool:
        """A call may make a marker that the library acts on, such as `Factory(…)`."""
        assert node.parent is not None
        calls = (one for one in walk(value) if type(one) is ir.Call)
        callees = (self._names.decorator_name(one, node.parent, node) for one in calls)
        return all(one.startswith("builtins.") or one == "pydantic.ConfigDict" for one in callees)

    def _is_plain_type(self, annotation: ir.Expr, node: ir.Class) -> bool:
        """Any type but the standard library's may bring validators of its own."""
        assert node.parent is not None
        match annotation:
            case ir.Const(value=value):
                return not isinstance(value, str)
            case ir.Subscript(value=head, index=index):
                is_literal = (
                    self._names.dotted(self._names.resolve(head, node.parent, node)) == "typing.Literal"
                )
                return is_literal or (self._is_plain_type(head, node) and self._is_plain_type(index, node))
            case ir.Display(items=parts) | ir.Op(operands=parts):
                return all(self._is_plain_type(one, node) for one in parts)
        found = self._names.resolve(annotation, node.parent, node)
        return isinstance(found, Symbol) and found.name.partition(".")[0] in sys.stdlib_module_names
