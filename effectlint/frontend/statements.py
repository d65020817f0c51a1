"""Lowers simple statements and control flow."""

from __future__ import annotations

from typing import Any, Literal

import libcst as cst

from effectlint.frontend.context import ABSENT, Lowering, lowers
from effectlint.frontend.expressions import BINARY
from effectlint.ir import nodes as ir

_AUGMENTED = {getattr(cst, f"{kind.__name__}Assign"): op for kind, op in BINARY.items()}


@lowers(cst.Expr)
def _eval(cx: Lowering, node: cst.Expr) -> ir.Stmt:
    value = cx.expr(node.value)
    return ir.Eval(cx.outer, cx.pos, value)


@lowers(cst.Assign)
def _assign(cx: Lowering, node: cst.Assign) -> ir.Stmt:
    targets = [cx.expr(node.targets[0].target)]
    start = cx.outer
    for later in node.targets[1:]:
        targets.append(cx.expr(later.target))
    value = cx.expr(node.value)
    statement = ir.Assign(start, cx.pos, value, targets, None)
    for target in targets:
        cx.store(target, statement)
    return statement


@lowers(cst.AnnAssign)
def _annotated(cx: Lowering, node: cst.AnnAssign) -> ir.Stmt:
    target = cx.expr(node.target)
    start = cx.outer
    annotation = cx.expr(node.annotation.annotation)
    value = cx.after("=", node.value)
    statement = ir.Assign(start, cx.pos, value, [target], annotation)
    # With no value, only a name without parentheses is declared.
    if value is not None or (type(target) is ir.Name and start == target.start):
        cx.store(target, statement)
    return statement


@lowers(cst.AugAssign)
def _augmented(cx: Lowering, node: cst.AugAssign) -> ir.Stmt:
    target = cx.expr(node.target)
    start = cx.outer
    op = _AUGMENTED[type(node.operator)]
    cx.take(op)
    value = cx.expr(node.value)
    statement = ir.AugAssign(start, cx.pos, target, op, value)
    cx.store(target, statement)
    return statement


@lowers(cst.Del)
def _delete(cx: Lowering, node: cst.Del) -> ir.Stmt:
    start = cx.take("del")
    target = cx.expr(node.target)
    statement = ir.Delete(start, cx.pos, _flatten(target))
    cx.store(target, statement)
    return statement


def _flatten(target: ir.Expr) -> list[ir.Expr]:
    if type(target) is ir.Display:
        return [leaf for item in target.items for leaf in _flatten(item)]
    return [target]


@lowers(cst.Return)
def _return(cx: Lowering, node: cst.Return) -> ir.Stmt:
    start = cx.take("return")
    if cx.block.kind != "function":
        raise cx.error("'return' outside a function", start)
    value = None if node.value is None else cx.expr(node.value)
    return ir.Return(start, cx.pos, value)


@lowers(cst.Raise)
def _raise(cx: Lowering, node: cst.Raise) -> ir.Stmt:
    start = cx.take("raise")
    exception = None if node.exc is None else cx.expr(node.exc)
    cause = None if node.cause is None else cx.after("from", node.cause.item)
    return ir.Raise(start, cx.pos, exception, cause)


@lowers(cst.Assert)
def _assert(cx: Lowering, node: cst.Assert) -> ir.Stmt:
    start = cx.take("assert")
    test = cx.expr(node.test)
    message = cx.after(",", node.msg)
    return ir.Assert(start, cx.pos, test, message)


@lowers(cst.Break, cst.Continue)
def _jump(cx: Lowering, node: cst.Break | cst.Continue) -> ir.Stmt:
    kind: Literal["break", "continue"] = "break" if type(node) is cst.Break else "continue"
    start = cx.take(kind)
    if not cx.block.loops:
        raise cx.error(f"'{kind}' outside a loop", start)
    return ir.Jump(start, cx.pos, kind)


@lowers(cst.Pass)
def _pass(cx: Lowering, node: cst.Pass) -> ir.Stmt:
    return ir.Nop(cx.take("pass"), cx.pos, "pass", [])


@lowers(cst.Global, cst.Nonlocal)
def _declare(cx: Lowering, node: cst.Global | cst.Nonlocal) -> ir.Stmt:
    kind: Literal["global", "nonlocal"] = "global" if type(node) is cst.Global else "nonlocal"
    start = cx.take(kind)
    names = []
    for item in node.names:
        cx.take(item.name.value)
        names.append(cx.block.identifier(item.name.value))
    cx.block.declared.update(dict.fromkeys(names, kind))
    statement = ir.Nop(start, cx.pos, kind, names)
    if kind == "nonlocal":
        cx.nonlocals.append((cx.block, statement))
    return statement


def _loop_body(cx: Lowering, node: cst.BaseSuite) -> list[ir.Stmt]:
    cx.block.loops += 1
    body = cx.suite(node)
    cx.block.loops -= 1
    return body


def _else(cx: Lowering, node: cst.Else | cst.Finally | None, keyword: str = "else") -> list[ir.Stmt]:
    if node is None:
        return []
    cx.take(keyword)
    return cx.suite(node.body)


@lowers(cst.If)
def _if(cx: Lowering, node: Any) -> ir.Stmt:
    arms: list[ir.Arm] = []
    while type(node) is cst.If:
        start = cx.take("elif" if arms else "if")
        test = cx.expr(node.test)
        body = cx.suite(node.body)
        arms.append(ir.Arm(start, cx.pos, test, body))
        node = node.orelse
    orelse = _else(cx, node)
    return ir.If(arms[0].start, cx.pos, arms, orelse)


@lowers(cst.While)
def _while(cx: Lowering, node: cst.While) -> ir.Stmt:
    start = cx.take("while")
    test = cx.expr(node.test)
    body = _loop_body(cx, node.body)
    orelse = _else(cx, node.orelse)
    return ir.While(start, cx.pos, test, body, orelse)


@lowers(cst.For)
def _for(cx: Lowering, node: cst.For) -> ir.Stmt:
    is_async = node.asynchronous is not None
    start = cx.take_header("for", is_async)
    target = cx.expr(node.target)
    cx.take("in")
    statement = ir.For(start, start, cx.expr(node.iter), target, [], [], is_async)
    cx.store(target, statement)
    statement.body = _loop_body(cx, node.body)
    statement.orelse = _else(cx, node.orelse)
    statement.end = cx.pos
    return statement


@lowers(cst.With)
def _with(cx: Lowering, node: cst.With) -> ir.Stmt:
    is_async = node.asynchronous is not None
    start = cx.take_header("with", is_async)
    statement = ir.With(start, start, [], [], is_async)
    if node.lpar is not ABSENT:
        cx.take("(")
    for item in node.items:
        manager = cx.expr(item.item)
        item_start = cx.outer
        target = None if item.asname is None else cx.after("as", item.asname.name)
        statement.items.append(ir.WithItem(item_start, cx.pos, manager, target))
        cx.store(target, statement)
    if node.lpar is not ABSENT:
        cx.take(")")
    statement.body = cx.suite(node.body)
    statement.end = cx.pos
    return statement


@lowers(cst.Try, cst.TryStar)
def _try(cx: Lowering, node: cst.Try | cst.TryStar) -> ir.Stmt:
    is_star = type(node) is cst.TryStar
    start = cx.take("try")
    body = cx.suite(node.body)
    handlers = [_handler(cx, handler, is_star) for handler in node.handlers]
    for handler in handlers[:-1]:
        if handler.type is None:
            raise cx.error("default 'except:' must be last", handler.start)
    orelse = _else(cx, node.orelse)
    final = _else(cx, node.finalbody, "finally")
    return ir.Try(start, cx.pos, body, handlers, orelse, final, is_star)


def _handler(cx: Lowering, node: Any, is_star: bool) -> ir.Handler:
    start = cx.take("except")
    if is_star:
        cx.take("*")
    handler = ir.Handler(start, start, None if node.type is None else cx.expr(node.type), None, [])
    if node.name is not None:
        cx.take("as")
        handler.target = cx.name(node.name.name.value)
        cx.store(handler.target, handler)
    handler.body = cx.suite(node.body)
    handler.end = cx.pos
    return handler
