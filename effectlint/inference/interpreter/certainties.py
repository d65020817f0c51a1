"""Calls of built-ins whose arguments rule out every exception that the model lists."""

from __future__ import annotations

from collections.abc import Callable

from effectlint.inference.interface import Arguments
from effectlint.inference.values import Value, constants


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


def cannot_raise(name: str, arguments: Arguments) -> bool:
    test = _TESTS.get(name)
    return test is not None and all(arguments.positional) and test(arguments.positional)
