"""What has happened to a function's state by some point in it."""

from __future__ import annotations

from dataclasses import dataclass

from effectlint.purify.certainties import Certainty
from effectlint.purify.plan import Variable


@dataclass(frozen=True, slots=True)
class State:
    # The variables that have certainly been given a new value, and those that may have been written.
    assigned: frozenset[Variable] = frozenset()
    written: frozenset[Variable] = frozenset()
    known: frozenset[Certainty] = frozenset()


def join(*states: State | None) -> State | None:
    """None stands for a point that is never reached."""
    found = None
    for one in filter(None, states):
        found = found or one
        found = State(found.assigned & one.assigned, found.written | one.written, found.known & one.known)
    return found
