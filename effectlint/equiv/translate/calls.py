"""Translates calls, and puts the code of small helpers in their place."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Final

from effectlint.algebra import hazards
from effectlint.equiv.code import UNKNOWN, Law, Move, Operand, Traits, Unreachable
from effectlint.equiv.globals import defined_function, dotted_global
from effectlint.equiv.terms import NONE, UNBOUND, constant, token
from effectlint.equiv.translate import classify, closures, consumers, expressions, loops, names, statements
from effectlint.equiv.translate.builder import Builder
from effectlint.equiv.translate.variables import Inner
from effectlint.inference import events
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk

_MAX_HELPER_NODES: Final = 400
_MAX_DEPTH: Final = 4
_DOUBTS: Final = hazards.UNSURE | hazards.UNTESTED


def call(builder: Builder, node: ir.Call, consumer: Traits | None = None) -> Operand:
    """`consumer` is the operation that uses up the result, and so runs the lambda among the arguments."""
    if (result := _inlined(builder, node)) is None:
        builder.notes.kept_calls.add(node)
        result = loops.fold(builder, node) or _call(builder, node, consumer)
    if node in builder.effects.record.dead_ends and builder.strategy.trusts_types:
        builder.emit(Unreachable())
    return result


def _call(builder: Builder, node: ir.Call, consumer: Traits | None) -> Operand:
    effects, func = builder.effects, node.func
    meant = dotted_global(builder.facts, builder.facts.unit_of(builder.function), func)
    is_method = isinstance(func, ir.Attribute) and meant is None
    use = consumers.simplified(builder, node)
    stars = [one for one in use.args if isinstance(one, ir.Starred)]
    receivers = [func.value] if isinstance(func, ir.Attribute) and is_method else []
    found = [*effects.own(node, *stars), *use.events]
    traits = effects.traits(node, found, effects.value(node), [*receivers, *use.args])
    callee: list[Operand]
    if isinstance(func, ir.Attribute) and is_method:
        receiver = expressions.value(builder, func.value)
        lookup = classify.method_lookup(effects, effects.value(func.value), func.name)
        # The lookup is only worth telling apart from the call if the arguments do something in between.
        told = (node, "calls `{}`") if consumers.are_simple(node.args) else (func, "looks up `{}`")
        method = builder.op(("method", func.name), [receiver], lookup, *told, is_detail=True)
        callee = [method, receiver]
    elif (defined := defined_function(builder.facts, meant)) and defined in builder.strategy.subjects:
        callee = [token("itself")]
    elif use.callee is not None:
        callee = [use.callee]
    else:
        callee = [names.load_global(builder, meant, func) if meant else expressions.value(builder, func)]
        effects.expose([func] if traits.footprint.is_barrier else [])
    if isinstance(func, ir.Name) and func.name == "super" and not node.args:
        callee += _implicit_arguments(builder)
    shape, operands = arguments(builder, use.args, consumer or traits, use.lazy)
    return builder.op(("call", shape), [*callee, *operands], traits, node, "calls `{}`")


def _implicit_arguments(builder: Builder) -> list[Operand]:
    """`super()` looks at the first parameter."""
    first = [builder.variables[builder.function, one.name] for one in builder.function.params[:1]]
    return [token("super"), *(builder.copy(one.register) for one in first if one.register is not None)]


def arguments(
    builder: Builder, nodes: Sequence[ir.Expr], consumer: Traits = UNKNOWN, lazy: ir.Expr | None = None
) -> tuple[Hashable, list[Operand]]:
    shape: list[Hashable] = []
    operands: list[Operand] = []
    for node in nodes:
        if isinstance(node, ir.Starred):
            # A lone `*items` is only unpacked by the call itself, so both get it.
            operands.append(expressions.value(builder, node.value))
            operands.append(expressions.spread(builder, node, operands[-1]))
            shape.append("**" if node.double else "*")
        else:
            given = node.value if isinstance(node, ir.Keyword) else node
            operands.append(closures.argument(builder, given, consumer, is_lazy=given is lazy))
            shape.append(node.name if isinstance(node, ir.Keyword) else None)
    return tuple(shape), operands


def _inlined(builder: Builder, node: ir.Call) -> Operand | None:
    helper = _helper(builder, node)
    if helper is None or not _is_simple(builder, helper):
        return None
    func = node.func
    has_receiver = helper.owner is not None
    given = [func.value, *node.args] if isinstance(func, ir.Attribute) and has_receiver else node.args
    if (bound := _bind(helper, given)) is None:
        return None
    name = builder.facts.name_of(helper)
    builder.notes.helpers.add(name)
    if builder.strategy.kept is None or name in builder.strategy.kept:
        return None
    frame = builder.frame_for(helper, None)
    if frame.locals.labels:
        return None
    if isinstance(func, ir.Name) and func.scope is not ir.Scope.GLOBAL:
        names.load(builder, func)
    captured = [
        one for one in walk(*builder.function.body) if isinstance(one, ir.Name) and one.name in helper.free
    ]
    builder.effects.expose([*given, node, *captured])
    # An argument may call the helper too, which gives its locals other registers.
    registers = {key: one for key, one in builder.variables.items() if key[0] is helper}
    values = {
        one: expressions.value(builder, one.value if isinstance(one, ir.Keyword) else one) for one in given
    }
    builder.variables.update(registers)
    for (_, local), variable in registers.items():
        source = bound.get(local)
        initial = (
            constant(source.value) if isinstance(source, ir.Const) else values[source] if source else UNBOUND
        )
        names.store_variable(builder, variable, initial, node)
    outer, result, end = builder.context, builder.register(), builder.destination()
    with builder.inside(
        replace(outer, frame=frame, on_return=end, result=result, callers=(*outer.callers, helper))
    ):
        statements.block(builder, helper.body)
    builder.emit(Move(result, NONE))
    builder.place(end.label)
    builder.notes.inlined.add(helper)
    if not builder.depth:
        builder.notes.inlined_calls.add(node)
    return result


def _helper(builder: Builder, node: ir.Call) -> ir.Function | None:
    """The one function that the call certainly runs."""
    effects, func = builder.effects, node.func
    meant = dotted_global(builder.facts, builder.facts.unit_of(builder.function), func)
    if meant is not None:
        return defined_function(builder.facts, meant)
    if isinstance(func, ir.Name) and names.variable_of(builder, func) is not None:
        owner = builder.function.free.get(func.name, builder.function)
        match owner.bindings[func.name]:
            case [
                ir.Define(function=inner) | ir.Assign(value=ir.Lambda(function=inner), targets=[ir.Name()])
            ]:
                is_closed = func.name not in owner.rebound_cells and _is_only_called(owner, func.name)
                return inner if is_closed else None
    if isinstance(func, ir.Attribute):
        receivers = effects.value(func.value)
        lookup = classify.method_lookup(effects, receivers, func.name)
        own = [one for one in effects.own(node) if one.context.via is None]
        is_doubted = any(one.kind == events.HAZARD and one.payload & _DOUBTS for one in own)
        is_instance = all(one.detail is None and one.cls and one.cls.node for one, _ in receivers)
        match builder.facts.callees(builder.function, node):
            case [ir.Function(owner=ir.Class()) as method] if lookup.law is Law.METHOD and lookup.is_total:
                is_plain = not builder.facts.program.functions.implicit_wrappers(method)
                return method if is_instance and is_plain and not is_doubted else None
    return None


def _is_only_called(function: ir.Function, name: str) -> bool:
    """Whoever else gets hold of an inner function may change its defaults or its code."""
    nodes = list(walk(*function.body))
    harmless = {one.func for one in nodes if isinstance(one, ir.Call)}
    for binder in function.bindings.get(name, ()):
        harmless.update([binder.target] if isinstance(binder, ir.Define) else getattr(binder, "targets", ()))
    inner = (one.function for one in nodes if isinstance(one, Inner) and name in one.function.free)
    return all(one in harmless for one in nodes if isinstance(one, ir.Name) and one.name == name) and all(
        _is_only_called(one, name) for one in inner
    )


def _is_simple(builder: Builder, helper: ir.Function) -> bool:
    callers, nodes = builder.context.callers, list(walk(*helper.body))
    if helper.decorators or helper.is_async or helper.is_generator or helper in callers:
        return False
    return (
        len(callers) <= _MAX_DEPTH
        and len(nodes) <= _MAX_HELPER_NODES
        and helper in builder.facts.graph.records
        and all((owner, name) in builder.variables for name, owner in helper.free.items())
        and not any(
            isinstance(one, ir.Name) and (one.scope is ir.Scope.TYPE or one.name == "super") for one in nodes
        )
        and not builder.facts.marks.of[helper] & hazards.READS_FRAMES
    )


def _bind(helper: ir.Function, given: Sequence[ir.Expr]) -> dict[str, ir.Expr] | None:
    """The argument or constant default of each parameter. None if that takes more than matching them up."""
    params = helper.params
    if any(isinstance(one, ir.Starred) for one in given) or any("*" in one.kind for one in params):
        return None
    positional = [one for one in given if not isinstance(one, ir.Keyword)]
    takers = [one.name for one in params if one.kind != "keyword"]
    named = {one.name: one for one in given if isinstance(one, ir.Keyword)}
    bound: dict[str, ir.Expr] = dict(zip(takers, positional, strict=False))
    free = {one.name for one in params if one.kind != "positional" and one.name not in bound}
    if len(positional) > len(takers) or not named.keys() <= free:
        return None
    defaults = {one.name: one.default for one in params if isinstance(one.default, ir.Const)}
    bound = {**defaults, **bound, **named}
    return bound if len(bound) == len(params) else None
