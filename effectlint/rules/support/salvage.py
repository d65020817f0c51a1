"""Takes an unused value apart: what may go, and the calls in it that must still be made."""

from __future__ import annotations

import re
from dataclasses import dataclass

from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, InsertBefore, Replace
from effectlint.ir.walk import children
from effectlint.rules.support.deletion import Grounds, deletable
from effectlint.rules.support.evaluation import parts_of
from effectlint.rules.support.lifetimes import Lifetime, lifetime
from effectlint.rules.support.structure import contains

# A value with more parts than this is kept or removed whole, which keeps the time linear.
_MAX_PARTS = 200
_OPENING = re.compile(r"\(\s*$")


@dataclass(frozen=True, slots=True)
class Salvage:
    # In the order of evaluation. Each makes a statement of its own.
    kept: tuple[ir.Expr, ...]
    # On which the rest may go.
    grounds: Grounds


def binds_a_name(node: ir.Node) -> bool:
    return any(type(part) is ir.Bind for part in parts_of(node))


def salvage(facts: Facts, function: ir.Function, value: ir.Expr) -> Salvage | None:
    """None if the value cannot be split into calls and a rest without effect."""
    if binds_a_name(value):  # side: `:=` hides in the value
        return None
    if grounds := deletable(facts, function, value):
        return Salvage((), grounds)
    kept: list[ir.Expr] = []
    if sum(1 for _ in parts_of(value)) > _MAX_PARTS or not _split(facts, function, value, kept):
        return None
    if kept == [value]:
        return Salvage((value,), Grounds())
    rest = [one for one in facts.events(function, value) if not _is_kept(one.anchor, kept)]
    grounds = deletable(facts, function, value, rest)
    return Salvage(tuple(kept), grounds) if grounds else None


def _is_kept(node: ir.Node, kept: list[ir.Expr]) -> bool:
    return any(contains(one, node) for one in kept)


def _split(facts: Facts, function: ir.Function, node: ir.Expr, kept: list[ir.Expr]) -> bool:
    """Adds the parts to keep, and says whether they can all stand alone."""
    parts = [one for one in _operands(node) if not deletable(facts, function, one)]
    own = [one for one in facts.events(function, node) if not _is_kept(one.anchor, parts)]
    is_sequential = not isinstance(node, ir.Logic | ir.Choice | ir.Comprehension) and not (
        isinstance(node, ir.Compare) and len(node.ops) > 1
    )
    if (
        parts
        and is_sequential  # side: the call is made only on some paths
        and all(_is_atomic(facts, function, one) for one in parts)  # side: the rest may change a kept result
        and deletable(facts, function, node, own)
    ):
        return all(_split(facts, function, one, kept) for one in parts)
    kept.append(node)
    return isinstance(node, ir.Call | ir.Suspend)


def _operands(node: ir.Node) -> list[ir.Expr]:
    """Without the nodes that are no expressions by themselves: keywords, pairs and called methods."""
    found: list[ir.Expr] = []
    for child in children(node):
        is_pair = isinstance(child, ir.Op) and child.op == "pair"
        is_method = isinstance(node, ir.Call) and child is node.func and isinstance(child, ir.Attribute)
        if is_pair or is_method or isinstance(child, ir.Keyword | ir.Starred):
            found += _operands(child)
        elif isinstance(child, ir.Expr):
            found.append(child)
    return found


def _is_atomic(facts: Facts, function: ir.Function, node: ir.Expr) -> bool:
    """Whether it gives only immutable values, in containers that it spells out at most."""
    if isinstance(node, ir.Display):
        parts = _operands(node)
        return all(_is_atomic(facts, function, one) or deletable(facts, function, one) for one in parts)
    value = facts.value(function, node)
    return lifetime(facts, function, value) is Lifetime.INERT and all(one.atomic for one, _ in value)


def keeping(text: str, statement: ir.Stmt, value: ir.Expr, kept: tuple[ir.Expr, ...]) -> tuple[Edit, ...]:
    """The edits that leave only the kept parts. There are none if one spans lines inside other brackets."""
    if kept == (value,):
        opening = _OPENING.search(text, statement.start, value.start)
        if opening and "\n" not in text[value.start : value.end]:
            return (Replace(statement.start, statement.end, text[value.start : value.end]),)
        start = text.rindex("=", statement.start, value.start) + 1
        return (Replace(statement.start, statement.end, text[start : statement.end].lstrip(" \t\\\n")),)
    *earlier, last = texts = [text[one.start : one.end] for one in kept]
    if any("\n" in one for one in texts):
        return ()
    return *(InsertBefore(statement, one) for one in earlier), Replace(statement.start, statement.end, last)
