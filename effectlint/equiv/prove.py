"""The door to the prover. Call it inside `effectlint.deep.run_deep`."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Final, NamedTuple

from effectlint.equiv.code import TooLargeError, UnsupportedError
from effectlint.equiv.headers import Subject, header_difference, renamed_parameter
from effectlint.equiv.mentions import Key, Mentions, shared
from effectlint.equiv.revisions import Revisions
from effectlint.equiv.search import decide
from effectlint.equiv.translate.builder import Notes, Strategy
from effectlint.equiv.translate.entry import translate
from effectlint.equiv.verdict import DEFAULT_BUDGET, PROVED, TOO_LARGE, Verdict
from effectlint.inference.facts import Facts
from effectlint.inference.program.modules import import_root
from effectlint.ir import nodes as ir

_MAX_ATTEMPTS: Final = 10
# The failures, from the one that tells most.
_TELLING: Final = ("dependency", "trace", "unsupported", "too-large")


class _Attempt(NamedTuple):
    verdict: Verdict
    # The definitions that a proof takes to be the same on both sides.
    needs: Collection[Key] = ()
    # How many actions the two take together before they part. The attempt that gets furthest says most.
    agreed: int = 0


def prove(
    facts_a: Facts,
    function_a: ir.Function,
    facts_b: Facts,
    function_b: ir.Function,
    *,
    budget: int = DEFAULT_BUDGET,
) -> Verdict:
    """Whether the two have the same results, exceptions, writes and effects, in the same order.

    The facts may come from one analysis, or from those of two revisions of a project.
    """
    first, second = Subject(facts_a, function_a), Subject(facts_b, function_b)
    if reason := header_difference(first, second):
        return Verdict("signature", reason)
    failures: list[tuple[int, int, int, Verdict]] = []
    for verdict, needs, agreed in _attempts(first, second, budget):
        if verdict.proved and (reason := renamed_parameter(function_a, function_b)):
            return Verdict("signature", f"they agree on calls by position, but {reason}")
        if verdict.proved and (chain := _revisions(first, second, budget).difference(needs)):
            way = "".join(f" by way of `{one}`" for one in chain[:-1][:1])
            verdict = Verdict(
                "dependency", f"they depend{way} on `{chain[-1]}`, which is not proved the same"
            )
        if verdict.proved:
            return verdict
        failures.append((_TELLING.index(verdict.outcome), -agreed, len(failures), verdict))
    return min(failures)[-1]


def _attempts(first: Subject, second: Subject, budget: int) -> Iterator[_Attempt]:
    """From the cheapest to the most thorough, leaving out those that would translate alike."""
    pair = first, second
    if _written(first) == _written(second):
        yield _Attempt(PROVED, _mentions(first, Notes()) | _mentions(second, Notes()))
    # With other annotations, one function may be given what the other's types rule out.
    plain = Strategy(first.annotations == second.annotations, _recursing(first, second))
    waiting = [plain]
    for strategy in waiting:
        notes = Notes(), Notes()
        attempt = _attempt(pair, strategy, notes, budget)
        yield attempt
        # A more thorough translation is only larger.
        if attempt.verdict is not TOO_LARGE:
            further = [one for one in _refinements(strategy, *notes) if one not in waiting]
            waiting += further[: _MAX_ATTEMPTS - len(waiting)]


def _refinements(strategy: Strategy, one: Notes, other: Notes) -> Iterator[Strategy]:
    """What the translations suggest trying next."""
    if one.could_drop_steps or other.could_drop_steps:
        yield replace(strategy, drops_steps=True)
    if one.could_expand or other.could_expand:
        yield replace(strategy, expands=True)
    if strategy.kept is None and (one.helpers or other.helpers):
        if one.helpers != other.helpers:
            yield replace(strategy, kept=frozenset(one.helpers & other.helpers))
        if one.helpers & other.helpers:
            yield replace(strategy, kept=frozenset())


def _attempt(
    pair: tuple[Subject, Subject], strategy: Strategy, notes: tuple[Notes, Notes], budget: int
) -> _Attempt:
    try:
        one, other = (translate(*subject, strategy, own) for subject, own in zip(pair, notes, strict=True))
        difference = decide((one, other), budget)
    except TooLargeError:
        return _Attempt(TOO_LARGE)
    except UnsupportedError as error:
        return _Attempt(Verdict("unsupported", f"{error} can only be compared with its exact copy"))
    if difference is not None:
        return _Attempt(difference.verdict(), agreed=difference.actions)
    return _Attempt(PROVED, shared(*map(_mentions, pair, notes)))


def _written(subject: Subject) -> object:
    return subject.shape([[one.name for one in subject.function.params], subject.function.body])


def _recursing(first: Subject, second: Subject) -> tuple[ir.Function, ...]:
    """Two revisions of one function need no special name for it: it is one of the things they depend on."""
    is_plain = not first.function.decorators and first.name != second.name
    return (first.function, second.function) if is_plain else ()


def _mentions(subject: Subject, notes: Notes) -> set[Key]:
    calls = notes.inlined_calls - notes.kept_calls
    mentions = Mentions(*subject, {*calls, *(one.func for one in calls)})
    mentions.add_header(subject.function)
    for function in (subject.function, *notes.inlined):
        mentions.add_body(function)
    return mentions.keys


def _revisions(first: Subject, second: Subject, budget: int) -> Revisions:
    """What is found out about the definitions of two analyses serves all proofs between them."""
    homes = first.facts.unit_of(first.function), second.facts.unit_of(second.function)

    def prove_alone(one: ir.Function, other: ir.Function) -> Collection[Key] | None:
        pair = Subject(first.facts, one), Subject(second.facts, other)
        if header_difference(*pair) or renamed_parameter(one, other):
            return None
        return next((each.needs for each in _attempts(*pair, budget) if each.verdict.proved), None)

    known = vars(first.facts).setdefault("_revisions", {})
    key = second.facts, budget, *(import_root(one) for one in homes)
    revisions: Revisions = known.setdefault(key, Revisions((first.facts, second.facts), homes, prove_alone))
    return revisions
