"""Lowers `match` statements."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import libcst as cst

from effectlint.frontend.context import ABSENT, Lowering, lowers
from effectlint.frontend.scopes import normalise
from effectlint.ir import nodes as ir


@lowers(cst.Match)
def _match(cx: Lowering, node: cst.Match) -> ir.Stmt:
    start = cx.take("match")
    subject = cx.expr(node.subject)
    cases = [_case(cx, case) for case in node.cases]
    return ir.Match(start, cx.pos, subject, cases)


def _case(cx: Lowering, node: cst.MatchCase) -> ir.Case:
    start = cx.take("case")
    pattern = _pattern(cx, node.pattern)
    guard = cx.after("if", node.guard)
    body = cx.suite(node.body)
    return ir.Case(start, cx.pos, pattern, guard, body)


def _pattern(cx: Lowering, node: Any) -> ir.Pattern:
    """Like `Lowering.expr`, leaves in `cx.outer` the start with the parentheses."""
    if type(node) is cst.MatchSequenceElement:
        node = node.value
    if type(node) in (cst.MatchValue, cst.MatchSingleton):
        value = cx.expr(node.value)
        return ir.Pattern(value.start, value.end, "value", [value], [], [], None)
    groups = range(len(getattr(node, "lpar", ())) - (type(node) is cst.MatchTuple))
    starts = [cx.take("(") for _ in groups]
    pattern = _FORMS[type(node)](cx, node)
    cx.store(pattern.target, pattern)
    for _ in groups:
        cx.take(")")
    cx.outer = starts[0] if starts else pattern.start
    return pattern


def _target(cx: Lowering, node: cst.Name | None) -> ir.Name | None:
    if node is None or node.value == "_":
        cx.take("_")
        return None
    return cx.name(node.value)


def _capture(cx: Lowering, node: cst.MatchAs) -> ir.Pattern:
    if node.pattern is None:
        target = _target(cx, node.name)
        return ir.Pattern(target.start if target else cx.pos - 1, cx.pos, "capture", [], [], [], target)
    inner = _pattern(cx, node.pattern)
    start = cx.outer
    cx.take("as")
    target = _target(cx, node.name)
    return ir.Pattern(start, cx.pos, "capture", [], [inner], [], target)


def _star(cx: Lowering, node: cst.MatchStar) -> ir.Pattern:
    start = cx.take("*")
    target = _target(cx, node.name)
    return ir.Pattern(start, cx.pos, "star", [], [], [], target)


def _sequence(cx: Lowering, node: Any) -> ir.Pattern:
    if type(node) is cst.MatchList and not isinstance(node.lbracket, cst.LeftSquareBracket):
        parts = [_pattern(cx, node.patterns[0])]
        start = cx.outer
        parts += [_pattern(cx, item) for item in node.patterns[1:]]
        if node.patterns[-1].comma is not ABSENT:
            cx.take(",")
    else:
        opening, closing = ("[", "]") if type(node) is cst.MatchList else ("(", ")")
        start = cx.take(opening)
        parts = [_pattern(cx, item) for item in node.patterns]
        cx.take(closing)
    return ir.Pattern(start, cx.pos, "sequence", [], parts, [], None)


def _mapping(cx: Lowering, node: cst.MatchMapping) -> ir.Pattern:
    start = cx.take("{")
    keys, values = [], []
    for element in node.elements:
        keys.append(cx.expr(element.key))
        values.append(_pattern(cx, element.pattern))
    rest = None if node.rest is None else _target(cx, node.rest)
    cx.take("}")
    return ir.Pattern(start, cx.pos, "mapping", keys, values, [], rest)


def _class(cx: Lowering, node: cst.MatchClass) -> ir.Pattern:
    cls = cx.expr(node.cls)
    cx.take("(")
    parts = [_pattern(cx, item) for item in node.patterns]
    names = []
    for keyword in node.kwds:
        cx.take(keyword.key.value)
        names.append(normalise(keyword.key.value))
        parts.append(_pattern(cx, keyword.pattern))
    cx.take(")")
    return ir.Pattern(cls.start, cx.pos, "class", [cls], parts, names, None)


def _alternatives(cx: Lowering, node: cst.MatchOr) -> ir.Pattern:
    parts = [_pattern(cx, node.patterns[0].pattern)]
    start = cx.outer
    parts += [_pattern(cx, item.pattern) for item in node.patterns[1:]]
    return ir.Pattern(start, cx.pos, "or", [], parts, [], None)


_FORMS: dict[type, Callable[[Lowering, Any], ir.Pattern]] = {
    cst.MatchAs: _capture,
    cst.MatchStar: _star,
    cst.MatchList: _sequence,
    cst.MatchTuple: _sequence,
    cst.MatchMapping: _mapping,
    cst.MatchClass: _class,
    cst.MatchOr: _alternatives,
}
