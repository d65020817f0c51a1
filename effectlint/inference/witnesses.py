"""Finds the shortest chain of calls from a function down to the line that causes a fact."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import ExceptionClass
from effectlint.algebra.findings import Step
from effectlint.algebra.locations import ANYTHING, Location, Root
from effectlint.inference import events
from effectlint.inference.accesses import Accesses, Placer
from effectlint.inference.events import Event
from effectlint.inference.graph import CallGraph
from effectlint.inference.marks import Marks
from effectlint.inference.program.program import Program
from effectlint.ir import nodes as ir


class Read(NamedTuple):
    location: Location


class Write(NamedTuple):
    location: Location


class Unresolved(NamedTuple):
    """Any unresolved call, if the name is empty."""

    name: str = ""


# A `str` is a label, and an `int` a hazard.
Fact = str | int | ExceptionClass | Read | Write | Unresolved
_State = tuple[ir.Function, Fact]


@dataclass(frozen=True, slots=True, eq=False)
class Hop:
    """One link of a chain: a call that passes the fact on, or the event that causes it."""

    function: ir.Function
    event: Event
    # In this function's terms.
    fact: Fact
    caller: Hop | None


class Witnesses:
    def __init__(
        self, program: Program, graph: CallGraph, marks: Marks, reads: Accesses, writes: Accesses
    ) -> None:
        self._program, self._graph, self._marks, self._reads, self._writes = (
            program,
            graph,
            marks,
            reads,
            writes,
        )
        # For `quick_chain`: the event that a chain goes on by, and where that leads.
        self._onward: dict[_State, tuple[Event, _State | None]] = {}
        self._dead_ends: set[_State] = set()

    def quick_chain(self, function: ir.Function, fact: Fact) -> tuple[Step, ...]:
        """For explaining a whole project: joins the nearest chain found earlier, even a long one."""
        cause = self.cause(function, fact, joins=True)
        hop, after = cause, None
        # A latent call is a cause only for the function that was asked about.
        while hop is not None and hop.event.kind != events.LATENT:
            self._onward[hop.function, hop.fact] = (hop.event, after)
            after, hop = (hop.function, hop.fact), hop.caller
        return self.steps(cause) if cause else ()

    def _joined(self, state: _State, caller: Hop | None) -> Hop:
        while True:
            event, after = self._onward[state]
            caller = Hop(state[0], event, state[1], caller)
            if after is None:
                return caller
            state = after

    def chain(
        self, function: ir.Function, fact: Fact, among: Iterable[Event] | None = None
    ) -> tuple[Step, ...]:
        """`among` are the function's events to start from. Their own handlers then do not count."""
        cause = self.cause(function, fact, among)
        return self.steps(cause) if cause else ()

    def cause(
        self,
        function: ir.Function,
        fact: Fact,
        among: Iterable[Event] | None = None,
        admits: Callable[[Hop], bool] = lambda _: True,
        joins: bool = False,
    ) -> Hop | None:
        """The last hop of the shortest chain whose hops are all admitted."""
        known, dead_ends = (self._onward, self._dead_ends) if joins else ({}, set())
        if (function, fact) in known:
            return self._joined((function, fact), None)
        seen: set[_State] = {(function, fact)}
        queue: deque[tuple[ir.Function, Fact, Hop | None]] = deque([(function, fact, None)])
        while queue:
            current, wanted, caller = queue.popleft()
            is_start = among is not None and caller is None
            found = list(among if among is not None and is_start else self._graph.records[current].events)
            if isinstance(wanted, Read | Write):
                kinds = (events.CALL, events.READ if isinstance(wanted, Read) else events.WRITE)
                found = [one for one in found if one.kind in kinds]
            elif not is_start and isinstance(wanted, str | ExceptionClass):
                found = [one for one in found if self._marks.passing(one) & self._marks.bit(wanted)]
            for event in found:
                is_cause = self._cause(current, event, wanted, caller is None) is not None
                if is_cause and admits(hop := Hop(current, event, wanted, caller)):
                    return hop
            for event in found:
                onward = self._through(current, event, wanted) if event.kind == events.CALL else ()
                new = [one for one in dict.fromkeys(onward) if one not in seen and one not in dead_ends]
                if new and admits(hop := Hop(current, event, wanted, caller)):
                    if met := next((state for state in new if state in known), None):
                        return self._joined(met, hop)
                    seen.update(new)
                    queue.extend((*state, hop) for state in new)
        dead_ends |= seen
        return None

    def steps(self, cause: Hop) -> tuple[Step, ...]:
        message = self._cause(cause.function, cause.event, cause.fact, cause.caller is None) or ""
        steps, hop = self._steps(cause.function, cause.event, message), cause.caller
        while hop is not None:
            steps, hop = [*self._steps(hop.function, hop.event, self._calls(hop.event)), *steps], hop.caller
        return tuple(steps)

    def _calls(self, call: Event) -> str:
        return (
            f"{'runs' if call.payload.is_resumed else 'calls'} {self._program.name_of(call.payload.callee)}"
        )

    def _cause(self, function: ir.Function, event: Event, fact: Fact, is_first: bool) -> str | None:
        kind, payload = event.kind, event.payload
        if isinstance(fact, Read | Write):
            if kind == (events.READ if isinstance(fact, Read) else events.WRITE) and _covers(
                fact.location, payload
            ):
                return f"{'reads' if isinstance(fact, Read) else 'writes'} {payload}"
        elif isinstance(fact, Unresolved):
            is_latent = kind == events.LATENT and is_first and payload.is_unknown
            if (kind == events.UNKNOWN or is_latent) and fact.name in ("", str(payload).removesuffix("()")):
                return f"cannot resolve {payload}"
        elif isinstance(fact, int):
            if kind == events.HAZARD and payload & fact:
                return "may loop for ever" if fact == hazards.DIVERGES else "here"
            is_call = fact == hazards.DIVERGES and kind == events.CALL
            if is_call and self._graph.are_in_one_cycle(function, payload.callee):
                return f"{self._calls(event)}, which is recursive"
        elif kind == events.LABEL and payload[0] == fact:
            return f"{payload[1]} has the effect {fact}" if payload[1] else f"performs {fact}"
        elif kind == events.RAISE and payload[0] is fact:
            return f"{payload[1]} may raise {fact}" if payload[1] else f"raises {fact}"
        return None

    def _through(self, function: ir.Function, call: Event, fact: Fact) -> Iterator[_State]:
        callee = call.payload.callee
        if isinstance(fact, Read | Write):
            accesses = self._reads if isinstance(fact, Read) else self._writes
            if fact.location in accesses.absolute(callee):
                yield callee, fact
            placer = Placer(call.payload, self._graph.records[function].heap)
            field = fact.location.field
            for location in accesses.relative(callee):
                # Placing a path keeps its last field, or cuts it short.
                if field not in (ANYTHING, location.field) and location.parent is not None:
                    continue
                if any(_covers(fact.location, place) for place in placer.place(location)):
                    yield callee, type(fact)(location)
            return
        bit = (
            hazards.UNKNOWN
            if isinstance(fact, Unresolved)
            else fact
            if isinstance(fact, int)
            else self._marks.bit(fact)
        )
        if self._marks.of[callee] & bit:
            yield callee, fact

    def _steps(self, function: ir.Function, event: Event, message: str) -> list[Step]:
        context = event.context
        if context.via is not None:
            callee, node = context.via
            name = self._program.name_of(callee)
            return [
                self._step(function, context.anchor or event.node, f"passes an argument to {name}"),
                self._step(
                    callee,
                    node,
                    f"uses it, which {message}" if event.kind == events.CALL else f"uses it: {message}",
                ),
            ]
        last = self._step(function, event.node, message)
        if (
            context.anchor is not None
            and (first := self._step(function, context.anchor, "")).line != last.line
        ):
            return [Step(first.path, first.line, f"runs the code on line {last.line}"), last]
        return [last]

    def _step(self, function: ir.Function, node: ir.Node, message: str) -> Step:
        source = self._program.names.unit_of[function].source
        return Step(
            source.path, source.line_of(node.header if isinstance(node, ir.Function) else node.start), message
        )


def _covers(wanted: Location, found: Location) -> bool:
    if wanted.field != ANYTHING or wanted.parent is None or wanted.kind is Root.OPAQUE:
        return wanted is found
    return found.depth >= wanted.depth and found.ancestor(wanted.parent.depth) is wanted.parent
