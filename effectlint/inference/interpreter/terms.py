"""The expressions of library models, in a form that is quick to evaluate."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from effectlint.models.expressions import POSITION, WORDS, dotted_name
from effectlint.models.loader import qualified
from effectlint.models.schema import Behaviour


@dataclass(frozen=True, slots=True, eq=False)
class Term:
    """`op` is a primitive, a word, or one of `position`, `keyword`, `class`, `string`, `|`, `*`, `**`, `...`.

    Equal terms are one object, so that a call evaluates each only once.
    """

    op: str
    text: str
    operands: tuple[Term, ...]


make = cache(Term)


@cache
def term(node: ast.expr) -> Term:
    match node:
        case ast.Constant(value=str(text)):
            return make("string", text, ())
        case ast.Constant():
            return make("class", "types.NoneType", ()) if node.value is None else make("...", "", ())
        case ast.Name(id=name) if name in WORDS:
            return make(name, "", ())
        case ast.Name(id=name) if POSITION.fullmatch(name):
            return make("position", name[1:], ())
        case ast.Attribute(value=ast.Name(id="arg"), attr=name):
            return make("keyword", name, ())
        case ast.BinOp(left=left, right=right):
            return make("|", "", (term(left), term(right)))
        case ast.Starred(value=value):
            return make("*", "", (term(value),))
        case ast.Subscript(value=value, slice=inside):
            head = term(value)
            return make(
                head.op,
                head.text,
                tuple(map(term, inside.elts if isinstance(inside, ast.Tuple) else [inside])),
            )
        case ast.Call(func=ast.Name(id=name), args=args, keywords=keywords):
            return make(
                name, "", (*map(term, args), *(make("**", "", (term(one.value),)) for one in keywords))
            )
    return make("class", qualified(dotted_name(node) or ""), ())


def _parts(behaviour: Behaviour) -> Iterator[Term]:
    stack = [term(node) for node in (*behaviour.does, behaviour.returns) if node is not None]
    while stack:
        one = stack.pop()
        stack += one.operands
        yield one


@cache
def own_methods(behaviour: Behaviour) -> frozenset[str]:
    """The members of the receiver that its expressions name."""
    calls = (one.operands for one in _parts(behaviour) if one.op in ("method", "attr"))
    return frozenset([name.text for receiver, name, *_ in calls if receiver.op == "self"])


@cache
def mentions(behaviour: Behaviour) -> frozenset[str]:
    """The arguments that its expressions name: positions, keywords, and words such as `args`."""
    found = set()
    for one in _parts(behaviour):
        if one.op in ("position", "keyword"):
            found.add(one.text)
        elif one.op in ("args", "rest", "kwargs", "self"):
            found.add(f"<{one.op}>")
    return frozenset(found)
