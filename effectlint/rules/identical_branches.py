"""An `if` or a conditional expression whose arms are the same, under a test without effect."""

from __future__ import annotations

import re
from collections.abc import Iterator

from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, Remove, Replace, Unwrap
from effectlint.ir.walk import walk
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.intent.purposes import is_for_type_checkers
from effectlint.rules.support.deletion import Grounds, Removal, deletable, where_it_stands
from effectlint.rules.support.proofs import quoted
from effectlint.rules.support.salvage import binds_a_name
from effectlint.rules.support.sameness import is_same
from effectlint.rules.support.structure import structure_of

_LAW = "Identical Branches: both arms are the same, and the test has no effect, cannot raise and terminates"
_ELSE_CLAUSE = re.compile(r"^[ \t\f]*(else)\b", re.MULTILINE)


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    text = unit.source.text
    for function in context.functions:
        for statement in structure_of(function).statements:
            if type(statement) is ir.If and statement.orelse:
                yield from _statement(facts, function, statement)
        choices = [one for one in facts.record(function).values if type(one) is ir.Choice]
        if idle := {one for one in choices if is_same(text, one.then, one.otherwise)}:
            for node in walk(*function.body):
                if type(node) is ir.Choice and node in idle:
                    yield from _expression(facts, function, node)


def _idle_test(facts: Facts, function: ir.Function, test: ir.Expr) -> Grounds | None:
    if binds_a_name(test):  # side: `:=` in the test
        return None
    if is_for_type_checkers(test):  # side: a test for type checkers
        return None
    grounds = deletable(facts, function, test)
    return grounds and where_it_stands(facts, function, test, grounds)


def _statement(facts: Facts, function: ir.Function, statement: ir.If) -> Iterator[Diagnostic]:
    unit, last = facts.unit_of(function), statement.orelse
    text = unit.source.text
    grounds, same = Grounds(), list[ir.Arm]()
    for arm in reversed(statement.arms):
        if not is_same(text, arm.body, last) or not (idle := _idle_test(facts, function, arm.test)):
            break
        grounds |= idle
        same.insert(0, arm)
    if not same or all(isinstance(one, ir.Eval) and isinstance(one.value, ir.Const) for one in last):
        return
    edit: Edit
    if len(same) < len(statement.arms):
        if _lists_cases(text, statement.arms[-len(same) - 1].test, same[0].test):  # side: cases spelt out
            return
        clause = _ELSE_CLAUSE.search(text, same[-1].end, last[0].start)
        assert clause is not None
        edit = Replace(same[0].start, clause.start(1), "")
    elif all(isinstance(one, ir.Nop) and one.kind == "pass" for one in last):
        edit = Remove((statement,))
    else:
        edit = Unwrap(statement, tuple(same[0].body))
    message = f"the same code runs whether or not {quoted(same[0].test)} holds"
    removal = Removal(same[0], message, _LAW, grounds, "keep one branch", (edit,))
    yield removal.diagnostic(unit, function, same[0].test.end)


def _lists_cases(text: str, one: ir.Expr, other: ir.Expr) -> bool:
    """Whether both tests ask what one subject is. Such a chain names each known case on purpose."""
    match one, other:
        case ir.Compare(ops=["==" | "is" | "in"]), ir.Compare(ops=["==" | "is" | "in"]):
            return is_same(text, one.operands[0], other.operands[0])
    return False


def _expression(facts: Facts, function: ir.Function, choice: ir.Choice) -> Iterator[Diagnostic]:
    if not (grounds := _idle_test(facts, function, choice.test)):
        return
    unit, kept = facts.unit_of(function), choice.then
    head = unit.source.text[choice.start : kept.end]
    opened = head[: kept.start - choice.start].count("(")
    is_bare = not isinstance(kept, ir.Bind | ir.Suspend) and "\n" not in head
    text = head[kept.start - choice.start :] if is_bare else head + ")" * opened
    message = f"the value is the same whether or not {quoted(choice.test)} holds"
    edits = (Replace(choice.start, choice.end, text),)
    yield Removal(choice, message, _LAW, grounds, "keep one branch", edits).diagnostic(unit, function)


RULE = Rule(
    name="identical-branches",
    summary="An `if` or a conditional expression whose arms are the same, under a test without effect.",
    why="The test decides nothing. Often one arm was copied from the other, and was meant to be changed.",
    example='def label(n: int) -> str:\n    if n > 3:\n        return "many"\n'
    '    else:\n        return "many"\n',
    instead='def label(n: int) -> str:\n    return "many"\n',
    check=check,
    fix="Keeps one arm and drops the test; an `elif` that is the same as the `else` goes. Comments stay. "
    "The fix is unsafe if the test has an operand of no known type, whose `__bool__` or `__eq__` might do "
    "something. It is also unsafe unless the arms do no more than leave, since they may have been meant to "
    "differ.",
)
