"""Puts together what is known of a whole function."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from effectlint.algebra import hazards
from effectlint.algebra.cardinality import Card
from effectlint.algebra.exceptions import ExceptionClass
from effectlint.algebra.locations import Location, Root, in_order
from effectlint.algebra.summary import Resolution, Summary, Verdict, Witness
from effectlint.inference import events
from effectlint.inference.barriers import has_factory_with_effects
from effectlint.inference.interface import UNLISTED, Latent
from effectlint.inference.marks import HAZARDS
from effectlint.inference.values import Value
from effectlint.inference.witnesses import Fact, Read, Unresolved, Write
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk

if TYPE_CHECKING:
    from effectlint.inference.facts import Facts

_FACTORY = "the factory of what may be a defaultdict"
_UNKNOWN_OBJECT = "a write to an object of unknown origin"


@dataclass(frozen=True, slots=True)
class Behaviour:
    """A function's effects, with locations and classes where a `Summary` has their names."""

    writes: tuple[Location, ...]
    labels: frozenset[str]
    raises: frozenset[ExceptionClass]
    hazards: int
    latents: tuple[Latent, ...]
    unknown: tuple[str, ...]
    card: Card


class Summaries:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._behaviours: dict[ir.Function, Behaviour] = {}

    def behaviour(self, function: ir.Function) -> Behaviour:
        if function not in self._behaviours:
            self._behaviours[function] = self._behaviour(function)
        return self._behaviours[function]

    def _behaviour(self, function: ir.Function) -> Behaviour:
        facts = self._facts
        found, bits = facts.graph.records[function].events, facts.marks.of[function]
        marks = list(facts.marks.listed(bits))
        labels = frozenset(mark for mark in marks if isinstance(mark, str))
        raises = frozenset(mark for mark in marks if isinstance(mark, ExceptionClass))
        latents = tuple({id(one.payload): one.payload for one in found if one.kind == events.LATENT}.values())
        written = [*facts.writes.relative(function), *facts.writes.absolute(function)]
        writes = [one for one in written if one.kind is not Root.OPAQUE and not one.is_result]
        unknown = [one.payload for one in found if one.kind == events.UNKNOWN]
        unknown += [str(one).removesuffix("()") for one in latents if one.is_unknown]
        unknown += (facts.marks.unknown_below(function) or ["?()"]) if bits & hazards.UNKNOWN else ()
        if len(writes) < len(written) and not unknown:
            unknown.append(_UNKNOWN_OBJECT)
        if bits & hazards.INSERTS and not unknown and has_factory_with_effects(facts):
            unknown.append(_FACTORY)
        if function.kind == "module":
            writes = [one for one in writes if not facts.changes.is_definition(function, one)]
        if any(not one.runs_code and not one.is_typed for one in latents):
            bits |= hazards.PLAIN_OPERANDS
        interface = facts.solver.interface_of(function)
        varies = bits & hazards.VARIES or "order" in labels
        card = (Card.SOME if varies else Card.ONE) * (Card.OPTIONAL if raises else Card.ONE)
        return Behaviour(
            tuple(sorted(writes, key=in_order)),
            labels,
            raises,
            bits & HAZARDS,
            latents,
            tuple(dict.fromkeys(unknown)),
            Card.ZERO if interface and not interface.returns else Card.ANY if unknown else card,
        )

    def changing_reads(self, function: ir.Function) -> list[Location]:
        """The globals and closure variables that it reads and that something writes."""
        facts = self._facts
        shared = facts.changes.among(facts.reads.absolute(function))
        free = (one for one in facts.reads.relative(function) if one.kind is Root.FREE)
        return [*shared, *(one for one in free if facts.changes.may_change(one, function))]

    def verdict(self, function: ir.Function) -> Verdict:
        behaviour = self.behaviour(function)
        if behaviour.writes or behaviour.labels or self.changing_reads(function):
            return "impure"
        return "unknown" if behaviour.unknown else "pure"

    def _reads(self, function: ir.Function) -> list[Location]:
        given = (
            one
            for one in self._facts.reads.relative(function)
            if one.kind is Root.PARAMETER and not one.is_result
        )
        return [*given, *self.changing_reads(function)]

    def summary(self, function: ir.Function) -> Summary:
        facts, behaviour = self._facts, self.behaviour(function)
        source = facts.unit_of(function).source
        interface = facts.solver.interface_of(function)
        return Summary(
            name=facts.name_of(function),
            path=source.path,
            line=source.line_of(function.header) if function.kind != "module" else 1,
            verdict=self.verdict(function),
            reads=_names(self._reads(function)),
            writes=_names(behaviour.writes),
            effects=_names(behaviour.labels),
            raises=_names(behaviour.raises),
            card=behaviour.card,
            yields=facts.yields.of(function) if function.is_generator else None,
            terminates=not (behaviour.hazards & hazards.DIVERGES or behaviour.unknown),
            calls=_names(self._calls(function)),
            latent=_names(
                one for one in behaviour.latents if one.kind not in UNLISTED and not one.target.is_result
            ),
            unknown=behaviour.unknown,
            assumes=tuple(name for bit, name in hazards.ASSUMPTIONS.items() if behaviour.hazards & bit),
            result=_describe(interface.result if interface else ()),
        )

    def _calls(self, function: ir.Function) -> Iterable[str]:
        for event in self._facts.graph.records[function].events:
            if event.kind == events.MODEL and isinstance(event.node, ir.Call) and event.context.via is None:
                yield event.payload.name
            elif event.kind in (events.CALL, events.DEFER) and event.context.via is None:
                callee = event.payload.callee if event.kind == events.CALL else event.payload
                if callee.kind == "def":
                    yield self._facts.name_of(callee)

    def witnesses(
        self, function: ir.Function, *, brief: bool = False, only: Callable[[Witness], bool] | None = None
    ) -> list[Witness]:
        """`brief` keeps every label but few other facts, and takes chains that are quick to find."""
        behaviour = self.behaviour(function)
        chain = self._facts.explain_quickly if brief else self._facts.explain
        reads = self.changing_reads(function)[:1] if brief else self._reads(function)
        few = 2 if brief else None
        raises = sorted(behaviour.raises, key=str)[: 8 if brief else None]
        wanted: list[tuple[Witness, Fact]] = []
        wanted += [(Witness("effects", one, ()), one) for one in sorted(behaviour.labels)]
        wanted += [(Witness("writes", str(one), ()), Write(one)) for one in behaviour.writes[:few]]
        wanted += [(Witness("reads", str(one), ()), Read(one)) for one in reads]
        wanted += [(Witness("raises", str(one), ()), one) for one in raises]
        for name in behaviour.unknown[:few]:
            opaque = (
                one
                for one in sorted(self._facts.writes.absolute(function), key=repr)
                if one.kind is Root.OPAQUE
            )
            results = (one for one in self._facts.writes.relative(function) if one.is_result)
            fact: Fact = (
                Write(next(opaque, None) or next(results)) if name == _UNKNOWN_OBJECT else Unresolved(name)
            )
            wanted.append((Witness("unknown", name, ()), hazards.INSERTS if name == _FACTORY else fact))
        if behaviour.hazards & hazards.DIVERGES:
            wanted.append((Witness("diverges", "may not terminate", ()), hazards.DIVERGES))
        distinct = dict(reversed(wanted))
        chosen = filter(only, dict(wanted))
        return [Witness(one.kind, one.fact, chain(function, distinct[one])) for one in chosen]

    def resolution(self, functions: Iterable[ir.Function]) -> Resolution:
        total, unresolved = 0, 0
        callees: Counter[str] = Counter()
        for function in functions:
            total += sum(type(node) is ir.Call for node in walk(*function.body))
            failed: dict[ir.Node, str] = {}
            for event in self._facts.events(function):
                is_unknown = event.kind == events.UNKNOWN or (
                    event.kind == events.LATENT and event.payload.is_unknown
                )
                is_own = event.context.via is None and (
                    event.context.anchor is None or function.kind == "generator"
                )
                if is_unknown and is_own and type(event.node) is ir.Call:
                    failed.setdefault(event.node, str(event.payload).removesuffix("()"))
            unresolved += len(failed)
            callees.update(failed.values())
        return Resolution(
            total, total - unresolved, tuple(sorted(callees.items(), key=lambda pair: (-pair[1], pair[0])))
        )


def _names(things: Iterable[object]) -> tuple[str, ...]:
    return tuple(sorted(set(map(str, things))))


def _describe(result: Value) -> str:
    parts = []
    for one, location in result:
        if location is None or location.kind is Root.OPAQUE:
            parts.append(str(one))
        elif location.kind is Root.FRESH:
            parts.append(f"fresh {one}")
        else:
            parts.append(f"{one} {'shared as' if location.kind is Root.GLOBAL else 'from'} {location}")
    return " | ".join(sorted(set(parts)))
