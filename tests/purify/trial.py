"""One fuzzed trial: translate a program, run it before and after, and infer the verdict on the result."""

from dataclasses import dataclass

from effectlint.purify.refusal import Refused
from tests.fuzz import generator
from tests.fuzz.runner import Session, describe, observe
from tests.purify import stateful
from tests.purify.translating import translated


@dataclass(frozen=True)
class Outcome:
    """`kind` is `same`, `refused`, or one of the faults: `not pure`, `differs` and `writes`."""

    kind: str
    detail: str = ""


def trial(seed):
    """One seed in eight goes to the general generator, whose functions mostly have to be refused."""
    made, name = (generator.program(seed), "work") if seed % 8 == 7 else stateful.program(seed)
    try:
        _, text, verdict = translated(made.source, name)
    except Refused as refusal:
        return Outcome("refused", refusal.reason)
    if verdict != "pure":
        return Outcome("not pure", text)
    calls = [one for one in made.calls if not one.is_hostile]
    for before, after in zip(observe(made.source, calls), observe(text, calls), strict=True):
        if before != after:
            return Outcome("differs", f"{made.source}\n{text}\n{before}\n{after}")
    return Outcome("writes", text) if name == "work" and _writes(text, calls) else Outcome("same")


def _writes(text, calls):
    """Whether `work_pure`, when it runs, changes its arguments or the module."""
    changed = []
    with Session(text) as session:
        pure = session.namespace["work_pure"]

        def watched(*arguments, **keywords):
            before = describe((arguments, session.variables()))
            try:
                return pure(*arguments, **keywords)
            finally:
                changed.append(before != describe((arguments, session.variables())))

        session.namespace["work_pure"] = watched
        # Looking up a key in a `defaultdict` that is declared a `dict` adds it, as in the original.
        for call in (one for one in calls if "defaultdict" not in one.arguments):
            session.observe(call)
    return any(changed)
