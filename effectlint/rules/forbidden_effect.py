"""A function that has an effect which the settings forbid in its module."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from effectlint.algebra import labels
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.carriers import by_node, escaping, header_span, listed

_MAX_CHAINS = 3


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit, forbid = context.facts, context.unit, context.policy.forbid
    if not any(labels.covers(key, unit.name) or labels.covers(unit.name, key) for key in forbid):
        return
    for function in context.functions:
        if function not in facts.graph.records or _is_stub(facts, function):
            continue
        banned = _banned(facts, function, forbid)
        if function.kind == "module":
            for node, carried in by_node(escaping(facts, function, banned)).items():
                label = next(iter(carried))
                message = _message("the top level", {one: banned[one] for one in carried})
                yield Diagnostic(
                    node.start, node.end, message, facts.explain(function, label, carried[label])
                )
        elif banned and (function.kind == "def" or not _is_paid_for(facts, function, banned)):
            subject = f"`{function.qualname}`" if function.kind == "def" else "this expression"
            steps = (step for label in [*banned][:_MAX_CHAINS] for step in facts.explain(function, label))
            yield Diagnostic(
                *header_span(unit, function), _message(subject, banned), tuple(dict.fromkeys(steps))
            )


def _is_stub(facts: Facts, function: ir.Function) -> bool:
    """A package may declare an interface that has effects, for others to implement."""
    return function.kind == "def" and facts.program.functions.is_stub(function)


def _banned(facts: Facts, function: ir.Function, forbid: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    """Its forbidden labels, each with the key that forbids it. A plain `io` may be any kind of it."""
    name = facts.name_of(function)
    keys = [key for key in sorted(forbid) if labels.covers(key, name)]
    marks = facts.marks.listed(facts.marks.of[function]) if keys else ()
    return {
        label: key
        for label in sorted(mark for mark in marks if isinstance(mark, str))
        for key in keys
        if any(labels.covers(one, label) or labels.covers(label, one) for one in forbid[key])
    }


def _is_paid_for(facts: Facts, function: ir.Function, banned: Mapping[str, str]) -> bool:
    """Whether the function around a lambda or generator expression runs it, and so has the finding."""
    outer = function.parent
    while outer is not None:
        record = facts.graph.records.get(outer)
        if record is not None and (function in record.inlined or function in facts.graph.callees[outer]):
            return all(facts.marks.of[outer] & facts.marks.bit(label) for label in banned)
        outer = outer.parent
    return False


def _message(subject: str, banned: Mapping[str, str]) -> str:
    effects = f"the effect{'s' * (len(banned) > 1)} {listed([*banned])}"
    where = listed([f"`{key}`" for key in dict.fromkeys(banned.values())])
    return f"{subject} has {effects}, forbidden in {where}; do that in a caller, and pass the result in"


RULE = Rule(
    name="forbidden-effect",
    summary="A function has an effect that the settings forbid in its module or package.",
    why="A layer that is free of I/O or of the clock can be tested without mocks. "
    "A rule about imports cannot keep it so, since the effect arrives through a helper that looks harmless. "
    "Only known effects are reported. A callback's effects belong to the caller that passes it.",
    example="""\
import time


def is_expired(deadline: float) -> bool:
    return time.time() > deadline
""",
    instead="""\
def is_expired(deadline: float, now: float) -> bool:
    return now > deadline
""",
    settings="""\
[tool.effectlint.forbid]
main = ["io", "clock"]
""",
    check=check,
)
