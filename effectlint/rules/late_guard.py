"""Early Failure, Lemma 11 of Kiselyov, Mu and Sabry: `put s; fail` is `fail`, if the state is local."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.ir import nodes as ir
from effectlint.ir.edits import MoveBefore
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.costliness import cost_of, costly_nodes
from effectlint.rules.support.overtaking import Overtaking, overtakings_in
from effectlint.rules.support.proofs import finding, fix_of, quoted, step


def check(context: Context) -> Iterator[Diagnostic]:
    for function in context.functions:
        if function.kind == "def":
            for overtaking in overtakings_in(context.facts, function):
                yield from _findings(overtaking)


def _findings(overtaking: Overtaking) -> Iterator[Diagnostic]:
    timeline, guard, doubts = overtaking.timeline, overtaking.guard, overtaking.doubts
    facts, function, anchor = timeline.facts, timeline.function, overtaking.anchor
    edits = [MoveBefore(statement, anchor) for statement in overtaking.moving]
    title = "Move the guard up"
    if guard.orelse:
        edits = [MoveBefore(statement, guard.orelse[0]) for statement in overtaking.passed]
        title = "Move the work into `else`"
    fix = fix_of(timeline, title, edits, doubts, (anchor.start, guard.end))
    line = facts.unit_of(function).source.line_of(guard.start)
    for node in overtaking.wasted:
        is_loop = isinstance(node, ir.Stmt)
        because = [
            step(timeline, node, "it surely ends, cannot raise, and changes only local state"),
            step(timeline, guard, "the guard uses none of that state, so it can fail first (Early Failure)"),
        ]
        if isinstance(node, ir.Expr):
            because.insert(0, cost_of(facts, function, costly_nodes(facts, function)[node]))
        work = f"{quoted(node)} is computed" if isinstance(node, ir.Expr) else "this loop runs"
        span = (
            ir.Node(node.start, getattr(node, "iterable", getattr(node, "test", node)).end)
            if is_loop
            else node
        )
        message = f"{work} before the guard on line {line}, which does not need it"
        yield finding(timeline, span, message, because, doubts, fix)


RULE = Rule(
    name="late-guard",
    summary="Something costly is computed before a guard that does not need it.",
    why=(
        "When the guard raises, returns or jumps, the work is thrown away. If the work changes only local "
        "state, nothing can tell that the guard came first, and a reader sees the precondition sooner."
    ),
    example="""\
def best(scores: list[int], count: int) -> list[int]:
    ranked = sorted(scores, reverse=True)
    if count < 0:
        raise ValueError(count)
    return ranked[:count]


print(best([3, 1, 2], 2))
""",
    instead="""\
def best(scores: list[int], count: int) -> list[int]:
    if count < 0:
        raise ValueError(count)
    ranked = sorted(scores, reverse=True)
    return ranked[:count]


print(best([3, 1, 2], 2))
""",
    check=check,
    fix=(
        "Moves the guard up, with its comments and any cheap assignment that it needs. What it passes must "
        "surely end, raise nothing, and write nothing that outlives the exit. The fix is unsafe if it "
        "rests on operations on a value of unknown type."
    ),
)
