"""Turns the end state of a pass into the function's interface."""

from __future__ import annotations

from dataclasses import replace

from effectlint.algebra import hazards
from effectlint.algebra.locations import ANYTHING, OPAQUE, Location, Root
from effectlint.inference import events
from effectlint.inference.interface import Interface, Latent
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.values import ANY_VALUE, Object, Value, distinct, generalised

# Callers copy the sites and the stores at each call. What is past these bounds becomes opaque to them.
_MAX_SITES = 16
_MAX_STORES = 40
_MAX_MARKS = 12


class _Exporter:
    def __init__(self, run: Activation) -> None:
        self._heap = run.heap
        self.sites: dict[Location, None] = {}
        self.stores: dict[tuple[Location, str], Value] = {}
        self.hidden: list[Location] = []
        self._queue: list[Location] = []

    def value(self, value: Value) -> Value:
        if all(location is None or location.kind is not Root.FRESH for _, location in value):
            return value
        return distinct([self._object(each) for each in value])

    def _object(self, item: Object) -> Object:
        location = item[1]
        if location is None or location.kind is not Root.FRESH or location.root in self.sites:
            return item
        if len(self.sites) >= _MAX_SITES:
            self.hidden.append(location.root)
            return item[0], OPAQUE
        self.sites[location.root] = None
        self._queue.append(location.root)
        return item

    def cells(self, location: Location) -> None:
        for field, value in self._heap.cells.get(location, {}).items():
            if len(self.stores) < _MAX_STORES or field[0] in "$[":
                self.stores[location, field] = self.value(generalised(value))
            else:
                self.stores[location, ANYTHING] = ANY_VALUE
                self.hidden += (inner for _, inner in value if inner is not None)

    def drain(self) -> None:
        while self._queue:
            self.cells(self._queue.pop(0))

    def marks(self, marked: list[Location]) -> tuple[Location, ...]:
        outer = [one for one in marked if one.kind <= Root.FREE and not one.is_result]
        if len(outer) > _MAX_MARKS:
            outer = [one.root for one in outer]
        return tuple(dict.fromkeys([*outer, *(one for one in marked if one in self.sites)]))


def export(run: Activation) -> Interface:
    scope, heap = run.scope, run.heap
    exporter = _Exporter(run)
    result, yielded = exporter.value(scope.result), exporter.value(scope.yielded)
    exporter.drain()
    latents = tuple([replace(one, arguments=one.arguments.map(exporter.value)) for one in _latents(run)])
    exporter.drain()
    for location in heap.cells:
        if location.kind <= Root.FREE:
            exporter.cells(location)
    exporter.drain()
    hidden = list(heap.reachable(exporter.hidden)) if exporter.hidden else []
    return Interface(
        scope.returns,
        result,
        yielded,
        exporter.stores,
        exporter.marks([*heap.escaped]),
        exporter.marks([*heap.shared, *hidden]),
        latents,
        run.yield_guards or (),
        run.may_swallow,
    )


def _latents(run: Activation) -> list[Latent]:
    latents = list(run.latents.values())
    if len(latents) > run.calling_latents and any(event.kind == events.UNKNOWN for event in run.events):
        # No caller can be proved harmless anyway, so the plain operations are not worth their cost.
        run.at = run.function
        run.hazard(hazards.PLAIN_OPERANDS)
        return [one for one in latents if one.runs_code or one.is_typed or one.kind == "iterate"]
    return latents
