"""Translates `raise`, `try` and `with`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial

from effectlint.algebra.locations import Root
from effectlint.equiv.code import (
    ERROR,
    UNKNOWN,
    Kind,
    Label,
    Note,
    Operand,
    Register,
    Traits,
    UnsupportedError,
)
from effectlint.equiv.terms import CALLERS_ERROR, NONE, UNBOUND, Sort, token
from effectlint.equiv.translate import classify, expressions, names, statements
from effectlint.equiv.translate.builder import Builder
from effectlint.inference import events
from effectlint.inference.program.classes import ClassInfo
from effectlint.ir import nodes as ir
from effectlint.rules.support.liveness import may_swallow

_MATCHES = ("`{}` catches it", "`{}` does not catch it")


def raise_(builder: Builder, node: ir.Raise) -> None:
    effects, handling = builder.effects, builder.context.handling
    if node.exception is None:
        builder.emit(Note(builder.origin(node, "raises the exception again")))
        if handling is CALLERS_ERROR:
            # The caller may handle none, and then it is a new `RuntimeError`.
            handling = builder.op(("raise again",), [], replace(UNKNOWN, may_fail=False), node, "does `{}`")
        return builder.throw(handling)
    raised = expressions.value(builder, node.exception)
    cause = token("no cause") if node.cause is None else expressions.value(builder, node.cause)
    is_plain = all(_is_instance(builder, one) for one in (node.exception, node.cause) if one is not None)
    match effects.value(node.exception):
        # `raise E` calls the class.
        case ((one, _),) if isinstance(one.detail, ClassInfo) and not one.basis and node.cause is None:
            made = effects.traits(node, [each for each in effects.own(node) if each.kind != events.RAISE], ())
            if is_plain := made.kind is Kind.PURE and not made.calls_project:
                raised = builder.op(
                    ("call", ()), [raised], replace(made, may_fail=False, is_portable=False), node
                )
    # Raising sets the exception's traceback, cause and context, which the code that runs next may look at.
    is_seen = (builder.context.is_guarded or builder.context.has_finally) and not _is_new(
        builder, node.exception
    )
    traits = Traits(keeps=True) if is_plain and not is_seen else UNKNOWN
    error = builder.op(("raise",), [raised, cause, handling], traits, node, "does `{}`")
    builder.emit(Note(builder.origin(node.exception, "raises `{}`")))
    return builder.throw(error)


def new_error(
    builder: Builder, name: tuple[Hashable, ...], given: Sequence[Operand], node: ir.Node
) -> Operand:
    """One that the interpreter makes. It holds what it is given, and the exception that is being handled."""
    return builder.op(name, [*given, builder.context.handling], Traits(makes=Sort.OBJECT, keeps=True), node)


def _is_new(builder: Builder, node: ir.Expr) -> bool:
    return all(
        isinstance(one.detail, ClassInfo)
        or (isinstance(node, ir.Call) and place and place.kind is Root.FRESH)
        for one, place in builder.effects.value(node)
    )


def _is_instance(builder: Builder, node: ir.Expr) -> bool:
    names = builder.effects.classes(builder.effects.value(node))
    return names.isdisjoint(("", "builtins.type", "builtins.object"))


def try_(builder: Builder, node: ir.Try) -> None:
    if node.is_star:
        raise UnsupportedError("`except*`")
    if node.final:
        builder.protect(
            partial(_before_finally, builder, node), partial(statements.block, builder, node.final)
        )
    else:
        _handled(builder, node)


def _before_finally(builder: Builder, node: ir.Try) -> None:
    with builder.inside(replace(builder.context, has_finally=True)):
        _handled(builder, node)


def _handled(builder: Builder, node: ir.Try) -> None:
    if not node.handlers:
        return statements.block(builder, node.body)
    outer, failed, end = builder.context, Label(), Label()
    with builder.inside(replace(outer, on_error=failed, is_guarded=True)):
        statements.block(builder, node.body)
    statements.block(builder, node.orelse)
    builder.jump(end)
    builder.place(failed)
    error = builder.copy(ERROR)
    with builder.inside(replace(outer, handling=error)):
        for handler in node.handlers:
            onward = Label()
            if handler.type is not None:
                _go_on_if_caught(builder, handler.type, error, onward)
            _handle(builder, handler, error)
            builder.jump(end)
            builder.place(onward)
    builder.throw(error)
    return builder.place(end)


def _go_on_if_caught(builder: Builder, caught: ir.Expr, error: Register, otherwise: Label) -> None:
    effects, then = builder.effects, Label()
    is_listed = isinstance(caught, ir.Display) and caught.kind == "tuple"
    parts = caught.items if is_listed and isinstance(caught, ir.Display) else [caught]
    reads_class = Traits(footprint=effects.footprint(classify.stored_attribute(effects, "__class__")))
    classes = [expressions.value(builder, one) for one in parts]
    for part, cls in zip(parts, classes, strict=True):
        # Python checks them all before it matches any.
        value = effects.value(part)
        if not (effects.is_sure(value) and all(_is_exception_class(one.detail) for one, _ in value)):
            builder.op(("can be caught",), [cls], Traits(may_fail=True), part)
    for part, cls in zip(parts, classes, strict=True):
        onward = Label()
        if cls is token(("global", "builtins.BaseException")):
            builder.jump(then)
        matches = builder.op(("catches",), [cls, error], reads_class, part)
        builder.branch(matches, then, onward, part, _MATCHES)
        builder.place(onward)
    builder.jump(otherwise)
    builder.place(then)


def _is_exception_class(detail: object) -> bool:
    return isinstance(detail, ClassInfo) and "builtins.BaseException" in detail.ancestry


def _handle(builder: Builder, handler: ir.Handler, error: Register) -> None:
    body = partial(statements.block, builder, handler.body)
    if handler.target is None:
        return body()
    names.store(builder, handler.target, error, handler)
    unbind = partial(names.store, builder, handler.target, UNBOUND, handler)
    return builder.protect(body, unbind)


def with_(builder: Builder, node: ir.With, index: int = 0) -> None:
    if index == len(node.items):
        return statements.block(builder, node.body)
    effects, item = builder.effects, node.items[index]
    manager = expressions.value(builder, item.manager)
    known = effects.traits(ir.Node(item.start, item.start), effects.own(item), None, [item.manager])
    # Even a manager that does nothing visible may be a lock, or change what other calls do.
    traits = replace(UNKNOWN, footprint=replace(known.footprint, is_barrier=True))
    effects.expose([item.manager])
    entered = builder.op(("enter", node.is_async), [manager], traits, item.manager, "enters `{}`")
    swallows = not effects.trusts_types or may_swallow(builder.facts, builder.function, node)

    def leave(error: Operand = NONE) -> Operand:
        return builder.op(
            ("exit", node.is_async), [manager, entered, error], traits, item.manager, "leaves `{}`"
        )

    def body() -> None:
        if item.target is not None:
            names.assign(builder, item.target, entered, item.target)
        with_(builder, node, index + 1)

    def on_error(error: Register, end: Label) -> None:
        is_swallowed, onward = leave(error), Label()
        if swallows:
            phrases = "`{}` swallows the exception", ""
            builder.branch(is_swallowed, end, onward, item.manager, phrases)
            builder.place(onward)

    return builder.protect(body, leave, on_error, is_guard=swallows)
