"""The events during which code that is not seen may write any shared object.

What is handed to a library has escaped: it may be installed as a stream, a handler or a factory, and run or
be written at any later effect. Which effect uses which object is not followed. So once the project hands
anything over, every effect is a barrier:

    with redirect_stdout(buffer):   # hands `buffer` over
        print("x")                  # so this may write it, and any other shared object
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from effectlint.algebra import hazards, labels
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.surveys import survey
from effectlint.inference.values import Code, Value

if TYPE_CHECKING:
    from effectlint.inference.facts import Facts

# The key of the fact that holds what the project makes the default factory of a dict.
FACTORIES: Final = "default factories"

_UNSEEN_CODE: Final = (
    hazards.UNKNOWN | hazards.UNSURE | hazards.SUSPENDS | hazards.READS_FRAMES | hazards.HIDDEN_STATE
)
# While any other effect goes on, another thread or process may write.
_PROMPT: Final = frozenset({"io.console", "io.log", "io.env", "clock", "random", "order"})


class Barriers:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        waiting = (facts.marks.bit(one) for one in labels.BUILT_IN if one not in _PROMPT)
        self._certain = _UNSEEN_CODE | hazards.SYNCHRONISES | sum(waiting)

    def is_barrier(self, event: Event) -> bool:
        facts = self._facts
        if event.kind == events.LATENT:
            return bool(event.payload.runs_code)
        bits = facts.marks.raw(event)
        return bool(
            bits & self._certain
            or (bits & hazards.CALLS_BACK and _hands_anything_over(facts))
            or (bits & hazards.INSERTS and _may_run_factory(facts))
        )


@survey
def _hands_anything_over(facts: Facts) -> bool:
    return any(bits & hazards.HANDS_OVER for bits in facts.marks.of.values())


@survey
def _may_run_factory(facts: Facts) -> bool:
    """A dict of unknown origin may be a `defaultdict` with any of the project's factories."""
    is_unseen = any(type(one.detail) is not Code for one, _ in _factories(facts))
    return is_unseen or facts.program.hooks().on_missing_key or has_factory_with_effects(facts)


@survey
def has_factory_with_effects(facts: Facts) -> bool:
    for function in (one.detail.function for one, _ in _factories(facts) if type(one.detail) is Code):
        bits = facts.marks.of[function]
        has_label = any(isinstance(mark, str) for mark in facts.marks.listed(bits))
        if (
            has_label
            or bits & hazards.UNKNOWN
            or facts.writes.absolute(function)
            or facts.writes.relative(function)
        ):
            return True
    return False


def _factories(facts: Facts) -> Value:
    known = facts.solver.facts.get(FACTORIES)
    return known.value if known else ()
