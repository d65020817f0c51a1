"""All that the inference knows of a project: the one door for rules, reports and commands."""

from __future__ import annotations

import gc
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from effectlint.algebra.cardinality import Card
from effectlint.algebra.effect import Effect
from effectlint.algebra.findings import Step
from effectlint.algebra.layers import UserEffect
from effectlint.algebra.locations import OPAQUE
from effectlint.algebra.summary import Resolution, Summary, Witness
from effectlint.inference import events
from effectlint.inference.accesses import Accesses
from effectlint.inference.barriers import Barriers
from effectlint.inference.changes import Changes
from effectlint.inference.events import Event, Record
from effectlint.inference.graph import CallGraph
from effectlint.inference.heap import is_site
from effectlint.inference.lazy import LazyTable
from effectlint.inference.marks import HAZARDS, Marks
from effectlint.inference.passes import MakePasses, Passes
from effectlint.inference.program.program import Program
from effectlint.inference.spans import Spans
from effectlint.inference.summaries import Behaviour, Summaries
from effectlint.inference.surveys import SURVEYS
from effectlint.inference.values import Object, Value, conform, join, located
from effectlint.inference.witnesses import Fact, Hop, Witnesses
from effectlint.inference.yields import Yields
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.models.library import Library
from effectlint.models.symbols import Symbol


class Facts:
    """A method that takes a function and a node wants the innermost function whose body has that node."""

    def __init__(
        self,
        units: Sequence[Unit],
        library: Library,
        *,
        skipped: Collection[str] = (),
        user_effects: Sequence[UserEffect] = (),
        progress: Callable[[int], None] = lambda _: None,
        passes: MakePasses = Passes,
    ) -> None:
        # Nearly all that is made here lives to the end, so collecting would only cost time.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            self.program = Program(list(units), library, skipped, user_effects)
            runner = passes(self.program)
            self.solver = runner.solver
            self.solver.solve(progress)
            functions = (one for unit in units for one in unit.module.functions)
            outlines = {one: runner.outline(one) for one in functions if one in self.solver.tasks}
            self.graph = CallGraph(outlines, LazyTable(outlines, runner.record))
            self.marks = Marks(self.graph)
        finally:
            if was_collecting:
                gc.enable()
        self.reads, self.writes = (
            Accesses(self.graph, kind, self.marks.has_unknown, runner.earlier_accesses(kind))
            for kind in (events.READ, events.WRITE)
        )
        self.changes = Changes(self.program, outlines, self.writes)
        self.survey: Callable[..., Any] = cache(lambda name, *arguments: SURVEYS[name](self, *arguments))
        self._derive()

    def _derive(self) -> None:
        self._spans = Spans(self.graph, self.marks, self.reads, self.writes)
        self._witnesses = Witnesses(self.program, self.graph, self.marks, self.reads, self.writes)
        self.whole = Summaries(self)
        self.yields = Yields(self._spans)
        self.is_barrier = Barriers(self).is_barrier

    @classmethod
    def of_parts(cls, parts: Mapping[str, object]) -> Facts:
        """With stand-ins for the attributes that are set before `_derive`, and nothing remembered."""
        facts = cls.__new__(cls)
        vars(facts).update(parts)
        facts._derive()
        return facts

    def unit_of(self, function: ir.Function) -> Unit:
        return self.program.names.unit_of[function]

    def name_of(self, function: ir.Function) -> str:
        return self.program.name_of(function)

    def knows(self, dotted: str) -> bool:
        """Whether a name from the settings may stand for something. That of an unknown package may."""
        top = dotted.partition(".")[0]
        modules = self.program.names.modules
        is_foreign = not modules.named(top) and not modules.is_namespace(top)
        return self.program.names.find(dotted) is not None or (is_foreign and self.program.imports(top))

    # Whole functions

    def summaries(self, unit: Unit) -> list[Summary]:
        return [self.whole.summary(one) for one in unit.module.functions if one.kind in ("module", "def")]

    def witnesses(
        self, unit: Unit, qualname: str, *, brief: bool = False, only: Callable[[Witness], bool] | None = None
    ) -> list[Witness]:
        named = [
            one for one in unit.module.functions if one.qualname == qualname and one in self.graph.records
        ]
        return [witness for one in named for witness in self.whole.witnesses(one, brief=brief, only=only)]

    def resolution(self, units: Iterable[Unit]) -> Resolution:
        return self.whole.resolution(one for unit in units for one in unit.module.functions)

    def behaviour(self, function: ir.Function) -> Behaviour:
        """Of a `def`, a lambda or a module's top level."""
        return self.whole.behaviour(function)

    def count(self, function: ir.Function, iterable: ir.Expr) -> Card:
        """How many items the expression gives, if iterating it does not raise."""
        return Card.covering(self.yields.items(function, iterable))

    # Pieces of a function

    def record(self, function: ir.Function) -> Record:
        return self._spans.record(function)

    def value(self, function: ir.Function, node: ir.Expr) -> Value:
        """What the expression may be, or what is assigned to a target. Empty if nothing is known."""
        return self.record(function).values.get(node, ())

    def contents(self, function: ir.Function, container: Object, field: str) -> Value:
        """What a library's container may hold, at any time. `field` is `ITEMS` or `KEYS`."""
        (one, location), heap = container, self.record(function).heap
        declared = self.program.contents.of(one, field)
        held = conform(heap.held(location, field), declared) if location else ()
        if location is not None and is_site(location) and location not in heap.lost:
            return held
        return join(held, located(declared, (location or OPAQUE).child(field)))

    def events(self, function: ir.Function, node: ir.Node | None = None) -> list[Event]:
        return self._spans.events(function, node)

    def hazards(self, function: ir.Function, node: ir.Node, among: list[Event] | None = None) -> int:
        """Those of `effect`, at a fraction of its cost."""
        return self._spans.bits(self.events(function, node) if among is None else among, node.start) & HAZARDS

    def effect(
        self, function: ir.Function, node: ir.Node, among: list[Event] | None = None, *, reads: bool = True
    ) -> Effect:
        """What evaluating the node may do, or just the events `among` its own. Reads are the costly part."""
        return self._spans.effect(function, node, among, with_reads=reads)

    def callees(self, function: ir.Function, call: ir.Node) -> list[ir.Function | Symbol]:
        """What the node itself calls, as far as that is resolved."""
        found: list[ir.Function | Symbol] = []
        for event in self.events(function, call):
            if event.node is call and event.context.via is None:
                if event.kind == events.CALL:
                    found.append(event.payload.callee)
                elif event.kind in (events.MODEL, events.DEFER):
                    found.append(event.payload)
        return list(dict.fromkeys(found))

    def explain(
        self, function: ir.Function, fact: Fact, among: Iterable[Event] | None = None
    ) -> tuple[Step, ...]:
        """The chain of calls down to the line that causes a fact, from the function or some of its events."""
        return self._witnesses.chain(self._spans.host(function), fact, among)

    def explain_quickly(self, function: ir.Function, fact: Fact) -> tuple[Step, ...]:
        """A true chain, but which one depends on the earlier questions. No rule may use it."""
        return self._witnesses.quick_chain(self._spans.host(function), fact)

    def cause(
        self, function: ir.Function, fact: Fact, among: Iterable[Event] | None, admits: Callable[[Hop], bool]
    ) -> Hop | None:
        """Where the chain of `explain` ends, if only the admitted calls and causes may be part of it."""
        return self._witnesses.cause(self._spans.host(function), fact, among, admits)

    def steps(self, cause: Hop) -> tuple[Step, ...]:
        return self._witnesses.steps(cause)
