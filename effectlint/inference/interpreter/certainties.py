"""Operands that rule out the exceptions of a built-in call or operator."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from effectlint.inference.interface import Arguments
from effectlint.inference.values import Value, constants
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk


def _is_true_constant(position: int) -> Callable[[tuple[Value, ...]], bool]:
    return lambda given: len(given) > position and all(constants(given[position]) or [False])


def _is_one(*names: str) -> Callable[[tuple[Value, ...]], bool]:
    return lambda given: len(given) == 1 and all(str(one.cls) in names for one, _ in given[0])


_TESTS = {
    **{
        f"builtins.{cls}.{name}": _is_true_constant(0)
        for cls in ("str", "bytes", "bytearray")
        for name in ("split", "rsplit")
    },
    "builtins.range": _is_true_constant(2),
    "builtins.int.__divmod__": _is_true_constant(0),
    "builtins.float.__divmod__": _is_true_constant(0),
    "builtins.hash": _is_one("int", "bool", "float", "str", "bytes"),
    "builtins.int": _is_one("int", "bool"),
    "builtins.float": _is_one("int", "bool", "float"),
}


def is_positive(node: ir.Expr, function: ir.Function, values: Mapping[ir.Node, Value]) -> bool:
    """Whether it is made of positive integers: written out, or counted by a `range`."""
    match node:
        case ir.Op(op="+" | "*" | "**" | "<<", operands=[left, right]):
            return is_positive(left, function, values) and is_positive(right, function, values)
        case ir.Name(scope=ir.Scope.LOCAL) if node.name not in function.rebound_cells:
            match function.bindings.get(node.name):
                case [ir.For() | ir.Clause() as loop] if type(loop.target) is ir.Name:
                    return _counts_up(loop.iterable, function, values)
    known = constants(values.get(node, ())) or [0]
    return all(type(one) is int and one > 0 for one in known)


def _counts_up(iterable: ir.Expr, function: ir.Function, values: Mapping[ir.Node, Value]) -> bool:
    match iterable:
        case ir.Name(name=".0") if function.parent is not None:
            # A generator expression's first iterable is evaluated outside it.
            made = (one for one in walk(*function.parent.body) if type(one) is ir.Generator)
            return any(
                one.function is function and _counts_up(one.iterable, function, values) for one in made
            )
        case ir.Call(func=func, args=[first, _, *step]):
            is_range = [str(one.detail) for one, _ in values.get(func, ())] == ["range"]
            bounds = (first, *step)
            return is_range and all(
                type(one) is ir.Const and is_positive(one, function, values) for one in bounds
            )
    return False


def cannot_raise(name: str, arguments: Arguments) -> bool:
    test = _TESTS.get(name)
    return test is not None and all(arguments.positional) and test(arguments.positional)
