"""Labels, hazards and exceptions, as sets of bits that flow from callees to callers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import ExceptionClass, Guard, escapes
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.graph import CallGraph, Component
from effectlint.inference.outline import Barrier, Handlers, Mark
from effectlint.ir import nodes as ir

# A summary names its own unresolved calls, and no more than this many of those further down.
_MAX_INHERITED = 8
HAZARDS = (1 << hazards.COUNT) - 1


class Marks:
    def __init__(self, graph: CallGraph) -> None:
        self._graph = graph
        # By name, so that their order does not depend on which functions have them.
        found = dict.fromkeys(mark for outline in graph.outlines.values() for mark, _ in outline.marks)
        self._marks = sorted(found, key=str)
        self._bits = {mark: 1 << number for number, mark in enumerate(self._marks, hazards.COUNT)}
        self._exceptions = [mark for mark in self._marks if isinstance(mark, ExceptionClass)]
        self._stopped = cache(self._stopped_by)
        self._inherited: dict[Component, tuple[str, ...]] = {}
        self.of: dict[ir.Function, int] = {}
        for component in graph.components:
            self._solve(component)

    def bit(self, mark: Mark) -> int:
        return self._bits.get(mark, 0)

    def has_unknown(self, function: ir.Function) -> bool:
        return bool(self.of[function] & hazards.UNKNOWN)

    def listed(self, bits: int) -> Iterator[Mark]:
        bits >>= hazards.COUNT
        while bits:
            lowest = bits & -bits
            yield self._marks[lowest.bit_length() - 1]
            bits ^= lowest

    def _stopped_by(self, handlers: Handlers) -> int:
        guards = (Guard(handlers),)
        return sum(self._bits[one] for one in self._exceptions if not escapes(one, guards))

    def passing(self, event: Event, since: int = -1) -> int:
        """The mask of what gets out of an event. Only the handlers that start from `since` count."""
        context, stopped = event.context, 0
        for guard in context.guards:
            if guard.start is None or guard.start >= since:
                stopped |= self._stopped(guard.handlers)
        for label in context.muted:
            stopped |= self._bits.get(label, 0)
        return ~stopped

    def raw(self, event: Event) -> int:
        """What an event has, before any handler or consumer takes something away."""
        kind = event.kind
        if kind == events.HAZARD:
            return int(event.payload)
        if kind == events.CALL:
            # The callee's `yield` comes back here, and its `await` has one of ours around it.
            return self.of.get(event.payload.callee, 0) & ~hazards.SUSPENDS
        if kind in (events.LABEL, events.RAISE):
            return self._bits[event.payload[0]]
        return hazards.UNKNOWN if kind == events.UNKNOWN else 0

    def unknown_below(self, function: ir.Function) -> tuple[str, ...]:
        graph = self._graph
        for component in graph.pending(function, self._inherited.__contains__):
            names = [name for one in component.functions for name in graph.outlines[one].unknown]
            names += (name for callee in component.callees for name in self._inherited[callee])
            self._inherited[component] = tuple(dict.fromkeys(names))[:_MAX_INHERITED]
        return self._inherited[graph.component_of[function]]

    def _past(self, barrier: Barrier) -> int:
        stopped = 0
        if barrier is not None:
            for handlers in barrier[0]:
                stopped |= self._stopped(handlers)
            for label in barrier[1]:
                stopped |= self._bits.get(label, 0)
        return ~stopped

    def _solve(self, component: Component) -> None:
        graph = self._graph
        callers: dict[ir.Function, list[tuple[ir.Function, int]]] = defaultdict(list)
        for function in component.functions:
            outline = graph.outlines[function]
            bits = outline.hazards | (hazards.DIVERGES | hazards.COSTLY if component.is_recursive else 0)
            for mark, barrier in outline.marks:
                bits |= self._bits[mark] & self._past(barrier)
            for callee, barrier in outline.calls:
                passing = self._past(barrier) & ~hazards.SUSPENDS
                bits |= self.of.get(callee, 0) & passing
                if graph.component_of[callee] is component:
                    callers[callee].append((function, passing))
            self.of[function] = bits
        changed = dict.fromkeys(callers)
        while changed:
            callee, _ = changed.popitem()
            for caller, passing in callers.get(callee, ()):
                if self.of[callee] & passing & ~self.of[caller]:
                    self.of[caller] |= self.of[callee] & passing
                    changed[caller] = None
