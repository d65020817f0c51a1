"""Translates `match`. Values, captures and alternatives are tests; any other pattern is one action."""

from __future__ import annotations

from effectlint.equiv.code import PLAIN, UNKNOWN, Kind, Label, Operand
from effectlint.equiv.shapes import Shaper
from effectlint.equiv.translate import expressions, names, statements
from effectlint.equiv.translate.builder import Builder
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk

_MATCHES = ("`{}` matches", "`{}` does not match")


def match(builder: Builder, node: ir.Match) -> None:
    subject, end = expressions.value(builder, node.subject), Label()
    for case in node.cases:
        onward = Label()
        _go_on_if_matched(builder, node.subject, subject, case.pattern, onward)
        if case.guard is not None:
            expressions.go_on_if(builder, case.guard, onward)
        statements.block(builder, case.body)
        builder.jump(end)
        builder.place(onward)
    builder.place(end)


def _go_on_if_matched(
    builder: Builder, source: ir.Expr, subject: Operand, pattern: ir.Pattern, otherwise: Label
) -> None:
    if pattern.kind == "value":
        builder.go_on_if(_equals(builder, source, subject, pattern), otherwise, pattern, _MATCHES)
    elif pattern.kind == "capture":
        for part in pattern.parts:
            _go_on_if_matched(builder, source, subject, part, otherwise)
        if pattern.target is not None:
            names.store(builder, pattern.target, subject, pattern)
    elif pattern.kind == "or":
        matched = Label()
        for part in pattern.parts:
            _go_on_if_matched(builder, source, subject, part, onward := Label())
            builder.jump(matched)
            builder.place(onward)
        builder.jump(otherwise)
        builder.place(matched)
    else:
        _destructure(builder, source, subject, pattern, otherwise)


def _equals(builder: Builder, source: ir.Expr, subject: Operand, pattern: ir.Pattern) -> Operand:
    effects, (wanted,) = builder.effects, pattern.exprs
    is_singleton = isinstance(wanted, ir.Const) and (wanted.value is None or isinstance(wanted.value, bool))
    operands, nodes = [subject, expressions.value(builder, wanted)], [source, wanted]
    traits = effects.traits(pattern, effects.own(pattern), None, nodes)
    is_scalar = all(one.atomic for node in nodes for one, _ in effects.value(node))
    if is_singleton or (is_scalar and traits.kind is Kind.PURE):
        return expressions.compare(builder, "is" if is_singleton else "==", operands, nodes, traits, pattern)
    effects.expose(nodes)
    result = builder.op(("operator", "=="), operands, UNKNOWN, pattern, "compares with `{}`")
    return builder.op(("truth",), [result], UNKNOWN, pattern, "tests `{}`", is_detail=True)


def _destructure(
    builder: Builder, source: ir.Expr, subject: Operand, pattern: ir.Pattern, otherwise: Label
) -> None:
    targets = [one.target for one in walk(pattern) if isinstance(one, ir.Pattern) and one.target is not None]
    bound = {one.name: one for one in targets}
    read = [one for one in walk(pattern) if isinstance(one, ir.Name) and one not in targets]
    read = [one for one in read if names.variable_of(builder, one) is not None]
    numbers = {one: list(bound).index(one.name) for one in targets} | dict.fromkeys(read, -1)
    shape = Shaper(builder.facts, builder.facts.unit_of(builder.function), numbers).of(pattern)
    builder.effects.expose([source])
    operands = [subject, *(names.load(builder, one) for one in read)]
    outcome = builder.op(("match", shape), operands, UNKNOWN, pattern, "tries `{}`", is_detail=True)
    builder.go_on_if(builder.op(("matched",), [outcome], PLAIN, pattern), otherwise, pattern, _MATCHES)
    for index, target in enumerate(bound.values()):
        names.store(builder, target, builder.op(("captured", index), [outcome], PLAIN, pattern), pattern)
