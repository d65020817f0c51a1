"""Evaluates expressions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import Guard
from effectlint.algebra.locations import ITEMS, KEYS, parameter
from effectlint.inference import order
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import (
    assignment,
    attributes,
    calls,
    certainties,
    definitions,
    formatting,
    iteration,
    latents,
    loops,
    members,
    memory,
    mutation,
    narrowing,
    operators,
    protocols,
    subscripts,
    variables,
)
from effectlint.inference.interpreter.activation import Activation, Variables, merge
from effectlint.inference.values import (
    ANY_VALUE,
    MAX_OBJECTS,
    NEVER,
    Suspended,
    Value,
    constants,
    generalised,
    join,
    join_all,
)
from effectlint.ir import nodes as ir

_DIVISIONS = frozenset({"/", "//", "%"})


def evaluate(run: Activation, node: ir.Expr) -> Value:
    value = _EVALUATORS[type(node)](run, node)
    if run.record.dead_ends:
        # An earlier pass over a loop may have known fewer callees.
        run.record.dead_ends.discard(node)
        operands = node.args if type(node) is ir.Call else node.operands if type(node) is ir.Op else ()
        value = value if run.record.dead_ends.isdisjoint(operands) else NEVER
    if value is NEVER:
        run.record.dead_ends.add(node)
        value = ()
    elif not value:
        # Nothing is known to flow here, so nothing may rest on what seems to happen to it.
        run.at = node
        run.hazard(hazards.GUESSED)
    elif len(value) > MAX_OBJECTS:
        run.is_vague = True
    run.values[node] = value
    return value


def _attribute(run: Activation, node: ir.Attribute) -> Value:
    receivers = evaluate(run, node.value)
    run.at = node
    value = attributes.access(run, receivers, node.name)
    if not value and value is not NEVER and receivers and run.is_missing():
        # It gets there in a way that is not followed, such as a store into `__dict__`.
        return mutation.any_attribute(run, receivers, node.name)
    return narrowing.narrowed_attribute(run, node, value or ()) if run.narrowed else value or ()


def _subscript(run: Activation, node: ir.Subscript) -> Value:
    containers, index = evaluate(run, node.value), evaluate(run, node.index)
    run.at = node
    return subscripts.load(run, containers, index)


def arguments(run: Activation, nodes: list[ir.Expr]) -> Arguments:
    if not nodes:
        return NO_ARGUMENTS
    positional: list[Value] = []
    keywords: list[tuple[str, Value]] = []
    stars: list[tuple[ir.Expr, Value, bool]] = []
    double: Value | None = None
    for node in nodes:
        if type(node) is ir.Keyword:
            keywords.append((node.name, evaluate(run, node.value)))
        elif type(node) is ir.Starred and node.double:
            double = join(double or (), _mapping(run, node))
        elif type(node) is ir.Starred:
            stars.append((node, evaluate(run, node.value), True))
        elif stars:
            stars.append((node, evaluate(run, node), False))
        else:
            positional.append(evaluate(run, node))
    return Arguments(tuple(positional), tuple(keywords), _packed(run, stars) if stars else None, double)


def _packed(run: Activation, stars: list[tuple[ir.Expr, Value, bool]]) -> Value:
    """One tuple of all that follows the first `*`."""
    if len(stars) == 1 and all(one.cls is run.builtins.tuple for one, _ in stars[0][1]):
        return stars[0][1]
    items: Value = ()
    for run.at, value, is_starred in stars:
        iteration.measure(run, value if is_starred else ())
        items = join(items, iteration.each(run, value) if is_starred else value)
    return memory.new(run, run.builtins.tuple.exact, items, tag="*")


def _mapping(run: Activation, node: ir.Starred) -> Value:
    """The operand of `**`."""
    value = evaluate(run, node.value)
    run.at = node
    for item in value:
        if item[0].cls is run.builtins.dict:
            run.read(item[1], ITEMS)
        elif item[0].cls is None:
            run.read(item[1], ITEMS)
            latents.defer(run, "inspect", item[1])
        else:
            protocols.apply(run, "inspect", (item,))
            run.may_fail()
    return value


def _call(run: Activation, node: ir.Call) -> Value:
    func = node.func
    target = evaluate(run, func.value if type(func) is ir.Attribute else func)
    is_forgotten = "order" in run.context.muted and order.is_copy(node) and order.is_copy(node.args[0])
    outer = run.heed_order()
    if is_forgotten or order.forgets_order(node, target):
        run.enter(muted=("order",))
    given = arguments(run, node.args)
    run.context, run.at = outer, node
    if type(func) is ir.Attribute:
        return attributes.access(run, target, func.name, given)
    return calls.call(run, target, given)


def _op(run: Activation, node: ir.Op) -> Value:
    op, builtins = node.op, run.builtins
    operands = [evaluate(run, operand) for operand in node.operands]
    run.at = node
    if op == "fstring":
        return builtins.str.value
    if op.startswith("format"):
        if operands[1:] and formatting.is_any_text(run, node.operands[1]):
            run.raises("ValueError", "a computed format specification")
        protocols.apply(run, "text", operands[0] if "!" in op else ())
        formatting.field(
            run, builtins.str.value if "!" in op else operands[0], operands[1] if operands[1:] else None
        )
        return builtins.str.value
    if op == "not":
        protocols.apply(run, "truth", operands[0])
        return builtins.bool.value
    if op == "slice":
        protocols.apply(run, "inspect", bounds := join_all(operands))
        is_plain = all(one.cls in (builtins.int, builtins.bool, builtins.none, None) for one, _ in bounds)
        step = node.operands[2]
        if not is_plain or not isinstance(step, ir.Const) or step.value == 0:
            run.may_fail()
        if any(one.cls is builtins.int for one, _ in operands[2]) and not all(constants(operands[2]) or [0]):
            run.raises("ValueError", "a slice's step")
        return builtins.slice.value
    if op in _DIVISIONS and certainties.is_positive(node.operands[1], run.scope.function, run.values):
        # Any positive constant tells the operator as much.
        return operators.binary(run, op, operands[0], run.program.constant(2))
    if op == "tstring":
        memory.escape(run, join_all(operands))
        return ANY_VALUE
    return (
        operators.unary(run, op, operands[0]) if len(operands) == 1 else operators.binary(run, op, *operands)
    )


def _compare(run: Activation, node: ir.Compare) -> Value:
    left = evaluate(run, node.operands[0])
    found: Value = ()
    skipped: Variables | None = None
    for index, op in enumerate(node.ops):
        if index:
            skipped = merge(skipped, dict(run.scope.variables))
        right = evaluate(run, node.operands[index + 1])
        run.at = node
        result = operators.compare(run, op, left, right)
        if index + 1 < len(node.ops):
            protocols.apply(run, "truth", result)
        found, left = join(found, result), right
    merge(run.scope.variables, skipped)
    return found


def _logic(run: Activation, node: ir.Logic) -> Value:
    scope, none = run.scope, run.builtins.none
    found: Value = ()
    decided: Variables | None = None
    for operand in node.operands[:-1]:
        yes, no = narrowing.branch(run, operand)
        scope.variables, stops = (yes, no) if node.op == "and" else (no, yes)
        decided = merge(decided, stops)
        value = run.values[operand]
        found = join(
            found, value if node.op == "and" else tuple([each for each in value if each[0].cls is not none])
        )
    found = join(found, evaluate(run, node.operands[-1]))
    merge(scope.variables, decided)
    return found


def _choice(run: Activation, node: ir.Choice) -> Value:
    scope = run.scope
    scope.variables, no = narrowing.branch(run, node.test)
    then = evaluate(run, node.then)
    yes, scope.variables = scope.variables, no
    otherwise = evaluate(run, node.otherwise)
    merge(scope.variables, yes)
    return join(then, otherwise)


def _display(run: Activation, node: ir.Display) -> Value:
    if node.kind == "tuple" and not any(type(item) is ir.Starred for item in node.items):
        parts = [evaluate(run, item) for item in node.items]
        run.at = node
        return memory.new_tuple(run, parts)
    keys: Value = ()
    items: Value = ()
    for item in node.items:
        if type(item) is ir.Starred and item.double:
            source = _mapping(run, item)
            keys, items = (
                join(keys, memory.load_all(run, source, KEYS)),
                join(items, memory.load_all(run, source, ITEMS)),
            )
        elif type(item) is ir.Starred:
            source = evaluate(run, item.value)
            run.at = item
            iteration.measure(run, source)
            outer = run.enter(muted=("order",)) if node.kind == "set" else run.context
            items, run.context = join(items, iteration.each(run, source)), outer
        else:
            key, value = _element(run, item)
            keys, items = join(keys, key), join(items, value)
    run.at = node
    return _container(run, node.kind, generalised(items), generalised(keys))


def _element(run: Activation, node: ir.Expr) -> tuple[Value, Value]:
    if type(node) is ir.Op and node.op == "pair":
        return evaluate(run, node.operands[0]), evaluate(run, node.operands[1])
    return (), evaluate(run, node)


def _container(run: Activation, kind: str, items: Value, keys: Value) -> Value:
    protocols.apply(run, "hash", items if kind == "set" else keys)
    return memory.new(run, getattr(run.builtins, kind).exact, items, keys)


def _comprehension(run: Activation, node: ir.Comprehension) -> Value:
    scope = run.scope
    before = dict(scope.variables)
    outer = run.enter(muted=("order",)) if node.kind == "set" else run.context
    iterating = run.context
    run.heed_order()
    computing = run.context
    made: list[Value] = [(), ()]

    def go_through() -> None:
        for clause in node.clauses:
            iterables = evaluate(run, clause.iterable)
            run.at = clause
            run.hazard(hazards.COSTLY | (hazards.SUSPENDS if clause.is_async else 0))
            run.context = iterating
            items = iteration.each(run, iterables, is_async=clause.is_async)
            run.context = computing
            assignment.assign(run, clause.target, items)
            for test in clause.tests:
                scope.variables, _ = narrowing.branch(run, test)
        made[:] = map(join, made, _element(run, node.element))

    loops.repeat_while_heap_grows(run, go_through)
    run.context, run.at = outer, node
    scope.variables = (
        merge(
            before,
            {name: value for name, value in scope.variables.items() if "@" not in name or name in before},
        )
        or {}
    )
    if node.kind == "generator":
        scope.yielded = join(scope.yielded, made[1])
        return run.builtins.none.value
    return _container(run, node.kind, generalised(made[1]), generalised(made[0]))


def _generator(run: Activation, node: ir.Generator) -> Value:
    iterables = evaluate(run, node.iterable)
    run.at = node
    iteration.begin(run, iterables)
    if any(
        one.cls is None or one.cls.library is None or "typing.Iterable" not in one.cls.ancestry
        for one, _ in iterables
    ):
        # `__iter__` runs at once.
        run.hazard(
            hazards.PLAIN_OPERANDS if all(one.cls is None for one, _ in iterables) else hazards.MAY_FAIL
        )
    function = definitions.closure(run, node.function)[0]
    return calls.suspend(run, function, node.function, {parameter(".0"): iterables})


def _lambda(run: Activation, node: ir.Lambda) -> Value:
    run.at = node
    return definitions.closure(run, node.function)


def _bind(run: Activation, node: ir.Bind) -> Value:
    value = evaluate(run, node.value)
    variables.assign(run, node.target, value)
    return value


def _suspend(run: Activation, node: ir.Suspend) -> Value:
    value = run.builtins.none.value if node.value is None else evaluate(run, node.value)
    run.at = node
    run.hazard(hazards.SUSPENDS)
    if node.kind == "await":
        return iteration.wait(run, value)
    guards = tuple([Guard(guard.handlers) for guard in run.context.guards])
    run.yield_guards = guards if run.yield_guards in (None, guards) else ()
    run.may_swallow |= run.swallowers > 0 or node.kind == "yield from"
    result = ANY_VALUE
    if node.kind == "yield from":
        delegates, value = value, iteration.each(run, value)
        for name in ("send", "throw", "close"):
            members.call_if_own(run, delegates, name, *(() if name == "close" else (ANY_VALUE,)))
        if delegates and not any(type(one.detail) is Suspended or one.cls is None for one, _ in delegates):
            result = join(
                run.builtins.none.value, ANY_VALUE if any(not one.exact for one, _ in delegates) else ()
            )
    run.scope.yielded = join(run.scope.yielded, value)
    # Whoever gets a yielded object may change it while this function waits.
    memory.share(run, value)
    memory.mark(run, run.heap.lent, value)
    return result


_EVALUATORS: dict[type, Callable[[Activation, Any], Value]] = {
    ir.Const: lambda run, node: run.program.constant(node.value),
    ir.Name: lambda run, node: variables.read(run, node),
    ir.Attribute: _attribute,
    ir.Subscript: _subscript,
    ir.Call: _call,
    ir.Op: _op,
    ir.Compare: _compare,
    ir.Logic: _logic,
    ir.Choice: _choice,
    ir.Display: _display,
    ir.Comprehension: _comprehension,
    ir.Generator: _generator,
    ir.Lambda: _lambda,
    ir.Bind: _bind,
    ir.Suspend: _suspend,
    ir.Starred: lambda run, node: iteration.each(run, evaluate(run, node.value)),
}
