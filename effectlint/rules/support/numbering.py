"""Value numbering: when two expressions are one computation, up to layout, bound names and PutGet."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable

from effectlint.algebra.locations import ITEMS
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.values import Type
from effectlint.ir import nodes as ir
from effectlint.ir.unparse import Unparser
from effectlint.rules.support.computations import is_plain
from effectlint.rules.support.contents import name_of
from effectlint.rules.support.control import dominates, widened
from effectlint.rules.support.costliness import FORBIDDING
from effectlint.rules.support.evaluation import Variable, Window, parts_of
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.timeline import timeline_of

_PLAIN_CONTAINERS = frozenset({"builtins.dict", "builtins.list"})
_PLAIN_KEYS = frozenset({"builtins.int", "builtins.str"})


def shape_of(node: ir.Expr) -> Hashable:
    """Equal for expressions that are one computation, and quick to find."""
    match node:
        case ir.Call(func=ir.Name(name=name) | ir.Attribute(name=name)):
            return name, len(node.args)
        case ir.Attribute():
            return node.name
    return type(node).__name__


class Numbering:
    """Get it from `numbering_of`."""

    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self._timeline = timeline_of(facts, function)
        self.order = self._timeline.order
        # The statements that put a variable or a constant somewhere, by that place, in order.
        self._puts: defaultdict[Hashable, list[ir.Assign]] = defaultdict(list)
        for node in self.order.parents:
            match node:
                case ir.Assign(targets=[target], value=ir.Const() | ir.Name(scope=ir.Scope.LOCAL)):
                    if (place := self._place(target)) is not None:
                        self._puts[place].append(node)

    def key(self, node: ir.Expr) -> tuple[Hashable, list[ir.Assign]]:
        """What stands for its value, and the stores whose values it is known to read."""
        writer = _KeyWriter(self, set(self.order.inputs(node)))
        return (writer.text(node), *writer.variables), writer.puts

    def _place(self, node: ir.Expr) -> Hashable:
        """None unless the node is a variable, or a path from one."""
        if isinstance(node, ir.Name):
            return self.order.variable(node)
        holder = self._place(node.value) if isinstance(node, ir.Attribute | ir.Subscript) else None
        match node:
            case ir.Attribute() if holder:
                return holder, node.name
            case ir.Subscript(index=ir.Const(value=value)) if holder:
                return holder, repr(value), ITEMS
            case ir.Subscript(index=ir.Name() as index) if holder:
                return holder, self.order.variable(index)
        return None

    def put_of(self, load: ir.Expr) -> ir.Assign | None:
        """The store whose value the node is sure to get back."""
        order, timeline = self.order, self._timeline
        puts = self._puts.get(self._place(load), [])
        index = bisect_left(puts, order.time(load), key=order.time)
        if not index or load in order.inside or load not in timeline.record.values:
            return None
        put = puts[index - 1]
        assert put.value is not None
        if not dominates(order, put, load):  # side: the store may be skipped
            return None
        window = widened(order, put, load, Window(order.time(put), order.time(load)))
        variables = order.inputs(load) + order.inputs(put.value)
        if any(order.is_rebound(one, window) for one in variables):  # side: a variable has changed since
            return None
        if not (self._is_storage(load) and self._is_storage(put.targets[0])):  # side: a setter or a getter
            return None
        found = timeline.of(load) + timeline.of(put.value)
        reads = [event.payload for event in found if event.kind == events.READ]
        doubts = interference_of(timeline.facts, timeline.function).is_unwritten(reads, window)
        if doubts is None or doubts:  # side: something else is stored there since
            return None
        return put

    def _is_storage(self, path: ir.Expr) -> bool:
        """Whether every step of the path is a plain field, or an item of a built-in container."""
        timeline = self._timeline
        for event in timeline.of(path):
            runs_code = event.kind in (events.CALL, events.MODEL, events.LATENT)
            if runs_code or timeline.facts.marks.raw(event) & FORBIDDING or is_plain(timeline, event):
                return False
        steps = [part for part in parts_of(path) if isinstance(part, ir.Attribute | ir.Subscript)]
        return all(map(self._is_plain_step, steps))

    def _is_plain_step(self, step: ir.Attribute | ir.Subscript) -> bool:
        values = self._timeline.record.values
        holders = [one for one, _ in values.get(step.value, ())]
        if isinstance(step, ir.Attribute):
            return bool(holders) and all(map(_is_wholly_known, holders))
        keys = {name_of(one) for one, _ in values.get(step.index, ())}
        return bool(holders) and set(map(name_of, holders)) <= _PLAIN_CONTAINERS and keys <= _PLAIN_KEYS


def _is_wholly_known(one: Type) -> bool:
    return one.cls is not None and one.cls.node is not None and all(base.node for base in one.cls.mro[:-1])


class _KeyWriter(Unparser):
    def __init__(self, numbering: Numbering, inputs: set[Variable]) -> None:
        self._numbering, self._inputs = numbering, inputs
        self._bound: dict[Variable, int] = {}
        self.variables: list[Variable] = []
        self.puts: list[ir.Assign] = []

    def _form(self, node: ir.Expr) -> tuple[str, int]:
        is_path = isinstance(node, ir.Name | ir.Attribute | ir.Subscript)
        if is_path and (put := self._numbering.put_of(node)) is not None and put.value is not None:
            self.puts.append(put)
            self._inputs.update(self._numbering.order.inputs(put.value))
            node = put.value
        return super()._form(node)

    def name(self, node: ir.Name) -> str:
        variable = self._numbering.order.variable(node)
        if variable in self._inputs:
            self.variables.append(variable)
        elif "@" in node.name:
            return f"${self._bound.setdefault(variable, len(self._bound))}"
        return node.name


def numbering_of(facts: Facts, function: ir.Function) -> Numbering:
    return per_function(facts, function, Numbering)
