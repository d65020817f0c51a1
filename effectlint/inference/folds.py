"""The loops and lists of one function whose order nothing can observe."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import cache, cached_property

from effectlint.inference.order import has_key, is_copy, is_ordered_sum
from effectlint.inference.values import Value
from effectlint.ir import nodes as ir
from effectlint.ir.walk import blocks, statements, walk

_COMMUTATIVE = frozenset({"+", "-", "*", "|", "&", "^"})
_SET_UPDATES = frozenset({"add", "discard"})
_BAG_CONSUMERS = frozenset({"sorted", "set", "frozenset", "len", "min", "max", "any", "all"})


class Folds:
    def __init__(self, function: ir.Function) -> None:
        self._function = function
        self._folds = cache(self._is_fold)

    def is_commutative(self, loop: ir.For) -> bool:
        """Whether the rounds of the loop could run in any order, if its `+=` are on integers."""
        return self._folds(loop, False)

    @cached_property
    def yields_item_by_item(self) -> bool:
        """Whether a generator gives the same items in whichever order its input comes."""
        if self._function.kind == "generator":
            return True
        for statement in statements(self._function.body):
            if isinstance(statement, ir.For):
                if not self._folds(statement, True):
                    return False
            elif not isinstance(statement, ir.If | ir.Eval | ir.Nop | ir.Jump | ir.Assign):
                return False
        # Any other way to run through a set builds something in its order.
        return not any(type(one) is ir.Comprehension for one in walk(*self._function.body))

    def makes_bag(self, assignment: ir.Assign) -> bool:
        """Whether it makes a list for a local whose order nothing looks at."""
        target = assignment.targets[0]
        return len(assignment.targets) == 1 and type(target) is ir.Name and self._is_bag(target)

    def _is_bag(self, variable: ir.Name) -> bool:
        """Whether the local is a new list that is only added to, and consumed without order or sorted."""
        name, function = variable.name, self._function
        if variable.scope is not ir.Scope.LOCAL or name in function.cells:
            return False
        match function.bindings.get(name):
            case [ir.Assign(targets=[target], value=ir.Expr() as value) as made]:
                if is_copy(value) or (type(value) is ir.Display and value.kind == "list"):
                    sorted_from = self._sorted_from.get(made, 0)
                    uses = self._ordered_uses[name]
                    return all(one is target or variable.start < sorted_from <= one.start for one in uses)
        return False

    @cached_property
    def _ordered_uses(self) -> dict[str, list[ir.Name]]:
        """The uses of each variable that may look at the order of a list."""
        harmless: set[ir.Node] = set()
        found: dict[str, list[ir.Name]] = defaultdict(list)
        for node in walk(*self._function.body):
            if type(node) is ir.Name and node not in harmless:
                found[node.name].append(node)
            elif type(node) is ir.Call:
                match node.func, node.args:
                    case ir.Attribute(value=receiver, name="append" | "extend" | "sort"), _:
                        harmless.add(receiver)
                    case ir.Name(name=name, scope=ir.Scope.GLOBAL), [first, *others] if (
                        name in _BAG_CONSUMERS
                    ):
                        if all(type(one) is ir.Keyword for one in others) and not has_key(node):
                            harmless.add(first)
        return found

    @cached_property
    def _sorted_from(self) -> dict[ir.Node, int]:
        """For an assignment, where a later statement of its block sorts the list in place."""
        found: dict[ir.Node, int] = {}
        body = self._function.body
        for block in (body, *(inner for one in statements(body) for inner in blocks(one))):
            made: dict[str, ir.Stmt] = {}
            for statement in block:
                match statement:
                    case ir.Assign(targets=[ir.Name(name=name)]):
                        made[name] = statement
                    case ir.Eval(
                        value=ir.Call(func=ir.Attribute(value=ir.Name(name=name), name="sort")) as call
                    ):
                        if name in made and not has_key(call):
                            found.setdefault(made[name], statement.start)
        return found

    @cached_property
    def _last_uses(self) -> dict[str, int]:
        """Where each name is last used, outside the bodies of the loops that bind it."""
        bound: dict[str, range] = {}
        found: dict[str, int] = {}
        for node in walk(*self._function.body):
            if type(node) is ir.For:
                targets = {one.name: one for one in walk(node.target) if type(one) is ir.Name}
                for one in walk(node.iterable):
                    if type(one) is ir.Name:
                        found[one.name] = max(found.get(one.name, 0), one.start)
                bound |= dict.fromkeys(targets, range(node.start, node.body[-1].end))
            elif type(node) is ir.Name and node.start not in bound.get(node.name, ()):
                found[node.name] = max(found.get(node.name, 0), node.start)
        return found

    def _is_fold(self, loop: ir.For, may_yield: bool) -> bool:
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
                case ir.Assign(targets=[ir.Name(name=name)], value=ir.Expr() as value) if (
                    statement in loop.body
                ):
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
                    value=ir.Call(
                        func=ir.Attribute(value=ir.Name() as bag, name="append" | "extend"), args=args
                    )
                ) if self._is_bag(bag):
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
        return all(self._last_uses.get(name, -1) < loop.body[-1].end for name in temporaries)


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


def folds_sequences(loop: ir.For, values: Mapping[ir.Node, Value]) -> bool:
    """Whether a loop that looks like a commutative fold adds sequences or floats, where order counts."""
    updates = (update for statement in statements(loop.body) if (update := _update(statement)))
    added = {name for name, operation, _ in updates if operation == "+"}
    targets = (one for one in walk(*loop.body) if type(one) is ir.Name and one.name in added)
    return any(is_ordered_sum(values.get(target, ())) for target in targets)
