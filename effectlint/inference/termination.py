"""Proves that a `while` loop ends, where it counts an integer towards a fixed bound."""

from __future__ import annotations

from collections.abc import Mapping

from effectlint.inference.values import Value
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def is_bounded(loop: ir.While, function: ir.Function, values: Mapping[ir.Node, Value]) -> bool:
    tests = loop.test.operands if isinstance(loop.test, ir.Logic) and loop.test.op == "and" else [loop.test]
    for test in tests:
        match test:
            case ir.Compare(ops=[op], operands=[left, right]) if op in _MIRRORED:
                sides = ((left, op, right), (right, _MIRRORED[op], left))
                if any(_counts(counter, how, bound, loop, function, values) for counter, how, bound in sides):
                    return True
    return False


def _counts(
    counter: ir.Expr,
    op: str,
    bound: ir.Expr,
    loop: ir.While,
    function: ir.Function,
    values: Mapping[ir.Node, Value],
) -> bool:
    if not isinstance(counter, ir.Name) or not _is_own(counter, function):
        return False
    if not (
        _is_of(counter, values, "int")
        and _is_of(bound, values, "int")
        and _is_fixed(bound, loop, function, values)
    ):
        return False
    steps = _bindings_in(counter.name, loop, function)
    if len(steps) != 1 or steps[0] not in loop.body:
        return False
    step = steps[0]
    earlier = (one for one in statements(loop.body) if one.start < step.start)
    if any(isinstance(one, ir.Jump) and one.kind == "continue" for one in earlier):
        return False
    match step:
        case ir.AugAssign(op=change, value=ir.Const(value=int(size))):
            pass
        case ir.Assign(
            value=ir.Op(op=change, operands=[ir.Name(name=counter.name), ir.Const(value=int(size))])
        ):
            pass
        case _:
            return False
    if op in ("<", "<="):
        return change == "+" and size > 0
    if change == "-":
        return size > 0
    # Division stops short at 0.
    floor = bound.value if isinstance(bound, ir.Const) and isinstance(bound.value, int) else -1
    return ((change == "//" and size > 1) or (change == ">>" and size > 0)) and floor >= (op == ">=")


def _is_own(name: ir.Name, function: ir.Function) -> bool:
    return name.scope is ir.Scope.LOCAL and name.name not in function.rebound_cells


def _is_of(expr: ir.Expr, values: Mapping[ir.Node, Value], *classes: str) -> bool:
    value = values.get(expr, ())
    return bool(value) and all(str(one.cls) in classes for one, _ in value)


def _bindings_in(name: str, loop: ir.While, function: ir.Function) -> list[ir.Node]:
    return [one for one in function.bindings.get(name, ()) if loop.start <= one.start < loop.body[-1].end]


def _is_fixed(bound: ir.Expr, loop: ir.While, function: ir.Function, values: Mapping[ir.Node, Value]) -> bool:
    match bound:
        case ir.Const():
            return True
        case ir.Name():
            return _is_own(bound, function) and not _bindings_in(bound.name, loop, function)
        case ir.Op(operands=operands):
            return all(
                _is_of(one, values, "int") and _is_fixed(one, loop, function, values) for one in operands
            )
        case ir.Call(func=ir.Name(name="len", scope=ir.Scope.GLOBAL), args=[ir.Name() as sized]):
            if not _is_fixed(sized, loop, function, values):
                return False
            return _is_of(sized, values, "str", "bytes", "tuple") or (
                _is_of(sized, values, "list") and _only_computes(loop)
            )
    return False


def _only_computes(loop: ir.While) -> bool:
    """Nothing in the loop could make a list longer."""
    for node in walk(*loop.body):
        if isinstance(node, ir.Call | ir.Suspend | ir.Attribute | ir.With) or (
            isinstance(node, ir.Op) and node.op == "slice"
        ):
            return False
        if isinstance(node, ir.AugAssign) and not isinstance(node.value, ir.Const | ir.Subscript):
            return False
    return True
