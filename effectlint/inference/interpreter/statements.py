"""Runs statements. Each runner says whether the statement can finish and go on to the next."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from effectlint.inference import order
from effectlint.inference.interpreter import (
    assignment,
    definitions,
    expressions,
    handlers,
    loops,
    memory,
    narrowing,
    patterns,
    results,
    variables,
)
from effectlint.inference.interpreter.activation import Activation, Variables, merge
from effectlint.inference.values import ANY_VALUE, Value, conform, join
from effectlint.ir import nodes as ir


def run_function(run: Activation, arguments: dict[str, Value]) -> None:
    scope = run.scope
    for name, value in arguments.items():
        variables.bind_local(run, scope, name, value)
    if run_block(run, scope.function.body):
        _finish(run, run.builtins.none.value)


def run_block(run: Activation, block: list[ir.Stmt]) -> bool:
    for statement in block:
        if run.context.anchor is None:
            run.refuel()
        run.at = statement
        if type(statement) is ir.Assign and _makes_bag(run, statement):
            outer = run.enter(muted=("order",))
            finishes = assignment.run_assign(run, statement)
            run.context = outer
        else:
            finishes = _RUNNERS[type(statement)](run, statement)
        if not finishes:
            run.record.stops.add(statement)
            return False
        run.record.stops.discard(statement)
        for name in run.expiries.get(statement, ()) if run.expiries else ():
            run.scope.variables.pop(name, None)
    return True


def _makes_bag(run: Activation, statement: ir.Assign) -> bool:
    is_copy = statement.value is not None and order.is_copy(statement.value)
    return is_copy and run.program.folds(run.scope.function).makes_bag(statement)


def _finish(run: Activation, value: Value, returned: ir.Expr | None = None) -> None:
    scope, function = run.scope, run.scope.function
    if function.returns is not None and not function.is_generator:
        value = conform(value, run.program.annotations.of_signature(function.returns, function))
    if function.name in results.DEMANDED:
        results.check(run, function, value, returned)
    if function.is_generator:
        # It leaves in a `StopIteration`.
        memory.share(run, value)
    scope.returns, scope.result = True, join(scope.result, value)


def _eval(run: Activation, statement: ir.Eval) -> bool:
    expressions.evaluate(run, statement.value)
    if type(statement.value) is ir.Attribute:
        holders = run.values[statement.value.value]
        # All that such a statement can be for is to fail where the module lacks the name.
        if any(one.cls is run.builtins.module for one, _ in holders):
            run.may_fail()
    return statement.value not in run.record.dead_ends


def _return(run: Activation, statement: ir.Return) -> bool:
    value = run.builtins.none.value if statement.value is None else expressions.evaluate(run, statement.value)
    if statement.value not in run.record.dead_ends:
        _finish(run, value, statement.value)
    return False


def _if(run: Activation, statement: ir.If) -> bool:
    scope = run.scope
    end: Variables | None = None
    for arm in statement.arms:
        run.refuel()
        scope.variables, no = narrowing.branch(run, arm.test)
        end = merge(end, scope.variables if run_block(run, arm.body) else None)
        scope.variables = no
    end = merge(end, scope.variables if run_block(run, statement.orelse) else None)
    scope.variables = end or {}
    return end is not None


def _assert(run: Activation, statement: ir.Assert) -> bool:
    yes, run.scope.variables = narrowing.branch(run, statement.test)
    if statement.message is not None:
        memory.share(run, expressions.evaluate(run, statement.message))
    run.at, run.scope.variables = statement, yes
    run.raises("AssertionError", "`assert`")
    return True


def _jump(run: Activation, statement: ir.Jump) -> bool:
    exits, current = run.scope.loop, dict(run.scope.variables)
    if exits is not None and statement.kind == "break":
        exits.breaks = merge(exits.breaks, current)
    elif exits is not None:
        exits.continues = merge(exits.continues, current)
    return False


def _delete(run: Activation, statement: ir.Delete) -> None:
    for target in statement.targets:
        assignment.assign(run, target, None)


def _always_finishing(runner: Callable[[Activation, Any], None]) -> Callable[[Activation, Any], bool]:
    def run_statement(run: Activation, statement: ir.Stmt) -> bool:
        runner(run, statement)
        return True

    return run_statement


# The interpreter's modules import each other, so their functions are looked up when they are called.
_RUNNERS: dict[type, Callable[[Activation, Any], bool]] = {
    ir.Eval: _eval,
    ir.Assign: lambda run, one: assignment.run_assign(run, one),
    ir.AugAssign: lambda run, one: assignment.run_augmented(run, one),
    ir.TypeAlias: _always_finishing(lambda run, one: variables.assign(run, one.target, ANY_VALUE)),
    ir.Delete: _always_finishing(_delete),
    ir.Import: _always_finishing(lambda run, one: definitions.import_names(run, one)),
    ir.Define: _always_finishing(lambda run, one: definitions.define(run, one)),
    ir.DefineClass: lambda run, one: definitions.define_class(run, one),
    ir.If: _if,
    ir.While: lambda run, one: loops.run_while(run, one),
    ir.For: lambda run, one: loops.run_for(run, one),
    ir.With: lambda run, one: handlers.run_with(run, one),
    ir.Try: lambda run, one: handlers.run_try(run, one),
    ir.Match: lambda run, one: patterns.run_match(run, one),
    ir.Return: _return,
    ir.Raise: lambda run, one: handlers.run_raise(run, one),
    ir.Assert: _assert,
    ir.Jump: _jump,
    ir.Nop: lambda *_: True,
}
