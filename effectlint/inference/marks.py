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
from effectlint.ir import nodes as ir

Mark = str | ExceptionClass
HAZARDS = (1 << hazards.COUNT) - 1


class Marks:
    def __init__(self, graph: CallGraph) -> None:
        self._graph = graph
        self._bits: dict[Mark, int] = {}
        self._marks: list[Mark] = []
        for record in graph.records.values():
            for event in record.events:
                if event.kind in (events.LABEL, events.RAISE) and event.payload[0] not in self._bits:
                    self._bits[event.payload[0]] = 1 << (hazards.COUNT + len(self._marks))
                    self._marks.append(event.payload[0])
        self._exceptions = [mark for mark in self._marks if isinstance(mark, ExceptionClass)]
        self._stopped = cache(self._stopped_by)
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

    def _stopped_by(self, handlers: tuple[tuple[ExceptionClass, bool], ...]) -> int:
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

    def _solve(self, component: Component) -> None:
        graph = self._graph
        callers: dict[ir.Function, list[tuple[ir.Function, int]]] = defaultdict(list)
        for function in component.functions:
            bits = hazards.DIVERGES | hazards.COSTLY if component.is_recursive else 0
            for event in graph.records[function].events:
                if event.kind <= events.WRITE:
                    continue
                passing = self.passing(event) if event.context.guards or event.context.muted else -1
                bits |= self.raw(event) & passing
                if event.kind == events.CALL:
                    bits |= hazards.COSTLY
                    if graph.component_of[event.payload.callee] is component:
                        callers[event.payload.callee].append((function, passing & ~hazards.SUSPENDS))
            self.of[function] = bits
        changed = dict.fromkeys(callers)
        while changed:
            callee, _ = changed.popitem()
            for caller, passing in callers.get(callee, ()):
                if self.of[callee] & passing & ~self.of[caller]:
                    self.of[caller] |= self.of[callee] & passing
                    changed[caller] = None
