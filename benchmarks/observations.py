"""Compares what functions were seen to do with their summaries."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from observing.origins import OUTSIDE, PATCH

from effectlint.algebra import hazards, labels
from effectlint.algebra.cardinality import Card
from effectlint.algebra.locations import Root
from effectlint.api.program import Program
from effectlint.inference import events
from effectlint.ir import nodes as ir

STATED, CONTRADICTED, LATENT = "stated", "contradicted", "latent"
# The package itself breaks an assumption of the summary. That is no excuse for the verdict `pure`.
WITHIN = "assumed within the package"
# A summary lists what operations raise on well-typed operands, and these are how they refuse the others.
_ILL_TYPED = ("TypeError", "AttributeError")
_RESOURCES = ("RecursionError", "MemoryError", "KeyboardInterrupt")
_UNSURE = hazards.PLAIN_OPERANDS | hazards.GUESSED
_PATCHING = hazards.ASSUMPTIONS[hazards.REPLACEABLE]
# What the tests have done, if their code runs at a line with this hazard. The first that applies is named.
_BROKEN_BY = {hazards.REPLACEABLE: "overridden outside"} | {
    bit: name for bit, name in hazards.ASSUMPTIONS.items() if bit != hazards.REPLACEABLE
}
_FILLED_BY = {"cached_property": hazards.HIDDEN_STATE, "defaultdict": hazards.INSERTS}
_RAISE = ("RAISE_VARARGS", "RERAISE")


class Site(NamedTuple):
    """A frame of the package's own code, stopped at an instruction."""

    file: str
    function_line: int
    function_name: str
    line: int
    end_line: int
    operation: str


# From the function that is judged to where it happened. A word stands for the tests' code.
Stack = list[Site | str]


@dataclass(frozen=True)
class Claim:
    """One thing that a function did: an effect, a write, an exception that it let out, or a return."""

    function: str
    kind: str
    fact: str
    # Whether the verdict `pure` rules it out.
    is_against_pure: bool


@dataclass
class Outcome:
    # The `def`s that ran, and those of them whose summaries have no unknown call.
    observed: set[ir.Function] = field(default_factory=set)
    definite: set[ir.Function] = field(default_factory=set)
    # Those whose verdict is `pure`, and those whose `card` is 0.
    pure: set[ir.Function] = field(default_factory=set)
    endless: set[ir.Function] = field(default_factory=set)
    # For each claim: stated, contradicted, or what covers it; and where it was seen.
    verdicts: dict[Claim, tuple[str, str]] = field(default_factory=dict)


class Comparison:
    """With `blank`, every summary is taken to list no label, write or exception."""

    def __init__(self, program: Program, folder: Path, *, blank: bool = False) -> None:
        self._facts, self._blank = program.facts, blank
        self._functions: dict[tuple[str, int, str], ir.Function] = {}
        for path, unit in program.units.items():
            for one in unit.module.functions[1:] if path.is_relative_to(folder) else ():
                self._functions[
                    path.relative_to(folder).as_posix(), unit.source.line_of(one.start), one.name
                ] = one
        self._events_at = cache(self._find_events)

    def run(self, record: dict) -> Outcome:
        outcome = Outcome()
        ran = (self._functions.get(tuple(key)) for key in record["ran"])
        outcome.observed = {one for one in ran if one and one.kind == "def"}
        outcome.definite = {one for one in outcome.observed if not self._facts.behaviour(one).unknown}
        outcome.pure = {one for one in outcome.definite if self._facts.whole.verdict(one) == "pure"}
        outcome.endless = {one for one in outcome.observed if self._facts.behaviour(one).card is Card.ZERO}
        for seen in record["seen"]:
            kind, stack = seen["kind"], [one if isinstance(one, str) else Site(*one) for one in seen["stack"]]
            judged = outcome.endless if kind == "return" else outcome.definite
            # The other kinds are noted anew for each frame.
            for index, site in enumerate(stack if kind in ("effect", "write") else stack[:1]):
                function = self._functions.get(site[:3]) if isinstance(site, Site) else None
                if function in judged:
                    is_pure = function in outcome.pure and kind not in ("raise", "return")
                    claim = Claim(self._facts.name_of(function), kind, seen["fact"][0], is_pure)
                    verdict = self._judge(function, seen, stack[index:], is_pure=is_pure)
                    known = outcome.verdicts.get(claim)
                    if known is None or _gravity(verdict) > _gravity(known[0]):
                        outcome.verdicts[claim] = verdict, _describe(seen, stack[index:])
        return outcome

    def _judge(self, function: ir.Function, seen: dict, stack: Stack, *, is_pure: bool) -> str:
        if seen["kind"] == "return":
            return _PATCHING if seen["cause"] == PATCH else CONTRADICTED
        if not self._blank and self._is_stated(function, seen["kind"], seen["fact"]):
            return STATED
        verdict = min(self._covers(function, seen, stack), key=_gravity, default=CONTRADICTED)
        return CONTRADICTED if is_pure and verdict == WITHIN else verdict

    def _is_stated(self, function: ir.Function, kind: str, names: list[str]) -> bool:
        behaviour = self._facts.behaviour(function)
        if kind == "raise":
            return any(
                str(one) in names or _public(str(one)) in map(_public, names) for one in behaviour.raises
            )
        if kind == "effect":
            return any(
                labels.covers(one, names[0]) or labels.covers(names[0], one) for one in behaviour.labels
            )
        root = Root.GLOBAL if kind == "write" else Root.PARAMETER
        written = (str(one) for one in behaviour.writes if one.kind is root)
        return any(
            name == one or name.startswith((f"{one}.", f"{one}[")) for one in written for name in names
        )

    def _covers(self, function: ir.Function, seen: dict, stack: Stack) -> Iterator[str]:
        """The summary's latent calls and assumptions that account for something which it does not list."""
        kind, name = seen["kind"], seen["fact"][0]
        if kind == "raise" and name in _RESOURCES:
            yield "enough-resources"
        if kind in ("write", "mutation"):
            yield from self._covers_change(function, seen)
        for site, callee in pairwise(stack):
            if callee == PATCH:
                yield _PATCHING
            elif isinstance(site, Site) and not self._is_foreseen(site, callee):
                yield from self._latent(stack[0], site)
                assumed = self._assumed(function, site)
                if callee == OUTSIDE:
                    yield from (excuse for bit, excuse in _BROKEN_BY.items() if bit & assumed)
                elif assumed & _UNSURE:
                    yield WITHIN
        last = stack[-1]
        if isinstance(last, Site) and (kind != "raise" or last.operation not in _RAISE):
            # Built-in code or a library did it, on an operand that the summary knows nothing of.
            yield from self._latent(stack[0], last)
            if kind in ("effect", "raise") and self._assumed(function, last) & _UNSURE:
                yield WITHIN
            if kind == "raise" and name in _ILL_TYPED:
                yield "ill-typed operand"

    def _covers_change(self, function: ir.Function, seen: dict) -> Iterator[str]:
        """A change is seen some time after the line that made it, and under one name of several."""
        behaviour = self._facts.behaviour(function)
        if behaviour.writes and not self._blank:
            yield "written by another path"
        if behaviour.hazards & _FILLED_BY.get(seen["cause"], 0):
            yield "cache" if seen["cause"] == "cached_property" else WITHIN
        if seen["kind"] == "mutation":
            changed = {re.split(r"[.\[]", name)[0] for name in seen["fact"]}
            if any(one.target.root.field in changed for one in behaviour.latents if one.kind != "get"):
                yield LATENT

    def _host(self, site: Site) -> ir.Function | None:
        """The function whose record has the site's events."""
        function = self._functions.get(site[:3])
        while function is not None and function.kind != "def":
            if function.parent is None or not self._is_inlined(function):
                break
            function = function.parent
        return function

    def _is_inlined(self, function: ir.Function) -> bool:
        records = self._facts.graph.records
        return function not in records or function in self._facts.record(function.parent).inlined

    def _find_events(self, site: Site) -> list[events.Event]:
        host = self._host(site)
        if host is None or site.line is None:
            return []
        line_of = self._facts.unit_of(host).source.line_of
        return [
            event
            for event in self._facts.events(host)
            if any(site.line <= line_of(node.start) <= site.end_line for node in (event.node, event.anchor))
        ]

    def _is_foreseen(self, site: Site, callee: Site | str) -> bool:
        """Whether the inference resolved this call to the function that it did reach."""
        target = self._host(callee) if isinstance(callee, Site) else None
        if target is None:
            return False
        calls = (one for one in self._events_at(site) if one.kind == events.CALL)
        is_inner = target is self._host(site) and callee.function_name.startswith("<")
        return is_inner or any(one.payload.callee is target for one in calls)

    def _latent(self, first: Site, site: Site) -> Iterator[str]:
        """The line runs something of a parameter, which the function that is judged leaves to callers."""
        if all(any(one.kind == events.LATENT for one in self._events_at(each)) for each in (first, site)):
            yield LATENT

    def _assumed(self, function: ir.Function, site: Site) -> int:
        """The hazards that the function's summary states, and the line itself gives rise to."""
        bits = 0
        for event in self._events_at(site):
            if event.kind == events.LATENT:
                bits |= hazards.PLAIN_OPERANDS
            elif event.kind == events.HAZARD:
                bits |= event.payload
        return bits & self._facts.behaviour(function).hazards


def _gravity(verdict: str) -> int:
    return {STATED: 0, WITHIN: 2, CONTRADICTED: 3}.get(verdict, 1)


def _public(name: str) -> tuple[str, str]:
    """A library may define a class in one module and offer it in another."""
    return name.partition(".")[0].lstrip("_"), name.rpartition(".")[2]


def _describe(seen: dict, stack: Stack) -> str:
    path = " > ".join(f"{site.file}:{site.line}" if isinstance(site, Site) else site for site in stack)
    return " ".join(filter(None, [path, seen["cause"], f"in {seen['test']}"]))
