"""`match`."""

from __future__ import annotations

from effectlint.algebra.locations import ITEMS, KEYS
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import (
    attributes,
    expressions,
    intrinsics,
    iteration,
    members,
    memory,
    mutation,
    narrowing,
    protocols,
    statements,
    unfollowed,
    variables,
)
from effectlint.inference.interpreter.activation import Activation, Variables, merge
from effectlint.inference.values import ANY_VALUE, Value, distinct, join, join_all
from effectlint.ir import nodes as ir


def run_match(run: Activation, statement: ir.Match) -> bool:
    scope = run.scope
    subject = expressions.evaluate(run, statement.subject)
    end: Variables | None = None
    unmatched: Variables | None = scope.variables
    for case in statement.cases:
        if unmatched is None:
            break
        scope.variables = dict(unmatched)
        matched = _match(run, case.pattern, subject)
        # A pattern that fails half way, or whose guard does, leaves its names bound.
        merge(unmatched, scope.variables)
        name = statement.subject
        if (
            type(name) is ir.Name
            and name.scope is ir.Scope.LOCAL
            and scope.variables.get(name.name) is subject
        ):
            scope.variables[name.name] = matched
        if case.guard is not None:
            scope.variables, no = narrowing.branch(run, case.guard)
            merge(unmatched, no)
        elif is_irrefutable(case.pattern):
            unmatched = None
        end = merge(end, scope.variables if statements.run_block(run, case.body) else None)
    end = merge(end, unmatched)
    scope.variables = end or {}
    return end is not None


def is_irrefutable(pattern: ir.Pattern) -> bool:
    if pattern.kind == "capture":
        return all(map(is_irrefutable, pattern.parts))
    return pattern.kind == "or" and any(map(is_irrefutable, pattern.parts))


def _match(run: Activation, pattern: ir.Pattern, subject: Value) -> Value:
    """Binds the pattern's names, and gives what the subject is if it matches."""
    values = [expressions.evaluate(run, expr) for expr in pattern.exprs]
    run.at, captured = pattern, subject
    if pattern.kind == "value":
        protocols.apply(run, "compare", join(subject, values[0]))
    elif pattern.kind in ("capture", "or") and pattern.parts:
        options = [_match(run, part, subject) for part in pattern.parts]
        captured = subject = distinct([item for option in options for item in option])
    elif pattern.kind == "star":
        captured = memory.new(run, run.builtins.list.exact, subject)
    elif pattern.kind == "sequence":
        subject = _having(subject, "typing.Sequence")
        iteration.measure(run, subject)
        items = join(
            iteration.each(run, subject),
            members.call_if_own(run, subject, "__getitem__", run.builtins.int.value),
        )
        for part in pattern.parts:
            _match(run, part, items)
    elif pattern.kind == "mapping":
        subject = _having(subject, "typing.Mapping")
        protocols.apply(run, "inspect", subject)
        items = join(
            memory.load_all(run, subject, ITEMS),
            members.call_if_own(run, subject, "get", join_all(values), ANY_VALUE),
        )
        captured = memory.new(run, run.builtins.dict.exact, items, memory.load_all(run, subject, KEYS))
        for part in pattern.parts:
            _match(run, part, items)
    elif pattern.kind == "class":
        subject = _match_class(run, pattern, subject, values[0])
    if pattern.target is not None:
        variables.assign(run, pattern.target, captured)
    return subject


def _having(subject: Value, base: str) -> Value:
    return tuple(
        [item for item in subject if not item[0].cls or not item[0].exact or base in item[0].cls.ancestry]
    )


def _match_class(run: Activation, pattern: ir.Pattern, subject: Value, tested: Value) -> Value:
    intrinsics.test_class(run, Arguments((subject, tested)))
    classes = narrowing.classes_in(run, tested)
    if classes:
        subject = distinct([each for item in subject for each in narrowing.as_instance(run, item, classes)])
    else:
        run.may_fail()
    positional = len(pattern.parts) - len(pattern.names)
    fields: list[str] = []
    if classes and not members.defines(run, classes[0], True, "__match_args__"):
        record = run.program.fields.record(classes[0])
        fields += (name for name, one in record.items() if one.in_constructor and not one.is_keyword_only)
    for index, part in enumerate(pattern.parts):
        run.at = pattern
        if index >= positional or index < len(fields):
            name = pattern.names[index - positional] if index >= positional else fields[index]
            _match(run, part, attributes.access(run, subject, name))
        elif classes and classes[0].name.startswith("builtins."):
            _match(run, part, subject)
        else:
            run.may_fail()
            unfollowed.any_accessor(run, subject, "__get__")
            _match(run, part, mutation.any_attribute(run, subject))
    return subject
