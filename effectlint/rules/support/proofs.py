"""Turns a proof into a finding: the law, the facts that it used, and the operand that makes it unsafe."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Literal

from effectlint.algebra import hazards
from effectlint.algebra.findings import Step
from effectlint.algebra.locations import Root
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, Fix
from effectlint.ir.unparse import unparse
from effectlint.rules.base import Diagnostic
from effectlint.rules.support.computations import Computation, Doubts
from effectlint.rules.support.contents import deep
from effectlint.rules.support.evaluation import Evaluation, parts_of
from effectlint.rules.support.timeline import Timeline

_MAX_QUOTED = 48
_MAX_LISTED = 4
_OPERATOR = re.compile(r"\.\W+$")
_PATHS = (ir.Name, ir.Attribute)


def quoted(node: ir.Expr) -> str:
    text = unparse(node)
    return f"`{text if len(text) <= _MAX_QUOTED else text[: _MAX_QUOTED - 1] + '…'}`"


def step(timeline: Timeline, node: ir.Node, message: str) -> Step:
    source = timeline.facts.unit_of(timeline.function).source
    return Step(source.path, source.line_of(node.start), message)


def inputs_of(computation: Computation) -> str:
    """What its result depends on, in words."""
    order = computation.timeline.order
    values = computation.timeline.record.values
    modules = {
        order.variable(part)
        for part in parts_of(computation.node)
        if type(part) is ir.Name and any(type(one.detail) is ModuleName for one, _ in values.get(part, ()))
    }
    variables = (one for one in order.inputs(computation.node) if one.owner and one not in modules)
    names = [one.name.partition("@")[0] for one in variables]
    names += sorted(str(one) for one in computation.reads if one.kind <= Root.GLOBAL)
    shown = [f"`{name}`" for name in dict.fromkeys(names)]
    return ", ".join(shown[:_MAX_LISTED]) + (" and more" if shown[_MAX_LISTED:] else "") or "constants"


def fix_of(
    timeline: Timeline,
    title: str,
    edits: Iterable[Edit],
    doubts: Doubts,
    region: tuple[int, int] | None = None,
    about: Iterable[ir.Node] = (),
) -> Fix:
    safety: Literal["safe", "unsafe"] = "unsafe" if doubts else "safe"
    return Fix(safety, title, tuple(edits), timeline.function, region=region, about=tuple(about))


def finding(
    timeline: Timeline, node: ir.Node, message: str, because: Iterable[Step], doubts: Doubts, fix: Fix | None
) -> Diagnostic:
    steps = list(because)
    if doubts and isinstance(doubts[0], Event) and timeline.facts.marks.raw(doubts[0]) & hazards.UNTESTED:
        message += ", if the library does no more than its model says"
    elif doubts:
        operand, where = _untyped_operand(timeline, doubts[0], "make the fix safe" if fix else "prove it")
        message += f", if operations on {operand} have no effect"
        steps += where
    return Diagnostic(node.start, node.end, message, tuple(steps), fix)


def _untyped_operand(timeline: Timeline, doubt: Event | ir.Node, gain: str) -> tuple[str, list[Step]]:
    facts, function = timeline.facts, timeline.function
    node = doubt.node if isinstance(doubt, Event) else doubt
    chain: list[Step] = []
    if isinstance(doubt, Event) and doubt.kind == events.LATENT:
        # The result of `n - 1` is the location `n.-()`.
        path = _OPERATOR.sub("", str(doubt.payload.target).partition("()")[0])
        if path.startswith(".0"):
            # The parameter of a generator expression has the span of its first iterable.
            first = function.params[0]
            path = facts.unit_of(function).source.text[first.start : first.end]
        operand = f"`{path}`"
    elif isinstance(doubt, Event) and doubt.kind == events.CALL:
        operand = f"an untyped value in `{doubt.payload.callee.name}`"
        chain = list(facts.explain(function, hazards.PLAIN_OPERANDS, [doubt]))
    else:
        header = [node.iterable] if isinstance(node, ir.For) else [node]
        paths = [one for root in header for one in parts_of(root) if isinstance(one, _PATHS)]
        untyped = (
            one
            for one in paths
            if any(each.cls is None for each, _ in deep(facts, function, timeline.record.values.get(one, ())))
        )
        found = next(untyped, node)
        operand = quoted(found) if isinstance(found, ir.Expr) else "its operands"
    advice = step(timeline, node, f"a concrete type for {operand} would {gain} (plain-operands)")
    return operand, [*chain[:-1], Step(chain[-1].path, chain[-1].line, advice.message) if chain else advice]


def source_of(order: Evaluation, text: str, node: ir.Expr) -> str:
    """The node's text, for use outside any f-string that it is in, where it had the other quotes."""
    written = text[node.start : node.end]
    if "'" in written and '"' not in written and "\\" not in written:
        for _, parent in order.ancestors(node):
            if isinstance(parent, ir.Op) and parent.op == "fstring" and text[parent.end - 1] == '"':
                return written.replace("'", '"') if "'''" not in written else written
    return written
