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
# Adding these does not commute, or for floats does not associate.
_ORDERED_SUMS = frozenset(f"builtins.{name}" for name in ("str", "bytes", "list", "tuple", "float"))
_BAG_CONSUMERS = frozenset({"sorted", "set", "frozenset", "len", "min", "max", "any", "all"})
# Lazy iterators whose items depend on where in their input each one came.
_POSITIONAL = frozenset(
    {"builtins.enumerate", "builtins.zip", "heapq.merge"}
    | {
        f"itertools.{name}"
        for name in [
            "accumulate",
            "batched",
            "combinations",
            "combinations_with_replacement",
            "compress",
            "cycle",
            "dropwhile",
            "groupby",
            "islice",
            "pairwise",
            "takewhile",
            "zip_longest",
        ]
    }
)


def is_copy(node: ir.Expr) -> bool:
    """Whether it builds a sequence on the spot, with an item for each item of its source."""
    if type(node) is ir.Call:
        return type(node.func) is ir.Name and node.func.name in ("list", "tuple") and len(node.args) == 1
    return type(node) is ir.Comprehension and node.kind == "list"


def forgets_order(call: ir.Call, callee: Value) -> bool:
    """Whether the call's one argument is built on the spot for a consumer that ignores its order."""
    if (
        len(callee) != 1
        or len(call.args) == 0
        or type(call.func) is ir.Attribute
        or not is_copy(call.args[0])
    ):
        return False
    if _has_key(call) or any(type(one) is not ir.Keyword for one in call.args[1:]):
        return False
    detail = callee[0][0].detail
    if type(detail) is Symbol and detail.entry is not None and detail.entry.unordered:
        return True
    return isinstance(detail, Symbol | ClassInfo) and detail.name in _FORGETFUL


def _has_key(call: ir.Call) -> bool:
    """With a key, ties keep the order that they came in."""
    return any(type(one) is ir.Keyword and one.name == "key" for one in call.args)


def passes_items_on(symbol: Symbol, arguments: int) -> bool:
    """Whether a library's lazy iterator gives the same items, in whichever order its input comes."""
    return symbol.name not in _POSITIONAL and not (symbol.name == "builtins.map" and arguments > 2)


@cache
def yields_item_by_item(function: ir.Function) -> bool:
    """The same, for a generator of the project: its loops run to their ends and carry nothing along."""
    if function.kind == "generator":
        return True
    for statement in statements(function.body):
        if isinstance(statement, ir.For):
            if not _is_fold(statement, function, may_yield=True):
                return False
        elif not isinstance(statement, ir.If | ir.Eval | ir.Nop | ir.Jump | ir.Assign):
            return False
    # Any other way to run through a set builds something in its order.
    return not any(type(one) is ir.Comprehension for one in walk(*function.body))


def is_ordered_sum(total: Value) -> bool:
    return any(one.cls is not None and not one.cls.ancestry.isdisjoint(_ORDERED_SUMS) for one, _ in total)


def is_kept_as_bag(assignment: ir.Assign, function: ir.Function) -> bool:
    """Whether it makes a list for a local whose order nothing looks at."""
    if assignment.value is None or not is_copy(assignment.value):
        return False
    target = assignment.targets[0]
    return len(assignment.targets) == 1 and type(target) is ir.Name and _is_bag(target, function)


def _is_bag(variable: ir.Name, function: ir.Function) -> bool:
    """Whether the local is a new list that is only added to, and consumed without order or else sorted."""
    name = variable.name
    if variable.scope is not ir.Scope.LOCAL or name in function.cells:
        return False
    bindings = function.bindings.get(name, [])
    made = bindings[0] if len(bindings) == 1 else None
    if not isinstance(made, ir.Assign) or len(made.targets) != 1 or made.value is None:
        return False
    if not is_copy(made.value) and not (type(made.value) is ir.Display and made.value.kind == "list"):
        return False
    harmless: set[ir.Node] = {made.targets[0]}
    sorted_from = _sorted_from(name, made, function)
    for node in walk(*function.body):
        match node:
            case ir.Call(func=ir.Attribute(value=receiver, name="append" | "extend" | "sort")):
                harmless.add(receiver)
            case ir.Call(func=ir.Name(name=consumer, scope=ir.Scope.GLOBAL), args=[first, *others]):
                is_alone = all(type(one) is ir.Keyword for one in others) and not _has_key(node)
                harmless.update([first] if consumer in _BAG_CONSUMERS and is_alone else ())
    uses = [one for one in walk(*function.body) if type(one) is ir.Name and one.name == name]
    return all(one in harmless or variable.start < sorted_from <= one.start for one in uses)


def _sorted_from(name: str, made: ir.Assign, function: ir.Function) -> int:
    """The offset from which the list is sorted, by a later statement of the block that makes it, or 0."""
    for holder in (function, *statements(function.body)):
        for block in (getattr(holder, "body", ()), *(arm.body for arm in getattr(holder, "arms", ()))):
            for statement in block[block.index(made) :] if made in block else ():
                match statement:
                    case ir.Eval(
                        value=ir.Call(func=ir.Attribute(value=ir.Name() as held, name="sort")) as call
                    ):
                        if held.name == name and not _has_key(call):
                            return statement.start
    return 0


@cache
def is_commutative_fold(loop: ir.For, function: ir.Function) -> bool:
    """Whether the rounds of the loop could run in any order, if its `+=` are on integers."""
    return _is_fold(loop, function, may_yield=False)


def _is_fold(loop: ir.For, function: ir.Function, may_yield: bool) -> bool:
    accumulators: dict[str, object] = {}
    temporaries = {one.name for one in walk(loop.target) if type(one) is ir.Name}
    reads: list[ir.Expr] = []
    exits = set()
    breaks = False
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
            case ir.Eval(
                value=ir.Call(func=ir.Attribute(value=ir.Name() as bag, name="append" | "extend"), args=args)
            ) if _is_bag(bag, function):
                accumulators[bag.name] = "append"
                reads += args
            case ir.Eval(value=ir.Suspend(kind="yield" | "yield from", value=ir.Expr() as value)) if (
                may_yield
            ):
                accumulators["yield"] = "append"
                reads.append(value)
            case ir.Jump(kind="break") if _follows_flag(statement, loop):
                breaks = True
            case ir.Nop() | ir.Jump(kind="continue"):
                pass
            case _:
                return False
    # A search may stop once its one flag is set.
    if breaks and (exits or len(accumulators) > 1):
        return False
    if len(exits) > 1 or (exits and accumulators) or not temporaries.isdisjoint(accumulators):
        return False
    if any(type(one) is ir.Name and one.name in accumulators for one in walk(*reads)):
        return False
    # What the last round leaves in a variable depends on which round is last.
    return not _is_read_after(loop, function, temporaries)


def _follows_flag(jump: ir.Stmt, loop: ir.For) -> bool:
    blocks = (arm.body for one in statements(loop.body) if type(one) is ir.If for arm in one.arms)
    return any(
        block[1:] == [jump] and type(block[0]) is ir.Assign and type(block[0].value) is ir.Const
        for block in blocks
    )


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
    """Whether a loop that looks like a commutative fold adds sequences or floats, where order counts."""
    if not is_commutative_fold(loop, function):
        return False
    updates = (update for statement in statements(loop.body) if (update := _update(statement)))
    targets = [one for statement in statements(loop.body) for one in walk(statement) if type(one) is ir.Name]
    added = {name for name, operation, _ in updates if operation == "+"}
    return any(is_ordered_sum(values.get(target, ())) for target in targets if target.name in added)
