"""The events of a function, in the order in which they happen."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from effectlint.algebra.locations import Location
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.inference.values import Code, Object, Suspended
from effectlint.ir import nodes as ir
from effectlint.rules.support.contents import container_kinds
from effectlint.rules.support.evaluation import Inner, Window, evaluation_of, parts_of
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.structure import contains

# Each is done with its iterables and its callbacks when it returns.
_CONSUMERS = frozenset(
    {f"builtins.{name}" for name in ("all", "any", "dict", "frozenset", "list", "max", "min", "next", "set")}
    | {f"builtins.{name}" for name in ("sorted", "sum", "tuple", "str.join", "bytes.join")}
    | {f"builtins.{name}" for name in ("list.sort", "list.extend", "set.update", "dict.update")}
    | {"collections.Counter", "collections.deque", "functools.reduce", "math.fsum", "math.prod"}
    | {"heapq.nlargest", "heapq.nsmallest", "re.sub", "re.Pattern.sub", "statistics.mean"}
)
_KEYED = frozenset(
    {f"builtins.{name}" for name in ("max", "min", "sorted", "list.sort")}
    | {"heapq.nlargest", "heapq.nsmallest"}
)
# Each leaves them to whatever consumes its result.
_ADAPTERS = frozenset(
    {f"builtins.{name}" for name in ("enumerate", "filter", "iter", "map", "zip")}
    | {f"itertools.{name}" for name in ("chain", "dropwhile", "filterfalse", "islice", "takewhile")}
)


class Timeline:
    """Get it from `timeline_of`."""

    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self.facts, self.function = facts, function
        self.order = evaluation_of(function)
        self.record = facts.record(function)
        self._own: defaultdict[ir.Node, list[Event]] = defaultdict(list)
        for event in self.record.events:
            self._own[event.node].append(event)
            if event.anchor is not event.node:
                self._own[event.anchor].append(event)

    def own(self, node: ir.Node) -> list[Event]:
        """The events of the node itself, without those of its operands."""
        return self._own.get(node, [])

    def of(self, node: ir.Node) -> list[Event]:
        """The events of evaluating the node. It may be in a lambda that the function runs in place."""
        found = (event for part in parts_of(node) for event in self.own(part))
        return list(dict.fromkeys(found))

    def writes(self, found: list[Event]) -> set[Location]:
        """All that the events write, even in objects that are made for them."""
        nowhere = ir.Node(self.function.end, self.function.end)
        return self.facts.effect(self.function, nowhere, found, reads=False).writes

    def library_name(self, call: ir.Node) -> str:
        """The dotted name of the one library function that the node calls, if that is all that it may."""
        if not isinstance(call, ir.Call):
            return ""
        if isinstance(call.func, ir.Attribute):
            receivers = self.record.values.get(call.func.value, ())
            kinds = {one.cls for one, _ in receivers}
            if len(kinds) != 1 or None in kinds:
                return ""
        elif len(self.record.values.get(call.func, ())) != 1:
            return ""
        for event in self.own(call):
            if event.node is call and event.kind in (events.MODEL, events.CALL, events.UNKNOWN):
                return event.payload.name if event.kind == events.MODEL else ""
        return ""

    def consumer(self, node: ir.Node) -> ir.Node | None:
        """The node that is done with this function or iterator by the time that it completes."""
        parent = self.order.parents[node]
        match parent:
            case ir.Keyword(name="key"):
                return self.consumer(parent)
            case ir.Call() if node is not parent.func:
                name = self.library_name(parent)
                if not name and isinstance(node, Inner) and self._is_done_with(parent, node):
                    return parent
                if name in _CONSUMERS:
                    is_key = isinstance(node, ir.Keyword) and name in _KEYED
                    return (
                        parent
                        if (node is parent.args[0] and not isinstance(node, ir.Keyword))
                        or is_key
                        or name.startswith("re.")
                        else None
                    )
                return self.consumer(parent) if name in _ADAPTERS else None
            case ir.For() if node is parent.iterable:
                return parent
            case ir.Generator() if node is parent.iterable:
                return self.consumer(parent)
            case ir.Clause() if node is parent.iterable:
                loop = self.order.parents[parent]
                assert isinstance(loop, ir.Comprehension)
                if loop.kind != "generator":
                    return loop
                outer = self.order.parents[loop]
                return None if outer is self.function.body[0] else self.consumer(outer)
            case ir.Starred():
                return self.order.parents[parent]
            case ir.Compare(ops=["in" | "not in"]) if node is parent.operands[1]:
                return parent
        return None

    def _is_done_with(self, call: ir.Call, inner: Inner) -> bool:
        """Whether a function of the project runs its argument, and neither keeps it nor gives it back."""
        heap, function = self.record.heap, inner.function
        places = [place for _, place in self.record.values.get(inner, ())]
        own = self.own(call)
        is_run = any(one.context.anchor is call and contains(inner, one.node) for one in own)
        is_passed = any(one.kind == events.CALL and one.node is call for one in own)
        returned = self.record.values.get(call, ())
        return (
            is_run
            and is_passed
            and not any(place in heap.escaped or place in heap.shared for place in places)
            and not heap.lost
            and function not in self._stored_functions  # side: the callee keeps the callback
            and function not in map(_function_of, returned)  # side: the callee returns the callback
        )

    @cached_property
    def _stored_functions(self) -> set[ir.Function | None]:
        """Apart from a generator's hold on its own code."""
        return {
            _function_of(item)
            for cells in self.record.heap.cells.values()
            for field, value in cells.items()
            for item in value
            if not (
                field[0] == "$"
                and isinstance(item[0].detail, Code)
                and item[0].detail.function.kind == "generator"
            )
        }

    def is_in_place(self, inner: Inner) -> bool:
        """Whether the function's own events tell what each node inside does."""
        return inner.function in self.record.inlined and not self._has_roaming_lambda

    @cached_property
    def _has_roaming_lambda(self) -> bool:
        """Its events would belong to the outermost node that runs it, not to the call inside that."""
        return any(
            type(inner) is ir.Lambda and inner.function in self.record.inlined and not self.consumer(inner)
            for inner in self.order.inner
        )

    @cached_property
    def container_kinds(self) -> dict[Location, set[str]]:
        return container_kinds(self.record)

    def between(self, window: Window) -> list[Event]:
        times, ordered = self._sorted
        return ordered[bisect_right(times, window.opens) : bisect_right(times, window.closes)]

    def timed(self) -> Iterator[tuple[int, Event]]:
        return zip(*self._sorted, strict=True)

    @cached_property
    def _sorted(self) -> tuple[list[int], list[Event]]:
        pairs = [
            (time, event)
            for node, found in self._own.items()
            if node in self.order.parents
            for event in found
            for time in self._times(node, event)
        ]
        pairs.sort(key=lambda pair: pair[0])
        return [time for time, _ in pairs], [event for _, event in pairs]

    def _times(self, node: ir.Node, event: Event) -> list[int]:
        """Some nodes act before their last operand is evaluated, or only when their parent completes."""
        time, parent = self.order.time, self.order.parents[node]
        match node:
            case ir.For() | ir.Clause():
                return [time(node.iterable) + 1]
            case ir.Compare():
                return [time(operand) + 1 for operand in node.operands[1:]]
            case ir.AugAssign():
                return [time(node.target), time(node)]
            case ir.Call(func=ir.Attribute() as method) if _may_look_up(event, method):
                return [time(method), time(node)]
            case ir.Display(kind="set" | "dict") | ir.With() | ir.Match():
                return [self.order.spans[node].opens + 1, time(node)]
        is_late = isinstance(node, ir.Starred | ir.WithItem) or (
            isinstance(parent, ir.AugAssign) and node is parent.target
        )
        return [time(node), time(parent)] if is_late else [time(node)]


def _function_of(item: Object) -> ir.Function | None:
    return item[0].detail.function if isinstance(item[0].detail, Code | Suspended) else None


def _may_look_up(event: Event, method: ir.Attribute) -> bool:
    """Whether the event may be a property or a `__getattr__` that finds what to call."""
    if event.kind != events.CALL or event.context.via is not None:
        return False
    callee: ir.Function = event.payload.callee
    is_hook = callee.name in ("__getattr__", "__getattribute__", "__get__")
    return is_hook or (callee.name == method.name and bool(callee.decorators) and len(callee.params) == 1)


def timeline_of(facts: Facts, function: ir.Function) -> Timeline:
    return per_function(facts, function, Timeline)
