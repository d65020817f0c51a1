"""Turns the end state of a pass into the function's interface.

Every call copies the interface's stores, so they are exact only while they are few. Past that, what the
project-wide facts about attributes can stand in for is left out, and nested objects lose their identity.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from effectlint.algebra import hazards
from effectlint.algebra.locations import ANYTHING, OPAQUE, Location, Root
from effectlint.inference.interface import Interface, Latent
from effectlint.inference.interpreter import latents, memory
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.values import Object, Value, distinct, generalised


class _Limits(NamedTuple):
    exact: int
    stored: int
    sites: int


_GENEROUS = _Limits(exact=14, stored=16, sites=6)
# For a function with an unresolved call: no caller can be proved harmless, so detail is worth less.
_FRUGAL = _Limits(exact=6, stored=6, sites=3)
_FRUGAL_LATENTS = 3
_MAX_MARKS = 4


class _Exporter:
    def __init__(self, run: Activation, is_exact: bool) -> None:
        self._run, self._heap, self._is_exact = run, run.heap, is_exact
        self._limits = _FRUGAL if run.is_incomplete else _GENEROUS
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
        memory.pass_on(self._run, value)
        for _, location in value:
            if location is not None and location.kind is Root.FRESH:
                return distinct([self._object(each, inside) for each in value])
        return value or ()

    def _object(self, item: Object, inside: Location | None) -> Object:
        one, location = item
        if location is None or location.kind is not Root.FRESH or location.root in self.sites:
            return item
        matters = inside is None or (one.detail is not None and location.parent is None)
        if self._is_exact or (matters and len(self.sites) < self._limits.sites):
            self.sites[location.root] = None
            self._queue.append(location.root)
            return item
        if self._is_self_contained(item):
            return one, inside if inside is not None and inside.kind is Root.FRESH else self._anywhere_new()
        self.hidden.append(location)
        return one, OPAQUE

    def _anywhere_new(self) -> Location:
        self._run.at = self._run.function
        return self._run.site("blur").child(ANYTHING)

    def _is_self_contained(self, item: Object) -> bool:
        """It has no state, or is new with all that it holds. A function is never left out."""
        one, location = item
        if one.cls is self._run.builtins.function:
            return False
        if location is None or memory.is_stateless(one):
            return True
        if location not in self._self_contained:
            heap = self._heap
            self._self_contained[location] = all(
                each.kind is Root.FRESH and each not in heap.escaped and each not in heap.lost
                for each in heap.reachable([location])
            )
        return self._self_contained[location]

    def _cells(self, location: Location) -> None:
        is_fresh = location.kind is Root.FRESH
        for field, value in self._heap.cells.get(location, {}).items():
            if not self._is_exact and field[0] not in "[$*=":
                kept = [each for each in value if each[0].cls is None or not self._is_self_contained(each)]
                if len(kept) < len(value):
                    self.blurred.append(location)
                value = tuple(kept)
            if not value:
                continue
            if self._is_exact or self.size < self._limits.stored or (field[0] == "$" and is_fresh):
                value = self.stores[location, field] = self.value(generalised(value), location.child(field))
                self.size += len(value)
            else:
                self.lost.append(location)
                self.hidden += (inner for _, inner in value if inner is not None)
        self._queue += self._heap.below.get(location, ())

    def _drain(self) -> bool:
        """False if an exact export has grown too large."""
        for location in self._queue:
            self._cells(location)
            if self._is_exact and self.size > self._limits.exact:
                return False
        return True

    def _marks(self, marked: Iterable[Location]) -> tuple[Location, ...]:
        kept = {
            # What a call on an argument gave may hold anything of that argument's.
            one.root if one.is_result else one: None
            for one in marked
            if one.root in self.sites or (one.kind <= Root.FREE and not self._run.is_incomplete)
        }
        return tuple({one.root: None for one in kept} if len(kept) > _MAX_MARKS else kept)

    def export(self, deferred: list[Latent]) -> Interface | None:
        run, heap = self._run, self._heap
        result, yielded = self.value(run.scope.result), self.value(run.scope.yielded)
        deferred = [one.given(one.arguments.map(self.value)) for one in deferred]
        self._queue += [location for location in heap.cells if location.kind <= Root.FREE]
        if not self._drain():
            return None
        return Interface(
            run.scope.returns,
            result,
            yielded,
            self.stores,
            self._marks(heap.escaped) if heap.escaped else (),
            self._marks([*heap.shared, *heap.reachable(self.hidden)]) if heap.shared or self.hidden else (),
            self._marks([one.root for one in (*heap.blurred, *self.blurred)]),
            self._marks([*heap.lost, *self.lost]),
            tuple(deferred),
            run.yield_guards or (),
            run.may_swallow,
            is_incomplete=run.is_incomplete,
            borrowed=tuple(run.borrowed),
        )


def export(run: Activation) -> Interface:
    if run.function.kind == "module":
        return Interface(run.scope.returns)
    deferred = _most_telling(run) if run.is_incomplete else list(run.latents.values())
    interface = _Exporter(run, is_exact=True).export(deferred) or _Exporter(run, False).export(deferred)
    assert interface is not None
    return interface


def _most_telling(run: Activation) -> list[Latent]:
    """The latent operations that most likely have an effect. The rest become the function's own unknowns."""
    kept: list[Latent] = []
    for latent in run.latents.values():
        run.at = latent.node
        is_telling = latent.runs_code or latent.is_typed or latent.kind == "iterate"
        is_callback = latent.runs_code and not latent.is_unknown
        if is_callback or (is_telling and len(kept) < _FRUGAL_LATENTS and not latent.target.is_result):
            kept.append(latent)
        elif latent.runs_code:
            receiver = latents.untyped_at(latent.target)
            latents.unknown_call(run, str(latent).removesuffix("()"), latent.arguments, receiver)
        else:
            run.hazard(hazards.PLAIN_OPERANDS)
    return kept
