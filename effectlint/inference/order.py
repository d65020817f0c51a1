"""Consumers that forget the order of what they are given (Kiselyov, Mu and Sabry, appendix B.2)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import Value
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk
from effectlint.models.symbols import Symbol

_COMMUTATIVE = frozenset({"+", "-", "*", "|", "&", "^"})
_SET_UPDATES = frozenset({"add", "discard"})
_FORGETFUL = frozenset(f"builtins.{name}" for name in ("set", "frozenset", "len"))
_SEQUENCES = frozenset({"builtins.str", "builtins.bytes", "builtins.list", "builtins.tuple"})


def forgets_order(call: ir.Call, callee: Value) -> bool:
    """Whether the call's one argument is built on the spot for a consumer that ignores its order."""
    if len(callee) != 1 or not call.args or type(call.func) is ir.Attribute:
        return False
    first = call.args[0]
    is_copy = type(first) is ir.Call and type(first.func) is ir.Name and first.func.name in ("list", "tuple")
    if type(first) is not ir.Comprehension and not is_copy:
        return False
    detail = callee[0][0].detail
    if any(type(one) is ir.Keyword and one.name == "key" for one in call.args):
        return False
    if type(detail) is Symbol and detail.entry is not None and detail.entry.unordered:
        return True
    return isinstance(detail, Symbol | ClassInfo) and detail.name in _FORGETFUL


def is_sorted_next(block: list[ir.Stmt], index: int) -> bool:
    """Whether the statement after this assignment sorts the list that it made."""
    if index + 1 == len(block) or type(block[index + 1]) is not ir.Eval:
        return False
    match block[index], block[index + 1]:
        case (
            ir.Assign(targets=[ir.Name(name=name)]),
            ir.Eval(value=ir.Call(func=ir.Attribute(value=ir.Name(name=receiver), name="sort"), args=args)),
        ):
            return name == receiver and not any(type(one) is ir.Keyword and one.name == "key" for one in args)
    return False


@cache
def is_commutative_fold(loop: ir.For, function: ir.Function) -> bool:
    """Whether the rounds of the loop could run in any order, if its `+=` are on numbers."""
    accumulators: dict[str, object] = {}
    temporaries = {one.name for one in walk(loop.target) if type(one) is ir.Name}
    reads: list[ir.Expr] = []
    exits = set()
    for statement in statements(loop.body):
        update = _update(statement)
        if update is not None:
            name, operation, operands = update
            if accumulators.setdefault(name, operation) != operation:
                return False
            reads += operands
            continue
        match statement:
            case ir.If(arms=arms):
                reads += [arm.test for arm in arms]
            case ir.Assign(targets=[ir.Name(name=name)], value=ir.Expr() as value) if statement in loop.body:
                if any(type(one) is ir.Name and one.name == name for one in walk(*reads, value)):
                    return False
                temporaries.add(name)
                reads.append(value)
            case ir.Return(value=ir.Const(value=constant)):
                exits.add(repr(constant))
            case ir.For(iterable=iterable, orelse=[]):
                temporaries |= {one.name for one in walk(statement.target) if type(one) is ir.Name}
                reads.append(iterable)
            case ir.Nop() | ir.Jump(kind="continue"):
                pass
            case _:
                return False
    if len(exits) > 1 or (exits and accumulators) or not temporaries.isdisjoint(accumulators):
        return False
    if any(type(one) is ir.Name and one.name in accumulators for one in walk(*reads)):
        return False
    # What the last round leaves in a variable depends on which round is last.
    return not _is_read_after(loop, function, temporaries)


def _update(statement: ir.Stmt) -> tuple[str, object, list[ir.Expr]] | None:
    """The accumulator, the operation and its operands."""
    match statement:
        case ir.AugAssign(target=ir.Name(name=name), op=op, value=value) if op in _COMMUTATIVE:
            return name, "+" if op == "-" else op, [value]
        case ir.Assign(
            targets=[ir.Name(name=name)], value=ir.Op(op=op, operands=[ir.Name(name=same), value])
        ):
            return (name, "+" if op == "-" else op, [value]) if same == name and op in _COMMUTATIVE else None
        case ir.Assign(
            targets=[ir.Name(name=name)],
            value=ir.Call(func=ir.Name(name="min" | "max" as op), args=[ir.Name(name=same), value]),
        ) if same == name:
            return name, op, [value]
        case ir.Assign(targets=[ir.Name(name=name)], value=ir.Const(value=constant)):
            return name, repr(constant), []
        case ir.Eval(value=ir.Call(func=ir.Attribute(value=ir.Name(name=name), name=op), args=args)):
            return (name, op, args) if op in _SET_UPDATES else None
    return None


def _is_read_after(loop: ir.For, function: ir.Function, names: set[str]) -> bool:
    later = [one for one in function.body if one.end > loop.body[-1].end]
    rebinding: list[ir.For] = []
    for node in walk(*later):
        if type(node) is ir.For and node is not loop:
            rebinding.append(node)
        elif type(node) is ir.Name and node.name in names and node.start >= loop.body[-1].end:
            around = (one for one in rebinding if one.start <= node.start < one.end)
            if not any(
                type(one) is ir.Name and one.name == node.name for each in around for one in walk(each.target)
            ):
                return True
    return False


def folds_sequences(loop: ir.For, function: ir.Function, values: Mapping[ir.Node, Value]) -> bool:
    """Whether a loop that looks like a commutative fold joins sequences, which does not commute."""
    if not is_commutative_fold(loop, function):
        return False
    updates = (update for statement in statements(loop.body) if (update := _update(statement)))
    targets = [one for statement in statements(loop.body) for one in walk(statement) if type(one) is ir.Name]
    added = {name for name, operation, _ in updates if operation == "+"}
    return any(
        one.cls is not None and not one.cls.ancestry.isdisjoint(_SEQUENCES)
        for target in targets
        if target.name in added
        for one, _ in values.get(target, ())
    )
