"""Compares what functions were seen to do with their summaries."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from effectlint.algebra import hazards, labels
from effectlint.algebra.locations import Root
from effectlint.api.program import Program
from effectlint.inference import events
from effectlint.ir import nodes as ir

STATED, CONTRADICTED, LATENT = "stated", "contradicted", "latent"
# A summary lists what operations raise on well-typed operands, and these are how they refuse the others.
_ILL_TYPED = ("TypeError", "AttributeError")
_RESOURCES = ("RecursionError", "MemoryError", "KeyboardInterrupt")
_UNSURE = hazards.PLAIN_OPERANDS | hazards.GUESSED
_RAISE = ("RAISE_VARARGS", "RERAISE")


class Site(NamedTuple):
    """A frame of the package's own code, stopped at an instruction."""

    file: str
    function_line: int
    function_name: str
    line: int
    end_line: int
    operation: str


@dataclass(frozen=True)
class Claim:
    """One thing that a function did: an effect, a write, or an exception that it let out."""

    function: str
    kind: str
    fact: str


@dataclass
class Outcome:
    # The `def`s that ran, and those of them whose summaries have no unknown call.
    observed: set[ir.Function] = field(default_factory=set)
    definite: set[ir.Function] = field(default_factory=set)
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
        for seen in record["seen"]:
            stack = [site and Site(*site) for site in seen["stack"]]
            # An exception is noted anew by each frame that it leaves.
            for index, site in enumerate(stack[:1] if seen["kind"] == "raise" else stack):
                function = site and self._functions.get(site[:3])
                if function in outcome.definite:
                    claim = Claim(self._facts.name_of(function), seen["kind"], seen["fact"][0])
                    verdict = self._judge(function, seen, stack[index:])
                    known = outcome.verdicts.get(claim)
                    if known is None or verdict == CONTRADICTED != known[0]:
                        outcome.verdicts[claim] = verdict, _describe(seen, stack[index:])
        return outcome

    def _judge(self, function: ir.Function, seen: dict, stack: list[Site | None]) -> str:
        if not self._blank and self._is_stated(function, seen["kind"], seen["fact"]):
            return STATED
        return next(self._covers(function, seen, stack), CONTRADICTED)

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

    def _covers(self, function: ir.Function, seen: dict, stack: list[Site | None]) -> Iterator[str]:
        """The summary's latent calls and assumptions that account for something which it does not list."""
        behaviour, kind, name, last = (
            self._facts.behaviour(function),
            seen["kind"],
            seen["fact"][0],
            stack[-1],
        )
        if kind == "raise" and name in _RESOURCES:
            yield "enough-resources"
        if kind == "mutation":
            yield from self._covers_mutation(function)
            return
        for site, callee in pairwise(stack):
            if site is not None and not self._is_foreseen(site, callee):
                yield from self._openings(function, site, is_outside=callee is None)
                if callee is None and seen["patches"]:
                    yield "no-outside-patching"
        if last is None:
            return
        if kind == "write":
            if any(one.kind <= Root.FREE for one in self._facts.behaviour(self._host(last)).writes) and any(
                one.kind <= Root.FREE for one in behaviour.writes
            ):
                yield "written by another path"
        elif last.operation not in _RAISE:
            # Built-in code did it, on an operand that the summary leaves to the caller.
            yield from self._openings(function, last, is_outside=False)
            if name in _ILL_TYPED:
                yield "ill-typed operand"

    def _covers_mutation(self, function: ir.Function) -> Iterator[str]:
        """Only the states before and after the call are known, and not the line that made the change."""
        behaviour = self._facts.behaviour(function)
        if behaviour.latents:
            yield LATENT
        if behaviour.writes and not self._blank:
            yield "written by another path"
        if behaviour.hazards & (hazards.HIDDEN_STATE | hazards.INSERTS):
            yield "cache"
        yield from (name for bit, name in hazards.ASSUMPTIONS.items() if bit & behaviour.hazards & _UNSURE)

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

    def _is_foreseen(self, site: Site, callee: Site | None) -> bool:
        """Whether the inference resolved this call to the function that it did reach."""
        target = callee and self._host(callee)
        if target is None:
            return False
        calls = (one for one in self._events_at(site) if one.kind == events.CALL)
        is_inner = target is self._host(site) and callee.function_name.startswith("<")
        return is_inner or any(one.payload.callee is target for one in calls)

    def _openings(self, function: ir.Function, site: Site, *, is_outside: bool) -> Iterator[str]:
        """What the function's summary states, and the line itself gives rise to."""
        behaviour, found = self._facts.behaviour(function), self._events_at(site)
        bits = 0
        for event in found:
            if event.kind == events.LATENT:
                bits |= hazards.PLAIN_OPERANDS
                if behaviour.latents:
                    yield LATENT
            elif event.kind == events.HAZARD:
                bits |= event.payload
        # Only code from outside can be a subclass that the inference has not seen.
        bits &= -1 if is_outside else ~(hazards.ANNOTATED | hazards.REPLACEABLE)
        yield from (name for bit, name in hazards.ASSUMPTIONS.items() if bit & bits & behaviour.hazards)


def _public(name: str) -> tuple[str, str]:
    """A library may define a class in one module and offer it in another."""
    return name.partition(".")[0].lstrip("_"), name.rpartition(".")[2]


def _describe(seen: dict, stack: list[Site | None]) -> str:
    path = " > ".join(f"{site.file}:{site.line}" if site else "outside" for site in stack)
    return " ".join(filter(None, [path, seen["cause"], f"in {seen['test']}"]))
