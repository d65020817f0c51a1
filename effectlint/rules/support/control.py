"""Which nodes of a function are sure to be evaluated, which only on some paths, and which many times."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.ir import nodes as ir
from effectlint.rules.support.evaluation import Evaluation, Inner, Window, body_of
from effectlint.rules.support.structure import structure_of

_EITHER = frozenset({True, False})
_NEITHER: frozenset[bool] = frozenset()


def is_unconditional(child: ir.Node, parent: ir.Node) -> bool:
    """Whether the parent evaluates the child on every path that completes."""
    match parent:
        case ir.Logic():
            return child is parent.operands[0]
        case ir.Compare():
            return child in parent.operands[:2]
        case ir.Choice() | ir.Arm() | ir.While():
            return child is parent.test
        case ir.If():
            return child is parent.arms[0]
        case ir.For() | ir.Clause() | ir.Generator():
            return child is parent.iterable
        case ir.Comprehension():
            return child is parent.clauses[0]
        case ir.With():
            # The first manager may swallow what a later one raises.
            return child is parent.items[0]
        case ir.WithItem():
            return child is parent.manager
        case ir.Match():
            return child is parent.subject
        case ir.Lambda():
            return child is not body_of(parent)
    return not isinstance(parent, ir.Try | ir.Handler | ir.Case | ir.Assert | ir.DefineClass)


def repeaters(order: Evaluation, node: ir.Node) -> Iterator[ir.Node]:
    """What may evaluate the node many times, innermost first.

    That is a loop, a lambda, a generator expression, or a clause of a comprehension.
    """
    for child, parent in order.ancestors(node):
        if isinstance(parent, ir.For | ir.While):
            is_once = child is getattr(parent, "iterable", None) or (
                parent.orelse and child.start >= parent.orelse[0].start
            )
            if not is_once:
                yield parent
        elif isinstance(parent, ir.Comprehension):
            time = order.time(node)
            yield from (one for one in reversed(parent.clauses) if order.time(one.iterable) < time)
        elif isinstance(parent, Inner) and child is body_of(parent):
            yield parent


def repeaters_since(order: Evaluation, first: ir.Node, second: ir.Node) -> list[ir.Node]:
    """What may evaluate the second node many times for one evaluation of the first, innermost first."""
    shared = set(repeaters(order, first))
    return [one for one in repeaters(order, second) if one not in shared]


def widened(order: Evaluation, first: ir.Node, second: ir.Node, window: Window) -> Window:
    """The window from one node to another, with all of each loop that the second is in and the first is not.

    A lambda or a generator expression must be done with by the end of its statement.
    """
    closes = window.closes
    for repeater in repeaters_since(order, first, second):
        whole = order.parents[repeater] if isinstance(repeater, ir.Clause) else repeater
        closes = max(
            closes,
            order.time(
                order.statement(whole) if whole in order.inside or isinstance(whole, Inner) else whole
            ),
        )
    return Window(window.opens, closes)


def fork(order: Evaluation, first: ir.Node, second: ir.Node) -> tuple[ir.Node, ir.Node, ir.Node]:
    """The innermost node that has both, after its child with the first and its child with the second."""
    left, common = next(pair for pair in order.ancestors(first) if order.contains(pair[1], second))
    right = next(child for child, parent in order.ancestors(second) if parent is common)
    return left, right, common


def in_one_block(order: Evaluation, left: ir.Node, right: ir.Node) -> bool:
    if not (isinstance(left, ir.Stmt) and isinstance(right, ir.Stmt)):
        return False
    places = structure_of(order.function).places
    return places[left].block is places[right].block


def dominates(order: Evaluation, first: ir.Node, second: ir.Node) -> bool:
    """Whether every path to the second node has completed the first, which is the earlier."""
    left, right, common = fork(order, first, second)
    if isinstance(left, ir.Arm | ir.Clause):
        test = next(child for child, parent in order.ancestors(first) if parent is left)
        if isinstance(left, ir.Arm):
            return test is left.test and False in _outcomes(order, first, test)
        return _passed(test, left) <= _outcomes(order, first, test)
    needed = _EITHER if in_one_block(order, left, right) else _needed(left, right, common)
    return needed is not None and needed <= _outcomes(order, first, left)


def follows(order: Evaluation, binder: ir.Node, load: ir.Name) -> bool:
    """Whether the read is sure to come after the binding, in the same round of any loop around both."""
    if isinstance(binder, ir.For):
        return binder.body[0].start <= load.start < binder.body[-1].end
    return order.time(load) > order.time(binder) and dominates(order, binder, load)


def _passed(child: ir.Node, clause: ir.Clause) -> frozenset[bool]:
    return frozenset({True}) if child in clause.tests else _EITHER


def _needed(left: ir.Node, right: ir.Node, common: ir.Node) -> frozenset[bool] | None:
    """The outcomes of one child that lead to a later one. None if it can be reached without the former."""
    match common:
        case ir.Logic():
            return frozenset({common.op == "and"})
        case ir.Choice():
            return frozenset({right is common.then}) if left is common.test else None
        case ir.Arm():
            return frozenset({True})
        case ir.Clause():
            return _passed(left, common)
        case ir.Case():
            return frozenset({True}) if left is common.guard else None
        case ir.Compare():
            return _EITHER
    return _EITHER if is_unconditional(left, common) else None


def _outcomes(order: Evaluation, node: ir.Node, outer: ir.Node) -> frozenset[bool]:
    """The truth values with which `outer` can only complete if it has evaluated the node."""
    sure = _EITHER
    for child, parent in order.ancestors(node):
        if child is outer or not sure:
            break
        if isinstance(parent, ir.Logic):
            if sure != _EITHER or child is not parent.operands[0]:
                sure &= {parent.op == "and"}
        elif isinstance(parent, ir.Op) and parent.op == "not":
            sure = frozenset(not outcome for outcome in sure)
        elif isinstance(parent, ir.Arm):
            is_sure = child is parent.test and False in sure and (True in sure or leaves(parent.body))
            sure = _EITHER if is_sure else _NEITHER
        elif isinstance(parent, ir.If) and isinstance(child, ir.Arm):
            if not all(leaves(arm.body) for arm in parent.arms[: parent.arms.index(child)]):
                sure = _NEITHER
        elif sure != _EITHER or not is_unconditional(child, parent):
            sure = _NEITHER
    return sure


def leaves(block: list[ir.Stmt]) -> bool:
    return isinstance(block[-1], ir.Return | ir.Raise | ir.Jump)


def steps(order: Evaluation, node: ir.Node, outer: ir.Node) -> Iterator[tuple[ir.Node, ir.Node]]:
    """Each child and its parent on the way from the node up to `outer`."""
    for child, parent in order.ancestors(node):
        if child is outer:
            return
        yield child, parent


def always_runs(order: Evaluation, node: ir.Node, outer: ir.Node) -> bool:
    return all(is_unconditional(child, parent) for child, parent in steps(order, node, outer))


def is_on_the_way_out(order: Evaluation, node: ir.Node, outer: ir.Node) -> bool:
    """Whether the node is in a block inside `outer` that ends by leaving."""
    places = structure_of(order.function).places
    return any(
        isinstance(child, ir.Stmt) and leaves(places[child].block) for child, _ in steps(order, node, outer)
    )
