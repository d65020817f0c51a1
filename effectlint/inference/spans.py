"""The effect of one piece of a function."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from effectlint.algebra import hazards
from effectlint.algebra.effect import Effect
from effectlint.algebra.locations import Location, Root
from effectlint.inference import events
from effectlint.inference.accesses import Accesses
from effectlint.inference.events import Event, Record
from effectlint.inference.graph import CallGraph
from effectlint.inference.marks import HAZARDS, Marks
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk


class Spans:
    def __init__(self, graph: CallGraph, marks: Marks, reads: Accesses, writes: Accesses) -> None:
        self._graph, self._marks, self._reads, self._writes = graph, marks, reads, writes
        self._indexes: dict[ir.Function, tuple[list[int], list[Event]]] = {}

    def host(self, function: ir.Function) -> ir.Function:
        """The function whose record has this one's events: a generator expression is mostly run in place."""
        while function not in self._graph.records and function.parent is not None:
            function = function.parent
        return function

    def record(self, function: ir.Function) -> Record:
        return self._graph.records.get(function) or self._graph.records[self.host(function)]

    def events(self, function: ir.Function, node: ir.Node | None = None) -> list[Event]:
        """The events of a node of the function, or of its whole body, in source order."""
        span = node or function
        if function not in self._indexes:
            found = self.record(function).events
            if function not in self._graph.records:
                return [one for one in found if span.start <= one.node.start and one.node.end <= span.end]
            offsets = [(one.context.anchor or one.node).start for one in found]
            order = sorted(range(len(found)), key=offsets.__getitem__)
            self._indexes[function] = sorted(offsets), [found[at] for at in order]
        starts, ordered = self._indexes[function]
        if node is None:
            return ordered
        inside = ordered[bisect_left(starts, span.start) : bisect_right(starts, span.end)]
        # A statement may have the same extent as its expression, but is no part of it.
        end, around = span.end, (ir.Stmt, ir.WithItem) if isinstance(span, ir.Expr) else ()
        return [
            one
            for one in inside
            if (at := one.context.anchor or one.node).end <= end and not isinstance(at, around)
        ]

    def bits(self, found: Iterable[Event], since: int) -> int:
        bits = 0
        for event in found:
            if event.kind == events.LATENT:
                bits |= hazards.UNKNOWN if event.payload.runs_code else hazards.PLAIN_OPERANDS
            elif event.kind > events.WRITE:
                bits |= self._marks.raw(event) & self._marks.passing(event, since)
        return bits

    def effect(
        self, function: ir.Function, node: ir.Node, found: list[Event] | None = None, *, with_reads: bool
    ) -> Effect:
        record = self.record(function)
        heap = record.heap
        found = self.events(function, node) if found is None else found
        bits = self.bits(found, node.start)
        if isinstance(node, ir.Expr) and node not in record.values:
            bits |= hazards.UNKNOWN
        effect = Effect(hazards=bits & HAZARDS, escaped=heap.shared.keys() | heap.escaped.keys())
        for mark in self._marks.listed(bits):
            effect.labels.add(mark) if isinstance(mark, str) else effect.raises.add(mark)
        sides = [(events.WRITE, self._writes, effect.writes), (events.READ, self._reads, effect.reads)]
        for kind, accesses, locations in sides[: 1 + with_reads]:
            for event in found:
                if event.kind == kind:
                    locations.add(event.payload)
                elif event.kind == events.CALL:
                    locations.update(
                        accesses.through(event.payload, heap), accesses.absolute(event.payload.callee)
                    )
        if private := _private_sites(record, node, effect.reads | effect.writes):
            effect.reads = {one for one in effect.reads if one.root not in private}
            effect.writes = {one for one in effect.writes if one.root not in private}
        return effect


def _private_sites(record: Record, node: ir.Node, touched: set[Location]) -> set[Location]:
    """The objects that the node makes for itself. In a loop, a variable may hold an earlier round's."""
    made = set()
    for location in touched:
        origin = location.root.origin
        if (
            location.kind is Root.FRESH
            and isinstance(origin, tuple)
            and node.start <= origin[0].start
            and origin[0].end <= node.end
        ):
            made.add(location.root)
    if made:
        for part in walk(node):
            held: list[Location | None] = []
            if type(part) is ir.Name and "@" not in part.name:
                held = [place for _, place in record.values.get(part, ())]
            elif type(part) is ir.Lambda or type(part) is ir.Generator:
                names = [f"${name}" for name in part.function.free]
                cells = (cells.get(name, ()) for cells in record.heap.cells.values() for name in names)
                held = [place for value in cells for _, place in value]
            made.difference_update(place.root for place in record.heap.reachable(held))
    return made
