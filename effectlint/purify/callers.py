"""What the project's own calls of a function show: that they pass it active objects, or catch its errors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import escapes
from effectlint.algebra.findings import Step
from effectlint.algebra.locations import Location, Root, parameter
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements
from effectlint.purify import containers
from effectlint.purify.failures import Failure
from effectlint.purify.plan import Plan
from effectlint.purify.refusal import Refused

_WRONG_TYPE = ("TypeError", "AttributeError", "ValueError")
Call = tuple[ir.Function, Event]


def _is_variable(location: Location) -> bool:
    """A global, or a variable that a closure shares, as seen from the closure or from its owner."""
    return location.field[0] == "$" or (location.parent is None and location.kind is not Root.PARAMETER)


class Callers:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts

    @cached_property
    def _calls(self) -> dict[ir.Function, list[Call]]:
        found = defaultdict(list)
        for caller, calls in self._facts.graph.calls.items():
            for call in calls:
                found[call.payload.callee].append((caller, call))
        return found

    def direct(self, function: ir.Function) -> list[Call]:
        return self._calls.get(function, [])

    def leading_to(self, function: ir.Function) -> Iterator[Call]:
        """Every call from which the function may be reached, nearest first."""
        seen, pending = {function}, [function]
        for callee in pending:
            for caller, call in self.direct(callee):
                yield caller, call
                if caller not in seen:
                    seen.add(caller)
                    pending.append(caller)

    def _step(self, caller: ir.Function, node: ir.Node, message: str) -> Step:
        source = self._facts.unit_of(caller).source
        return Step(source.path, source.line_of(node.start), message)

    def check_arguments(self, plan: Plan, has_doubts: bool) -> None:
        """An untyped argument may be a generator, or an object whose operators run code."""
        facts, function = self._facts, plan.function
        if not facts.behaviour(function).latents:
            return
        chain = {function, *(caller for caller, _ in self.leading_to(function))}
        forwarding = {one for one in chain if facts.behaviour(one).latents}
        for caller, call in (each for one in forwarding for each in self.direct(one)):
            for event in facts.events(caller, call.anchor):
                via = event.context.via
                # A generator expression or a lambda that is passed has its events at the call.
                is_ours = via[0] is call.payload.callee if via else event.context.anchor is call.node
                if is_ours and (problem := self._interference(plan, event, has_doubts)):
                    reason = f"a caller passes an argument that {problem} when `{function.name}` uses it"
                    raise Refused(reason, [self._step(caller, call.anchor, "passes the argument")])

    def _interference(self, plan: Plan, event: Event, has_doubts: bool) -> str | None:
        facts = self._facts
        if event.kind == events.UNKNOWN:
            return "runs unknown code"
        if event.kind in (events.READ, events.WRITE) and _is_variable(event.payload):
            written = {one.name.rpartition(".")[2] for one in plan.outputs}
            is_ours = event.payload.field.rpartition(".")[2].lstrip("$") in written
            return "reads or writes shared state" if is_ours or event.kind == events.WRITE else None
        if event.kind == events.CALL:
            callee = event.payload.callee
            behaviour = facts.behaviour(callee)
            writes = [one for one in behaviour.writes if one.kind is not Root.PARAMETER]
            if writes or behaviour.unknown or facts.whole.changing_reads(callee):
                return "reads or writes shared state"
        raises = next(facts.marks.listed(facts.marks.raw(event)), None) is not None
        fails = raises or (event.kind == events.HAZARD and event.payload & hazards.MAY_FAIL)
        return "may raise, or has effects," if has_doubts and fails else None

    def check_handlers(self, plan: Plan, doubts: Collection[Failure]) -> None:
        """A write that is lost to a `TypeError` shows only if the program goes on after it."""
        errors = [self._facts.program.exception(name) for name in _WRONG_TYPE]
        for doubt in doubts:
            for caller, call in self.leading_to(plan.function):
                if not all(escapes(one, call.context.guards) for one in errors):
                    raise Refused(
                        "an operation on a value of unknown type follows a write, and a caller catches "
                        "the error that it may raise; annotate the value",
                        [
                            self._step(plan.function, doubt.event.anchor, "may fail here"),
                            self._step(caller, call.anchor, "is under a handler here"),
                        ],
                    )
            return

    def check_loops(self, plan: Plan) -> None:
        """Writing back may move the items of a container that is refilled, which upsets a loop over it."""
        for variable, container in plan.containers.items():
            if variable.kind == "local" or not containers.is_refilled(container):
                continue
            places = set(container.locations) if variable.is_shared else set()
            for caller, call in self.leading_to(plan.function):
                given = call.payload.known.get(parameter(variable.name), ())
                is_direct = call.payload.callee is plan.function and not variable.is_shared
                here = {place for _, place in given} if is_direct else places
                for loop in statements(caller.body):
                    is_around = (
                        isinstance(loop, ir.For) and loop.body[0].start <= call.anchor.start < loop.end
                    )
                    walked = (one for one in self._facts.events(caller, loop) if one.node is loop)
                    if is_around and any(
                        one.kind == events.READ and one.payload.parent in here for one in walked
                    ):
                        reason = f"a caller loops over `{variable.name}`, and writing back would disturb that"
                        raise Refused(reason, [self._step(caller, loop, "loops here")])
