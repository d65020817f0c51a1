"""Recognises the consumers of `CONSUMERS` in code, and the steps between them and their iterables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from effectlint.algebra import hazards
from effectlint.inference.program.classes import ClassInfo
from effectlint.ir import nodes as ir
from effectlint.models.symbols import Symbol
from effectlint.rules.support.consumers import Items, Law
from effectlint.rules.support.contents import items_of, name_of
from effectlint.rules.support.frames import frame_of
from effectlint.rules.support.timeline import Timeline

_STEPS = {"list": Law.LAZY, "tuple": Law.LAZY, "sorted": Law.COMM, "set": Law.IDEM, "frozenset": Law.IDEM}
_CALLED = frozenset({"any", "all", "sorted", "min", "max", "sum", "len", "set", "frozenset", "iter"})
_SETS = frozenset({"builtins.set", "builtins.frozenset"})
_INTEGERS = frozenset({"builtins.int", "builtins.bool"})
_TEXTS = (frozenset({"builtins.str"}), frozenset({"builtins.bytes"}))
_SET_TESTS = frozenset({"isdisjoint", "issubset", "issuperset"})


@dataclass(frozen=True, slots=True)
class Consumption:
    """`consumer(step(source))`. A comprehension is a step whose source is its first iterable."""

    name: str
    consumer: ir.Call | ir.Compare
    law: Law
    step: ir.Call | ir.Comprehension
    source: ir.Expr


def may_be_consumption(node: ir.Node) -> bool:
    """By its spelling alone."""
    if type(node) is ir.Call:
        is_called = type(node.func) is ir.Name and node.func.name in _CALLED
        return is_called and bool(node.args) and _step(node.args[0]) is not None
    is_membership = type(node) is ir.Compare and node.ops in (["in"], ["not in"])
    return is_membership and isinstance(node, ir.Compare) and _step(node.operands[1]) is not None


def _step(node: ir.Expr) -> tuple[Law, ir.Expr] | None:
    match node:
        case ir.Comprehension(kind="list" | "set"):
            return _STEPS[node.kind], node.clauses[0].iterable
        case ir.Call(func=ir.Name(name=name), args=[source, *rest]) if name in _STEPS:
            is_plain = all(type(one) is ir.Keyword for one in rest)
            return (
                (_STEPS[name], source)
                if is_plain and not isinstance(source, ir.Starred | ir.Keyword)
                else None
            )
    return None


def builtin_of(timeline: Timeline, call: ir.Node) -> str:
    """The name of the built-in that the node surely calls, or else nothing."""
    if not (isinstance(call, ir.Call) and isinstance(call.func, ir.Name)):
        return ""
    match timeline.record.values.get(call.func, ()):
        case ((one, _),) if isinstance(one.detail, Symbol | ClassInfo) and not one.basis:
            is_sure = not any(map(timeline.facts.marks.raw, timeline.own(call.func)))
            return call.func.name if is_sure and one.detail.name == f"builtins.{call.func.name}" else ""
    return ""


def consumption_at(timeline: Timeline, node: ir.Call | ir.Compare) -> Consumption | None:
    """The node is one that `may_be_consumption`."""
    step = node.args[0] if isinstance(node, ir.Call) else node.operands[1]
    found = _step(step)
    assert found is not None
    assert isinstance(step, ir.Call | ir.Comprehension)
    if isinstance(step, ir.Call) and not builtin_of(timeline, step):  # side: the step is not the built-in
        return None
    if isinstance(node, ir.Compare):
        return Consumption("in", node, found[0], step, found[1])
    name, rest = builtin_of(timeline, node), node.args[1:]
    if name == "iter" and not rest:
        outer = timeline.order.parents[node]
        if (
            builtin_of(timeline, outer) != "next"
            or not isinstance(outer, ir.Call)
            or outer.args[0] is not node
        ):
            return None
        return Consumption(
            "next with a default" if outer.args[1:] else "next", outer, found[0], step, found[1]
        )
    if not name or name == "iter":  # side: the consumer is not the built-in
        return None
    if any(
        getattr(one, "name", "") not in ("default", "reverse") or type(one) is not ir.Keyword for one in rest
    ):
        return None
    if name in ("set", "frozenset"):
        name = "set whose order is not seen" if all(uses_ignore_order(timeline, node)) else "set"
    return Consumption(name, node, found[0], step, found[1])


def uses_ignore_order(timeline: Timeline, node: ir.Node) -> Iterator[bool | None]:
    """For each use of a set: whether it ignores the order of iteration, or None if it passes the set on."""
    order = timeline.order
    match parent := order.parents[node]:
        case ir.Compare():
            others = (one for one in parent.operands if one is not node)
            is_container = parent.ops in (["in"], ["not in"]) and node is parent.operands[1]
            yield is_container or all(_is_set(timeline, one) for one in others)
        case ir.Arm() | ir.While() | ir.Op(op="not"):
            yield True
        case ir.Call(args=[_]) if builtin_of(timeline, parent) in ("len", "bool"):
            yield True
        case ir.Call(args=[_]) if builtin_of(timeline, parent) in ("sorted", "min", "max"):
            yield has_items(timeline, node, Items.ORDERED)
        case ir.Call(args=[_]) if builtin_of(timeline, parent) == "sum":
            yield has_items(timeline, node, Items.INTEGERS)
        case ir.Call(func=ir.Attribute(name=method, value=receiver)) if method in _SET_TESTS:
            yield _is_set(timeline, receiver)
        case ir.Attribute(name=method):
            yield method in _SET_TESTS
        case ir.Assign(targets=[ir.Name(scope=ir.Scope.LOCAL) as target]) if not isinstance(node, ir.Name):
            is_hidden = any(target.name in one.function.free for one in order.definitions)
            if is_hidden or frame_of(timeline.facts, timeline.function).has_unseen_uses(target.name):
                yield None
            for load in order.loads.get(order.variable(target), ()):
                yield from uses_ignore_order(timeline, load)
        case _:
            yield None if isinstance(parent, ir.Return | ir.Assign | ir.Keyword) else False


def _is_set(timeline: Timeline, node: ir.Node) -> bool:
    value = timeline.record.values.get(node, ())
    return bool(value) and all(name_of(one) in _SETS for one, _ in value)


def has_items(timeline: Timeline, container: ir.Node, wanted: Items) -> bool:
    if wanted is Items.ANY:
        return True
    facts, function = timeline.facts, timeline.function
    holders = timeline.record.values.get(container, ())
    items = [one for holder in holders for one, _ in items_of(facts, function, holder)]
    if not items or any(one.basis & ~hazards.ANNOTATED for one in items):
        return False
    names = {name_of(one) for one in items}
    return names <= _INTEGERS or (wanted is Items.ORDERED and names in _TEXTS)
