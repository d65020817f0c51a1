"""Lowers functions, lambdas, classes and type aliases."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import libcst as cst

from effectlint.frontend.context import ABSENT, Lowering, lowers
from effectlint.frontend.expressions import arguments
from effectlint.frontend.scopes import Block, private_prefix
from effectlint.ir import nodes as ir

_ParamKind = Literal["positional", "either", "keyword", "*", "**"]


@lowers(cst.FunctionDef)
def _define(cx: Lowering, node: cst.FunctionDef) -> ir.Stmt:
    enclosing = cx.block
    first, decorators = _decorators(cx, node.decorators)
    is_async = node.asynchronous is not None
    header = cx.take_header("def", is_async)
    start = header if first is None else first
    target = cx.name(node.name.value)
    qualname = enclosing.qualify(node.name.value)
    types = _type_parameters(cx, node.type_parameters)
    cx.take("(")
    params = _parameters(cx, node.params, types)
    cx.take(")")
    returns = None
    if node.returns is not None:
        cx.take("->")
        returns = cx.expr_in(types, node.returns.annotation)
    function = ir.Function(
        start, start, "def", qualname, header, decorators, params, returns, [], is_async, False
    )
    _enter(cx, function, types)
    function.body = cx.suite(node.body)
    function.end = cx.pos
    cx.block = enclosing
    statement = ir.Define(start, cx.pos, function, target)
    cx.store(target, statement)
    return statement


@lowers(cst.Lambda)
def _lambda(cx: Lowering, node: cst.Lambda) -> ir.Expr:
    enclosing = cx.block
    start = cx.take("lambda")
    params = _parameters(cx, node.params, enclosing)
    cx.take(":")
    qualname = enclosing.prefix + "<lambda>"
    function = ir.Function(start, start, "lambda", qualname, start, [], params, None, [], False, False)
    _enter(cx, function, enclosing)
    value = cx.expr(node.body)
    function.body.append(ir.Return(value.start, value.end, value))
    function.end = cx.pos
    cx.block = enclosing
    return ir.Lambda(start, cx.pos, function)


@lowers(cst.ClassDef)
def _define_class(cx: Lowering, node: cst.ClassDef) -> ir.Stmt:
    enclosing = cx.block
    first, decorators = _decorators(cx, node.decorators)
    header = cx.take("class")
    start = header if first is None else first
    name = node.name.value
    target = cx.name(name)
    cx.block = _type_parameters(cx, node.type_parameters, name)
    args = [] if node.lpar is ABSENT else arguments(cx, [*node.bases, *node.keywords])
    cls = ir.Class(start, start, enclosing.qualify(name), decorators, args, [])
    cx.block = cx.scopes.open_class(cls, name, cx.block)
    cls.body = cx.suite(node.body)
    cls.end = cx.pos
    cx.block = enclosing
    statement = ir.DefineClass(start, cx.pos, cls, target)
    cx.store(target, statement)
    return statement


@lowers(cst.TypeAlias)
def _type_alias(cx: Lowering, node: cst.TypeAlias) -> ir.Stmt:
    start = cx.take("type")
    target = cx.name(node.name.value)
    types = _type_parameters(cx, node.type_parameters)
    value = cx.expr_in(cx.scopes.open("lazy", types), node.value)
    statement = ir.TypeAlias(start, cx.pos, target, value)
    cx.store(target, statement)
    return statement


def _decorators(cx: Lowering, nodes: Sequence[cst.Decorator]) -> tuple[int | None, list[ir.Expr]]:
    """Where the first decorator starts, and all of them."""
    lowered = [(cx.take("@"), cx.expr(node.decorator)) for node in nodes]
    return lowered[0][0] if lowered else None, [decorator for _, decorator in lowered]


def _enter(cx: Lowering, function: ir.Function, parent: Block) -> None:
    cx.block = cx.scopes.open_function(function, parent)
    for param in function.params:
        if param.name in cx.block.bound:
            raise cx.error(f"duplicate parameter '{param.name}'", param.start)
        cx.scopes.bind(cx.block, param.name, param)


def _parameters(cx: Lowering, node: cst.Parameters, types: Block) -> list[ir.Param]:
    params = [_parameter(cx, param, "positional", types) for param in node.posonly_params]
    params += [_parameter(cx, param, "either", types) for param in node.params]
    if node.star_arg is not ABSENT:
        cx.take("*")
        if isinstance(node.star_arg, cst.Param):
            params.append(_parameter(cx, node.star_arg, "*", types))
    params += [_parameter(cx, param, "keyword", types) for param in node.kwonly_params]
    if node.star_kwarg is not None:
        cx.take("**")
        params.append(_parameter(cx, node.star_kwarg, "**", types))
    return params


def _parameter(cx: Lowering, node: cst.Param, kind: _ParamKind, types: Block) -> ir.Param:
    """As in `ast`, the span holds the name and the annotation."""
    start = cx.take(node.name.value)
    annotation = None if node.annotation is None else cx.expr_in(types, node.annotation.annotation)
    end = cx.pos
    default = None if node.default is None else cx.expr(node.default)
    return ir.Param(start, end, cx.block.identifier(node.name.value), kind, annotation, default)


def _type_parameters(cx: Lowering, node: Any, class_name: str = "") -> Block:
    """The block in which the parameters are visible. The IR keeps only the functions inside them."""
    if node is None:
        return cx.block
    block = cx.scopes.open("types", cx.block)
    cx.take("[")
    for entry in node.params:
        written = entry.param.name.value
        cx.take(written)
        block.bound.add(block.identifier(written))
        if class_name:  # the class's body spells a private parameter in its own way
            block.private = private_prefix(class_name)
            block.bound.add(block.identifier(written))
            block.private = cx.block.private
        for part in (getattr(entry.param, "bound", None), entry.default):
            if part is not None:
                cx.expr_in(cx.scopes.open("lazy", block), part)
    cx.take("]")
    return block
