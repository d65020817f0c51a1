"""Translates statements."""

from __future__ import annotations

from effectlint.equiv.code import PLAIN, UNKNOWN, Label, Move, Note, Operand, UnsupportedError
from effectlint.equiv.globals import dotted_global
from effectlint.equiv.shapes import Shaper, annotations_of
from effectlint.equiv.terms import NONE
from effectlint.equiv.translate import (
    calls,
    classify,
    closures,
    expressions,
    handlers,
    loops,
    names,
    patterns,
)
from effectlint.equiv.translate.builder import Builder
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk


def block(builder: Builder, body: list[ir.Stmt]) -> None:
    for node in body:
        _statement(builder, node)


def _statement(builder: Builder, node: ir.Stmt) -> None:
    context = builder.context
    match node:
        case ir.Eval():
            expressions.value(builder, node.value)
            names.release(builder, node)
        case ir.Assign(value=ir.Expr() as value):
            _assign(builder, node, value)
            _annotate(builder, node)
        case ir.Assign(targets=[ir.Name()]):
            _annotate(builder, node)
        case ir.Assign(targets=[ir.Attribute() | ir.Subscript() as place]):
            # A bare annotation evaluates all of its target but the last step.
            for operand in classify.operands_of(place):
                expressions.value(builder, operand)
        case ir.AugAssign():
            _update(builder, node)
        case ir.Delete():
            for target in node.targets:
                names.delete(builder, target, node)
        case ir.Import():
            _import(builder, node)
        case ir.Define() | ir.DefineClass():
            _define(builder, node)
        case ir.If():
            _if(builder, node)
        case ir.While() | ir.For():
            loops.loop(builder, node)
        case ir.With():
            handlers.with_(builder, node)
        case ir.Try():
            handlers.try_(builder, node)
        case ir.Match():
            patterns.match(builder, node)
        case ir.Return():
            _return(builder, node)
        case ir.Raise():
            handlers.raise_(builder, node)
        case ir.Assert():
            _assert(builder, node)
        case ir.Jump():
            destination = context.on_break if node.kind == "break" else context.on_continue
            if destination is None:
                raise UnsupportedError(f"`{node.kind}` outside a loop")
            builder.leave(destination)
        case ir.TypeAlias():
            raise UnsupportedError("a `type` statement")


def _assign(builder: Builder, node: ir.Assign, source: ir.Expr) -> None:
    match node.targets, source:
        case [ir.Name(scope=ir.Scope.LOCAL) as same], ir.Name() if same.name == source.name:
            # Reading it may fail, but putting it back changes nothing, even for code that sees the frame.
            expressions.value(builder, source)
            return
        case [ir.Display(items=targets)], ir.Display(kind="tuple" | "list", items=items) if len(
            targets
        ) == len(items) and not any(isinstance(one, ir.Starred) for one in (*targets, *items)):
            values = [expressions.value(builder, one) for one in items]
        case _:
            targets, values = node.targets, [expressions.value(builder, source)] * len(node.targets)
    for target, value in zip(targets, values, strict=True):
        names.assign(builder, target, value, node)
        if isinstance(target, ir.Name) and isinstance(source, ir.Call | ir.Const):
            names.hold(builder, target, node)


def _update(builder: Builder, node: ir.AugAssign) -> None:
    effects, target = builder.effects, node.target

    def combined(current: Operand) -> Operand:
        operands, sign = [current, expressions.value(builder, node.value)], node.op + "="
        left, right = effects.value(target), effects.value(node.value)
        # The facts do not have the result, which is of the operands' kinds if those are immutable.
        is_scalar = all(one.atomic for one, _ in (*left, *right))
        traits = effects.traits(
            node, effects.own(node), (*left, *right) if is_scalar else (), [target, node.value]
        )
        traits = classify.operator(effects, traits, node.op, left, right)
        return builder.op(("operator", sign), operands, classify.updating(traits), node, "does `{}`")

    if isinstance(target, ir.Name):
        names.store(builder, target, combined(names.load(builder, target)), node)
    else:
        assert isinstance(target, ir.Attribute | ir.Subscript)
        operands = [expressions.value(builder, one) for one in classify.operands_of(target)]
        traits = classify.load(effects, target, is_updated=True)
        current = builder.op(names.place_name(target), operands, traits, target, "reads `{}`")
        names.store_at(builder, target, operands, combined(current), node)


def _import(builder: Builder, node: ir.Import) -> None:
    modules, unit = builder.facts.program.names.modules, builder.facts.unit_of(builder.function)
    for one in node.names:
        name = ("import", modules.absolute(one.module, unit), one.member, one.binds_root)
        value = builder.op(name, [], UNKNOWN, one, "imports `{}`")
        if one.target is not None:
            names.store(builder, one.target, value, node)


def _define(builder: Builder, node: ir.Define | ir.DefineClass) -> None:
    decorators = (node.function if isinstance(node, ir.Define) else node.cls).decorators
    wrappers = [expressions.value(builder, one) for one in decorators]
    if isinstance(node, ir.Define):
        value = closures.function_object(builder, node, None)
        _annotate(builder, node)
    else:
        shape, bases = calls.arguments(builder, node.cls.args)
        name = node.cls.qualname.rpartition(".")[2]
        namespace = builder.op(("class", name, shape), bases, UNKNOWN, node, "begins `{}`")
        block(builder, node.cls.body)
        fields = [one for one in statements(node.cls.body) if isinstance(one, ir.Assign) and one.annotation]
        annotations = Shaper(builder.facts, builder.facts.unit_of(builder.function)).of(fields)
        value = builder.op(("end of class", annotations), [namespace], UNKNOWN, node, "ends `{}`")
    for decorator, wrapper in reversed(list(zip(decorators, wrappers, strict=True))):
        value = builder.op(("call", (None,)), [wrapper, value], UNKNOWN, decorator, "applies `@{}`")
    names.store(builder, node.target, value, node)


def _annotate(builder: Builder, node: ir.Define | ir.Assign) -> None:
    """The facts leave annotations out. Evaluating any that is not made of fixed names is one action."""
    facts, written = builder.facts, annotations_of(node)
    unit = facts.unit_of(builder.function)
    parts = [] if unit.module.lazy_annotations else list(walk(*written))

    def is_fixed(name: ir.Expr) -> bool:
        meant = dotted_global(facts, unit, name)
        return meant is not None and meant.is_fixed

    varying = [one for one in parts if isinstance(one, ir.Name) and not is_fixed(one)]
    is_computed = any(
        isinstance(one, ir.Call) or (isinstance(one, ir.Attribute) and not is_fixed(one)) for one in parts
    )
    if varying or is_computed:
        operands = [names.load(builder, one) for one in varying]
        builder.effects.expose(varying)
        shape = Shaper(facts, unit, dict.fromkeys(varying, 0)).of(written)
        builder.op(("annotations", shape), operands, UNKNOWN, node, "evaluates the annotations of `{}`")


def _if(builder: Builder, node: ir.If) -> None:
    end = Label()
    for arm in node.arms:
        otherwise = Label()
        expressions.go_on_if(builder, arm.test, otherwise)
        block(builder, arm.body)
        builder.jump(end)
        builder.place(otherwise)
    block(builder, node.orelse)
    builder.place(end)


def _return(builder: Builder, node: ir.Return) -> None:
    context = builder.context
    value = NONE if node.value is None else expressions.value(builder, node.value)
    # A clean-up may return something else, and then take that back with `break`.
    done = builder.destination()._replace(depth=context.on_return.depth)
    builder.leave(done)
    builder.place(done.label)
    if len(context.callers) == 1:
        builder.emit(Note(builder.origin(node.value or node, "returns `{}`" if node.value else "returns")))
    builder.emit(Move(context.result, value))
    builder.jump(context.on_return.label)


def _assert(builder: Builder, node: ir.Assert) -> None:
    end, failed = Label(), Label()
    enabled = builder.op(("assertions are on",), [], PLAIN, node)
    builder.go_on_if(enabled, end, node, ("", "`python -O` skips `{}`"))
    expressions.test(builder, node.test, end, failed)
    builder.place(failed)
    message = [] if node.message is None else [expressions.value(builder, node.message)]
    builder.emit(Note(builder.origin(node, "fails `{}`")))
    builder.throw(handlers.new_error(builder, ("assertion error",), message, node))
    builder.place(end)
