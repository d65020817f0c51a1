"""Whether a class that attrs or pydantic builds declares any code for the library to run."""

from __future__ import annotations

import sys
from functools import cache

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.fields import Fields
from effectlint.inference.program.functions import Functions
from effectlint.inference.program.hierarchy import Hierarchy
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.models.symbols import Symbol

# The generated constructor is followed into these. Any other option has to be a constant.
_FOLLOWED_OPTIONS = frozenset({"default", "default_factory", "factory"})


class Declarations:
    def __init__(self, hierarchy: Hierarchy, fields: Fields, functions: Functions) -> None:
        self._names, self._fields, self._functions = hierarchy.names, fields, functions
        self.are_plain = cache(self._are_plain)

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
