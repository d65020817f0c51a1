"""Consumers that forget the order of what they are given (Kiselyov, Mu and Sabry, appendix B.2)."""

from __future__ import annotations

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import Value
from effectlint.ir import nodes as ir
from effectlint.models.symbols import Symbol

_FORGETFUL = frozenset(f"builtins.{name}" for name in ("set", "frozenset", "len"))
# Adding these does not commute, or for floats does not associate.
_ORDERED_SUMS = frozenset(f"builtins.{name}" for name in ("str", "bytes", "list", "tuple", "float"))
# Lazy iterators whose items depend on where in their input each one came.
_POSITIONAL = frozenset(
    {"builtins.enumerate", "builtins.zip", "heapq.merge"}
    | {
        f"itertools.{name}"
        for name in [
            "accumulate",
            "batched",
            "combinations",
            "combinations_with_replacement",
            "compress",
            "cycle",
            "dropwhile",
            "groupby",
            "islice",
            "pairwise",
            "takewhile",
            "zip_longest",
        ]
    }
)


def is_copy(node: ir.Expr) -> bool:
    """Whether it builds a sequence on the spot, with an item for each item of its source."""
    if type(node) is ir.Call:
        return type(node.func) is ir.Name and node.func.name in ("list", "tuple") and len(node.args) == 1
    return type(node) is ir.Comprehension and node.kind == "list"


def forgets_order(call: ir.Call, callee: Value) -> bool:
    """Whether the call's one argument is built on the spot for a consumer that ignores its order."""
    if (
        len(callee) != 1
        or len(call.args) == 0
        or type(call.func) is ir.Attribute
        or not is_copy(call.args[0])
    ):
        return False
    if has_key(call) or any(type(one) is not ir.Keyword for one in call.args[1:]):
        return False
    detail = callee[0][0].detail
    if type(detail) is Symbol and detail.entry is not None and detail.entry.unordered:
        return True
    return isinstance(detail, Symbol | ClassInfo) and detail.name in _FORGETFUL


def has_key(call: ir.Call) -> bool:
    """With a key, ties keep the order that they came in."""
    return any(type(one) is ir.Keyword and one.name == "key" for one in call.args)


def passes_items_on(symbol: Symbol, arguments: int) -> bool:
    """Whether a library's lazy iterator gives the same items, in whichever order its input comes."""
    return symbol.name not in _POSITIONAL and not (symbol.name == "builtins.map" and arguments > 2)


def is_ordered_sum(total: Value) -> bool:
    return any(one.cls is not None and not one.cls.ancestry.isdisjoint(_ORDERED_SUMS) for one, _ in total)
