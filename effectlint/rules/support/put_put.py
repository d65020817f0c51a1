"""The law PutPut, for state that outlives a plain local: of two stores in a row, only the second counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.algebra.effect import Effect
from effectlint.algebra.locations import SOME_ATTRIBUTE, Root
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.walk import blocks, walk
from effectlint.rules.support.deletion import Grounds, deletable, resting_on
from effectlint.rules.support.evaluation import evaluation_of, parts_of
from effectlint.rules.support.finalisers import finaliser_may_read, has_unseen_finalisers
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.lifetimes import lifetime
from effectlint.rules.support.local_stores import is_immutable_update
from effectlint.rules.support.places import Place, path_of, place_of, sole_target
from effectlint.rules.support.salvage import binds_a_name
from effectlint.rules.support.structure import structure_of

# Only the nearest stores are followed, which keeps the time linear.
_MAX_PENDING = 48


@dataclass(frozen=True, slots=True)
class Overwrite:
    """A store that certainly comes, before anything can see the place."""

    store: ir.Assign
    place: Place
    grounds: Grounds
    # Nothing between here and there changes any state.
    is_quiet: bool = True
    # Something between here and there may add a key, an attribute or a global beside the place.
    is_crowded: bool = False
    # Something between here and there may free an object with a finaliser.
    may_free: bool = False

    def behind(self, grounds: Grounds, is_quiet: bool, is_crowded: bool, may_free: bool) -> Overwrite:
        """As seen from the other side of some code, or from before a choice of two ways."""
        after = self.grounds | grounds if grounds.assumed & ~self.grounds.assumed else self.grounds
        state = after, self.is_quiet and is_quiet, self.is_crowded or is_crowded, self.may_free or may_free
        is_same = after is self.grounds and state[1:] == (self.is_quiet, self.is_crowded, self.may_free)
        return self if is_same else Overwrite(self.store, self.place, *state)


Pending = dict[Hashable, Overwrite]


def is_shared(function: ir.Function, target: ir.Expr) -> bool:
    """Whether the target is more than a plain local."""
    return type(target) is not ir.Name or target.scope is not ir.Scope.LOCAL or target.name in function.cells


class PutPut:
    """Goes backwards through each block, with the stores that are sure to follow."""

    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self._facts, self._function = facts, function
        self._paths: dict[ir.Stmt, Hashable] = {}
        for statement in structure_of(function).statements:
            target = statement.target if isinstance(statement, ir.AugAssign) else sole_target(statement)
            if target is not None and is_shared(function, target) and (path := path_of(target)):
                self._paths[statement] = path
        # How many stores to each path are yet to be passed.
        self._earlier = Counter(self._paths.values())
        self.found: dict[ir.Assign | ir.AugAssign, Overwrite] = {}
        if len(self._earlier) < len(self._paths):
            self._block(function.body, {})

    def _block(self, block: list[ir.Stmt], pending: Pending) -> Pending:
        for statement in reversed(block):
            if isinstance(statement, ir.If):
                pending = self._branches(statement, pending)
            elif isinstance(statement, ir.Assign) and statement in self._paths:
                pending = self._store(statement, pending)
            elif isinstance(statement, ir.AugAssign) and statement in self._paths:
                self._update(statement, pending)
                pending = self._across(statement, pending)
            else:
                for inner in reversed(blocks(statement)):
                    self._block(inner, {})
                pending = self._across(statement, pending)
        return pending

    def _branches(self, statement: ir.If, pending: Pending) -> Pending:
        before = self._block(statement.orelse, pending)
        for arm in reversed(statement.arms):
            taken = self._block(arm.body, pending)
            both = {
                path: taken[path].behind(one.grounds, one.is_quiet, one.is_crowded, one.may_free)
                for path, one in before.items()
                if path in taken
            }
            before = self._across(arm.test, both)
        return before

    def _store(self, statement: ir.Assign, pending: Pending) -> Pending:
        path, target = self._paths[statement], statement.targets[0]
        assert statement.value is not None
        self._earlier[path] -= 1
        later = pending.get(path)
        is_reached = target in self._facts.record(self._function).values
        place = (
            place_of(self._facts, self._function, target)
            if is_reached and (later or self._earlier[path])
            else None
        )
        if place and later and _is_redundant(self._facts, place, later):
            self.found[statement] = replace(later, grounds=later.grounds | place.grounds)
        if _evaluates_annotations(self._function, statement):
            pending = {}
        pending = self._across(target, {other: one for other, one in pending.items() if other != path})
        if place and self._earlier[path]:
            pending[path] = Overwrite(statement, place, place.grounds)
        if len(pending) > _MAX_PENDING:
            del pending[next(iter(pending))]
        return self._across(statement.value, pending)

    def _update(self, statement: ir.AugAssign, pending: Pending) -> None:
        """`x.n += 1` reads the place, so it overwrites nothing. It may itself be in vain."""
        facts, function, target = self._facts, self._function, statement.target
        self._earlier[self._paths[statement]] -= 1
        later = pending.get(self._paths[statement])
        if not later or not is_immutable_update(facts, function, statement) or binds_a_name(statement):
            return
        place = place_of(facts, function, target)
        rest = [
            one
            for one in facts.events(function, statement)
            if (one.kind, one.anchor) != (events.WRITE, target)
        ]
        grounds = deletable(facts, function, statement, rest)
        if place and grounds and _is_redundant(facts, place, later):
            self.found[statement] = replace(later, grounds=later.grounds | place.grounds | grounds)

    def _across(self, node: ir.Node, pending: Pending) -> Pending:
        """Those that still certainly come, unseen, if the node is evaluated first."""
        if not pending:
            return {}
        passage = _Passage(self._facts, self._function, node)
        if passage.is_barrier:
            return {}
        return {
            path: one.behind(
                passage.grounds,
                passage.is_quiet,
                one.is_crowded or passage.may_add_to(one.place),
                passage.may_free,
            )
            for path, one in pending.items()
            if not passage.disturbs(one)
        }


def _is_redundant(facts: Facts, place: Place, later: Overwrite) -> bool:
    return not (
        (place.may_fail and not later.is_quiet)  # side: the first store may be the one that fails
        or (later.is_crowded and not place.exists)  # side: the order of keys, attributes or globals
        or (later.may_free and _is_watched(facts, place))  # side: a finaliser runs in between
    )


def _is_watched(facts: Facts, place: Place) -> bool:
    return has_unseen_finalisers(facts) or finaliser_may_read(facts, place.written)


def _evaluates_annotations(function: ir.Function, node: ir.Node) -> bool:
    """The facts leave them out. One that names only built-ins reads no state."""
    found: list[ir.Expr | None] = []
    if isinstance(node, ir.Define):
        found = [node.function.returns, *(one.annotation for one in node.function.params)]
    elif isinstance(node, ir.Assign) and function.kind == "module":
        found = [node.annotation]
    names = (part.name for one in found if one is not None for part in walk(one) if type(part) is ir.Name)
    top = function
    while top.parent is not None:
        top = top.parent
    return any(name in top.bindings or name in function.bindings for name in names)


class _Passage:
    """A piece of code between two stores."""

    def __init__(self, facts: Facts, function: ir.Function, node: ir.Node) -> None:
        self._facts, self._function, self._node = facts, function, node
        self._events = facts.events(function, node)
        self._bits = facts.hazards(function, node, self._events)

    @cached_property
    def _effect(self) -> Effect:
        return self._facts.effect(self._function, self._node, self._events)

    @cached_property
    def is_barrier(self) -> bool:
        bits = self._bits
        return bool(
            bits & (hazards.UNKNOWN | hazards.GUESSED | hazards.REPLACEABLE)  # side: unknown code in between
            or bits & hazards.MAY_FAIL  # side: an unlisted error in between
            or bits & hazards.SUSPENDS  # side: `yield` or `await` in between
            or bits & hazards.DIVERGES  # side: a loop in between may not end
            or bits & hazards.READS_FRAMES
            or any(map(_is_exit, walk(self._node)))  # side: an exit in between
            or self._has_annotations  # side: an annotation in between reads the place
            or self._effect.raises  # side: an exception in between
            or self._effect.labels - {"clock", "random", "order"}  # side: an effect in between
            or any(one.kind == events.MODEL and _synchronises(one.payload.name) for one in self._events)
        )

    @property
    def _has_annotations(self) -> bool:
        return any(_evaluates_annotations(self._function, one) for one in walk(self._node))

    @cached_property
    def grounds(self) -> Grounds:
        return resting_on(self._facts, self._function, self._node, self._events, self._bits)

    @cached_property
    def is_quiet(self) -> bool:
        effect = self._effect
        return not (
            effect.writes
            or effect.labels
            or effect.has(hazards.INSERTS | hazards.HIDDEN_STATE)
            or self._bound
        )

    @cached_property
    def may_free(self) -> bool:
        window = evaluation_of(self._function).spans[self._node]
        return not self.is_quiet and interference_of(self._facts, self._function).may_release(window)

    @cached_property
    def _bound(self) -> set[str]:
        """The variables that it assigns or deletes."""
        order = evaluation_of(self._function)
        return {one.name for one in parts_of(self._node) if type(one) is ir.Name and order.is_stored(one)}

    def disturbs(self, later: Overwrite) -> bool:
        effect, place, target = self._effect, later.place, later.store.targets[0]
        variables = {one.name for one in walk(target) if type(one) is ir.Name and one is not target}
        return (
            effect.may_read(place.written)  # side: the place is read in between
            or effect.may_write(place.address)  # side: the path leads elsewhere by then
            or not variables.isdisjoint(self._bound)  # side: a variable of the path is assigned
            or (isinstance(target, ir.Name) and self._may_see(target))
        )

    def may_add_to(self, place: Place) -> bool:
        """Whether it may add a key, an attribute or a global beside the place."""
        effect = self._effect
        for location in place.written:
            if location.parent is None:
                if any(one.parent is None and one.kind is Root.GLOBAL for one in effect.writes):
                    return True
            elif effect.may_write(
                [location if location.field[0] == "[" else location.parent.child(SOME_ATTRIBUTE)]
            ):
                return True
        return False

    def _may_see(self, target: ir.Name) -> bool:
        """A closure reads its variables by no path that the effects show, whoever holds it."""
        facts, function = self._facts, self._function
        if target.scope is ir.Scope.GLOBAL:
            return False
        names = [one for one in parts_of(self._node) if type(one) is ir.Name]
        is_in_lambda = any(target.name in one.free for one in facts.record(function).inlined)
        may_run_lambda = any(lifetime(facts, function, facts.value(function, one)) for one in names)
        return (
            any(one.name == target.name for one in names)  # side: the function reads its own cell
            or (is_in_lambda and may_run_lambda)  # side: a lambda run in place
            or any(target.name in one.free for one in self._callees())  # side: a closure held elsewhere
        )

    def _callees(self) -> Iterator[ir.Function]:
        graph = self._facts.graph
        pending = [one.payload.callee for one in self._events if one.kind == events.CALL]
        seen = set(pending)
        while pending:
            yield (callee := pending.pop())
            further = [one for one in graph.callees[callee] if one not in seen]
            seen.update(further)
            pending += further


def _is_exit(node: ir.Node) -> bool:
    return isinstance(node, ir.Return | ir.Jump)


def _synchronises(name: str) -> bool:
    return name.startswith(("threading.", "_thread.", "queue.", "multiprocessing.", "concurrent.", "signal."))
