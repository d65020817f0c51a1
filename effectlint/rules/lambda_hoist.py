"""The Pure Lambda Hoist law of Benton et al., Fig. 6."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.ir import nodes as ir
from effectlint.ir.edits import InsertBefore, Replace
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.closures import Captured, constants_in
from effectlint.rules.support.costliness import cost_of, costly_nodes
from effectlint.rules.support.hoisting import hoists_in, reasons_for
from effectlint.rules.support.naming import names_of
from effectlint.rules.support.proofs import finding, fix_of, inputs_of, quoted, source_of, step


def check(context: Context) -> Iterator[Diagnostic]:
    for function in context.functions:
        for invariant, fix in hoists_in(context.facts, function):
            node, timeline = invariant.computation.node, invariant.computation.timeline
            if invariant.is_in_lambda and isinstance(node, ir.Expr):
                message = f"{quoted(node)} is the same in every call of the lambda"
                yield finding(timeline, node, message, reasons_for(invariant), invariant.doubts, fix)
        for captured in constants_in(context.facts, function):
            yield _finding(context, captured)


def _finding(context: Context, captured: Captured) -> Diagnostic:
    computation, node, outer = captured.computation, captured.node, captured.outer
    facts, timeline, inner = context.facts, computation.timeline, computation.timeline.function
    name = names_of(facts, inner).fresh(node)
    text = f"{name} = {source_of(timeline.order, context.unit.source.text, node)}"
    origin = timeline.order.statement(node) if inner.kind == "def" else captured.anchor
    edits = InsertBefore(captured.anchor, text, origin), Replace(node.start, node.end, name)
    fix = fix_of(outer, f"Compute `{name}` once, beforehand", edits, captured.doubts)
    because = (
        cost_of(facts, inner, costly_nodes(facts, inner)[node]),
        step(outer, captured.anchor, f"it reads {inputs_of(computation)}, unchanged from here on (GetGet)"),
        step(timeline, node, "it writes nothing, and has exactly one result (Pure Lambda Hoist)"),
    )
    callee = f"`{inner.name}`" if inner.kind == "def" else "the lambda"
    message = f"{quoted(node)} is the same in every call of {callee}"
    return finding(timeline if computation.doubts else outer, node, message, because, captured.doubts, fix)


RULE = Rule(
    name="lambda-hoist",
    summary="Something costly in a lambda or an inner function is the same in every call.",
    why=(
        "A computation that depends on no parameter, writes nothing and has exactly one result can be "
        "evaluated once, where the function is made. A sort key, for one, is called for every item."
    ),
    example="""\
def nearest(points: list[int], marks: list[int]) -> list[int]:
    return sorted(points, key=lambda point: abs(point - sum(marks)))


print(nearest([1, 9, 4], [2, 3]))
""",
    instead="""\
def nearest(points: list[int], marks: list[int]) -> list[int]:
    total_mark = sum(marks)
    return sorted(points, key=lambda point: abs(point - total_mark))


print(nearest([1, 9, 4], [2, 3]))
""",
    check=check,
    fix=(
        "Evaluates it before the statement that makes the function. Nothing that it reads may change "
        "until the last call; if the function outlives its maker, all that it reads must be immutable. A "
        "function without parameters is left alone, since it is there to put the work off. The fix is "
        "unsafe if it rests on operations on a value of unknown type."
    ),
)
