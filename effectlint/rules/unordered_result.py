"""A set's iteration order that reaches a result or output."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from effectlint.algebra import labels
from effectlint.algebra.findings import Step
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.walk import blocks, walk
from effectlint.models.symbols import Symbol
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.causes import by_anchor, with_marks
from effectlint.rules.support.conditions import conditions
from effectlint.rules.support.influence import affected, changes_argument, gives_result
from effectlint.rules.support.spelling import called_name, operands_of, path_of, quote, receiver_of, shown
from effectlint.rules.support.structure import structure_of

_FORGETFUL = frozenset({"len", "bool", "Counter", "add", "discard"})
_OUTPUT = ("io.console", "io.fs.write", "io.net")
_KEEPS_ORDER = frozenset({"append", "appendleft", "extend", "insert", "write", "writelines"})


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    bit = facts.marks.bit("order")
    for function in context.functions:
        if function.kind not in ("def", "module") or not facts.marks.of.get(function, 0) & bit:
            continue
        # A callee that iterates over a set of its own has the finding.
        own = (one for one in facts.events(function) if one.kind == events.LABEL)
        lines: set[int] = set()
        for anchor, found in by_anchor(with_marks(facts, own, bit)).items():
            node = shown(anchor)
            line = unit.source.line_of(node.start)
            if line in lines or _has_one_item(function, anchor) or "set" not in found[0].payload[1].lower():
                continue
            if not _is_surely_a_set(facts, function, found[0]):
                continue
            reached = affected(function, anchor, partial(_forgets, facts, function, anchor))
            if sink := next(((one, what) for one in reached if (what := _sink(facts, function, one))), None):
                lines.add(line)
                message = (
                    f"{quote(unit, node)} takes a set's items in an order that may differ from run to run, "
                    f"and that reaches {sink[1]}; sort them first"
                )
                last = Step(unit.source.path, unit.source.line_of(sink[0].start), f"reaches {sink[1]}")
                yield Diagnostic(
                    node.start, node.end, message, (*facts.explain(function, "order", found), last)
                )


def _is_surely_a_set(facts: Facts, function: ir.Function, event: Event) -> bool:
    """Code that takes a list or a set alike leaves the order to whoever passes the set."""
    node = shown(event.node)
    operands = operands_of(node) if isinstance(node, ir.Call) and node is event.node else [node]
    values = [facts.value(function, one) for one in operands if isinstance(one, ir.Expr)]
    kinds = [
        {"typing.AbstractSet" in one.cls.ancestry for one, _ in each if one.cls and not one.atomic}
        for each in values
    ]
    return {True} in kinds if event.context.via else {True, False} not in kinds


def _has_one_item(function: ir.Function, node: ir.Node) -> bool:
    """Whether a test has compared a length with 1, as before taking the only item."""
    tests = (
        one for test, _ in conditions(function, node) for one in walk(test) if isinstance(one, ir.Compare)
    )
    return any(
        called_name(one.operands[0]) == "len"
        and isinstance(one.operands[1], ir.Const)
        and one.operands[1].value == 1
        for one in tests
    )


def _forgets(facts: Facts, function: ir.Function, source: ir.Node, descent: list[ir.Node]) -> bool:
    """Whether the order is lost on the way from a use up to its statement."""
    statement, use = descent[0], descent[-1]
    if isinstance(statement, ir.Raise | ir.Assert) or _is_sorted_by_then(function, source, use):
        return True
    if isinstance(statement, ir.Assign) and all(isinstance(one, ir.Subscript) for one in statement.targets):
        return use is statement
    if isinstance(statement, ir.Assign) and _keeps_extreme(function, statement):
        return True
    for outer, inner in pairwise([*descent, None]):
        if isinstance(outer, ir.Eval) and inner is None:
            return called_name(outer.value) in _FORGETFUL
        if isinstance(outer, ir.Comprehension) and outer.kind in ("set", "dict"):
            return True
        if (
            isinstance(outer, ir.Compare)
            and outer.ops[-1] in ("in", "not in")
            and inner is outer.operands[-1]
        ):
            return True
        if isinstance(outer, ir.If | ir.While) and inner is not None and path_of(use):
            return True
        if isinstance(outer, ir.Call) and inner is not None and _ignores_order(facts, function, outer):
            return True
    return isinstance(use, ir.AugAssign) and _is_number(facts, function, use.value)


def _keeps_extreme(function: ir.Function, statement: ir.Assign) -> bool:
    """`if x > best: best = x`."""
    pair = {path_of(statement.targets[0]), path_of(statement.value)}
    tests = (test for test, _ in conditions(function, statement) if isinstance(test, ir.Compare))
    return None not in pair and any(
        one.ops[0][0] in "<>" and set(map(path_of, one.operands)) == pair for one in tests
    )


def _is_number(facts: Facts, function: ir.Function, expr: ir.Expr) -> bool:
    value = facts.value(function, expr)
    return bool(value) and all(str(one.cls) in ("int", "float", "bool") for one, _ in value)


def _ignores_order(facts: Facts, function: ir.Function, call: ir.Call) -> bool:
    models = (one for one in facts.callees(function, call) if isinstance(one, Symbol))
    return called_name(call) in _FORGETFUL or any(one.entry and one.entry.unordered for one in models)


def _is_sorted_by_then(function: ir.Function, source: ir.Node, use: ir.Node) -> bool:
    path = path_of(use)
    for statement in structure_of(function).statements if path else ():
        if source.start < statement.start <= use.start:
            match statement:
                case ir.Eval(value=call) if called_name(call) == "sort" and path:
                    if path.startswith(path_of(receiver_of(call)) or "?"):
                        return True
                case ir.Assign(targets=[target], value=ir.Call() as call) if called_name(call) == "sorted":
                    if path_of(target) == path:
                        return True
    return False


def _sink(facts: Facts, function: ir.Function, statement: ir.Stmt) -> str | None:
    if blocks(statement):
        return None
    if gives_result(statement):
        is_constant = isinstance(statement, ir.Return) and isinstance(statement.value, ir.Const)
        return None if is_constant else "the result"
    effect = facts.effect(function, statement, reads=False)
    if any(labels.covered(label, _OUTPUT) for label in effect.labels):
        return "the output"
    if isinstance(statement, ir.Eval) and called_name(statement.value) in _KEEPS_ORDER:
        return "an argument" if changes_argument(function, statement) else None
    return None


RULE = Rule(
    name="unordered-result",
    summary="A set's iteration order reaches a result or output.",
    why="The order of a set of strings changes with each run of Python, so output, generated files and "
    "cache keys built from it do too. The finding is where the set is iterated. A consumer that forgets the "
    "order, such as `sorted`, `sum`, `any`, a dict or another set, is fine. It is off by default, since "
    "callers often do not care about the order of a result.",
    example="""\
def heading(tags: set[str]) -> str:
    return ", ".join(tags)
""",
    instead="""\
def heading(tags: set[str]) -> str:
    return ", ".join(sorted(tags))
""",
    check=check,
    default=False,
)
