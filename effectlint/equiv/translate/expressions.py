"""Translates expressions, for their value or as tests."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Final, TypeGuard

from effectlint.equiv.code import PLAIN, UNKNOWN, Kind, Label, Law, Move, Operand, Traits
from effectlint.equiv.globals import dotted_global
from effectlint.equiv.terms import NONE, Sort, constant
from effectlint.equiv.translate import calls, classify, closures, consumers, enumerations, loops, names
from effectlint.equiv.translate.builder import Builder
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk

_NEGATED: Final = {"is not": "is", "not in": "in"}
_TRUE_OR_FALSE: Final = ("`{}` is true", "`{}` is false")
_MAX_OPTIONS: Final = 8
_HOLDER: Final = Traits(keeps=True)


def value(builder: Builder, node: ir.Expr) -> Operand:
    result = _evaluated(builder, node)
    names.release(builder, node)
    return result


def _evaluated(builder: Builder, node: ir.Expr) -> Operand:
    effects = builder.effects
    match node:
        case ir.Const():
            return constant(node.value)
        case ir.Name():
            return names.load(builder, node)
        case ir.Attribute() if meant := dotted_global(
            builder.facts, builder.facts.unit_of(builder.function), node
        ):
            return names.load_global(builder, meant, node)
        case ir.Attribute() if member := enumerations.member(effects, node):
            return member
        case ir.Attribute() | ir.Subscript():
            operands = [value(builder, one) for one in classify.operands_of(node)]
            return builder.op(
                names.place_name(node), operands, classify.load(effects, node), node, "reads `{}`"
            )
        case ir.Call():
            return calls.call(builder, node)
        case ir.Op():
            return _operator(builder, node)
        case ir.Compare():
            return _comparison(builder, node)
        case ir.Logic():
            return _logic(builder, node)
        case ir.Choice():
            return _choice(builder, node)
        case ir.Display():
            return _display(builder, node)
        case ir.Comprehension():
            return loops.comprehension(builder, node)
        case ir.Generator():
            return closures.generator(builder, node, None)
        case ir.Lambda():
            return closures.function_object(builder, node, None)
        case ir.Bind():
            result = value(builder, node.value)
            names.store(builder, node.target, result, node)
            return result
        case ir.Suspend():
            given = NONE if node.value is None else value(builder, node.value)
            effects.expose([node.value or node])
            return builder.op((node.kind,), [given], UNKNOWN, node, "does `{}`")
    assert isinstance(node, ir.Starred)
    return spread(builder, node, value(builder, node.value))


def spread(builder: Builder, node: ir.Starred, operand: Operand) -> Operand:
    effects = builder.effects
    traits = effects.traits(node, effects.own(node), None, [node.value])
    traits = replace(traits, keeps=True, makes=Sort.OBJECT)
    return builder.op(("spread", node.double), [operand], traits, node, "unpacks `{}`")


def _operator(builder: Builder, node: ir.Op) -> Operand:
    effects, inner = builder.effects, node.operands[0] if node.operands else node
    if node.op == "not":
        if _tests_are_pure(builder, inner):
            return builder.either(lambda then, otherwise: test(builder, inner, otherwise, then))
        operand = value(builder, inner)
        return builder.either(
            lambda then, otherwise: _branch_on(builder, inner, operand, otherwise, then, node)
        )
    operands = [value(builder, one) for one in node.operands]
    if node.op == "slice":
        return builder.op(("slice",), operands, _HOLDER, node)
    traits = effects.traits(node, effects.own(node), effects.value(node), node.operands)
    if node.op == "tstring":
        # It keeps the text of its fields.
        text = builder.facts.unit_of(builder.function).source.text[node.start : node.end]
        return builder.op(("template", text), operands, UNKNOWN, node)
    if len(operands) == 2 and not node.op.startswith("f"):
        traits = classify.operator(effects, traits, node.op, *map(effects.value, node.operands))
    return builder.op(("operator", node.op), operands, traits, node)


def _display(builder: Builder, node: ir.Display) -> Operand:
    effects = builder.effects
    parts = [each for one in node.items for each in (one.operands if _is_pair(one) else [one])]
    operands = [value(builder, one) for one in parts]
    shape = tuple([isinstance(one, ir.Starred) for one in node.items])
    if node.kind == "tuple" and not any(shape):
        return builder.op(("display", "tuple", shape), operands, replace(_HOLDER, law=Law.TUPLE), node)
    traits = effects.traits(node, effects.own(node), effects.value(node), parts)
    # The compiler makes a set of three or more constants in advance, which gives it another order.
    is_folded = (
        node.kind == "set"
        and len(parts) > 2
        and all(isinstance(one, ir.Const | ir.Op | ir.Display) for one in walk(node))
    )
    kind = "constant set" if is_folded else node.kind
    return builder.op(("display", kind, shape), operands, replace(traits, keeps=True), node)


def _is_pair(node: ir.Expr) -> TypeGuard[ir.Op]:
    return isinstance(node, ir.Op) and node.op == "pair"


def _choice(builder: Builder, node: ir.Choice) -> Operand:
    result, then, otherwise, end = builder.register(), Label(), Label(), Label()
    test(builder, node.test, then, otherwise)
    for label, arm in ((then, node.then), (otherwise, node.otherwise)):
        builder.place(label)
        builder.emit(Move(result, value(builder, arm)))
        builder.jump(end)
    builder.place(end)
    return result


def _logic(builder: Builder, node: ir.Logic) -> Operand:
    result, end = builder.register(), Label()
    for operand in node.operands[:-1]:
        onward = Label()
        builder.emit(Move(result, value(builder, operand)))
        _branch_on(builder, operand, result, *((onward, end) if node.op == "and" else (end, onward)))
        builder.place(onward)
    builder.emit(Move(result, value(builder, node.operands[-1])))
    builder.place(end)
    return result


def _comparison(builder: Builder, node: ir.Compare, labels: tuple[Label, Label] | None = None) -> Operand:
    """With `labels`, the last link is tested too, and decides between them."""
    effects, result, end = builder.effects, builder.register(), Label()
    left = value(builder, node.operands[0])
    if (options := _options(builder, node)) is not None:
        decide = partial(_compare_with_each, builder, node, left, options)
        if labels is None:
            return builder.either(decide)
        decide(*labels)
        return result
    for index, sign in enumerate(node.ops):
        pair = node.operands[index : index + 2]
        if len(node.ops) == 1 and sign in ("in", "not in"):
            traits, right = consumers.membership(builder, node)
        else:
            right = value(builder, pair[1])
            traits = effects.traits(node, effects.own(node), effects.value(node), pair)
        link = compare(builder, sign, [left, right], pair, traits, node)
        builder.emit(Move(result, link))
        left, is_last = right, index == len(node.ops) - 1
        if labels or not is_last:
            onward = labels[0] if labels and is_last else Label()
            _branch_on(builder, node, link, onward, labels[1] if labels else end, is_told=len(node.ops) == 1)
            if not is_last:
                builder.place(onward)
    builder.place(end)
    return result


def _options(builder: Builder, node: ir.Compare) -> list[ir.Expr] | None:
    """For `x in (a, b)`, the items, if that is just `x == a or x == b`."""
    effects, items = builder.effects, getattr(node.operands[-1], "items", None)
    if node.ops not in (["in"], ["not in"]) or not items or len(items) > _MAX_OPTIONS:
        return None
    if all(isinstance(one, ir.Const) for one in items):
        names = effects.classes(
            tuple([item for one in (node.operands[0], *items) for item in effects.value(one)])
        )
        return items if names <= classify.INTEGERS or names == {"builtins.str"} else None
    are_members = all(enumerations.member(effects, one) for one in items)
    return (
        items
        if are_members and enumerations.are_compared_by_identity(effects, [node.operands[0], *items])
        else None
    )


def _compare_with_each(
    builder: Builder, node: ir.Compare, left: Operand, options: list[ir.Expr], then: Label, otherwise: Label
) -> None:
    found, absent = (then, otherwise) if node.ops == ["in"] else (otherwise, then)
    is_annotated = any(one.basis for one, _ in builder.effects.value(node.operands[0]))
    for option in options:
        traits, onward = Traits(rests_on_annotations=is_annotated), Label()
        equal = compare(
            builder, "==", [left, value(builder, option)], [node.operands[0], option], traits, node
        )
        told = (f"`{{}}` is {'true' if node.ops == ['in'] else 'false'}", "")
        builder.branch(equal, found, onward, node, told)
        builder.place(onward)
    builder.jump(absent)


def compare(
    builder: Builder,
    sign: str,
    operands: list[Operand],
    nodes: Sequence[ir.Expr],
    traits: Traits,
    node: ir.Node,
) -> Operand:
    if sign in ("==", "!=") and enumerations.are_compared_by_identity(builder.effects, nodes):
        sign = "is" if sign == "==" else "is not"
    positive = _NEGATED.get(sign, sign)
    name: tuple[Hashable, ...] = ("operator", positive)
    if positive == "is":
        name, traits = ("is",), replace(PLAIN, law=Law.IDENTITY)
    elif positive != "in":
        traits = classify.operator(builder.effects, traits, sign, *map(builder.effects.value, nodes))
    result = builder.op(name, operands, traits, node)
    if sign == positive:
        return result
    return builder.either(lambda then, otherwise: builder.branch(result, otherwise, then, node, None))


def test(builder: Builder, node: ir.Expr, then: Label, otherwise: Label) -> None:
    match node:
        case ir.Op(op="not"):
            test(builder, node.operands[0], otherwise, then)
        case ir.Logic():
            for operand in node.operands[:-1]:
                onward = Label()
                test(builder, operand, *((onward, otherwise) if node.op == "and" else (then, onward)))
                builder.place(onward)
            test(builder, node.operands[-1], then, otherwise)
        case ir.Compare():
            _comparison(builder, node, (then, otherwise))
        case ir.Const():
            builder.jump(then if node.value else otherwise)
        case _:
            _branch_on(builder, node, value(builder, node), then, otherwise)


def go_on_if(builder: Builder, node: ir.Expr, otherwise: Label) -> None:
    then = Label()
    test(builder, node, then, otherwise)
    builder.place(then)


def _truth(builder: Builder, node: ir.Expr, *anchors: ir.Node) -> Traits:
    effects = builder.effects
    # The facts do not have the tests between the links of a chain.
    is_chain = isinstance(node, ir.Compare) and len(node.ops) > 1
    return classify.truth(effects, effects.value(node), () if is_chain else (node, *anchors))


def _branch_on(
    builder: Builder,
    node: ir.Expr,
    operand: Operand,
    then: Label,
    otherwise: Label,
    *anchors: ir.Node,
    is_told: bool = True,
) -> None:
    traits = _truth(builder, node, *anchors)
    if traits.kind is Kind.ACTION:
        builder.effects.expose([node])
    # Whether the value of `a and b` is tested a second time depends on the version of Python.
    is_repeated = traits.kind is Kind.ACTION and any(isinstance(one, ir.Logic) for one in _results(node))
    name = ("truth", "again") if is_repeated else ("truth",)
    answer = builder.op(name, [operand], traits, node, "tests `{}`", is_detail=True)
    builder.branch(answer, then, otherwise, node, _TRUE_OR_FALSE if is_told else None)


def _results(node: ir.Expr) -> list[ir.Expr]:
    return [*_results(node.then), *_results(node.otherwise)] if isinstance(node, ir.Choice) else [node]


def _tests_are_pure(builder: Builder, node: ir.Expr) -> bool:
    """Then it makes no difference how often an operand is tested."""
    if isinstance(node, ir.Logic):
        return all(_tests_are_pure(builder, one) for one in node.operands)
    return classify.truth(builder.effects, builder.effects.value(node)).kind is Kind.PURE
