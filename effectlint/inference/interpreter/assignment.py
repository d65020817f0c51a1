"""Assigns to targets of every form."""

from __future__ import annotations

from effectlint.algebra.locations import ITEMS
from effectlint.inference.interpreter import (
    attributes,
    definitions,
    expressions,
    iteration,
    members,
    memory,
    mutation,
    namespaces,
    narrowing,
    operators,
    subscripts,
    variables,
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.values import Length, Value, conform, join
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children


def assign(run: Activation, target: ir.Expr, value: Value | None) -> None:
    """Deletes the target if `value` is None."""
    if run.narrowed and isinstance(target, ir.Name | ir.Attribute):
        narrowing.forget(run, target.name)
    if type(target) is ir.Name:
        if value is None:
            variables.read(run, target)
            variables.delete(run, target)
        else:
            variables.assign(run, target, value)
    elif type(target) is ir.Attribute:
        receivers = expressions.evaluate(run, target.value)
        run.at = target
        mutation.set_attribute(run, receivers, target.name, value)
    elif type(target) is ir.Subscript and _is_globals(run, target.value):
        run.at = target
        for name in mutation.attribute_names(expressions.evaluate(run, target.index)):
            mutation.set_attribute(run, namespaces.own_module(run), name, value)
    elif type(target) is ir.Subscript:
        containers, index = expressions.evaluate(run, target.value), expressions.evaluate(run, target.index)
        run.at = target
        subscripts.store(run, containers, index, value)
    elif type(target) is ir.Display:
        _unpack(run, target, value or ())
    run.values[target] = value or ()


def _is_globals(run: Activation, node: ir.Expr) -> bool:
    if type(node) is not ir.Call or type(node.func) is not ir.Name or node.func.name != "globals":
        return False
    names = run.program.names
    return names.dotted(names.resolve(node.func, run.scope.function)) == "builtins.globals"


def _unpack(run: Activation, target: ir.Display, value: Value) -> None:
    count = len(target.items)
    has_star = any(type(item) is ir.Starred for item in target.items)
    parts: list[Value] = [()] * count
    run.at = target
    for source in value:
        one = source[0]
        fields: list[str] = []
        if (
            one.cls
            and one.cls.record == "namedtuple"
            and not members.defines(run, one.cls, one.exact, "__iter__")
        ):
            fields += run.program.fields.record(one.cls)
        if not has_star and type(one.detail) is Length and one.detail.count == count:
            run.hazard(one.basis)
            found = [memory.load(run, source, memory.position(index)) for index in range(count)]
        elif not has_star and len(fields) == count > 0:
            found = [attributes.access(run, (source,), name) for name in fields]
        else:
            found = (
                [iteration.each(run, (source,))] * count
                if one.cls is not run.builtins.none or len(value) == 1
                else parts
            )
            if one.cls is None or one.cls is run.builtins.none:
                run.may_fail()
            elif count > has_star:
                run.raises("ValueError", "unpacking")
        parts = list(map(join, parts, found))
    for item, part in zip(target.items, parts, strict=True):
        if type(item) is ir.Starred:
            run.at = item
            assign(run, item.value, memory.new(run, run.builtins.list.exact, part, tag=ITEMS))
        else:
            assign(run, item, part)


def run_assign(run: Activation, statement: ir.Assign) -> bool:
    if statement.annotation is not None and (
        run.scope.cls is not None or run.scope.function.kind == "module"
    ):
        definitions.evaluate_annotation(run, statement.annotation)
    if statement.value is None:
        for part in children(statement.targets[0]):
            assert isinstance(part, ir.Expr)
            expressions.evaluate(run, part)
        return True
    value = expressions.evaluate(run, statement.value)
    if statement.value in run.record.dead_ends:
        return False
    if statement.annotation is not None:
        value = conform(
            value, run.program.annotations.types(statement.annotation, run.scope.function, run.scope.cls)
        )
    for target in statement.targets:
        assign(run, target, value)
    return True


def run_augmented(run: Activation, statement: ir.AugAssign) -> bool:
    target = statement.target
    current = expressions.evaluate(run, target)
    operand = expressions.evaluate(run, statement.value)
    run.at = statement
    result = operators.binary(run, statement.op + "=", current, operand)
    run.at = target
    if type(target) is ir.Attribute:
        mutation.set_attribute(run, run.values[target.value], target.name, result)
    elif type(target) is ir.Subscript:
        subscripts.store(run, run.values[target.value], run.values[target.index], result)
    elif type(target) is ir.Name:
        variables.assign(run, target, result)
    return True
