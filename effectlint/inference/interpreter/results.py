"""What Python demands of the result of a special method. It raises an error in the caller for any other."""

from __future__ import annotations

from effectlint.inference.interpreter import unfollowed
from effectlint.inference.interpreter.activation import Activation, is_own
from effectlint.inference.values import Constant, Suspended, Type, Value
from effectlint.ir import nodes as ir
from effectlint.models.symbols import Symbol

DEMANDED = {
    **dict.fromkeys(("__str__", "__repr__", "__format__", "__fspath__"), "builtins.str"),
    **dict.fromkeys(("__hash__", "__index__", "__int__", "__len__", "__length_hint__"), "builtins.int"),
    "__init__": "types.NoneType",
    "__bool__": "builtins.bool",
    "__float__": "builtins.float",
    "__complex__": "builtins.complex",
    "__bytes__": "builtins.bytes",
    "__iter__": "typing.Iterator",
}


def check(run: Activation, method: ir.Function, value: Value, returned: ir.Expr | None) -> None:
    wanted = DEMANDED[method.name]
    if method.is_generator or method.is_async:
        fits = wanted == "typing.Iterator" and not method.is_async
    elif method.name.startswith("__len"):
        fits = _is_length(run, value, returned)
    else:
        fits = all(_is_a(run, one, wanted) for one, _ in value)
    if not fits:
        run.may_fail()
    if wanted != "typing.Iterator" and (own := tuple([each for each in value if is_own(each[0])])):
        # The callers take it for the built-in.
        unfollowed.operate(run, own)


def _is_a(run: Activation, one: Type, wanted: str) -> bool:
    if one.cls is None:
        return False
    if wanted == "typing.Iterator":
        return type(one.detail) is Suspended or run.program.hierarchy.member(one.cls, "__next__") is not None
    # What is annotated as a float may be an int.
    return wanted in one.cls.ancestry and (one.exact or wanted not in ("builtins.float", "builtins.complex"))


def _is_length(run: Activation, value: Value, returned: ir.Expr | None) -> bool:
    """Whether it is sure to be an integer, and not a negative one."""
    if type(returned) is ir.Call:
        callees = [one.detail for one, _ in run.values.get(returned.func, ())]
        return bool(callees) and all(type(one) is Symbol and one.name == "builtins.len" for one in callees)
    known = (one.detail.value if type(one.detail) is Constant else None for one, _ in value)
    return all(isinstance(one, int) and one >= 0 for one in known)
