"""Arithmetic and comparison."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ANYTHING, ITEMS, SIZE
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import formatting, iteration, latents, members, protocols
from effectlint.inference.interpreter.activation import Activation, is_own
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import ANY_VALUE, Constant, Object, Type, Value, join, resting_on

_METHODS = {
    "+": "add", "-": "sub", "*": "mul", "@": "matmul", "/": "truediv", "//": "floordiv", "%": "mod",
    "**": "pow", "<<": "lshift", ">>": "rshift", "&": "and", "|": "or", "^": "xor",
}  # fmt: skip
_COMPARISONS = {
    "==": ("__eq__", "__eq__"), "!=": ("__ne__", "__ne__"), "<": ("__lt__", "__gt__"),
    "<=": ("__le__", "__ge__"), ">": ("__gt__", "__lt__"), ">=": ("__ge__", "__le__"),
}  # fmt: skip
_UNARY = {"-": "__neg__", "+": "__pos__", "~": "__invert__"}
_RANKS = {"builtins.bool": 0, "builtins.int": 1, "builtins.float": 2, "builtins.complex": 3}


def binary(run: Activation, op: str, left: Value, right: Value) -> Value:
    """`op` ends in `=` for an augmented assignment."""
    if not left or not right:
        return ()
    if run.cannot_afford(left, right):
        return latents.unknown_call(run, f"`{op}`", Arguments((left, right)))
    found: Value | None = None
    for one in left:
        for other in right:
            if found is not None and run.is_swamped():
                return join(found, latents.unknown_call(run, f"`{op}`", Arguments((left, right))))
            result = _pair(run, op, one, other)
            if result is None:
                run.may_fail()
            else:
                found = join(found or (), result)
    return protocols.unsupported(run) if found is None else found


def _pair(run: Activation, op: str, left: Object, right: Object) -> Value | None:
    one, other = left[0].cls, right[0].cls
    run.hazard(left[0].basis | right[0].basis)
    bare = op.rstrip("=")
    if one is None:
        return _with_untyped(run, op, left, right, left)
    if bare == "%" and one in (run.builtins.str, run.builtins.bytes):
        formatting.percent(run, left[0], (right,))
        if other is not None and other.node is not None and one in other.mro:
            return join(one.value, protocols.dunder(run, (right,), "__rmod__", Arguments(((left,),))) or ())
        return one.value
    if one.name in _RANKS and other is not None and other.name in _RANKS:
        return _arithmetic(run, bare, one, right[0], other)
    if one is run.builtins.str and other is one and bare == "+":
        return one.value
    if (other is None and one.library is not None and op == bare) or (other is None and one.atomic):
        result = _with_untyped(run, bare, left, right, right)
        if one.atomic and one.name not in _RANKS:
            return resting_on(one.value, hazards.PLAIN_OPERANDS) if one is run.builtins.str else result
        is_container = one.name.startswith("builtins.") and not one.atomic
        own = (
            protocols.dunder(run, (left,), f"__{_METHODS[bare]}__", Arguments(((right,),)))
            if is_container
            else None
        )
        return result if own is None else resting_on(own, hazards.PLAIN_OPERANDS)
    found = _by_methods(run, op, left, right)
    if found is None and bare == "|" and ClassInfo in (type(left[0].detail), type(right[0].detail)):
        # A union of types, if the other operand is one too.
        run.hazard(0 if all(map(_is_type, (left[0], right[0]))) else hazards.MAY_FAIL)
        return ANY_VALUE
    return found


def _is_type(one: Type) -> bool:
    return type(one.detail) is ClassInfo or str(one.cls) == "None"


def _with_untyped(run: Activation, op: str, left: Object, right: Object, untyped: Object) -> Value:
    run.read(untyped[1], ITEMS)
    result = latents.defer(run, "operator", untyped[1], op, Arguments(((left,), (right,))))
    if op.endswith("=") and right[0].cls is not None and not right[0].atomic and right[0].cls.library:
        # Only a container is extended by another.
        if right[0].cls is not run.builtins.tuple:
            run.write(left[1], ITEMS)
            run.write(left[1], SIZE)
        return join(result, (left,))
    return result


def _by_methods(run: Activation, op: str, left: Object, right: Object) -> Value | None:
    name = _METHODS[op.rstrip("=")]
    found = (
        protocols.dunder(run, (left,), f"__i{name}__", Arguments(((right,),))) if op.endswith("=") else None
    )
    if found is not None and left[0].cls is not None and left[0].cls.library:
        # A built-in sequence lets the other operand's reflected method go first.
        given = Arguments(((left,),))
        return (
            join(found, protocols.dunder(run, (right,), f"__r{name}__", given) or ())
            if is_own(right[0])
            else found
        )
    if found is not None and (_may_decline(found) or members.may_lack(run, left[0], f"__i{name}__")):
        return join(found, _by_methods(run, op[:-1], left, right) or ())
    other = right[0].cls
    is_reflected = (
        other is None
        or other.library is None
        or type(right[0].detail) is ClassInfo
        or (name == "mul" and is_own(left[0]) and other.name not in _RANKS)
        or (left[0].cls is not other and not other.name.startswith("builtins."))
    )
    reflected = (
        protocols.dunder(run, (right,), f"__r{name}__", Arguments(((left,),))) if is_reflected else None
    )
    if found is None and not (
        reflected is not None and left[0].cls is not None and left[0].cls.name in _RANKS
    ):
        if left[0].cls is not None and left[0].cls.name in _RANKS:
            return protocols.dunder(run, (right,), f"__r{name}__", Arguments(((left,),)))
        found = protocols.dunder(run, (left,), f"__{name}__", Arguments(((right,),)))
    if found is None and reflected is None:
        return None
    results = join(found or (), reflected or ())
    # A method that gives NotImplemented makes the operator raise.
    kept = tuple(
        [each for each in results if each[0].cls is None or "NotImplemented" not in each[0].cls.name]
    )
    if len(kept) < len(results):
        run.may_fail()
    return kept


def _may_decline(result: Value) -> bool:
    return any(one.cls is None or "NotImplemented" in one.cls.name for one, _ in result)


def _arithmetic(run: Activation, op: str, left: ClassInfo, operand: Type, right: ClassInfo) -> Value | None:
    builtins = run.builtins
    rank = max(_RANKS[left.name], _RANKS[right.name])
    widest = (builtins.int, builtins.int, builtins.float, builtins.complex)[rank]
    known = operand.detail.value if type(operand.detail) is Constant else None
    is_natural = isinstance(known, int) and known >= 0
    if op in ("+", "-", "*"):
        return widest.value
    if op in ("/", "//", "%"):
        if not known:
            run.raises("ZeroDivisionError", f"`{op}`")
        if rank == 3 and op != "/":
            return None
        return builtins.float.value if op == "/" and rank < 2 else widest.value
    if op == "**":
        if not (isinstance(known, int | float) and known >= 0):
            run.raises("ZeroDivisionError", "`**`")
        if rank >= 2:
            run.raises("OverflowError", "`**`")
        if rank == 2 and right.name == "builtins.float":
            # The root of a negative number is complex, and not all that is done to a float works on that.
            return resting_on(widest.value, hazards.MAY_FAIL)
        return widest.value if is_natural or rank >= 2 else join(widest.value, builtins.float.value)
    if rank > 1 or op == "@":
        return None
    if op in ("<<", ">>") and not is_natural:
        run.raises("ValueError", f"`{op}`")
    return builtins.bool.value if rank == 0 and op in ("&", "|", "^") else builtins.int.value


def unary(run: Activation, op: str, operand: Value) -> Value:
    found: Value = ()
    for item in operand:
        cls = item[0].cls
        if cls is not None and cls.name in _RANKS and (op != "~" or _RANKS[cls.name] < 2):
            run.hazard(item[0].basis)
            found = join(found, run.builtins.int.value if cls is run.builtins.bool else cls.value)
        else:
            result = protocols.dunder(run, (item,), _UNARY[op])
            found = join(found, protocols.unsupported(run) if result is None else result)
    return found


def compare(run: Activation, op: str, left: Value, right: Value) -> Value:
    truth = run.builtins.bool.value
    if op in ("is", "is not"):
        return truth
    if op in ("in", "not in"):
        _contains(run, right, left)
        return truth
    if run.cannot_afford(left, right):
        return join(truth, latents.unknown_call(run, f"`{op}`", Arguments((left, right))))
    found = truth
    plain: list[Object] = []
    for side, other, name in ((left, right, _COMPARISONS[op][0]), (right, left, _COMPARISONS[op][1])):
        for item in side:
            cls = item[0].cls
            if cls is None:
                found = join(found, resting_on(truth, hazards.PLAIN_OPERANDS))
            if cls is not None and _has_own(run, item, cls, name):
                result = protocols.dunder(run, (item,), name, Arguments((other,))) or ()
                found = join(
                    found, tuple([each for each in result if "NotImplemented" not in str(each[0].cls)])
                )
                if op not in ("==", "!="):
                    run.hazard(hazards.MAY_FAIL if len(result) != 1 or cls.library else 0)
            else:
                plain.append(item)
    is_set = all(one.cls is not None and "typing.AbstractSet" in one.cls.ancestry for one, _ in plain)
    protocols.apply(
        run, "compare" if op in ("==", "!=") or is_set else "order", tuple(plain), peers=join(left, right)
    )
    return found


def _has_own(run: Activation, item: Object, cls: ClassInfo, name: str) -> bool:
    """Whether the comparison is a method to call: the project's, or that of an array, say."""
    if cls.library is None:
        return members.defines(run, cls, item[0].exact, name)
    if (
        item[0].atomic
        or item[0].detail is not None
        or cls.name.startswith(("builtins.", "typing.", "collections."))
    ):
        return False
    member = run.program.hierarchy.member(cls, name)
    return bool(member and member.symbol and member.symbol.entry and member.owner is not run.builtins.object)


def _contains(run: Activation, containers: Value, element: Value) -> None:
    for container in containers:
        one, location = container
        if one.cls is None:
            run.read(location, ANYTHING)
        found = protocols.dunder(run, (container,), "__contains__", Arguments((element,)))
        protocols.apply(run, "truth", tuple([each for each in found or () if is_own(each[0])]))
        if found is None or members.may_lack(run, one, "__contains__"):
            outer = run.enter(muted=("order",))
            protocols.apply(run, "compare", join(iteration.each(run, (container,)), element))
            run.context = outer
