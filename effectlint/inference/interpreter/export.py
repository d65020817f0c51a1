"""Turns the end state of a pass into the function's interface.

Every call copies the interface's stores, so they are exact only while they are few. Past that, what the
project-wide facts about attributes can stand in for is left out, and nested objects lose their identity.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from effectlint.algebra import hazards
from effectlint.algebra.locations import OPAQUE, Location, Root
from effectlint.inference import events
from effectlint.inference.interface import Interface, Latent
from effectlint.inference.interpreter import memory
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.values import Object, Value, distinct, generalised

_MAX_EXACT = 16
_MAX_STORED = 24
_MAX_SITES = 8
_MAX_MARKS = 6


class _Exporter:
    def __init__(self, run: Activation, is_exact: bool) -> None:
        self._run, self._heap, self._is_exact = run, run.heap, is_exact
        self.sites: dict[Location, None] = {}
        self.stores: dict[tuple[Location, str], Value] = {}
        self.size = 0
        self.hidden: list[Location] = []
        self.blurred: list[Location] = []
        self.lost: list[Location] = []
        self._queue: list[Location] = []
        self._self_contained: dict[Location, bool] = {}

    def value(self, value: Value, inside: Location | None = None) -> Value:
        """`inside` is the place of a value that another object holds."""
        for _, location in value:
            if location is not None and location.kind is Root.FRESH:
                return distinct([self._object(each, inside) for each in value])
        return value

    def _object(self, item: Object, inside: Location | None) -> Object:
        one, location = item
        if location is None or location.kind is not Root.FRESH or location.root in self.sites:
            return item
        keeps_identity = (
            self._is_exact or inside is None or (one.detail is not None and location.parent is None)
        )
        if keeps_identity and (self._is_exact or len(self.sites) < _MAX_SITES):
            self.sites[location.root] = None
            self._queue.append(location.root)
            return item
        if self._is_self_contained(item):
            return one, inside if inside is not None and inside.kind is Root.FRESH else self._anywhere_new()
        self.hidden.append(location)
        return one, OPAQUE

    def _anywhere_new(self) -> Location:
        site = self._run.task.sites.setdefault(
            "blur", Location(Root.FRESH, "<new object>", origin=(self._run.function, "blur"))
        )
        return site.child("*")

    def _is_self_contained(self, item: Object) -> bool:
        """It has no state, or is new with all that it holds. A function is never left out."""
        one, location = item
        if one.cls is self._run.builtins.function:
            return False
        if location is None or memory.is_stateless(one):
            return True
        if location not in self._self_contained:
            below = self._heap.reachable([location])
            self._self_contained[location] = all(
                each.kind is Root.FRESH and each not in self._heap.escaped and each not in self._heap.lost
                for each in below
            )
        return self._self_contained[location]

    def cells(self, location: Location) -> None:
        for field, value in self._heap.cells.get(location, {}).items():
            if not self._is_exact and field[0] not in "[$*=":
                kept = tuple(
                    [each for each in value if each[0].cls is None or not self._is_self_contained(each)]
                )
                if len(kept) < len(value):
                    self.blurred.append(location)
                value = kept
            if value and (
                self.size < _MAX_STORED or self._is_exact or (field[0] == "$" and location.kind is Root.FRESH)
            ):
                value = self.stores[location, field] = self.value(generalised(value), location.child(field))
                self.size += len(value)
            elif value:
                self.lost.append(location)
                self.hidden += (inner for _, inner in value if inner is not None)
        if location.kind is Root.FRESH and location.children:
            self._queue += [
                one
                for one in dict.fromkeys(location.children.values())
                if one is not location and one.parent is location
            ]

    def drain(self) -> bool:
        """False if an exact export has grown too large."""
        for location in self._queue:
            self.cells(location)
            if self._is_exact and self.size > _MAX_EXACT:
                return False
        self._queue.clear()
        return True

    def marks(self, marked: Iterable[Location]) -> tuple[Location, ...]:
        kept = dict.fromkeys(
            one for one in marked if one.root in self.sites or (one.kind <= Root.FREE and not one.is_result)
        )
        return tuple(dict.fromkeys(one.root for one in kept) if len(kept) > _MAX_MARKS else kept)

    def export(self, latents: list[Latent]) -> Interface | None:
        run, heap = self._run, self._heap
        result, yielded = self.value(run.scope.result), self.value(run.scope.yielded)
        latents = [replace(one, arguments=one.arguments.map(self.value)) for one in latents]
        self._queue += [location for location in heap.cells if location.kind <= Root.FREE]
        if not self.drain():
            return None
        return Interface(
            run.scope.returns,
            result,
            yielded,
            self.stores,
            self.marks(heap.escaped),
            self.marks([*heap.shared, *heap.reachable(self.hidden)]),
            self.marks(one.root for one in (*heap.blurred, *self.blurred)),
            self.marks([*heap.lost, *self.lost]),
            tuple(latents),
            run.yield_guards or (),
            run.may_swallow,
        )


def export(run: Activation) -> Interface:
    if run.function.kind == "module":
        return Interface(run.scope.returns)
    latents = _latents(run)
    interface = _Exporter(run, is_exact=True).export(latents) or _Exporter(run, is_exact=False).export(
        latents
    )
    assert interface is not None
    return interface


def _latents(run: Activation) -> list[Latent]:
    latents = list(run.latents.values())
    if len(latents) > run.calling_latents and any(event.kind == events.UNKNOWN for event in run.events):
        # No caller can be proved harmless anyway, so the plain operations are not worth their cost.
        run.at = run.function
        run.hazard(hazards.PLAIN_OPERANDS)
        return [one for one in latents if one.runs_code or one.is_typed or one.kind == "iterate"]
    return latents
