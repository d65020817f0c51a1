"""The locals of a function that are assigned in vain, and what stands in the way of removing that."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.values import Suspended, Value
from effectlint.ir import nodes as ir
from effectlint.rules.support.evaluation import Window, evaluation_of, parts_of
from effectlint.rules.support.frames import frame_of
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.lifetimes import Lifetime, lifetime
from effectlint.rules.support.liveness import Liveness, target_names
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.structure import structure_of

Store = ir.Assign | ir.AugAssign


def stored_names(statement: Store) -> list[ir.Name]:
    targets = statement.targets if isinstance(statement, ir.Assign) else [statement.target]
    return [name for target in targets for name in target_names(target)]


def listed(statement: Store) -> str:
    """The variables that it assigns, for a message."""
    *first, last = [f"`{one.name}`" for one in stored_names(statement)]
    if len(first) > 2:
        first, last = first[:2], f"{len(first) - 1} more"
    return f"{', '.join(first)} and {last}" if first else last


class Locals:
    """Get it from `locals_of`."""

    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self._facts, self._function = facts, function
        self.structure, self._frame = structure_of(function), frame_of(facts, function)
        self.liveness = Liveness(facts, function)
        self._sure: dict[str, bool] = {}
        self._held: dict[str, list[tuple[int, ir.Node, Lifetime]]] = {}

    @cached_property
    def dead(self) -> dict[Store, None]:
        """The assignments that nothing can see, in source order."""
        found = (one for one in reversed(self.liveness.dead) if self.is_reached(one))
        return {
            one: None
            for one in sorted(found, key=lambda one: one.start)
            if (names := stored_names(one))
            and not all(name.name.startswith("_") for name in names)  # side: a `_` name
            and all(self.is_private(name.name) for name in names)
        }

    def is_reached(self, statement: Store) -> bool:
        record = self._facts.record(self._function)
        return statement.value in record.values and statement not in record.stops

    def is_private(self, name: str) -> bool:
        """Whether the plain reads are all that needs the variable."""
        return not self._frame.is_observable(name)

    def is_surely_bound(self, name: str) -> bool:
        """Whether every read finds a value. What assigns that value stays, and keeps the name local."""
        if name not in self._sure:
            facts, function = self._facts, self._function
            values = facts.record(function).values
            self._sure[name] = all(
                read in values and not facts.hazards(function, read) & hazards.MAY_FAIL
                for read in self.liveness.reads.get(name, ())
            )
        return self._sure[name]

    def stays_local(self, name: str) -> bool:
        """Whether the name is still a local, for what reads it, once the dead assignments have gone."""
        return self.is_surely_bound(name) or name in self.anchored

    @cached_property
    def anchored(self) -> set[str]:
        """The locals that have a binding which no fix of this round takes away."""
        dead, places = set(self.liveness.dead), self.structure.places
        return {
            name
            for name, binders in self._function.bindings.items()
            for one in binders
            if isinstance(one, ir.Param)
            or (
                isinstance(one, ir.Assign)
                and one not in dead
                and self.is_reached(one)
                and not places[one].loop
            )
        }

    def overwriter(self, statement: Store) -> ir.Node | None:
        """The later binding that takes its place, if the variable is not just left as it is."""
        found = [self._next_on_the_way(statement, name.name) for name in stored_names(statement)]
        return None if None in found else found[0]

    def _next_on_the_way(self, statement: ir.Stmt, name: str) -> ir.Node | None:
        binders, stops = self._function.bindings[name], self._facts.record(self._function).stops
        while True:
            place = self.structure.places[statement]
            index = bisect_left(binders, statement.end, key=lambda one: one.start)
            if index == len(binders):
                return None
            if binders[index].start < place.block[-1].end:
                return binders[index]
            if place.parent is None or place.block[-1] in stops:
                return None
            statement = place.parent

    # Lifetimes

    def released_by(self, statement: ir.Stmt, name: str) -> Lifetime:
        """Of what the variable may hold when the statement, or a part of it, assigns to it."""
        horizon = self._horizon(statement)
        worst = Lifetime.INERT
        for start, binder, held in self._weighty_binders(name):
            if start >= horizon or worst is Lifetime.MATTERS:
                break
            if not (statement.start <= binder.start < statement.end):
                worst = max(worst, held)
        return worst

    def frees_memory(self, statement: ir.Stmt, name: str) -> bool:
        """Whether the binding before it gave the variable a container, which may be large."""
        binders = self._function.bindings[name]
        index = bisect_left(binders, statement.start, key=lambda one: one.start)
        targets = (one for one in _targets(binders[index - 1]) if one.name == name) if index else ()
        return any(
            not one.atomic for target in targets for one, _ in self._facts.value(self._function, target)
        )

    def is_freed_in_order(self, statement: ir.Stmt, name: str) -> bool:
        """A frame frees its variables in the order in which the source first names them."""
        binders = self._function.bindings[name]
        return binders[0].start < statement.start or all(
            held is not Lifetime.MATTERS or binder is statement
            for _, binder, held in self._weighty_binders(name)
        )

    def _horizon(self, statement: ir.Stmt) -> int:
        """Code from here on cannot have run before the statement."""
        return max([statement.start, *(loop.end for loop in self.structure.loops(statement))])

    def _weighty_binders(self, name: str) -> list[tuple[int, ir.Node, Lifetime]]:
        """The first two binders of each lifetime that is not inert: one may be the statement in question."""
        if name not in self._held:
            found = self._held[name] = []
            for binder in self._function.bindings[name]:
                held = self._bound_lifetime(binder, name)
                if held and sum(other is held for _, _, other in found) < 2:
                    found.append((binder.start, binder, held))
        return self._held[name]

    def _bound_lifetime(self, binder: ir.Node, name: str) -> Lifetime:
        facts, function = self._facts, self._function
        if isinstance(binder, ir.Delete) or (isinstance(binder, ir.Assign) and binder.value is None):
            return Lifetime.INERT
        if isinstance(binder, ir.Param):
            declared = facts.program.annotations.of_signature(binder.annotation, function)
            return lifetime(facts, function, tuple((one, None) for one in declared))
        if isinstance(binder, ir.AugAssign):
            return lifetime(facts, function, facts.value(function, binder.value))
        value: Value = ()
        for target in _targets(binder):
            value += facts.value(function, target) if target.name == name else ()
        return lifetime(facts, function, value)

    def kept_alive_by(self, statement: ir.Stmt, computed: ir.Expr, *, is_plain: bool) -> Lifetime:
        """Of what only the result of an effect-free expression may keep alive, from the statement on."""
        facts, function = self._facts, self._function
        held = lifetime(facts, function, facts.value(function, computed))
        if held is Lifetime.MATTERS and self._is_unstarted(computed):
            held = Lifetime.UNSURE
        is_shared = held is Lifetime.UNSURE and self.is_held_elsewhere(statement, computed, is_plain=is_plain)
        return Lifetime.INERT if is_shared else held

    def _is_unstarted(self, node: ir.Expr) -> bool:
        """Whether it makes a generator, which has nothing to clean up until it is run."""
        found = self._facts.events(self._function, node)
        made = [one for one in found if one.kind == events.DEFER and one.node is node]
        return (
            bool(made)
            and not any(one.kind == events.CALL for one in found)
            and all(type(one.detail) is Suspended for one, _ in self._facts.value(self._function, node))
        )

    @cached_property
    def _caught(self) -> set[str]:
        tries = (one for one in self.structure.statements if isinstance(one, ir.Try))
        return {handler.target.name for one in tries for handler in one.handlers if handler.target}

    def is_held_elsewhere(self, statement: ir.Stmt, computed: ir.Node, *, is_plain: bool) -> bool:
        """Effect-free code gives only new objects and what its operands lead to. Whether those stay."""
        facts, function, order = self._facts, self._function, evaluation_of(self._function)
        loops = self.structure.loops(statement)
        rest = Window(
            min([order.time(computed), *(order.spans[one].opens for one in loops)]), order.time(function)
        )
        for node in parts_of(computed):
            if (
                type(node) is ir.Name
                and "@" not in node.name
                and lifetime(facts, function, facts.value(function, node))
            ):
                is_dropped = (
                    order.is_rebound(order.variable(node), rest) or node.name in function.rebound_cells
                )
                if node.name in self._caught:  # side: the end of a handler unbinds the exception
                    return False
                if is_dropped:  # side: the other variable lets go
                    return False
        effect = facts.effect(function, computed)
        if effect.has(hazards.VARIES):  # side: a weak reference gives the object
            return False
        if not effect.reads or (is_plain and isinstance(computed, ir.Op | ir.Compare)):
            return True
        doubts = interference_of(facts, function).is_unwritten(effect.reads, rest)
        if doubts is None:  # side: the other reference may be dropped
            return False
        return is_plain or not doubts


def _targets(binder: ir.Node) -> Iterator[ir.Name]:
    match binder:
        case ir.Assign(targets=targets):
            yield from (name for target in targets for name in target_names(target))
        case ir.For(target=target) | ir.Clause(target=target) | ir.Bind(target=target):
            yield from target_names(target)
        case ir.With(items=items):
            yield from (name for item in items if item.target for name in target_names(item.target))


def locals_of(facts: Facts, function: ir.Function) -> Locals:
    return per_function(facts, function, Locals)
