"""The grammar of the expressions in a model's `does` and `returns`."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

# The least and the most operands of each primitive.
VALUES: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("each", "items", "keys", "wait", "copy", "deepcopy"), (1, 1)),
    **dict.fromkeys(("call", "elsewhere", "lazy", "endless", "view"), (1, None)),
    **dict.fromkeys(("later", "in_thread", "on_commit", "in_process"), (1, 1)),
    **dict.fromkeys(("attr", "first", "shared", "alias"), (2, 2)),
    "method": (2, None),
}
ACTIONS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("write", "resize", "read", "text", "compare", "order", "hash", "truth"), (1, 1)),
    "pairs": (1, 1),
    "lookup": (1, 2),
    **dict.fromkeys(("inspect", "keep", "ignore", "effect", "raises"), (1, 1)),
    "store": (2, 3),
    "opaque": (0, 0),
}
WORDS = frozenset({"self", "args", "rest", "kwargs", "Self", "declared", "fresh", "unknown"})
POSITION = re.compile(r"_\d+")
_MOST_LEVELS = 50
_STRING_OPERAND = {"method": 1, "attr": 1, "shared": 1, "effect": 0, "raises": 0}


class ModelError(Exception):
    """A fault in an entry. `word` is the text to point at."""

    def __init__(self, message: str, word: str = "") -> None:
        super().__init__(message)
        self.word = word


class Reference(NamedTuple):
    kind: Literal["class", "exception", "label", "argument"]
    name: str


def suggestion(word: str, choices: Iterable[str]) -> str:
    import difflib

    nearest = difflib.get_close_matches(word, sorted(choices), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


def dotted_name(node: ast.expr) -> str | None:
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Attribute) and (head := dotted_name(node.value)):
        return f"{head}.{node.attr}"
    return None


def parse(text: str) -> tuple[ast.expr, ...]:
    """The expressions of a `;`-separated list."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            body = ast.parse(" ".join(text.split())).body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else "it is too deep"
        raise ModelError(f"cannot parse {text[:80]!r}: {reason}", text) from None
    expressions = tuple(statement.value for statement in body if isinstance(statement, ast.Expr))
    if len(expressions) != len(body):
        raise ModelError(f"{text!r} is not an expression", text)
    if len(text) > _MOST_LEVELS and _is_too_deep(expressions):
        raise ModelError(f"cannot parse {text[:80]!r}: it is too deep", text)
    return expressions


def _is_too_deep(level: Sequence[ast.AST]) -> bool:
    for _ in range(_MOST_LEVELS):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    return bool(level)


def references(node: ast.expr, *, as_value: bool) -> Iterator[Reference]:
    """What the expression names. Raises `ModelError` where it is outside the grammar."""
    match node:
        case ast.Constant(value=None):
            pass
        case ast.Name(id=name) if name in WORDS or POSITION.fullmatch(name):
            pass
        case ast.Attribute(value=ast.Name(id="arg"), attr=name):
            yield Reference("argument", name)
        case ast.Name() | ast.Attribute() if dotted := dotted_name(node):
            yield Reference("class", dotted)
        case ast.BinOp(op=ast.BitOr(), left=left, right=right):
            yield from references(left, as_value=True)
            yield from references(right, as_value=True)
        case ast.Subscript(value=ast.Name() | ast.Attribute() as head, slice=inside):
            yield from references(head, as_value=True)
            for element in inside.elts if isinstance(inside, ast.Tuple) else (inside,):
                if not (isinstance(element, ast.Constant) and element.value is ...):
                    yield from references(element, as_value=True)
        case ast.Call(func=ast.Name(id=name)):
            if as_value and name in ACTIONS:
                raise ModelError(f"{name}() is an action, and has no value", name)
            yield from _call_references(name, node)
        case _:
            raise ModelError(f"{ast.unparse(node)!r} is not an expression of the model language")


def _call_references(name: str, call: ast.Call) -> Iterator[Reference]:
    arity = VALUES.get(name) or ACTIONS.get(name)
    if arity is None:
        raise ModelError(f"unknown primitive {name!r}{suggestion(name, [*VALUES, *ACTIONS])}", name)
    least, most = arity
    if len(call.args) < least or (most is not None and len(call.args) > most):
        wanted = (
            f"at least {least}" if most is None else str(least) if most == least else f"{least} or {most}"
        )
        raise ModelError(f"{name}() takes {wanted} operand(s), not {len(call.args)}", name)
    passes_on = name in ("call", "elsewhere", "method")
    for keyword in call.keywords:
        if not passes_on or keyword.arg is not None:
            raise ModelError(f"{name}() takes no keyword operand", name)
        yield from references(keyword.value, as_value=True)
    for index, operand in enumerate(call.args):
        if index == _STRING_OPERAND.get(name):
            if not (isinstance(operand, ast.Constant) and isinstance(operand.value, str)):
                raise ModelError(f"operand {index + 1} of {name}() must be a string", name)
            if name in ("effect", "raises"):
                yield Reference("label" if name == "effect" else "exception", operand.value)
        elif isinstance(operand, ast.Starred) and passes_on and index:
            yield from references(operand.value, as_value=True)
        else:
            deferred = name in ("lazy", "endless", "view") and index > 0
            fails = name == "first" and index == 1 and _is_raise(operand)
            yield from references(operand, as_value=not (deferred or fails))


def _is_raise(node: ast.expr) -> bool:
    return isinstance(node, ast.Call) and dotted_name(node.func) == "raises"
