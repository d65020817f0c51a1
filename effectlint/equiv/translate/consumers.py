"""Leaves out a step whose work its consumer throws away, such as the sort in `min(sorted(…))`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

from effectlint.equiv.code import Kind, Operand, Traits
from effectlint.equiv.terms import Const, token
from effectlint.equiv.translate import closures
from effectlint.equiv.translate.builder import Builder
from effectlint.equiv.translate.variables import builtin_name, is_self_contained
from effectlint.inference.events import Event
from effectlint.ir import nodes as ir
from effectlint.rules.support import consumers as table
from effectlint.rules.support.consumption import Consumption, consumption_at, has_items, may_be_consumption
from effectlint.rules.support.contents import CONTAINERS
from effectlint.rules.support.timeline import timeline_of

_FIRST: Final = token("the first item")
_SCANNED: Final = frozenset({"builtins.list", "builtins.tuple"})
_SCALARS: Final = frozenset({"builtins.int", "builtins.bool", "builtins.str", "builtins.bytes"})


@dataclass(frozen=True, slots=True)
class Use:
    """A call as it is translated."""

    args: Sequence[ir.Expr]
    # Those of the steps that were left out.
    events: Sequence[Event] = ()
    # The comprehension that is taken as a generator expression.
    lazy: ir.Expr | None = None
    callee: Const | None = None


def simplified(builder: Builder, node: ir.Call) -> Use:
    use, consumer = Use(node.args), node
    if builtin_name(builder.effects, node) == "next" and node.args:
        # `next(iter(items))`, and `next()` of a generator expression, are one operation.
        match node.args:
            case [
                ir.Call(args=[ir.Name() | ir.Attribute() | ir.Call() | ir.Comprehension() as items]) as inner,
                *rest,
            ]:
                if builtin_name(builder.effects, inner) == "iter" and are_simple(rest):
                    use, consumer = Use([items, *rest], builder.effects.own(inner), callee=_FIRST), inner
            case [ir.Generator(), *rest] if are_simple(rest):
                use = replace(use, callee=_FIRST)
    if not are_simple(use.args[1:]):
        return use
    return _without_step(builder, consumer, use)


def membership(builder: Builder, node: ir.Compare) -> tuple[Traits, Operand]:
    """The traits of `x in items`, and the items."""
    effects = builder.effects
    use = _without_step(builder, node, Use(node.operands[1:]))
    found = [*effects.own(node), *use.events]
    traits = effects.traits(node, found, effects.value(node), [node.operands[0], *use.args])
    return traits, closures.argument(builder, use.args[0], traits, is_lazy=use.lazy is not None)


def are_simple(nodes: Sequence[ir.Expr]) -> bool:
    return all(
        isinstance(one.value if isinstance(one, ir.Keyword) else one, ir.Const | ir.Name) for one in nodes
    )


def _without_step(builder: Builder, consumer: ir.Call | ir.Compare, use: Use) -> Use:
    effects = builder.effects
    if not may_be_consumption(consumer) or builder.function not in builder.facts.graph.records:
        return use
    found = consumption_at(timeline_of(builder.facts, builder.function), consumer)
    if found is None or found.step is not use.args[0]:
        return use
    step, kept = found.step, set(effects.within(found.source))
    dropped = [one for one in effects.within(step) if one not in kept]
    work = effects.traits(step, dropped, None, [found.source])
    rest = effects.traits(found.consumer, [*effects.own(found.consumer), *use.events], None)
    # Whatever producing the items does, sorting or hashing plain ones adds nothing.
    is_all_taken = isinstance(step, ir.Call) and len(step.args) == 1 and found.law is not table.Law.LAZY
    is_idle = work.kind is Kind.PURE and work.is_total
    limit = table.Effects.NONE if is_idle or not is_all_taken else table.Effects.ANY
    is_admitted = (is_idle or is_all_taken) and table.CONSUMERS[found.name].admits(found.law, limit)
    if not (is_admitted and rest.kind is Kind.PURE and _has_law(builder, found)):
        return use
    builder.notes.could_drop_steps = True
    if not builder.strategy.drops_steps:
        return use
    if isinstance(step, ir.Comprehension):
        return replace(use, events=[*use.events, *dropped], lazy=step)
    return replace(use, args=[found.source, *use.args[1:]], events=[*use.events, *dropped])


def _has_law(builder: Builder, found: Consumption) -> bool:
    effects, consumer, step = builder.effects, table.CONSUMERS[found.name], found.step
    is_lazy = isinstance(step, ir.Comprehension) or isinstance(found.source, ir.Generator)
    if isinstance(step, ir.Comprehension) and not is_self_contained(effects, [step]):
        return False
    if found.law is not table.Law.LAZY:
        wanted = table.Items.ORDERED if consumer.items is table.Items.ANY else consumer.items
        if not has_items(timeline_of(builder.facts, builder.function), step, wanted):
            return False
    # `len` and `in` ask the source itself: a string looks for a substring, and a set hashes.
    sources = effects.classes(effects.value(found.source))
    is_view = all(one.exact for one, _ in effects.value(found.source)) and sources == {"typing.Collection"}
    is_sized = is_view or sources <= CONTAINERS | {"builtins.range"}
    if found.name == "len":
        return not is_lazy and is_sized
    if isinstance(found.consumer, ir.Compare):
        is_scanned = is_lazy or sources <= _SCANNED
        is_scalar = effects.classes(effects.value(found.consumer.operands[0])) <= _SCALARS
        return (is_scanned and found.law is not table.Law.IDEM) or (is_scalar and (is_scanned or is_sized))
    return True
