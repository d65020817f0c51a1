"""`raise`, `try` and `with`."""

from __future__ import annotations

from collections.abc import Callable

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import ExceptionClass, Guard
from effectlint.algebra.locations import ITEMS, OPAQUE, Root
from effectlint.inference import events
from effectlint.inference.interface import NO_ARGUMENTS
from effectlint.inference.interpreter import (
    assignment,
    calls,
    expressions,
    latents,
    managers,
    memory,
    narrowing,
    statements,
    variables,
)
from effectlint.inference.interpreter.activation import Activation, Variables, either_binding, is_own, merge
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import ANY_VALUE, NO_TYPE, Length, Suspended, Value, distinct, join
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements as all_statements
from effectlint.ir.walk import walk


def run_raise(run: Activation, statement: ir.Raise) -> bool:
    raised = () if statement.exception is None else expressions.evaluate(run, statement.exception)
    if statement.cause is not None:
        causes = expressions.evaluate(run, statement.cause)
        memory.share(run, causes)
        run.at = statement
        calls.call(run, tuple([each for each in causes if type(each[0].detail) is ClassInfo]), NO_ARGUMENTS)
    run.at = statement
    # The guard of a handler that raises again lets the original exceptions through.
    if any(_raises_again(statement, handler) for handler in run.handling):
        run.may_fail()
        return False
    if statement.exception is None:
        run.raises("Exception", "")
    if any(one.cls is None for one, _ in raised):
        run.emit(events.RAISE, (_unresolved(run, statement.exception), ""))
    raise_objects(run, raised)
    run.may_fail()
    return False


def raise_objects(run: Activation, raised: Value) -> None:
    """An argument of unknown type is left to the callers, since it need not be an `Exception`."""
    # Whoever catches it gets at all that it holds.
    memory.share(run, raised)
    for item in raised:
        one, location = item
        if type(one.detail) is ClassInfo:
            calls.call(run, (item,), NO_ARGUMENTS)
        elif one.cls is not None and location is not None and location.kind <= Root.GLOBAL:
            # It gets a new traceback, and perhaps a cause.
            run.hazard(hazards.HIDDEN_STATE)
        cls = one.detail if type(one.detail) is ClassInfo else one.cls
        if cls is None:
            if location is not None and latents.is_callers(location) and not location.is_result:
                latents.defer(run, "raise", location)
        elif cls.name == "builtins.StopIteration":
            run.raises("StopIteration", "")
        elif cls.is_open or "builtins.BaseException" in cls.ancestry:
            run.emit(events.RAISE, (run.program.exception_of(cls), ""))


def _unresolved(run: Activation, expr: ir.Expr | None) -> ExceptionClass:
    """An exception from a library without a model is known by its name."""
    named = expr.func if isinstance(expr, ir.Call) else expr
    found = named and run.program.names.resolve(named, run.scope.function)
    is_class = isinstance(found, str) and "." in found and found.rpartition(".")[2][:1].isupper()
    return run.program.exception(str(found) if is_class else "Exception")


def _raises_again(statement: ir.Raise, handler: ir.Handler) -> bool:
    raised, caught = statement.exception, handler.target
    if raised is None or caught is None or type(raised) is not ir.Name or raised.name != caught.name:
        return raised is None
    assigned = (
        each for one in all_statements(handler.body) if type(one) is ir.Assign for each in one.targets
    )
    return not any(type(each) is ir.Name and each.name == caught.name for each in assigned)


def _caught(run: Activation, value: Value) -> list[ClassInfo | None]:
    """The classes that an `except` names. None stands for one that is not known."""
    if len(value) != 1:
        return [None]
    one, location = value[0]
    if type(one.detail) is Length and one.detail.count <= memory.MAX_POSITIONS:
        parts = (memory.load(run, value[0], memory.position(index)) for index in range(one.detail.count))
        return [cls for part in parts if part != value for cls in _caught(run, part)]
    if one.cls is run.builtins.tuple:
        return [
            cls
            for item in memory.load(run, value[0], ITEMS)
            for cls in _caught(run, (item,))
            if item != value[0]
        ]
    if one.cls is None and location is not None and location.kind is Root.GLOBAL:
        return [run.program.hierarchy.named(str(location))]
    return [one.detail if type(one.detail) is ClassInfo and one.exact else None]


def _watch(run: Activation, body: Callable[[], bool]) -> tuple[Variables | None, Variables]:
    """Runs a block. Gives the variables at its end, and those at any point where it may be interrupted."""
    scope = run.scope
    outer, interrupted = scope.interrupted, dict(scope.variables)
    scope.interrupted = interrupted
    finishes = body()
    scope.interrupted = outer
    if outer is not None:
        for name, value in interrupted.items():
            if outer.get(name) is not value:
                outer[name] = either_binding(outer.get(name), value)
    return scope.variables if finishes else None, interrupted


def run_try(run: Activation, statement: ir.Try) -> bool:
    scope = run.scope
    if not statement.final:
        return _run_handled(run, statement)
    # A jump out of `finally` swallows any exception.
    jumps = any(isinstance(one, ir.Return | ir.Jump) for one in all_statements(statement.final))
    run.swallowers += jumps
    outer, returned = run.context, scope.returns
    if isinstance(statement.final[-1], ir.Return | ir.Jump):
        run.enter((Guard(((run.program.exception("BaseException"), True),), statement.start),))
    end, interrupted = _watch(run, lambda: _run_handled(run, statement))
    run.swallowers -= jumps
    run.context, scope.variables = outer, dict(interrupted)
    if not statements.run_block(run, statement.final):
        # No `return` of the body gets past it.
        scope.returns = scope.returns if jumps else returned
        return False
    assigned = {
        name: value
        for name, value in scope.variables.items()
        if interrupted.get(name) is not value
        and any(
            statement.final[0].start <= one.start < statement.end
            for one in scope.function.bindings.get(name, ())
        )
    }
    for jumped in (scope.loop.breaks, scope.loop.continues) if scope.loop else ():
        if jumped is not None:
            jumped.update({name: either_binding(jumped.get(name), value) for name, value in assigned.items()})
    scope.variables = (end or {}) | assigned
    return end is not None


def _run_handled(run: Activation, statement: ir.Try) -> bool:
    scope, program = run.scope, run.program
    everything: list[ClassInfo | None] = [program.hierarchy.named("builtins.BaseException")]
    late = [one.type for one in statement.handlers if one.type and _depends_on_body(run, one.type, statement)]
    caught = [
        everything
        if one.type is None
        else _caught(run, ANY_VALUE if one.type in late else expressions.evaluate(run, one.type))
        for one in statement.handlers
    ]
    swallows = [
        not any(
            isinstance(one, ir.Raise) and _raises_again(one, handler) for one in all_statements(handler.body)
        )
        for handler in statement.handlers
    ]
    pairs = zip(caught, swallows, strict=True)
    guard = Guard(
        tuple(
            [(program.exception_of(cls), swallowed) for classes, swallowed in pairs for cls in classes if cls]
        ),
        statement.start,
    )
    outer = run.enter((guard,)) if guard.handlers else run.context
    may_swallow = any(
        not isinstance(handler.body[-1], ir.Raise) or len(handler.body) > 1 for handler in statement.handlers
    )
    run.swallowers += may_swallow
    end, interrupted = _watch(run, lambda: statements.run_block(run, statement.body))
    run.swallowers -= may_swallow
    run.context = outer
    if end is not None:
        end = scope.variables if statements.run_block(run, statement.orelse) else None
    for handler, classes in zip(statement.handlers, caught, strict=True):
        scope.variables = dict(interrupted)
        if handler.type is not None and handler.type in late:
            expressions.evaluate(run, handler.type)
        finished = _run_handler(run, handler, [] if statement.is_star else classes)
        if statement.is_star and finished is not None:
            merge(interrupted, finished)
        end = merge(end, finished)
    scope.variables = end or {}
    return end is not None


def _depends_on_body(run: Activation, caught: ir.Expr, statement: ir.Try) -> bool:
    """Whether the body assigns a variable in what an `except` names, which is evaluated only afterwards."""
    names = (one.name for one in walk(caught) if type(one) is ir.Name and one.scope is ir.Scope.LOCAL)
    bindings = (one for name in names for one in run.scope.function.bindings.get(name, ()))
    return any(statement.start <= one.start < caught.start for one in bindings)


def _run_handler(run: Activation, handler: ir.Handler, classes: list[ClassInfo | None]) -> Variables | None:
    if handler.target is not None:
        run.at = handler.target
        types = (
            tuple([cls.type(False) if cls and not cls.is_opaque else NO_TYPE[0] for cls in classes])
            or NO_TYPE
        )
        types += tuple(
            [one for cls in classes if cls for one in narrowing.special_subclasses(run, cls, None)]
        )
        # Whoever raised it may have kept it, and put anything into it.
        variables.assign(run, handler.target, distinct([(one, OPAQUE) for one in types]))
    run.handling.append(handler)
    finishes = statements.run_block(run, handler.body)
    run.handling.pop()
    if handler.target is not None:
        variables.delete(run, handler.target)
    return run.scope.variables if finishes else None


def run_with(run: Activation, statement: ir.With, index: int = 0) -> bool:
    if index == len(statement.items):
        return statements.run_block(run, statement.body)
    item = statement.items[index]
    value = expressions.evaluate(run, item.manager)
    run.at = item
    run.hazard(hazards.SUSPENDS if statement.is_async else 0)
    # Leaving is paid for at once, and again if the block stores something where that has looked.
    is_watched = any(
        is_own(one) or (type(one.detail) is Suspended and not run.is_incomplete) for one, _ in value
    )
    if is_watched:
        run.heap.begin_round()
    entered = managers.enter(run, value, statement.is_async)
    if is_watched:
        run.heap.begin_round()
    guards = tuple([Guard(guard.handlers, statement.start) for guard in entered.guards])
    under = _handled_effects(run, item.manager, value, entered.value)
    outer = run.enter(guards, under=under) if guards or under else run.context

    def body() -> bool:
        if item.target is not None:
            assignment.assign(run, item.target, entered.value)
        return run_with(run, statement, index + 1)

    may_swallow = entered.may_swallow
    run.swallowers += may_swallow
    end, interrupted = _watch(run, body)
    run.swallowers -= may_swallow
    run.context = outer
    if is_watched:
        run.heap.end_round()
        if not run.heap.end_round():
            run.at = item
            run.forget_operations()
            run.may_fail()
            may_swallow |= managers.enter(run, value, statement.is_async).may_swallow
            run.may_swallow |= may_swallow and run.yield_guards is not None
    if may_swallow:
        run.record.suppressing.add(statement)
        run.scope.variables = merge(end, interrupted) or {}
    return may_swallow or end is not None


def _handled_effects(run: Activation, manager: ir.Expr, value: Value, entered: Value) -> tuple[str, ...]:
    program = run.program
    if not program.functions.handlers:
        return ()
    names = [program.names.decorator_name(manager, run.scope.function, run.scope.cls)]
    for one, _ in join(value, entered):
        function = getattr(one.detail, "function", None)
        names += (
            [program.name_of(function)]
            if function
            else [base.name for base in one.cls.mro]
            if one.cls
            else []
        )
    for event in reversed(run.events):
        if event.anchor.start < manager.start:
            break
        if event.node is manager and event.kind in (events.CALL, events.MODEL):
            names.append(
                event.payload.name if event.kind == events.MODEL else program.name_of(event.payload.callee)
            )
    handled = [effect for name in names for effect in program.functions.handlers.get(name, ())]
    if len(value) == 1 and type(suspended := value[0][0].detail) is Suspended:
        handled += program.layers.lent_by(suspended.function)
    return tuple(dict.fromkeys(handled))
