"""A loop's body is a function of the round, so the Pure Lambda Hoist law of Benton et al. applies to it."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.ir import nodes as ir
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.hoisting import hoists_in, reasons_for
from effectlint.rules.support.proofs import finding, quoted


def check(context: Context) -> Iterator[Diagnostic]:
    for function in context.functions:
        for invariant, fix in hoists_in(context.facts, function):
            node, timeline = invariant.computation.node, invariant.computation.timeline
            if not invariant.is_in_lambda and isinstance(node, ir.Expr):
                message = f"{quoted(node)} is the same in every iteration"
                yield finding(timeline, node, message, reasons_for(invariant), invariant.doubts, fix)


RULE = Rule(
    name="loop-invariant",
    summary="Something costly is evaluated in every iteration, with the same result.",
    why=(
        "A computation that writes nothing, and reads nothing that the loop writes, has the same result in "
        "every iteration of a loop or a comprehension. Evaluating it each time can make a linear loop "
        "quadratic."
    ),
    example="""\
def shares(weights: list[int]) -> list[float]:
    return [weight / sum(weights) for weight in weights]


print(shares([1, 3]))
""",
    instead="""\
def shares(weights: list[int]) -> list[float]:
    total_weight = sum(weights)
    return [weight / total_weight for weight in weights]


print(shares([1, 3]))
""",
    check=check,
    fix=(
        "Evaluates it once, before the loop. The loop may run no times, so there is a fix only if the "
        "computation cannot raise and surely ends, or would certainly have run first. The fix is unsafe if "
        "it rests on operations on a value of unknown type."
    ),
)
