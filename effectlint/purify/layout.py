"""Small pieces of formatting that the pure function and the wrapper share."""

from __future__ import annotations

from collections.abc import Sequence

from effectlint.frontend.scan import tokens
from effectlint.ir import nodes as ir
from effectlint.rewrite.outline import Outline

WIDTH = 88


def bracketed(head: str, items: Sequence[str], tail: str, indent: str, step: str) -> str:
    """`head(items)tail`, broken as black would if it is too long. Without the first indentation."""

    def fits(text: str) -> bool:
        return len(text.expandtabs(4)) <= WIDTH and "\n" not in text

    joined, inner = ", ".join(items), indent + step
    if fits(f"{indent}{head}({joined}){tail}") or not items:
        return f"{head}({joined}){tail}"
    lines = [joined] if fits(inner + joined) else [f"{item}," for item in items]
    return "".join([f"{head}(\n", *(f"{inner}{line}\n" for line in lines), f"{indent}){tail}"])


def listed(names: Sequence[str]) -> str:
    quoted = [f"`{name}`" for name in names]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), quoted[-1]]))


def next_bracket(text: str, offset: int) -> int:
    """Where the first bracket from `offset` opens, comments aside."""
    return offset + next(one.start for one in tokens(text[offset:]) if one.kind == "open")


def type_parameters(outline: Outline, function: ir.Function) -> str:
    """The `[T]` of `def f[T](…)`, or nothing."""
    start = next_bracket(outline.text, function.header)
    if outline.text[start] != "[":
        return ""
    depth = 0
    for token in tokens(outline.text[start:]):
        depth += (token.kind == "open") - (token.kind == "close")
        if depth == 0:
            return outline.text[start : start + token.end]
    return ""
