"""What the laws need to know of the piece of code that they reuse, move or skip."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.algebra.effect import Effect
from effectlint.algebra.locations import Location
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.ir import nodes as ir
from effectlint.rules.support.contents import container_kinds
from effectlint.rules.support.costliness import FORBIDDING
from effectlint.rules.support.evaluation import parts_of
from effectlint.rules.support.timeline import Timeline

# What a proof takes to be plain operations, or plain operands. With none, its fix is safe.
Doubts = tuple[Event | ir.Node, ...]
_MAX_CALLEES = 24


@dataclass(eq=False)
class Computation:
    """It has no label, and calls nothing unknown. Get it from `assess`."""

    timeline: Timeline
    node: ir.Node
    events: list[Event]
    effect: Effect

    @property
    def is_total(self) -> bool:
        """Whether it surely ends, with a result, and leaves no trace."""
        return not (
            self.effect.may_raise  # side: it may raise
            or self.effect.has(hazards.DIVERGES)  # side: it may not end
            or self.effect.has(hazards.INSERTS)
        )

    @cached_property
    def reads(self) -> set[Location]:
        """They take the longest to work out, so `effect` lacks them."""
        effect = self.timeline.facts.effect(self.timeline.function, self.node, self.events)
        return {one for one in effect.reads if "@" not in one.field}

    @cached_property
    def doubts(self) -> Doubts:
        if not self.effect.has(hazards.UNPROVED):
            return ()
        return tuple(one for one in self.events if is_plain(self.timeline, one))[:1]

    @cached_property
    def sees_keys(self) -> bool:
        """Whether it may notice a key that a lookup adds to a `defaultdict`. A lookup itself does not."""
        records = self.timeline.facts.graph.records
        pending = [(self.timeline.record, self.events)]
        seen: set[ir.Function] = set()
        while pending:
            record, found = pending.pop()
            kinds = container_kinds(record) if seen else self.timeline.container_kinds
            for event in found:
                if event.kind == events.READ and _is_survey(event, kinds):
                    return True
                if event.kind == events.CALL and (callee := event.payload.callee) not in seen:
                    seen.add(callee)
                    pending.append((records[callee], records[callee].events))
            if len(seen) > _MAX_CALLEES:
                return True
        return False


def _is_survey(read: Event, kinds: dict[Location, set[str]]) -> bool:
    location: Location = read.payload
    if location.parent is None or location.field[0] not in "[*":
        return False
    is_lookup = type(read.node) is ir.Subscript and location.field[0] == "["
    return not is_lookup and "builtins.dict" in kinds.get(location.parent, {"builtins.dict"})


def is_plain(timeline: Timeline, event: Event) -> bool:
    if event.kind == events.LATENT:
        return not event.payload.runs_code
    return bool(timeline.facts.marks.raw(event) & hazards.UNPROVED)


def assess(
    timeline: Timeline, node: ir.Node, *, among: list[Event] | None = None, may_write: bool = False
) -> Computation | None:
    """None if no law applies to the node, or to those of its events that are given.

    Those may iterate over a set: whoever picks them leaves the order of the items as it is, or ignores it.
    """
    facts, function = timeline.facts, timeline.function
    found = timeline.of(node) if among is None else among
    if any(facts.marks.raw(event) & FORBIDDING for event in found):  # side: unknown, varying or replaceable
        return None
    effect = facts.effect(function, node, found, reads=False)
    if effect.has(hazards.UNKNOWN):  # side: a method of an untyped value
        return None
    labels = effect.labels if among is None else effect.labels - {"order"}
    if labels:  # side: it has an effect
        return None
    if any(event.context.under for event in found):  # side: a handler hides its effect
        return None
    # The variable of a comprehension is its own, even where a generator expression captures it.
    effect.writes = {one for one in effect.writes if "@" not in one.field}
    if effect.writes and not may_write:  # side: it writes
        return None
    if any(type(part) is ir.Bind for part in parts_of(node)):  # side: it binds a name
        return None
    return Computation(timeline, node, found, effect)
