"""Lowers string literals, f-strings and t-strings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import libcst as cst

from effectlint.frontend.context import Lowering, lowers
from effectlint.frontend.literals import string_value, template_text
from effectlint.ir import nodes as ir

_TEXT = (cst.FormattedStringText, cst.TemplatedStringText)
_SPACE = re.compile(r"(?:\s|#.*)*")
_STRING_OR_COMMENT = re.compile(r"""(("{3}|'{3}|"|')(?:\\.|[^\\])*?\2)|#[^\n]*""", re.DOTALL)


@lowers(cst.SimpleString)
def _plain(cx: Lowering, node: cst.SimpleString) -> ir.Const:
    start = cx.take(node.value)
    try:
        return ir.Const(start, cx.pos, string_value(node.value))
    except ValueError as error:
        raise cx.error(str(error), start) from None


@lowers(cst.ConcatenatedString, cst.FormattedString, cst.TemplatedString)
def _joined(cx: Lowering, node: Any) -> ir.Expr:
    pieces: list[Any] = []
    while type(node) is cst.ConcatenatedString:
        pieces.append(node.left)
        node = node.right
    pieces.append(node)
    parts: list[Any] = []
    starts = []
    kinds = set()
    for piece in pieces:
        if type(piece) is cst.SimpleString:
            parts.append(_plain(cx, piece))
            starts.append(parts[-1].start)
            kinds.add(type(parts[-1].value).__name__)
        else:
            starts.append(cx.take(piece.start))
            parts += _parts(cx, piece.parts, raw="r" in piece.start.lower())
            cx.take(piece.end)
            kinds.add("fstring" if type(piece) is cst.FormattedString else "tstring")
    if len(kinds) > 1 and kinds != {"str", "fstring"}:
        odd = "bytes" if "bytes" in kinds else "t-string"
        raise cx.error(f"cannot mix {odd} literals with other strings", starts[0])
    if kinds <= {"str", "bytes"}:
        return _join(parts)
    return ir.Op(starts[0], cx.pos, "tstring" if "tstring" in kinds else "fstring", _merge_text(parts))


def _join(run: Sequence[Any]) -> ir.Const:
    return ir.Const(run[0].start, run[-1].end, run[0].value[:0].join([part.value for part in run]))


def _merge_text(parts: list[ir.Expr]) -> list[ir.Expr]:
    merged: list[ir.Expr] = []
    for part in parts:
        if type(part) is not ir.Const:
            merged.append(part)
        elif merged and type(merged[-1]) is ir.Const:
            merged[-1] = _join((merged[-1], part))
        elif part.value:
            merged.append(part)
    return merged


def _parts(cx: Lowering, parts: Sequence[Any], raw: bool) -> list[ir.Expr]:
    lowered: list[ir.Expr] = []
    for part in parts:
        if type(part) not in _TEXT:
            lowered += _field(cx, part, raw)
            continue
        start = cx.take(part.value)
        try:
            lowered.append(ir.Const(start, cx.pos, template_text(part.value, raw)))
        except ValueError as error:
            raise cx.error(str(error), start) from None
    return lowered


def _field(cx: Lowering, node: Any, raw: bool) -> list[ir.Expr]:
    """`{value}`, after the text that `{value=}` adds."""
    start = cx.take("{")
    operands = [cx.expr(node.expression)]
    echo: list[ir.Expr] = []
    op = "format"
    if node.equal is not None:
        cx.take("=")
        space = _SPACE.match(cx.text, cx.pos)
        end = space.end() if space else cx.pos
        echo.append(ir.Const(start + 1, end, _STRING_OR_COMMENT.sub(r"\1", cx.text[start + 1 : end])))
        if node.format_spec is None:
            op = "format!r"
    if node.conversion is not None:
        cx.take(node.conversion)
        op = f"format!{node.conversion}"
    if node.format_spec is not None:
        operands.append(_spec(cx, node.format_spec, raw))
    cx.take("}")
    return [*echo, ir.Op(start, cx.pos, op, operands)]


def _spec(cx: Lowering, nodes: Sequence[Any], raw: bool) -> ir.Expr:
    start = cx.take(":") + 1
    parts = _merge_text(_parts(cx, nodes, raw))
    if not parts:
        return ir.Const(start, cx.pos, "")
    if len(parts) == 1 and type(parts[0]) is ir.Const:
        return parts[0]
    return ir.Op(start, cx.pos, "fstring", parts)
