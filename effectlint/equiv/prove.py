"""The door to the prover. Call it inside `effectlint.deep.run_deep`."""

from __future__ import annotations

from collections.abc import Collection

from effectlint.equiv.headers import Subject, header_difference, renamed_parameter
from effectlint.equiv.mentions import Key, Mentions
from effectlint.equiv.revisions import Revisions
from effectlint.equiv.verdict import DEFAULT_BUDGET, PROVED, Verdict
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir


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

    def prove_callee(one: ir.Function, other: ir.Function) -> Collection[Key] | None:
        verdict, needs = _prove_alone(Subject(facts_a, one), Subject(facts_b, other))
        return needs if verdict.proved else None

    verdict, needs = _prove_alone(Subject(facts_a, function_a), Subject(facts_b, function_b))
    homes = facts_a.unit_of(function_a), facts_b.unit_of(function_b)
    if verdict.proved and (chain := Revisions((facts_a, facts_b), homes, prove_callee).difference(needs)):
        return Verdict("dependency", f"they depend on `{chain[-1]}`, which is not proved to be the same")
    return verdict


def _prove_alone(first: Subject, second: Subject) -> tuple[Verdict, set[Key]]:
    if reason := header_difference(first, second) or renamed_parameter(first.function, second.function):
        return Verdict("signature", reason), set()
    shapes = [
        one.shape([[each.name for each in one.function.params], one.function.body]) for one in (first, second)
    ]
    if shapes[0] != shapes[1]:
        return Verdict("unsupported", "their bodies differ"), set()
    needs: set[Key] = set()
    for facts, function in (first, second):
        mentions = Mentions(facts, function)
        mentions.add_header(function)
        mentions.add_body(function)
        needs |= mentions.keys
    return PROVED, needs
