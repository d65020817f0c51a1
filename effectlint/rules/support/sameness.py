"""Whether two pieces of one function are the same code, whatever their layout and comments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields

from effectlint.frontend.comments import without_comments
from effectlint.ir import nodes as ir

_INNER_FUNCTION = ("params", "body", "is_async")


def _fields(node: ir.Node) -> Sequence[str]:
    """Without `start` and `end`."""
    return _INNER_FUNCTION if type(node) is ir.Function else [one.name for one in fields(node)[2:]]


def is_same(text: str, one: object, other: object) -> bool:
    """Of two nodes, or two lists of nodes, of the module with that text."""
    pairs = [(one, other)]
    while pairs:
        one, other = pairs.pop()
        if type(one) is not type(other):  # side: `1`, `1.0` and `True` are equal
            return False
        if isinstance(one, list) and isinstance(other, list):
            if len(one) != len(other):
                return False
            pairs += zip(one, other, strict=True)
        elif isinstance(one, ir.Define | ir.DefineClass | ir.TypeAlias) and isinstance(other, ir.Node):
            # The IR leaves out type parameters.
            if len({without_comments(text[each.start : each.end]) for each in (one, other)}) > 1:
                return False
        elif isinstance(one, ir.Op) and one.op == "tstring" and isinstance(other, ir.Op):
            if text[one.start : one.end] != text[other.start : other.end]:  # side: a t-string keeps its text
                return False
            pairs.append((one.operands, other.operands))
        elif isinstance(one, ir.Name) and isinstance(other, ir.Name):
            if (one.name.partition("@")[0], one.scope) != (other.name.partition("@")[0], other.scope):
                return False
        elif isinstance(one, ir.Node):
            pairs += ((getattr(one, name), getattr(other, name)) for name in _fields(one))
        elif one != other or (isinstance(one, float | complex) and repr(one) != repr(other)):
            return False
    return True
