"""What the call graph and the marks need of a record. It is small enough to be stored."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import ExceptionClass
from effectlint.inference import events
from effectlint.inference.events import Record
from effectlint.ir import nodes as ir

Mark: TypeAlias = str | ExceptionClass
Handlers: TypeAlias = tuple[tuple[ExceptionClass, bool], ...]
# What keeps marks from getting out: handlers and muted labels. None if there is nothing.
Barrier: TypeAlias = tuple[tuple[Handlers, ...], frozenset[str]] | None


class Outline(NamedTuple):
    hazards: int
    marks: tuple[tuple[Mark, Barrier], ...]
    calls: tuple[tuple[ir.Function, Barrier], ...]
    unknown: tuple[str, ...]


def outline_of(record: Record) -> Outline:
    bits = 0
    marks: dict[tuple[Mark, Barrier], None] = {}
    calls: dict[tuple[ir.Function, Barrier], None] = {}
    unknown: dict[str, None] = {}
    for event in record.events:
        kind = event.kind
        if kind <= events.WRITE:
            continue
        if kind == events.HAZARD:
            bits |= event.payload
        elif kind == events.UNKNOWN:
            bits |= hazards.UNKNOWN
            unknown[str(event.payload)] = None
        elif kind == events.CALL:
            bits |= hazards.COSTLY
            calls[event.payload.callee, _barrier(event.context)] = None
        elif kind in (events.LABEL, events.RAISE):
            marks[event.payload[0], _barrier(event.context)] = None
    return Outline(bits, tuple(marks), tuple(calls), tuple(unknown))


def _barrier(context: events.Context) -> Barrier:
    if not context.guards and not context.muted:
        return None
    return tuple([guard.handlers for guard in context.guards]), context.muted
