"""Says where a proof fails, in the words of the source."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from typing import Final

from effectlint.algebra.findings import Step
from effectlint.equiv.code import Exit, Head, Op, Origin
from effectlint.equiv.paths import Path, Thread, Trace
from effectlint.equiv.verdict import Verdict

_LONGEST_QUOTE: Final = 70
_BLURRED: Final = "gets to `{}`, this way or another: the proof does not tell them apart"


@dataclass(frozen=True, slots=True)
class Difference:
    reason: str
    # How many tests and actions lead to it.
    length: int
    trace: Trace | None
    sides: tuple[tuple[Origin, ...], tuple[Origin, ...]]

    @property
    def actions(self) -> int:
        """A more thorough attempt may agree on more, where the other merely goes through more tests."""
        return sum(link.tester is None for link in _links(self.trace))

    def verdict(self) -> Verdict:
        """The common part is told in the words of the first. The second adds its own latest tests."""
        links = _links(self.trace)
        latest = list(takewhile(lambda one: one.tester is not None, reversed(links)))[::-1]
        known = {step.message for step in _told(one for one in latest if one.tester == 0)}
        tests = [step for step in _told(latest) if step.message not in known]
        first, second = (tuple(map(_step, side)) for side in self.sides)
        common = _told(one for one in links if one.tester != 1)
        return Verdict("trace", self.reason, common, first, (*tests, *second))


def difference_at(path: Path) -> Difference:
    first, second = path.threads
    shared = path.written(first) & path.written(second)
    for write in first.writes:
        if path.find(write.identity) in shared:
            path.tell(write.origin)
    own = [
        (*(one.origin for one in thread.writes if path.find(one.identity) not in shared), _next(thread))
        for thread in path.threads
    ]
    return Difference(_reason(path), path.length, path.trace, (own[0], own[1]))


def endless_loop(path: Path, side: int, loop: Origin) -> Difference:
    sides = [(_next(thread),) for thread in path.threads]
    sides[side] = (loop._replace(phrase="may go round `{}` for ever"),)
    return Difference(
        "only one of them is sure to leave a loop", path.length, path.trace, (sides[0], sides[1])
    )


def blurred(trace: Trace | None, thread: Thread) -> Trace | None:
    """After a join, the trace is only one of the ways to the state."""
    origin = thread.instruction.origin if isinstance(thread.instruction, Op | Head) else None
    if origin is None or any(one.origin.phrase == _BLURRED for one in _links(trace)):
        return trace
    return Trace(trace, origin._replace(phrase=_BLURRED, is_detail=False), 0)


def _reason(path: Path) -> str:
    one, other = (None if thread.is_hanging else thread.instruction for thread in path.threads)
    if not path.writes_agree():
        return "they make different writes"
    if isinstance(one, Exit) and isinstance(other, Exit) and one.kind == other.kind:
        return f"they may {one.kind} different {'values' if one.kind == 'return' else 'exceptions'}"
    if isinstance(one, Op) and isinstance(other, Op) and one.name == other.name:
        if path.contents(path.threads[0], [one.handling]) != path.contents(path.threads[1], [other.handling]):
            return "they are not handling the same exception"
        return "they do the same to what may be different values"
    return "they do different things"


def _next(thread: Thread) -> Origin:
    one = thread.instruction
    if isinstance(one, Op | Head) and not thread.is_hanging:
        return one.origin
    return thread.leaving or thread.code.origin


def _links(trace: Trace | None) -> list[Trace]:
    links = []
    while trace is not None:
        links.append(trace)
        trace = trace.earlier
    return links[::-1]


def _told(links: Iterable[Trace]) -> tuple[Step, ...]:
    return tuple([_step(one.origin) for one in links if one.origin.phrase and not one.origin.is_detail])


def _step(origin: Origin) -> Step:
    source, node = origin.unit.source, origin.node
    text = source.text[node.start : node.end]
    # Of a compound statement, the first line says enough.
    text = text.partition("\n")[0].rstrip(": ") if origin.is_compound else " ".join(text.split())
    text = text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."
    return Step(source.path, source.line_of(node.start), origin.phrase.replace("{}", text))
