"""Drops a step whose work its consumer throws away, where the table of consumers has a law for it."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.algebra import hazards
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Replace
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.computations import Computation, Doubts, assess
from effectlint.rules.support.consumers import CONSUMERS, Effects, Items, Law
from effectlint.rules.support.consumption import (
    Consumption,
    builtin_of,
    consumption_at,
    has_items,
    may_be_consumption,
    uses_ignore_order,
)
from effectlint.rules.support.contents import CONTAINERS, deep, name_of
from effectlint.rules.support.costliness import is_small
from effectlint.rules.support.evaluation import Inner, Window, body_of, parts_of
from effectlint.rules.support.hoisting import hoists_in
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.proofs import finding, fix_of, quoted, step
from effectlint.rules.support.structure import structure_of
from effectlint.rules.support.timeline import Timeline, timeline_of

_SCANNED = frozenset({"builtins.list", "builtins.tuple"})
_SIZED = CONTAINERS | {"typing.Collection", "builtins.range"}
_LOOSE = (ir.Logic, ir.Choice, ir.Bind)
_WASTE = {
    Law.LAZY: "may stop early, but {step} is built in full",
    Law.COMM: "ignores order, so the sorting in {step} is thrown away",
    Law.IDEM: "ignores duplicates, so there is no need to build {step}",
}
_EFFECTS = {
    Effects.NONE: "has no effect and cannot fail",
    Effects.FAIL: "may fail",
    Effects.ANY: "has effects",
}


def check(context: Context) -> Iterator[Diagnostic]:
    seen: set[ir.Node] = set()
    for function in context.functions:
        record = context.facts.graph.records.get(function)
        for node in [one for one in record.values if may_be_consumption(one)] if record else ():
            timeline = timeline_of(context.facts, function)
            assert isinstance(node, ir.Call | ir.Compare)
            if node not in seen and _is_analysed_here(timeline, node):
                seen.add(node)
                consumption = consumption_at(timeline, node)
                if consumption is not None and (found := _check(timeline, consumption)) is not None:
                    yield found


def _is_analysed_here(timeline: Timeline, node: ir.Node) -> bool:
    """A lambda has facts of its own, which hold wherever it is called."""
    order = timeline.order
    return node in order.parents and all(
        isinstance(inner, ir.Generator) and timeline.is_in_place(inner) and timeline.consumer(inner)
        for inner in order.enclosing(node)
    )


def _check(timeline: Timeline, use: Consumption) -> Diagnostic | None:
    consumer, law = CONSUMERS[use.name], use.law
    is_order_passed_on = use.name == "set" and False not in list(uses_ignore_order(timeline, use.consumer))
    if is_order_passed_on and law is Law.COMM:
        consumer = CONSUMERS["set whose order is not seen"]
    if (law is Law.LAZY and not consumer.stops_early) or _is_deliberate(timeline, use):
        return None
    dropped = _dropped_events(timeline, use)
    work = (
        None if _advances_a_kept_source(timeline, use, dropped) else assess(timeline, use.step, among=dropped)
    )
    effects = Effects.ANY if work is None else Effects.NONE if work.is_total else Effects.FAIL
    if not consumer.admits(law, effects):  # side: the table has no such law
        return None
    if not _suits_items(timeline, use, consumer.items, effects):  # side: the items do not suit the law
        return None
    if not _suits_source(timeline, use):  # side: the consumer treats the source in another way
        return None
    doubts = _may_interleave(timeline, use, work if effects is Effects.NONE else None)
    if doubts is None:
        return None
    statement = timeline.order.statement(use.consumer)
    is_probed = structure_of(timeline.function).is_guarded(statement) and (
        work is None or work.effect.has(hazards.ANNOTATED | hazards.UNPROVED)
    )
    edit: Replace | None = _edit(timeline, use)
    if is_probed:  # side: a handler may be probing for the error
        edit = None
    if is_order_passed_on:  # side: the set's own order may be seen
        edit = None
    title = "Use a generator expression" if isinstance(use.step, ir.Comprehension) else "Drop the step"
    region = use.consumer.start, use.consumer.end
    fix = (
        None
        if edit is None
        else fix_of(timeline, title, [edit], doubts, region if use.name.partition(" ")[0] != "set" else None)
    )
    code = use.name.partition(" ")[0]
    because = [
        step(timeline, use.step, f"producing the items {_EFFECTS[effects]}"),
        step(timeline, use.consumer, f"the law ({law.name.lower()}) then holds under `{code}`"),
    ]
    if is_order_passed_on:
        because[1] = step(
            timeline, use.consumer, "without it the set may iterate in another order, so there is no fix"
        )
    message = f"`{code}` {_WASTE[law].format(step=quoted(use.step))}"
    return finding(timeline, use.consumer, message, because, doubts, fix)


def _is_deliberate(timeline: Timeline, use: Consumption) -> bool:
    """Whether the step costs next to nothing, says what is meant, or is better moved out of a loop."""
    if use.law is Law.IDEM and use.name.startswith(("in", "set")):
        return True
    if is_small(use.source) and not isinstance(use.step, ir.Comprehension):
        return True
    return use.step in per_function(timeline.facts, timeline.function, _hoisted)


def _hoisted(facts: Facts, function: ir.Function) -> set[ir.Node]:
    return {invariant.computation.node for invariant, fix in hoists_in(facts, function) if fix}


def _dropped_events(timeline: Timeline, use: Consumption) -> list[Event]:
    """Those of the step, apart from evaluating its source, which stays as it is."""
    order, kept = timeline.order, set(timeline.of(use.source))
    for part in parts_of(use.source):
        consumer = timeline.consumer(part) if isinstance(part, Inner) else use.source
        if consumer is None or not order.contains(use.source, consumer):
            assert isinstance(part, Inner)
            kept.difference_update(timeline.of(body_of(part)))
    return [event for event in timeline.of(use.step) if event not in kept]


def _advances_a_kept_source(timeline: Timeline, use: Consumption, dropped: list[Event]) -> bool:
    """An iterator that is made inside the step counts as the step's own, but its maker may have kept it."""
    heap, escaped = timeline.record.heap, interference_of(timeline.facts, timeline.function).escaped
    given = heap.reachable(place for _, place in timeline.record.values.get(use.source, ()))
    kept = escaped.intersection(place.root for place in given)
    return bool(kept) and any(one.root in kept for one in timeline.writes(dropped))


def _suits_items(timeline: Timeline, use: Consumption, wanted: Items, effects: Effects) -> bool:
    if use.law is Law.LAZY:
        return True
    has_key = any(getattr(one, "name", "") == "key" for one in getattr(use.step, "args", ())[1:])
    outer = timeline.order.parents[use.consumer]
    is_measured = isinstance(outer, ir.Compare) or builtin_of(timeline, outer) == "len"
    if has_key and use.name.startswith("set") and not is_measured:  # side: of `1` and `True`, the other stays
        return False
    items = deep(timeline.facts, timeline.function, timeline.record.values.get(use.step, ()))
    has_own_equality = any(one.cls and not one.atomic and name_of(one) not in CONTAINERS for one, _ in items)
    if use.law is Law.IDEM and has_own_equality:  # side: of two equal objects, only one is true
        return False
    if wanted is Items.ANY and effects is Effects.NONE:
        return True
    # Sorting or hashing such items does nothing, so any effect is the source's, and stays.
    is_plain = isinstance(use.step, ir.Call) and len(use.step.args) == 1
    if not is_plain and not (effects is Effects.NONE and (wanted is Items.INTEGERS or use.law is Law.IDEM)):
        return False
    return has_items(timeline, use.step, Items.ORDERED if wanted is Items.ANY else wanted)


def _suits_source(timeline: Timeline, use: Consumption) -> bool:
    """`in` and `len` ask the source: a string looks for a substring, a set hashes, an iterator fails."""
    if use.name not in ("in", "len"):
        return True
    values = timeline.record.values
    sources = [one for one, _ in values.get(use.source, ())]
    is_lazy = isinstance(use.step, ir.Comprehension) or isinstance(use.source, ir.Generator)
    is_sure = bool(sources) and not any(one.basis & ~hazards.ANNOTATED for one in sources)
    # An annotation of an abstract class admits a string.
    is_sized = is_sure and all(
        name_of(one) in _SIZED and (one.exact or name_of(one) in CONTAINERS) for one in sources
    )
    if not isinstance(use.consumer, ir.Compare):
        return is_sized and not is_lazy
    # A signalling NaN refuses to be hashed.
    sought = [one for one, _ in values.get(use.consumer.operands[0], ())]
    is_hashable = all(one.atomic and name_of(one) != "decimal.Decimal" for one in sought)
    is_scanned = is_lazy or (is_sure and all(name_of(one) in _SCANNED for one in sources))
    return is_scanned or (is_hashable and is_sized)


def _may_interleave(timeline: Timeline, use: Consumption, work: Computation | None) -> Doubts | None:
    """None if it would show that the items are now produced while the consumer runs."""
    order = timeline.order
    own = assess(timeline, use.consumer, among=timeline.own(use.consumer))
    if own is None:  # side: the consumer runs code with effects
        return None
    reorders = use.law is not Law.LAZY and CONSUMERS[use.name].stops_early
    if reorders and not own.is_total:  # side: another item may be the first to fail
        return None
    if isinstance(use.step, ir.Comprehension) and not _may_be_lazy(timeline, use.step):
        return None
    later = [one for one in getattr(use.consumer, "args", ())[1:] if not isinstance(one, ir.Const)]
    if not later:
        return (work.doubts if work else ()) or own.doubts
    if work is None:
        return None
    # The other arguments are now evaluated before the items are produced.
    window = Window(order.time(use.step), order.time(later[-1]))
    stable = interference_of(timeline.facts, timeline.function).is_stable(work, window)
    if stable is None:  # side: the default changes the items
        return None
    return work.doubts + own.doubts + stable


def _may_be_lazy(timeline: Timeline, loop: ir.Comprehension) -> bool:
    """Whether the comprehension means the same as a generator expression."""
    for part in parts_of(loop):
        if isinstance(part, Inner) and not timeline.consumer(part):  # side: it sees a later item's variable
            return False
        if isinstance(part, ir.Name) and part.name in ("super", "__class__"):
            return False
    return not isinstance(loop.element, ir.Starred)


def _edit(timeline: Timeline, use: Consumption) -> Replace:
    text = timeline.facts.unit_of(timeline.function).source.text
    order, consumer, old = timeline.order, use.consumer, use.step
    if isinstance(old, ir.Comprehension):
        new, is_generator = f"({text[old.start + 1 : old.end - 1]})", True
    else:
        new, is_generator = text[use.source.start : use.source.end], isinstance(use.source, ir.Generator)
        is_loose = isinstance(consumer, ir.Compare) and isinstance(use.source, _LOOSE)
        if is_loose or getattr(use.source, "kind", "").startswith("yield"):
            new = f"({new})"
    replaced: ir.Node = old
    if is_generator and order.parents[old] is not consumer:
        # A generator needs no `iter()`.
        replaced = order.parents[old]
    is_sole = isinstance(consumer, ir.Call) and len(consumer.args) == 1
    if is_generator and is_sole and not text[replaced.end : consumer.end].lstrip().startswith(","):
        new = new[1:-1]
    return Replace(replaced.start, replaced.end, new)


RULE = Rule(
    name="eager-consumer",
    summary="A list is built, or items are sorted, for a consumer that throws that work away.",
    why=(
        "`any`, `all`, `next` and `in` may stop at the first item, so a list of all the items is wasted on "
        "them. `set`, `min`, `max` and others forget the order of their items, so sorting is wasted on those."
    ),
    example="""\
def has_even(numbers: list[int]) -> bool:
    return any([number % 2 == 0 for number in numbers])


print(has_even([2, 3]))
""",
    instead="""\
def has_even(numbers: list[int]) -> bool:
    return any(number % 2 == 0 for number in numbers)


print(has_even([2, 3]))
""",
    check=check,
    fix=(
        "Makes the comprehension a generator expression, or drops the step. A consumer that stops early "
        "skips the later items, so producing them must have no effect, raise nothing and end. "
        "`set(sorted(xs))` can iterate in another order than `set(xs)`, so it is fixed only where nothing "
        "sees that order. The fix is unsafe if it rests on operations on a value of unknown type."
    ),
)
