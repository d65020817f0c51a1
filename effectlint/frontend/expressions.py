"""Lowers names, numbers, operators, calls and displays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import libcst as cst

from effectlint.frontend.context import ABSENT, Lowering, lowers
from effectlint.frontend.scopes import normalise
from effectlint.ir import nodes as ir

_CONSTANTS = {"None": None, "True": True, "False": False}
_NUMBERS = (cst.Integer, cst.Float, cst.Imaginary)
_UNARY: dict[type, str] = {cst.Plus: "+", cst.Minus: "-", cst.BitInvert: "~", cst.Not: "not"}
BINARY: dict[type, str] = {
    cst.Add: "+",
    cst.Subtract: "-",
    cst.Multiply: "*",
    cst.MatrixMultiply: "@",
    cst.Divide: "/",
    cst.FloorDivide: "//",
    cst.Modulo: "%",
    cst.Power: "**",
    cst.LeftShift: "<<",
    cst.RightShift: ">>",
    cst.BitAnd: "&",
    cst.BitOr: "|",
    cst.BitXor: "^",
}
_COMPARISONS: dict[type, str] = {
    cst.Equal: "==",
    cst.NotEqual: "!=",
    cst.LessThan: "<",
    cst.LessThanEqual: "<=",
    cst.GreaterThan: ">",
    cst.GreaterThanEqual: ">=",
    cst.In: "in",
    cst.NotIn: "not in",
    cst.Is: "is",
    cst.IsNot: "is not",
}


@lowers(cst.Name)
def _name(cx: Lowering, node: cst.Name) -> ir.Expr:
    written = node.value
    if written in _CONSTANTS:
        return ir.Const(cx.take(written), cx.pos, _CONSTANTS[written])
    return cx.name(written)


@lowers(cst.Ellipsis)
def _ellipsis(cx: Lowering, node: cst.Ellipsis) -> ir.Expr:
    return ir.Const(cx.take("..."), cx.pos, ...)


@lowers(cst.Integer)
def _integer(cx: Lowering, node: cst.Integer) -> ir.Expr:
    start = cx.take(node.value)
    try:
        return ir.Const(start, cx.pos, int(node.value, 0))
    except ValueError:
        raise cx.error("an integer with a leading zero or too many digits", start) from None


@lowers(cst.Float, cst.Imaginary)
def _inexact(cx: Lowering, node: cst.Float | cst.Imaginary) -> ir.Expr:
    value = float(node.value) if type(node) is cst.Float else complex(node.value)
    return ir.Const(cx.take(node.value), cx.pos, value)


@lowers(cst.Attribute)
def _attribute(cx: Lowering, node: cst.Attribute) -> ir.Expr:
    value = cx.expr(node.value)
    written = node.attr.value
    cx.take(written)
    return ir.Attribute(cx.outer, cx.pos, value, cx.block.identifier(written))


@lowers(cst.Subscript)
def _subscript(cx: Lowering, node: cst.Subscript) -> ir.Expr:
    value = cx.expr(node.value)
    start = cx.outer
    cx.take("[")
    index = _index(cx, node.slice[0].slice)
    has_trailing_comma = node.slice[-1].comma is not ABSENT
    if len(node.slice) > 1 or has_trailing_comma or type(index) is ir.Starred:
        first = cx.outer
        items = [index, *(_index(cx, element.slice) for element in node.slice[1:])]
        if has_trailing_comma:
            cx.take(",")
        index = ir.Display(first, cx.pos, "tuple", items)
    cx.take("]")
    return ir.Subscript(start, cx.pos, value, index)


def _index(cx: Lowering, node: Any) -> ir.Expr:
    if type(node) is cst.Index:
        return starred(cx, "*", node.value) if node.star else cx.expr(node.value)
    if node.lower is None:
        start = cx.take(":")
        lower: ir.Expr = ir.Const(start, start, None)
    else:
        lower = cx.expr(node.lower)
        start = cx.outer
        cx.take(":")
    upper = _bound(cx, node.upper)
    if node.second_colon is not ABSENT:
        cx.take(":")
    step = _bound(cx, node.step)
    cx.outer = start
    return ir.Op(start, cx.pos, "slice", [lower, upper, step])


def _bound(cx: Lowering, node: cst.BaseExpression | None) -> ir.Expr:
    return ir.Const(cx.pos, cx.pos, None) if node is None else cx.expr(node)


def starred(cx: Lowering, star: str, node: cst.BaseExpression) -> ir.Expr:
    start = cx.take(star)
    value = cx.expr(node)
    cx.outer = start
    return ir.Starred(start, cx.pos, value, star == "**")


@lowers(cst.StarredElement)
def _starred_element(cx: Lowering, node: cst.StarredElement) -> ir.Expr:
    return starred(cx, "*", node.value)


@lowers(cst.Call)
def _call(cx: Lowering, node: cst.Call) -> ir.Expr:
    func = cx.expr(node.func)
    start = cx.outer
    args = node.args
    if len(args) == 1 and type(only := args[0].value) is cst.GeneratorExp and not only.lpar:
        lowered = [cx.expr(only)]  # it takes the call's parentheses as its own
    else:
        lowered = arguments(cx, args)
    return ir.Call(start, cx.pos, func, lowered)


def arguments(cx: Lowering, args: Sequence[cst.Arg]) -> list[ir.Expr]:
    """A parenthesised list of arguments, in evaluation order."""
    cx.take("(")
    positional: list[ir.Expr] = []
    named: list[ir.Expr] = []
    for arg in args:
        if arg.keyword is not None:
            start = cx.take(arg.keyword.value)
            value = cx.expr(arg.value)
            named.append(ir.Keyword(start, cx.pos, normalise(arg.keyword.value), value))
        elif arg.star:
            (positional if arg.star == "*" else named).append(starred(cx, arg.star, arg.value))
        else:
            positional.append(cx.expr(arg.value))
    cx.take(")")
    return positional + named


@lowers(cst.UnaryOperation)
def _unary(cx: Lowering, node: cst.UnaryOperation) -> ir.Expr:
    op = _UNARY[type(node.operator)]
    start = cx.take(op)
    operand: Any = cx.expr(node.expression)
    if op == "-" and type(node.expression) in _NUMBERS:
        return ir.Const(start, cx.pos, -operand.value)
    return ir.Op(start, cx.pos, op, [operand])


@lowers(cst.BinaryOperation)
def _binary(cx: Lowering, node: cst.BinaryOperation) -> ir.Expr:
    left = cx.expr(node.left)
    start = cx.outer
    op = BINARY[type(node.operator)]
    cx.take(op)
    right = cx.expr(node.right)
    return ir.Op(start, cx.pos, op, [left, right])


@lowers(cst.BooleanOperation)
def _logic(cx: Lowering, node: cst.BooleanOperation) -> ir.Expr:
    kind = type(node.operator)
    op: Literal["and", "or"] = "and" if kind is cst.And else "or"
    rest = [node.right]
    left = node.left
    while type(left) is cst.BooleanOperation and type(left.operator) is kind and not left.lpar:
        rest.append(left.right)
        left = left.left
    operands = [cx.expr(left)]
    start = cx.outer
    for operand in reversed(rest):
        cx.take(op)
        operands.append(cx.expr(operand))
    return ir.Logic(start, cx.pos, op, operands)


@lowers(cst.Comparison)
def _compare(cx: Lowering, node: cst.Comparison) -> ir.Expr:
    operands = [cx.expr(node.left)]
    start = cx.outer
    ops = []
    for link in node.comparisons:
        op = _COMPARISONS[type(link.operator)]
        for token in getattr(link.operator, "value", op).split():
            at = cx.take(token)
            if token == "<>":
                raise cx.error("`<>` is written `!=` in Python 3", at)
        ops.append(op)
        operands.append(cx.expr(link.comparator))
    return ir.Compare(start, cx.pos, ops, operands)


@lowers(cst.IfExp)
def _choice(cx: Lowering, node: cst.IfExp) -> ir.Expr:
    then = cx.expr(node.body)
    start = cx.outer
    cx.take("if")
    test = cx.expr(node.test)
    cx.take("else")
    otherwise = cx.expr(node.orelse)
    return ir.Choice(start, cx.pos, test, then, otherwise)


@lowers(cst.NamedExpr)
def _bind(cx: Lowering, node: Any) -> ir.Expr:
    target = cx.name(node.target.value)
    value = cx.expr(node.value)
    result = ir.Bind(target.start, cx.pos, value, target)
    cx.store(target, result)
    return result


@lowers(cst.Await)
def _await(cx: Lowering, node: cst.Await) -> ir.Expr:
    start = cx.take("await")
    value = cx.expr(node.expression)
    note_awaiting(cx)
    return ir.Suspend(start, cx.pos, "await", value)


def note_awaiting(cx: Lowering) -> None:
    """A generator expression that awaits is asynchronous."""
    if cx.block.function.kind == "generator":
        cx.block.function.is_async = True


@lowers(cst.Yield)
def _yield(cx: Lowering, node: cst.Yield) -> ir.Expr:
    start = cx.take("yield")
    if cx.block.kind != "function":
        raise cx.error("'yield' outside a function's own body", start)
    cx.block.function.is_generator = True
    if isinstance(node.value, cst.From):
        value = cx.after("from", node.value.item)
        return ir.Suspend(start, cx.pos, "yield from", value)
    value = None if node.value is None else cx.expr(node.value)
    return ir.Suspend(start, cx.pos, "yield", value)


def _item(cx: Lowering, element: Any) -> ir.Expr:
    kind = type(element)
    if kind is cst.Element:
        return cx.expr(element.value)
    if kind is cst.DictElement:
        return pair(cx, element.key, element.value)
    if kind is cst.StarredDictElement:
        return starred(cx, "**", element.value)
    return cx.expr(element)


def pair(cx: Lowering, key: cst.BaseExpression, value: cst.BaseExpression) -> ir.Expr:
    operands = [cx.expr(key)]
    start = cx.outer
    operands.append(cx.expr(value))
    return ir.Op(start, cx.pos, "pair", operands)


_DISPLAYS: dict[type, tuple[Literal["list", "tuple", "set", "dict"], str, str]] = {
    cst.List: ("list", "[", "]"),
    cst.Tuple: ("tuple", "(", ")"),
    cst.Set: ("set", "{", "}"),
    cst.Dict: ("dict", "{", "}"),
}


@lowers(*_DISPLAYS)
def _display(cx: Lowering, node: Any) -> ir.Expr:
    kind, opening, closing = _DISPLAYS[type(node)]
    if kind == "tuple" and not node.lpar:
        items = [_item(cx, node.elements[0])]
        start = cx.outer
        items += [_item(cx, element) for element in node.elements[1:]]
        if node.elements[-1].comma is not ABSENT:
            cx.take(",")
    else:
        start = cx.take(opening)
        items = [_item(cx, element) for element in node.elements]
        cx.take(closing)
    return ir.Display(start, cx.pos, kind, items)
