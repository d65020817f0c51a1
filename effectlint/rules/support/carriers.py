"""Where a finding about an effect label stands: at a `def`, or at the call that carries the label."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit

_HEADER = re.compile(r"(?:async[\s\\]+)?def[\s\\]+[^\s\\(\[]+|lambda")
_MAX_LISTED = 4


def header_span(unit: Unit, function: ir.Function) -> tuple[int, int]:
    """`def` and the name."""
    match = _HEADER.match(unit.source.text, function.header)
    return match.span() if match else (function.start, function.end)


def labels_of(facts: Facts, event: Event) -> list[str]:
    """The labels that an event has, before any handler around it takes one away."""
    if event.kind not in (events.LABEL, events.CALL):
        return []
    return sorted(mark for mark in facts.marks.listed(facts.marks.raw(event)) if isinstance(mark, str))


def escaping(facts: Facts, function: ir.Function, wanted: Iterable[str]) -> Iterator[tuple[Event, str]]:
    """Each event that takes one of the labels out of the function."""
    labels = set(wanted)
    for event in facts.events(function):
        for label in labels_of(facts, event):
            if label in labels and label not in event.context.muted:
                yield event, label


def by_node(carried: Iterable[tuple[Event, str]]) -> dict[ir.Node, dict[str, list[Event]]]:
    """For each node of the function, its labels and the events that have them."""
    found: dict[ir.Node, dict[str, list[Event]]] = {}
    for event, label in carried:
        found.setdefault(event.anchor, {}).setdefault(label, []).append(event)
    return found


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    if len(words) > _MAX_LISTED:
        words = [*words[: _MAX_LISTED - 1], f"{len(words) - _MAX_LISTED + 1} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]
