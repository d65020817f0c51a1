"""Translates `while`, `for` and comprehensions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Final

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS, SIZE, Location, Root
from effectlint.equiv import laws
from effectlint.equiv.code import (
    PLAIN,
    UNKNOWN,
    Head,
    Kind,
    Label,
    Law,
    Move,
    Op,
    Operand,
    Reread,
    Traits,
    Unreachable,
)
from effectlint.equiv.terms import FALSE, TRUE, Sort, constant, token
from effectlint.equiv.translate import classify, closures, expressions, names, statements
from effectlint.equiv.translate.builder import Builder, Destination
from effectlint.equiv.translate.variables import builtin_name, is_self_contained
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.support.contents import CONTAINERS
from effectlint.rules.support.stopping import gives_nothing

_MAX_UNROLLED: Final = 8
_HAS_MORE: Final = ("`{}` gives an item", "`{}` gives no more items")


def loop(builder: Builder, node: ir.While | ir.For) -> None:
    start, end = len(builder.instructions), builder.destination()

    def body(onward: Label) -> None:
        again = Destination(onward, len(builder.context.cleanups))
        with builder.inside(replace(builder.context, on_break=end, on_continue=again)):
            statements.block(builder, node.body)

    if isinstance(node, ir.While):
        head, finished = Label(), Label()
        builder.place(head)
        builder.emit(_head(builder, node))
        expressions.go_on_if(builder, node.test, finished)
        body(onward := Label())
        builder.place(onward)
        if awaited := _awaited(builder, node):
            builder.emit(Reread(awaited))
        builder.jump(head)
        builder.place(finished)
    elif (items := _unrolled(builder, node)) is not None:
        for item in items:
            names.assign(builder, node.target, item, node.target)
            body(onward := Label())
            builder.place(onward)
    elif names.temporaries(builder, node):
        iterable = expressions.value(builder, node.iterable)
        builder.protect(lambda: _iterate(builder, node, iterable, body), lambda: names.release(builder, node))
    else:
        _iterate(builder, node, expressions.value(builder, node.iterable), body)
    statements.block(builder, node.orelse)
    builder.place(end.label)
    if _is_idle(builder, node, start):
        builder.idle_loops.append((start, end.label.at))


def _is_idle(builder: Builder, node: ir.While | ir.For, start: int) -> bool:
    """Whether the whole statement has no effect, cannot fail and ends."""
    traits = builder.effects.traits(node, builder.effects.within(node), None)
    operations = [one for one in builder.instructions[start:] if isinstance(one, Op)]
    return (
        (traits.kind is Kind.PURE or traits.is_droppable)
        and traits.is_total
        and not any(one.traits.footprint.is_barrier for one in operations)
    )


def _head(builder: Builder, node: ir.While | ir.For | ir.Clause) -> Head:
    effects = builder.effects
    bits = builder.facts.hazards(builder.function, node, effects.own(node))
    is_reached = (node.test if isinstance(node, ir.While) else node.iterable) in effects.record.values
    terminates = is_reached and effects.trusts_types and not bits & (hazards.DIVERGES | hazards.UNKNOWN)
    return Head(builder.origin(node, "is at the start of `{}`"), terminates)


def _awaited(builder: Builder, node: ir.While) -> frozenset[Location]:
    """What the loop tests and does not write. After unknown code, all is read anew anyway."""
    effects, tests = builder.effects, [node.test]
    if isinstance(node.test, ir.Const):
        tests += [one.test for one in walk(*node.body) if isinstance(one, ir.Arm)]
    tested = builder.facts.effect(builder.function, node, effects.within(*tests)).reads
    whole = builder.facts.effect(builder.function, node, effects.within(node), reads=False)
    is_waiting = whole.has(hazards.DIVERGES) and not whole.has(hazards.UNKNOWN)
    return frozenset([one for one in tested if is_waiting and not whole.may_write([one])])


def _unrolled(builder: Builder, node: ir.For) -> Sequence[Operand] | None:
    """The items of a short display or `range`."""
    numbers: Sequence[int] | None = None
    match node.iterable:
        case ir.Display(kind="tuple" | "list", items=items) if not any(
            isinstance(one, ir.Starred) for one in items
        ):
            count = len(items)
        case ir.Call(args=args) as call if builtin_name(builder.effects, call) == "range":
            bounds = [one.value for one in args if isinstance(one, ir.Const) and type(one.value) is int]
            if not 0 < len(bounds) == len(args) <= 3 or bounds[2:] == [0]:
                return None
            numbers = range(*bounds)[: _MAX_UNROLLED + 1]
            count = len(numbers)
        case _:
            return None
    if count > _MAX_UNROLLED or node.is_async:
        return None
    builder.notes.could_expand = True
    if not builder.strategy.expands:
        return None
    return (
        [expressions.value(builder, one) for one in items] if numbers is None else [*map(constant, numbers)]
    )


def _iterate(
    builder: Builder, node: ir.For | ir.Clause, iterable: Operand, body: Callable[[Label], None]
) -> None:
    """Each step is a function of the iterable, of the step before, and of what it reads."""
    effects, head, finished = builder.effects, Label(), Label()
    item = effects.value(node.target)
    traits = UNKNOWN if node.is_async else effects.traits(node, effects.own(node), item, [node.iterable])
    step = replace(traits, makes=None)
    position = builder.op(
        ("iter", node.is_async), [iterable], step, node.iterable, "starts on `{}`", is_detail=True
    )
    builder.place(head)
    builder.emit(_head(builder, node))
    following = builder.op(
        ("next", node.is_async),
        [iterable, position],
        step,
        node.iterable,
        "asks `{}` for an item",
        is_detail=True,
    )
    builder.emit(Move(position, following))
    builder.go_on_if(builder.op(("has item",), [position], PLAIN, node), finished, node.iterable, _HAS_MORE)
    is_sure = effects.trusts_types and not traits.footprint.is_barrier
    if isinstance(node, ir.For) and is_sure and gives_nothing(builder.facts, builder.function, node):
        builder.emit(Unreachable())
    is_stored = traits.kind is Kind.ACTION or effects.classes(effects.value(node.iterable)) <= CONTAINERS
    taken = builder.op(("the item",), [position], Traits(makes=None if is_stored else traits.makes), node)
    names.assign(builder, node.target, taken, node.target)
    body(head)
    builder.jump(head)
    builder.place(finished)


def _clauses(
    builder: Builder, clauses: Sequence[ir.Clause], first: Operand, innermost: Callable[[], None]
) -> None:
    def body(onward: Label) -> None:
        for test in clauses[0].tests:
            expressions.go_on_if(builder, test, onward)
        if clauses[1:]:
            _clauses(builder, clauses[1:], expressions.value(builder, clauses[1].iterable), innermost)
        else:
            innermost()

    _iterate(builder, clauses[0], first, body)


def comprehension(builder: Builder, node: ir.Comprehension) -> Operand:
    effects, source = builder.effects, node.clauses[0].iterable
    if node.kind == "generator":
        _clauses(
            builder, node.clauses, expressions.value(builder, source), lambda: _yield(builder, node.element)
        )
        return constant(None)
    given = set(effects.within(source))
    traits = effects.traits(
        node, [one for one in effects.within(node) if one not in given], effects.value(node)
    )
    iterable = expressions.value(builder, source)
    if traits.kind is Kind.PURE and is_self_contained(effects, [node]):
        builder.notes.could_expand = True
        if not builder.strategy.expands:
            code = closures.comprehension(builder, node, traits)
            return builder.op(("comprehension", node.kind), [code, iterable], traits, node)
    return _filled(builder, node, iterable)


def _yield(builder: Builder, element: ir.Expr) -> None:
    builder.op(("yield",), [expressions.value(builder, element)], UNKNOWN, element, "yields `{}`")


def _filled(builder: Builder, node: ir.Comprehension, iterable: Operand) -> Operand:
    """The same operations as a loop that appends, adds or stores."""
    effects, element = builder.effects, node.element
    places = [place for _, place in effects.value(node) if place is not None and place.kind is Root.FRESH]
    empty = Traits(makes=effects.sort_of(effects.value(node)) or Sort.DATA, keeps=True)
    if node.kind == "set":
        result = builder.op(("call", ()), [token(("global", "builtins.set"))], empty, node)
    else:
        result = builder.op(("display", node.kind, ()), [], empty, node)
    parts = element.operands if isinstance(element, ir.Op) and element.op == "pair" else [element]
    # Hashing the items is all that the facts put at the comprehension itself.
    adding = effects.traits(node, effects.own(node), None, parts) if places else UNKNOWN
    writes = frozenset([place.child(field) for place in places for field in (ITEMS, SIZE)])
    footprint = replace(adding.footprint, writes=adding.footprint.writes | writes)
    kind = Kind.ACTION if adding.kind is Kind.ACTION else Kind.WRITE
    adding = replace(adding, kind=kind, footprint=footprint, keeps=True, is_droppable=False)

    def add() -> None:
        operands = [expressions.value(builder, one) for one in parts]
        if node.kind == "dict":
            builder.op(("store", "item"), [result, *operands], adding, element, "adds `{}`")
        else:
            method = laws.method("add" if node.kind == "set" else "append")
            builder.op(("call", (None,)), [method, result, *operands], adding, element, "adds `{}`")

    _clauses(builder, node.clauses, iterable, add)
    return result


def fold(builder: Builder, node: ir.Call) -> Operand | None:
    """`any`, `all` or `sum` of a generator expression, as the loop that it stands for."""
    effects, name = builder.effects, builtin_name(builder.effects, node)
    match node.args:
        case [ir.Generator() as inner] if (
            name in ("any", "all", "sum") and inner in builder.context.frame.locals.consumed
        ):
            loop = closures.loop_of(inner)
        case _:
            return None
    effect = builder.facts.effect(builder.function, node, effects.own(node, inner), reads=False)
    is_unseen = effects.traits(node, effects.own(node, inner), None).footprint.is_barrier
    # A generator turns that exception into another.
    stop = builder.facts.program.exception("StopIteration")
    if is_unseen or inner.function.is_async or any(one.is_a(stop) or stop.is_a(one) for one in effect.raises):
        return None
    items = builder.facts.value(inner.function, loop.element)
    truth = classify.truth(effects, items)
    if not (effects.classes(items) <= classify.INTEGERS if name == "sum" else truth.kind is Kind.PURE):
        return None
    builder.notes.could_expand = True
    if not builder.strategy.expands:
        return None
    iterable, end = expressions.value(builder, inner.iterable), Label()
    result = builder.copy(constant(0) if name == "sum" else constant(name == "all"))

    def take() -> None:
        if name == "sum":
            operands = [result, expressions.value(builder, loop.element)]
            builder.emit(
                Move(
                    result, builder.op(("operator", "+"), operands, Traits(law=Law.INTEGER_ARITHMETIC), node)
                )
            )
            return
        onward, decided = Label(), Label()
        expressions.test(builder, loop.element, *((decided, onward) if name == "any" else (onward, decided)))
        builder.place(decided)
        builder.emit(Move(result, TRUE if name == "any" else FALSE))
        builder.jump(end)
        builder.place(onward)

    is_hosted = inner.function not in builder.facts.graph.records
    frame = builder.frame_for(inner.function, effects.heap if is_hosted else None)
    with builder.inside(replace(builder.context, frame=frame)):
        _clauses(builder, loop.clauses, iterable, take)
    builder.place(end)
    return result
