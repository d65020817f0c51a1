"""What the project's own calls of a function show: that they pass it active objects, or catch its errors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.algebra.findings import Step
from effectlint.algebra.locations import Location, Root, parameter
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.inference.values import UNTYPED, Code, Type
from effectlint.ir import nodes as ir
from effectlint.purify import containers
from effectlint.purify.failures import Failure
from effectlint.purify.plan import Plan
from effectlint.purify.refusal import Refused
from effectlint.purify.tree import Tree
from effectlint.purify.variables import is_target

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

    def types_of(self, tree: Tree, node: ir.Expr) -> set[Type]:
        """Of an expression. For a parameter, those of what the project passes, if it passes anything."""
        found, seen = set(), set()
        pending = [(tree.function_of[node], tree.value(node) or ((UNTYPED, None),))]
        for function, value in pending:
            for one, place in value:
                is_given = place is not None and place.kind is Root.PARAMETER and place.parent is None
                calls = self.direct(function) if is_given else []
                if place is None or not calls:
                    found.add(one)
                elif (function, place) not in seen:
                    seen.add((function, place))
                    pending += [
                        (caller, call.payload.known.get(place) or ((one, None),)) for caller, call in calls
                    ]
        return found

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

    def check_handlers(self, tree: Tree, plan: Plan, doubts: Sequence[Failure]) -> None:
        """A write that is lost to an error shows only if the program goes on after it."""
        if doubts and (handler := next(self._handlers(tree, plan.function), None)):
            raise Refused(
                "an operation that may fail on a wrong value follows a write, and a caller catches "
                "errors, or may; annotate the value, or do that first",
                [self._step(plan.function, doubts[0].event.anchor, "may fail here"), handler],
            )

    def _handlers(self, tree: Tree, function: ir.Function) -> Iterator[Step]:
        chain = {function}
        for caller, call in self.leading_to(function):
            chain.add(caller)
            if call.context.guards:
                yield self._step(caller, call.anchor, "is under a handler here")
        for other, node in tree.project_nodes(ir.Expr):
            if not isinstance(node, ir.Name | ir.Attribute):
                continue
            is_used = getattr(other.parent[node], "func", None) is not node and not is_target(other, node)
            details = (one.detail for one, _ in other.value(node) if is_used)
            if any(isinstance(one, Code) and one.function in chain for one in details):
                yield other.step(node, "is handed to code that may catch them")

    def check_loops(self, tree: Tree, plan: Plan) -> None:
        """What a loop makes of items that come and go under it, writing back cannot repeat."""
        for variable, container in plan.containers.items():
            if (
                variable.kind == "local"
                or not container.may_replace
                or container.class_name in containers.SEQUENCES
            ):
                continue
            places = set(container.locations) if variable.is_shared else set()
            for caller, call in self.leading_to(plan.function):
                given = call.payload.known.get(parameter(variable.name), ())
                is_direct = call.payload.callee is plan.function and not variable.is_shared
                here = {place for _, place in given} if is_direct else places
                for event in self._facts.events(caller):
                    is_walked = event.kind == events.READ and event.payload.parent in here
                    if is_walked and _goes_on_during(tree.of(caller), event.node, call.anchor):
                        reason = f"a caller loops over `{variable.name}`, and writing back would disturb that"
                        raise Refused(reason, [self._step(caller, event.node, "loops here")])


def _goes_on_during(tree: Tree, loop: ir.Node, call: ir.Node) -> bool:
    if isinstance(loop, ir.Clause):
        return tree.parent[loop].start <= call.start < tree.parent[loop].end
    return isinstance(loop, ir.For) and loop.body[0].start <= call.start < loop.end
