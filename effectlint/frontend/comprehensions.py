"""Lowers comprehensions and generator expressions."""

from __future__ import annotations

from typing import Any, Literal

import libcst as cst

from effectlint.frontend.context import Lowering, lowers
from effectlint.frontend.expressions import note_awaiting, pair, starred
from effectlint.frontend.scopes import Block
from effectlint.ir import nodes as ir

_Kind = Literal["list", "set", "dict", "generator"]
_KINDS: dict[type, tuple[_Kind, str, str]] = {
    cst.ListComp: ("list", "[", "]"),
    cst.SetComp: ("set", "{", "}"),
    cst.DictComp: ("dict", "{", "}"),
    cst.StarredDictComp: ("dict", "{", "}"),
}


@lowers(*_KINDS)
def _comprehension(cx: Lowering, node: Any) -> ir.Expr:
    kind, opening, closing = _KINDS[type(node)]
    start = cx.take(opening)
    return _inside(cx, node, cx.scopes.open("comprehension", cx.block), kind, start, closing)


@lowers(cst.GeneratorExp)
def _generator(cx: Lowering, node: cst.GeneratorExp) -> ir.Expr:
    start = cx.take("(")
    qualname = cx.block.prefix + "<genexpr>"
    function = ir.Function(start, start, "generator", qualname, start, [], [], None, [], False, True)
    block = cx.scopes.open_function(function, cx.block, "comprehension")
    loop = _inside(cx, node, block, "generator", start, ")")
    first = loop.clauses[0]
    iterable = first.iterable
    first.iterable = ir.Name(iterable.start, iterable.end, ".0", ir.Scope.LOCAL)
    param = ir.Param(iterable.start, iterable.end, ".0", "positional", None, None)
    function.end = loop.end
    function.params.append(param)
    function.bindings[".0"] = [param]
    function.body.append(ir.Eval(start, loop.end, loop))
    return ir.Generator(start, loop.end, iterable, function)


def _inside(cx: Lowering, node: Any, block: Block, kind: _Kind, start: int, closing: str) -> ir.Comprehension:
    enclosing = cx.block
    block.suffix = f"@{start}"
    cx.block = block
    if type(node) is cst.DictComp:
        element = pair(cx, node.key, node.value)
    elif type(node) is cst.StarredDictComp:
        element = starred(cx, "**", node.value)
    else:
        element = cx.expr(node.elt)
    clauses: list[ir.Clause] = []
    loop = node.for_in
    while loop is not None:
        clauses.append(_clause(cx, loop, block if clauses else enclosing))
        loop = loop.inner_for_in
    cx.block = enclosing
    cx.take(closing)
    return ir.Comprehension(start, cx.pos, kind, clauses, element)


def _clause(cx: Lowering, node: cst.CompFor, iterable_block: Block) -> ir.Clause:
    is_async = node.asynchronous is not None
    start = cx.take_header("for", is_async)
    if is_async:
        note_awaiting(cx)
    target = cx.expr(node.target)
    cx.take("in")
    iterable = cx.expr_in(iterable_block, node.iter)
    tests = []
    for condition in node.ifs:
        cx.take("if")
        tests.append(cx.expr(condition.test))
    clause = ir.Clause(start, cx.pos, iterable, target, tests, is_async)
    cx.store(target, clause)
    return clause
