"""Asks the facts about single operations: what each does, apart from evaluating its operands."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Final, NamedTuple

from effectlint.algebra import hazards, labels
from effectlint.algebra.effect import Effect
from effectlint.algebra.locations import ITEMS, Location, Root
from effectlint.equiv.code import Kind, Traits
from effectlint.equiv.footprints import Footprint, Heap
from effectlint.equiv.terms import Sort
from effectlint.equiv.translate.finalisers import may_finalise
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.inference.values import Object, Value
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.support.computations import assess
from effectlint.rules.support.contents import CONTAINERS, deep, is_container, name_of
from effectlint.rules.support.timeline import timeline_of

_INNER: Final = (ir.Scope.LOCAL, ir.Scope.FREE)
_FROZEN: Final = frozenset({"builtins.tuple", "builtins.frozenset"})
_MAY_BE_NAN: Final = frozenset({"builtins.float", "builtins.complex", "decimal.Decimal"})


class Surroundings(NamedTuple):
    """What holds for all the code in one automaton."""

    trusts_types: bool
    # It is no write to change an object that the same expression has made for itself.
    masks: bool
    # That of the function under proof.
    heap: Heap | None
    # The variables that closures share.
    cells: Callable[[], set[Location]]


class Effects:
    """For one function, in one place where its code runs."""

    def __init__(self, facts: Facts, function: ir.Function, heap: Heap | None, around: Surroundings) -> None:
        """Without a `heap`, the function's parameters may hold objects that its caller has just made."""
        self.facts, self.function, self.heap, self._around = facts, function, heap, around
        self.trusts_types = around.trusts_types
        self.record = facts.record(function)
        self._own: defaultdict[ir.Node, list[Event]] = defaultdict(list)
        self._from_elsewhere: list[Event] = []
        self._index_events()
        # The containers that nothing reads, so that filling them is no write.
        self.unread: set[Location] = set()

    def _index_events(self) -> None:
        found = self.facts.events(self.function)
        if self.function in self.facts.graph.records:
            for event in found:
                self._own[event.anchor].append(event)
            return
        # It is run in place, so its events are anchored in its host, with those of all that it runs itself.
        nodes, anchors = set(walk(*self.function.body)), {one.anchor for one in found}
        for event in self.record.events:
            if event.node in nodes:
                # The handlers around it are those of whatever runs it.
                context = event.context._replace(guards=())
                self._own[event.node].append(Event(event.kind, event.node, event.payload, context))
            elif event.context.anchor in anchors:
                self._from_elsewhere.append(event)

    def own(self, *nodes: ir.Node) -> list[Event]:
        may_run_code = any(isinstance(one, ir.Call | ir.Clause | ir.Compare | ir.Starred) for one in nodes)
        found = [event for node in nodes for event in self._own.get(node, ())]
        return found + self._from_elsewhere if may_run_code else found

    def within(self, *roots: ir.Node) -> list[Event]:
        return self.own(*walk(*roots))

    def value(self, node: ir.Expr) -> Value:
        return self.record.values.get(node, ())

    def may_fail(self, node: ir.Expr) -> bool:
        bits = self.facts.hazards(self.function, node, self.own(node))
        return node not in self.record.values or bool(bits & hazards.MAY_FAIL)

    def is_sure(self, value: Value) -> bool:
        """Whether a safe fix could rely on these types."""
        is_doubted = any(one.cls is None or one.basis & ~hazards.ANNOTATED for one, _ in value)
        return self.trusts_types and bool(value) and not is_doubted

    def classes(self, value: Value) -> set[str]:
        """Their dotted names. It has the empty name if they are not sure."""
        return {name_of(one) for one, _ in value} if self.is_sure(value) else {""}

    def traits(
        self, node: ir.Node, found: list[Event], result: Value | None, operands: Sequence[ir.Expr] = ()
    ) -> Traits:
        """Of an operation with these events. It has no `result` if it gives nothing."""
        effect, has_masked = self._effect(node, found)
        if unread := {one for one in effect.writes if one.root in self.unread}:
            effect.writes, has_masked = effect.writes - unread, True
        is_unreached = any(_bare(one) not in self.record.values for one in operands)
        given = [item for one in operands for item in self.value(_bare(one))]
        is_open = any(one.basis & hazards.OPEN for one, _ in given)
        is_barrier = (
            is_unreached
            or is_open
            or self._is_barrier(effect, found)
            or self._may_free(effect, found, tuple(given))
        )
        writes, kind = set(effect.writes), Kind.PURE
        if effect.has(hazards.INSERTS):
            writes.update(one for one in effect.reads if one.field[0] in "[*")
        if writes:
            kind = Kind.WRITE
        if is_barrier or effect.labels - {"order"} or effect.has(hazards.VARIES):
            kind = Kind.ACTION
        # An exception may hold an operand, as a `KeyError` does its key, and give it to a handler.
        if is_barrier or (effect.may_raise and any(one.context.guards for one in found)):
            self.expose(operands)
        calls_project = any(one.kind == events.CALL for one in found)
        is_lookup = kind is Kind.WRITE and not effect.writes and self._only_looks_up(node, found)
        reads = {one for one in effect.reads if not self.is_constant(one)}
        if result and any(one.cls and one.cls.is_iterator for one, _ in result):
            # An iterator notes the size of a dict, a set or a deque when it is made.
            reads |= {place.child(ITEMS) for one, place in given if place and is_container(one)}
        if (cells := self._around.cells()) and (calls_project or not self._is_data(node, operands)):
            # The facts do not show which variables a closure reads when it is run in place.
            reads |= cells
        is_retained = result is not None and self._may_hold_operands(node, result)
        return Traits(
            kind,
            replace(self.footprint(reads, writes), is_barrier=is_barrier, is_lookup=is_lookup),
            may_fail=is_barrier or effect.may_raise,
            may_hang=is_barrier or effect.has(hazards.DIVERGES),
            is_droppable=not (is_barrier or writes or effect.labels - {"clock", "order"}),
            rests_on_annotations=effect.has(hazards.ANNOTATED),
            makes=None if result is None else self.sort_of(result),
            keeps=is_barrier or bool(writes) or is_retained or effect.has(hazards.IDENTITY),
            calls_project=calls_project,
            is_portable=not has_masked,
        )

    def footprint(self, reads: Iterable[Location] = (), writes: Iterable[Location] = ()) -> Footprint:
        caller = self._around.heap if self.heap is None else None
        return Footprint(frozenset(reads), frozenset(writes), self.heap, caller)

    def _is_data(self, node: ir.Node, operands: Sequence[ir.Expr]) -> bool:
        """Whether the operation has no operand that could be a closure, or hold one."""
        values = [self.value(_bare(one)) for one in operands]
        inside = tuple([item for value in values for item in deep(self.facts, self.function, value)])
        is_data = self.is_sure(inside) and all(one.atomic or name_of(one) in CONTAINERS for one, _ in inside)
        return is_data and not (isinstance(node, ir.Call) and getattr(node.func, "scope", None) in _INNER)

    def _only_looks_up(self, node: ir.Node, found: list[Event]) -> bool:
        """Whether it gives the same a second time, although the first may have added keys."""
        if not any(one.kind == events.CALL for one in found):
            return isinstance(node, ir.Subscript)
        if not isinstance(node, ir.Call) or self.function not in self.facts.graph.records:
            return False
        computation = assess(timeline_of(self.facts, self.function), node, among=found)
        return computation is not None and not computation.sees_keys

    def private_site(self, node: ir.Expr) -> Location | None:
        """Where the built-in container is that the expression makes, if nothing else gets hold of it."""
        heap, value = self.record.heap, self.value(node)
        if len(value) != 1 or (site := value[0][1]) is None or not self.classes(value) <= CONTAINERS:
            return None
        is_private = site not in heap.shared and site not in heap.escaped
        return site if is_private and site.parent is None and _is_made_by(node, site) else None

    def only_fills(self, node: ir.Expr, site: Location) -> bool:
        traits = self.traits(node, self.own(node), None)
        is_plain = traits.kind is Kind.WRITE and traits.is_total and not traits.calls_project
        return is_plain and all(one.parent is site for one in traits.footprint.writes)

    def expose(self, operands: Iterable[ir.Expr]) -> None:
        """Even an operator may keep its operands, if its code is not seen."""
        if self.heap is not None:
            places = (place for one in operands for _, place in self.value(_bare(one)))
            self.heap.escaped.update(one.root for one in self.record.heap.reachable(places))

    def is_constant(self, location: Location) -> bool:
        """Whether it is a variable of the project that keeps its first value."""
        if location.parent is not None or location.kind not in (Root.GLOBAL, Root.FREE):
            return False
        module = location.field.rpartition(".")[0]
        is_own = location.kind is Root.FREE or bool(self.facts.program.names.modules.named(module))
        return is_own and not self.facts.changes.may_change(location, self.function)

    def _effect(self, node: ir.Node, found: list[Event]) -> tuple[Effect, bool]:
        """Also whether it leaves out writes to objects that nothing else can see."""
        # No object is made within an empty span, so nothing is left out of this.
        effect = self.facts.effect(self.function, ir.Node(node.start, node.start), found)
        if isinstance(node, ir.Expr) and node not in self.record.values:
            effect.hazards |= hazards.UNKNOWN
        # A comprehension's variable is its own, even if a generator expression captures it.
        effect.reads = {one for one in effect.reads if "@" not in one.field}
        effect.writes = {one for one in effect.writes if "@" not in one.field}
        new = {one for one in effect.reads | effect.writes if one.kind is Root.FRESH}
        new = {one for one in new if one.root not in effect.escaped or _is_made_by(node, one)}
        if not new or any(isinstance(one, ir.Bind) for one in walk(node)):
            return effect, False
        visible = self.facts.effect(self.function, node, found)
        hidden = new - visible.reads - visible.writes
        if not self._around.masks:
            hidden = {one for one in hidden if _is_made_by(node, one)}
        has_masked = any(not _is_made_by(node, one) for one in hidden & effect.writes)
        return replace(effect, reads=effect.reads - hidden, writes=effect.writes - hidden), has_masked

    def _is_barrier(self, effect: Effect, found: list[Event]) -> bool:
        return (
            not self.trusts_types
            or effect.has(hazards.UNKNOWN | hazards.UNPROVED)
            # An effect of the user's has a handler, which may do anything.
            or not effect.labels.issubset(labels.BUILT_IN)
            or any(
                self.facts.is_barrier(one)
                or one.context.under
                # One that is dropped without being awaited gives a warning.
                or (one.kind == events.DEFER and one.payload.is_async)
                for one in found
            )
        )

    def _may_free(self, effect: Effect, found: list[Event], given: Value) -> bool:
        """Whether a finaliser may run as it writes. What a callee replaces is not known."""
        if any(one.kind == events.CALL for one in found):
            return bool(effect.writes) and may_finalise(self.facts, self.function, ())
        writes_items = any(one.field[0] in "[*" for one in effect.writes)
        return writes_items and bool(given) and may_finalise(self.facts, self.function, given)

    def sort_of(self, value: Value) -> Sort | None:
        """None if evaluating it again surely gives the same object, or one that nothing tells from it."""
        new = tuple([item for item in value if not _is_outside(item)])
        if value and not new:
            return None
        if not self.is_sure(new):
            return Sort.OBJECT
        inside = tuple([item for item in deep(self.facts, self.function, new) if not _is_outside(item)])
        names = self.classes(inside)
        mutable = {name_of(one) for one, _ in inside if not one.atomic}
        if "" in names or not mutable <= CONTAINERS:
            return Sort.OBJECT
        if not names.isdisjoint(_MAY_BE_NAN):
            return Sort.OBJECT if mutable else Sort.NUMBER
        return None if mutable <= _FROZEN else Sort.DATA

    def _may_hold_operands(self, node: ir.Node, result: Value) -> bool:
        """Whether the result may be a new object among the operands, or hold one or a part of one."""
        if not result:
            return True
        for item in deep(self.facts, self.function, result):
            one, location = item
            if _is_outside(item) and self.heap is not None:
                continue
            is_sure = self.is_sure((item,))
            if is_sure and one.atomic and (name_of(one) not in _MAY_BE_NAN or item in result):
                continue
            if not (is_sure and location and name_of(one) in CONTAINERS and _is_made_by(node, location)):
                return True
        return False


def _bare(node: ir.Expr) -> ir.Expr:
    return node.value if isinstance(node, ir.Keyword | ir.Starred) else node


def _is_outside(item: Object) -> bool:
    """Whether it was there before the function was called."""
    one, location = item
    if location is None:
        return one.cls is not None and not one.atomic and name_of(one) != "types.FunctionType"
    return location.kind <= Root.GLOBAL and not location.is_result


def _is_made_by(node: ir.Node, location: Location) -> bool:
    """Whether the node makes the object itself, and not one of its operands."""
    origin = location.root.origin
    return location.kind is Root.FRESH and isinstance(origin, tuple) and origin[0] is node
