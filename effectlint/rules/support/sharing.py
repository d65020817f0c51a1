"""Whether one result can stand in for several: nothing may tell that they have become one object."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import takewhile

from effectlint.algebra.locations import ANYTHING, Location, Root
from effectlint.inference import events
from effectlint.inference.values import Object, Type, Value
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children
from effectlint.rules.support.computations import Computation, Doubts, is_plain
from effectlint.rules.support.contents import deep, is_container, name_of
from effectlint.rules.support.control import follows
from effectlint.rules.support.costliness import FORBIDDING
from effectlint.rules.support.evaluation import Variable, Window, body_of
from effectlint.rules.support.frames import frame_of
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.results import MAY_BE_NAN, Result
from effectlint.rules.support.timeline import Timeline

_ABSORBERS = frozenset({"builtins.list.extend", "builtins.set.update", "builtins.dict.update"})
# A result with more uses than this is not followed, which keeps the time linear.
_MAX_USES = 60


@dataclass(frozen=True, slots=True)
class Reading:
    """A use that only reads the result, during a window, and keeps nothing of it."""

    window: Window
    doubts: Doubts


def reading_of(computation: Computation, result: Result, *, is_alone: bool = False) -> Reading | None:
    """None if the use may change the result, keep it, or look at its identity.

    `is_alone` says that no other expression is to share it, so that it cannot meet itself.
    """
    timeline = computation.timeline
    span = timeline.order.spans[computation.node]
    uses = _Uses(timeline, result, is_alone, span)
    if result.is_consumable:  # side: an iterator is used up
        return None
    # An operation may leave the change to a later one, as a call of a generator function does.
    interference = interference_of(timeline.facts, timeline.function)
    if interference.is_written_elsewhere(result.roots, span):  # side: it is changed later
        return None
    if not uses.only_read(computation.node):
        return None
    if uses.outlasts_round:  # side: it meets the result of an earlier round
        return reading_of(computation, result)
    return Reading(uses.window, uses.doubts)


class _Uses:
    def __init__(self, timeline: Timeline, result: Result, is_alone: bool, window: Window) -> None:
        self._timeline, self._order, self._result, self._is_alone = timeline, timeline.order, result, is_alone
        self.window = window
        self.doubts: Doubts = ()
        # A variable may still have a part of one evaluation's result when the next is made.
        self.outlasts_round = False
        self._followed: set[Variable] = set()
        self._budget = _MAX_USES

    def _value(self, node: ir.Node) -> Value:
        return self._timeline.record.values.get(node, ())

    def _carries(self, node: ir.Node) -> bool:
        """Whether the node's value may be a part of the result, or hold one."""
        timeline, result, value = self._timeline, self._result, self._value(node)
        if not value:
            return True
        places = timeline.record.heap.reachable(place for _, place in value)
        if result.roots and any(one.root in result.roots or one.kind is Root.OPAQUE for one in places):
            return True
        return result.has_floats and any(
            name_of(one) in MAY_BE_NAN or not (one.atomic or is_container(one))
            for one, _ in deep(timeline.facts, timeline.function, value)
        )

    def _passes_on(self, node: ir.Node) -> bool:
        return not self._carries(node) or self.only_read(node)

    def only_read(self, node: ir.Node) -> bool:
        self._budget -= 1
        parent = self._order.parents[node]
        if self._budget < 0 or parent is self._timeline.function:
            return False
        self.window = Window(self.window.opens, max(self.window.closes, self._order.time(parent)))
        match parent:
            case ir.Arm() | ir.While() | ir.Assert() | ir.Case() | ir.Eval():
                return node is not getattr(parent, "message", None) and self._is_tested(node)
            case ir.Choice() | ir.Logic():
                return self._is_tested(node) and (
                    node is getattr(parent, "test", None) or self.only_read(parent)
                )
            case ir.Keyword() | ir.Starred():
                call = self._order.parents[parent]
                return isinstance(call, ir.Call) and self._is_operand(parent, call)
            case ir.Assign(targets=[target]):
                return self._is_assigned(target)
            case ir.For() | ir.Clause():
                return self._is_iterated(node, parent) if node is parent.iterable else self._is_tested(node)
            case ir.Generator(function=ir.Function(body=[ir.Eval(value=ir.Comprehension() as loop)])):
                return self._timeline.consumer(parent) is not None and self._is_iterated(
                    node, loop.clauses[0]
                )
            case ir.Lambda():
                # A key is compared, and dropped.
                is_key = node is body_of(parent) and type(self._order.parents[parent]) is ir.Keyword
                return is_key and self._is_run_here(parent)
            case ir.Attribute() if isinstance(call := self._order.parents[parent], ir.Call) and (
                call.func is parent
            ):
                return self._is_operand(parent, call)
            case ir.Call() | ir.Op() | ir.Compare() | ir.Attribute() | ir.Subscript():
                return not self._order.is_stored(parent) and self._is_operand(node, parent)
            case ir.AugAssign():
                is_number = not self._result.roots and all(one.atomic for one, _ in self._value(parent.value))
                return is_number or (
                    node is parent.value and not self._result.roots - self._untyped_roots(node)
                )
        return False

    def _untyped_roots(self, node: ir.Node) -> set[Location]:
        return {place.root for one, place in self._value(node) if one.cls is None and place is not None}

    def _is_run_here(self, inner: ir.Lambda | ir.Generator) -> bool:
        consumer = self._timeline.consumer(inner)
        if consumer is not None:
            self.window = Window(self.window.opens, max(self.window.closes, self._order.time(consumer)))
        return consumer is not None and self._timeline.is_in_place(inner)

    def _is_tested(self, node: ir.Node) -> bool:
        """An instance of the project's may have a `__bool__` that changes it."""
        return not any(one.cls and one.cls.node and self._defines_truth(one) for one, _ in self._value(node))

    def _defines_truth(self, one: Type) -> bool:
        assert one.cls is not None
        family = self._timeline.facts.program.hierarchy.family(one.cls)
        classes = (node for member in family for _, node in member.project_bases())
        return any("__bool__" in node.bindings or "__len__" in node.bindings for node in classes)

    def _is_iterated(self, node: ir.Node, loop: ir.For | ir.Clause) -> bool:
        if any(one.cls and one.cls.node for one, _ in self._value(node)):
            return False
        whole = self._order.parents[loop] if isinstance(loop, ir.Clause) else loop
        if isinstance(inner := self._order.parents[whole], ir.Generator) and not self._is_run_here(inner):
            return False
        self.window = Window(self.window.opens, max(self.window.closes, self._order.time(whole)))
        return self._is_assigned(loop.target)

    def _is_assigned(self, target: ir.Node) -> bool:
        """Follows the result, or its items, into a target."""
        if isinstance(target, ir.Display | ir.Starred):
            return all(map(self._is_assigned, children(target)))
        if not self._carries(target):
            return True
        if not isinstance(target, ir.Name) or target.scope is not ir.Scope.LOCAL:  # side: it is stored
            return False
        order, variable = self._order, self._order.variable(target)
        if self._is_alone and "@" not in variable.name:
            binder = order.statement(target)
            self.outlasts_round |= not all(
                follows(order, binder, one) for one in order.loads.get(variable, ())
            )
        return self._is_variable_only_read(variable)

    def _is_variable_only_read(self, variable: Variable) -> bool:
        order, function = self._order, self._timeline.function
        if variable in self._followed:
            return True
        self._followed.add(variable)
        if len(order.loads.get(variable, ())) > self._budget:
            return False
        if "@" not in variable.name:
            self.window = order.spans[function]
        if any(variable.name in one.function.free for one in order.definitions):  # side: a closure has it
            return False
        if frame_of(self._timeline.facts, function).has_unseen_uses(variable.name):
            return False
        for load in order.loads.get(variable, ()):
            captors = takewhile(lambda inner: inner.function is not variable.owner, order.enclosing(load))
            if not all(map(self._is_run_here, captors)):  # side: a lambda keeps it
                return False
            if not self.only_read(load):
                return False
        return True

    def _is_operand(self, node: ir.Node, operation: ir.Expr) -> bool:
        timeline, result = self._timeline, self._result
        own = timeline.own(operation)
        self.window = Window(self.window.opens, max(self.window.closes, self._order.time(operation)))
        if isinstance(operation, ir.Compare) and _tests_for_none(operation):
            return True
        if not self._is_alone and self._may_meet_itself(node, operation):  # side: it is compared with itself
            return False
        if any(timeline.facts.marks.raw(event) & FORBIDDING for event in own):
            return False
        if any(event.kind == events.LATENT and event.payload.runs_code for event in own):
            return False
        if timeline.library_name(operation) in _ABSORBERS and not isinstance(node, ir.Attribute):
            return not (result.compares_by_identity or result.has_floats) and self._is_flat(node)
        writes = timeline.facts.effect(timeline.function, operation, own, reads=False).writes
        if any("@" not in one.field for one in writes):  # side: it is put somewhere
            return False
        if not result.roots.isdisjoint(timeline.record.heap.escaped):  # side: a library keeps it
            return False
        is_searched = isinstance(operation, ir.Compare) and operation.ops in (["in"], ["not in"])
        is_kept_apart = is_searched and node is children(operation)[1] and self._is_flat(node)
        if (
            result.roots
            and not is_kept_apart
            and (plain := [event for event in own if is_plain(timeline, event)])
        ):
            self.doubts = self.doubts or (plain[0],)
        return self._makes_new_value(operation) or self._passes_on(operation)

    def _is_flat(self, node: ir.Node) -> bool:
        """Whether the node's value is the one mutable part of the result, so that its items are none."""
        tops = {place.child(ANYTHING) for _, place in self._objects(node) if place is not None}
        return len(self._result.contents) == 1 and self._result.contents <= tops

    def _makes_new_value(self, operation: ir.Expr) -> bool:
        """Arithmetic gives a new number. So, for plain operands, does arithmetic on untyped ones."""
        if any(event.kind == events.CALL for event in self._timeline.own(operation)):
            return False
        is_arithmetic = (
            isinstance(operation, ir.Op) and len(operation.operands) == 2 and operation.op != "pair"
        )
        is_scalar = all(one.atomic or one.cls is None for one, _ in self._value(operation))
        return is_scalar and (is_arithmetic or isinstance(operation, ir.Compare))

    def _may_meet_itself(self, node: ir.Node, operation: ir.Expr) -> bool:
        """Whether the operation could tell if another of its operands is the same object, or holds it."""
        timeline, result = self._timeline, self._result
        own = timeline.own(operation)
        runs_code = any(event.kind == events.CALL for event in own)
        is_identity_test = isinstance(operation, ir.Compare) and bool({"is", "is not"} & {*operation.ops})
        if runs_code and any(
            one.kind in (Root.GLOBAL, Root.FREE)
            for one in timeline.facts.effect(timeline.function, operation, own).reads
        ):
            return True
        others = [
            item for other in _operands(operation) if other is not node for item in self._objects(other)
        ]
        if runs_code or is_identity_test:
            return any(
                not one.atomic or (result.has_floats and name_of(one) in MAY_BE_NAN) for one, _ in others
            )
        if result.compares_by_identity:
            return any(not one.atomic or name_of(one) in MAY_BE_NAN for one, _ in others)
        return result.has_floats and any(one.cls is not None and not one.atomic for one, _ in others)

    def _objects(self, operand: ir.Node) -> tuple[Object, ...]:
        while isinstance(operand, ir.Keyword | ir.Starred):
            operand = operand.value
        if isinstance(operand, ir.Attribute) and operand not in self._timeline.record.values:
            operand = operand.value
        return tuple(item for item in self._value(operand) if name_of(item[0]) != "types.ModuleType")


def _operands(operation: ir.Expr) -> list[ir.Node]:
    match operation:
        case ir.Call(func=ir.Name(scope=ir.Scope.GLOBAL)):
            return list(operation.args)
    return children(operation)


def _tests_for_none(test: ir.Compare) -> bool:
    match test:
        case ir.Compare(ops=["is" | "is not"], operands=[_, ir.Const()]):
            return True
    return False
