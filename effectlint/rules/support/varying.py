"""Finds the reading of the clock or of randomness that a value comes from."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from effectlint.algebra.locations import Root
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.inference.witnesses import Hop
from effectlint.ir import nodes as ir
from effectlint.rules.support.causes import find_cause, with_marks
from effectlint.rules.support.influence import CONSTRUCTORS, reaches_result
from effectlint.rules.support.spelling import receiver_of

SOURCES = {"clock": "the clock", "random": "randomness"}
_GENERATORS = ("random.Random", "numpy.random.Generator", "numpy.random.RandomState")


def varying_cause(
    facts: Facts, function: ir.Function, found: Iterable[Event], *, is_result: bool
) -> tuple[str, Hop] | None:
    """The label and its cause. With `is_result`, it has to reach the function's own result too."""
    found = list(found)
    for label in SOURCES:
        among = with_marks(facts, found, facts.marks.bit(label))
        if among and (cause := find_cause(facts, function, label, among, partial(_flows, facts, is_result))):
            return label, cause
    return None


def _flows(facts: Facts, is_result: bool, hop: Hop) -> bool:
    event = hop.event
    if event.kind == events.CALL:
        # Behind a cache the value is frozen already, and the finding is there.
        if event.payload.is_cached or "cached_property" in (
            facts.program.functions.wrappers(event.payload.callee) or ()
        ):
            return False
        # A cache that hands out one object is no worse for the object's noting when it was made.
        if is_result and event.payload.callee.name in CONSTRUCTORS:
            return False
        if hop.fact == "clock" and hop.caller is not None and _may_do_io(facts, event.payload.callee):
            return False
    elif _is_incidental(facts, hop) or _is_seeded(facts, hop):
        return False
    return (hop.caller is None and not is_result) or reaches_result(hop)


def _may_do_io(facts: Facts, function: ir.Function) -> bool:
    """Far down in such a function, the clock is read for a time-out, a retry or a progress report."""
    if facts.marks.has_unknown(function):
        return True
    labels = ("blocks", "io.net", "io.db", "io.process", "io.fs.write", "io.console")
    return any(facts.marks.of[function] & facts.marks.bit(label) for label in labels)


def _is_incidental(facts: Facts, hop: Hop) -> bool:
    """Whether the call is made for a resource: a temporary file, say, or a generator of random numbers."""
    event = hop.event
    labels = (one for one in facts.events(hop.function, event.anchor) if one.kind == events.LABEL)
    if any(
        one.payload[1] == event.payload[1] and one.payload[0] in ("io.fs.write", "io.net") for one in labels
    ):
        return True
    made = facts.value(hop.function, event.node) if isinstance(event.node, ir.Call) else ()
    return any(one.cls and one.cls.name in _GENERATORS for one, _ in made)


def _is_seeded(facts: Facts, hop: Hop) -> bool:
    """Whether the numbers come from a generator that was made on the spot, with a seed."""
    receiver = receiver_of(hop.event.node)
    for one, place in facts.value(hop.function, receiver) if receiver else ():
        if one.cls and one.cls.name in _GENERATORS and place and place.kind is Root.FRESH:
            maker = place.root.origin[0] if isinstance(place.root.origin, tuple) else None
            made = facts.events(hop.function, maker) if isinstance(maker, ir.Node) else []
            return not with_marks(facts, made, facts.marks.bit("random") | facts.marks.bit("clock"))
    return False
