"""A loop that resizes what it iterates over, and goes on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from effectlint.algebra.findings import Step
from effectlint.algebra.locations import ANYTHING, KEYS, SIZE, Root
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.witnesses import Hop, Write
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.causes import by_anchor, find_cause, own_function, own_node
from effectlint.rules.support.conditions import conditions
from effectlint.rules.support.identity import is_same_object, is_single, sole_location
from effectlint.rules.support.iterated import Iterated, iterated
from effectlint.rules.support.resizing import (
    adds_key,
    change_of,
    holder_of,
    is_ahead,
    is_balanced,
    is_look_up,
    position_of,
)
from effectlint.rules.support.rounds import goes_on
from effectlint.rules.support.spelling import called_name, operands_of, path_of, quote, receiver_of, shown
from effectlint.rules.support.structure import contains, structure_of

# On an object of unknown type, these names are evidence enough.
_TELLING = frozenset({"remove", "pop", "popitem", "discard", "clear"})
_CONSEQUENCES = {"list": "so items are skipped or repeated", "": "which skips items or raises RuntimeError"}


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    for function in context.functions:
        reported: set[int] = set()
        for loop, body in _loops(context, function):
            for container in iterated(facts, function, loop):
                for node, because in _Loop(context, function, loop, body, container).resizes():
                    if (line := unit.source.line_of(node.start)) not in reported:
                        reported.add(line)
                        yield Diagnostic(
                            node.start, node.end, _message(context, loop, container, node), because
                        )


def _loops(context: Context, function: ir.Function) -> Iterator[tuple[ir.For | ir.Clause, list[ir.Node]]]:
    """Each loop and each `for` of a comprehension, with what it repeats."""
    if function.kind not in ("def", "module") or function not in context.facts.graph.records:
        return
    has_comprehension = any(type(one) is ir.Clause for one in chain.from_iterable(function.bindings.values()))
    for statement in structure_of(function).statements:
        if isinstance(statement, ir.For):
            yield statement, list(statement.body)
        elif has_comprehension and isinstance(statement, ir.Eval | ir.Assign | ir.Return):
            for node in walk(statement):
                for at, clause in enumerate(node.clauses) if isinstance(node, ir.Comprehension) else ():
                    assert isinstance(node, ir.Comprehension)
                    yield clause, [*clause.tests, *node.clauses[at + 1 :], node.element]


def _message(context: Context, loop: ir.For | ir.Clause, container: Iterated, node: ir.Node) -> str:
    unit = context.unit
    is_named = not container.is_spelt and container.location.kind is not Root.FRESH
    name = f"`{container.location}`" if is_named else quote(unit, container.expr)
    consequence = _CONSEQUENCES.get(container.kind, "which raises RuntimeError")
    return (
        f"{quote(unit, node)} resizes {name} while the loop on line {unit.source.line_of(loop.start)} goes "
        f"through it, {consequence}; loop over a copy, such as `list(...)`"
    )


def _runs_in_this_round(function: ir.Function, event: Event) -> bool:
    """A task or a callback runs after the loop, unless it is awaited where it is started."""
    if event.context.time in ("now", "process"):
        return event.context.time == "now"
    suspensions = (one for one in walk(*function.body) if isinstance(one, ir.Suspend))
    return any(event.anchor in (one, one.value) for one in suspensions)


@dataclass(frozen=True)
class _Loop:
    context: Context
    function: ir.Function
    loop: ir.For | ir.Clause
    body: list[ir.Node]
    container: Iterated

    def resizes(self) -> Iterator[tuple[ir.Node, tuple[Step, ...]]]:
        facts = self.context.facts
        found = [event for part in self.body for event in facts.events(self.function, part)]
        found = [event for event in found if _runs_in_this_round(self.function, event)]
        for anchor, among in by_anchor(found).items():
            because = self._through_callee(anchor, among)
            if because is None and not self._does_directly(anchor, among):
                continue
            is_last = isinstance(self.loop, ir.For) and not goes_on(facts, self.function, self.loop, anchor)
            if not is_last and not self._is_replaced(found):
                yield self._shown(anchor), because or ()

    def _shown(self, anchor: ir.Node) -> ir.Node:
        is_target = isinstance(anchor, ir.Subscript)
        return structure_of(self.function).statement_of(anchor) if is_target else shown(anchor)

    def _does_directly(self, node: ir.Node, among: list[Event]) -> bool:
        holder = holder_of(self.function, node)
        if holder is None or not self._is_container(holder):
            return False
        if any(one.kind == events.CALL and one.context.via is None for one in among):
            return False
        is_typed = any(one.cls for one, _ in self.context.facts.value(self.function, holder))
        if isinstance(node, ir.Call):
            is_modelled = any(
                one.kind == events.WRITE and one.payload.field in (SIZE, ANYTHING) for one in among
            )
            if not is_modelled and (is_typed or called_name(node) not in _TELLING):
                return False
        return self._matters(self.function, node, node)

    def _is_container(self, expr: ir.Expr) -> bool:
        facts, container = self.context.facts, self.container
        if container.is_spelt:
            is_same = is_same_object(facts, self.function, container.expr, expr)
            return is_same and not self._is_rebound(expr)
        is_there = sole_location(facts, self.function, expr) is container.location
        return is_there and is_single(self.function, container.location)

    def _is_rebound(self, expr: ir.Expr) -> bool:
        """Whether the loop gives one of the expression's variables another value."""
        names = {one.name for one in walk(expr) if isinstance(one, ir.Name)}
        binders = (one for name in names for one in self.function.bindings.get(name, ()))
        return any(
            not isinstance(one, ir.AugAssign)
            and (one is self.loop or any(contains(part, one) for part in self.body))
            for one in binders
        )

    def _through_callee(self, node: ir.Node, among: list[Event]) -> tuple[Step, ...] | None:
        facts, location = self.context.facts, self.container.location
        among = [one for one in among if one.kind == events.CALL or one.context.via is not None]
        # A path that is cut short stands for anything below it, so a write there is no known resize.
        is_cut = location.child(SIZE).field == ANYTHING
        if not among or location.kind is Root.OPAQUE or is_cut or not self._is_reached(node):
            return None

        # A helper that is told the loop's position, and hands the list on, may be working ahead of it.
        position = position_of(self.loop)
        is_placed = position is not None and isinstance(node, ir.Call) and position in map(path_of, node.args)

        def resizes(hop: Hop) -> bool:
            if not _runs_in_this_round(own_function(hop), hop.event):  # side: it is only scheduled
                return False
            if is_placed and hop.caller is not None and hop.event.kind == events.CALL:
                return False
            if hop.event.kind == events.CALL:
                return not is_look_up(own_function(hop), own_node(hop.event))
            return self._matters(own_function(hop), own_node(hop.event), node)

        written = facts.effect(self.function, node, among, reads=False).writes
        for place in (location.child(SIZE), location.child(KEYS)):
            if place in written and (cause := find_cause(facts, self.function, Write(place), among, resizes)):
                return facts.steps(cause)
        return self._through_untyped(node, among)

    def _through_untyped(self, node: ir.Node, among: list[Event]) -> tuple[Step, ...] | None:
        """A callee calls `remove` or its like on the container, whose type neither of them knows."""
        facts = self.context.facts
        for event in among:
            if event.kind != events.LATENT or event.context.via is None:
                continue
            latent, (callee, inner) = event.payload, event.context.via
            is_resize = (
                latent.kind == "method" and latent.name in _TELLING and called_name(inner) == latent.name
            )
            if is_resize and latent.target is self.container.location and self._matters(callee, inner, node):
                source = facts.unit_of(callee).source
                message = f"{facts.name_of(callee)} calls `{latent.name}` on it"
                return (Step(source.path, source.line_of(inner.start), message),)
        return None

    def _is_reached(self, node: ir.Node) -> bool:
        """Whether a call that writes the container's location writes this very object."""
        facts, container = self.context.facts, self.container
        operands = operands_of(node) if isinstance(node, ir.Call) else []
        spelt = path_of(receiver_of(container.expr) or container.expr) or ""
        for operand in operands:
            if spelt.startswith(path_of(operand) or "?") and not self._is_rebound(operand):
                below = repr(container.location).count("[")
                places = (place for _, place in facts.value(self.function, operand) if place)
                if any(repr(place).count("[") == below for place in places):
                    return True
        is_sole = not container.is_spelt or sole_location(facts, self.function, container.expr) is not None
        return is_sole and is_single(self.function, container.location)

    def _is_replaced(self, inside: list[Event]) -> bool:
        """Whether the attribute or global gets another container, which is then the one that changes."""
        facts, container = self.context.facts, self.container
        location = container.location
        if location.kind is Root.FRESH and location.parent is None:
            return False
        if (
            location.field[0] != "["
            and location in facts.effect(self.function, self.loop, inside, reads=False).writes
        ):
            return True
        earlier = (one for one in facts.events(self.function) if one.anchor.end <= self.loop.start)
        is_local = isinstance(container.expr, ir.Name) and container.expr.scope is ir.Scope.LOCAL
        return is_local and any(one.kind == events.WRITE and one.payload is location for one in earlier)

    def _matters(self, function: ir.Function, operation: ir.Node, at: ir.Node) -> bool:
        """Whether the operation, which `at` in the loop leads to, changes the size in a way that hurts."""
        kind, change = self.container.kind, change_of(function, operation)
        is_sequence, name = kind in ("list", ""), called_name(operation)
        if change is None or (is_sequence and is_balanced(function, operation)):
            return False
        if is_sequence and position_of(self.loop) and is_ahead(operation):
            return False
        if change == "shrink":
            return not (self.container.is_reversed and is_sequence) or name == "clear"
        if kind == "dict":
            return adds_key(self.function, self.loop, at, function, operation)
        if change == "store":
            return False
        if kind == "set":
            return not (isinstance(at, ir.Call) and path_of(self.loop.target) in map(path_of, at.args))
        is_work_list = self.container.location.kind is Root.FRESH and name not in ("insert", "insort")
        is_endless = name == "append" and self._is_in_every_round(at, function, operation)
        return kind == "deque" or not (self.container.is_reversed or (is_work_list and not is_endless))

    def _is_in_every_round(self, at: ir.Node, function: ir.Function, operation: ir.Node) -> bool:
        own = structure_of(self.function).statement_of(at)
        if own not in self.body or any(isinstance(one, ir.Jump | ir.Return) for one in walk(*self.body)):
            return False
        statement = structure_of(function).statement_of(operation)
        return operation is at or (statement in function.body and not any(conditions(function, operation)))


RULE = Rule(
    name="mutated-while-iterating",
    summary="A loop whose body, or a callee, resizes what it iterates over and goes on.",
    why="A dict, a set or a deque raises `RuntimeError` in the next round, and a list silently skips or "
    "repeats items. The rule sees through views, `enumerate` and its like, aliases, and the project's own "
    "generators and `__iter__` methods. It leaves alone a loop that ends after the change, removal from a "
    "list in reverse or ahead of the loop, "
    "assignment to a key that may exist, and a local list that is used as a queue of work.",
    example="""\
def evict(cache: dict[str, int], key: str) -> None:
    del cache[key]


def sweep(cache: dict[str, int]) -> None:
    for key in cache:
        evict(cache, key)
""",
    instead="""\
def evict(cache: dict[str, int], key: str) -> None:
    del cache[key]


def sweep(cache: dict[str, int]) -> None:
    for key in list(cache):
        evict(cache, key)
""",
    check=check,
)
