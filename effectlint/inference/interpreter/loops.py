"""Loops: their bodies are interpreted until the variables and the heap stop growing."""

from __future__ import annotations

from collections.abc import Callable

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS, KEYS, SIZE, Location, Root
from effectlint.inference import events, folds, termination
from effectlint.inference.carrying import set_anew
from effectlint.inference.interpreter import (
    assignment,
    expressions,
    iteration,
    lazy,
    memory,
    narrowing,
    statements,
)
from effectlint.inference.interpreter.activation import UNBOUND, Activation, Exits, Variables, merge
from effectlint.inference.values import ANY_VALUE, Value, generalised, join
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements as all_statements

# After this many passes, what still changes is taken to be anything.
_MAX_PASSES = 4
_UNSETTLED = "a loop whose variables did not settle"


def repeat_while_heap_grows(run: Activation, body: Callable[[], None]) -> None:
    first_event = len(run.events)
    for _ in range(_MAX_PASSES):
        run.retry_from(first_event)
        run.heap.begin_round()
        variables = dict(run.scope.variables)
        body()
        changed = [name for name, value in variables.items() if run.scope.variables.get(name) is not value]
        if run.heap.end_round() and all(
            join(variables[name], run.scope.variables[name]) is variables[name] for name in changed
        ):
            return
        run.scope.variables = merge(variables, run.scope.variables) or {}
    run.hazard(hazards.GUESSED)
    run.unknown(_UNSETTLED)
    run.is_vague = True


def _repeat(run: Activation, loop: ir.For | ir.While, start: Callable[[], Variables | None]) -> bool:
    """`start` begins a round, and gives the variables for when there is none."""
    scope, first_event = run.scope, len(run.events)
    head = _widened(scope.variables, scope.function, loop)
    # In an outer loop's second pass, an inner one starts from where it had got to.
    for name, value in run.loop_heads.get(loop, {}).items():
        if name in head and value[:1] != (UNBOUND,):
            head[name] = join(head[name], value)
    outer = scope.loop
    for count in range(_MAX_PASSES + 1):
        run.retry_from(first_event)
        run.heap.begin_round()
        unbound_reads = run.unbound_reads
        scope.variables, exits = dict(head), Exits()
        scope.loop = exits
        finished = start()
        end = merge(scope.variables if statements.run_block(run, loop.body) else None, exits.continues) or {}
        grown = [
            name for name, value in end.items() if name in head and join(head[name], value) is not head[name]
        ]
        is_new = run.unbound_reads != unbound_reads and not end.keys() <= head.keys()
        if end:
            merge(head, end)
        is_settled = run.heap.end_round()
        if is_settled and not is_new and _are_set_anew(scope.function, loop, grown, exits):
            if finished is not None:
                finished |= {name: head[name] for name in grown}
            break
        if count >= _MAX_PASSES - 1:
            head |= {name: join(head[name], ANY_VALUE) for name in grown}
    else:
        run.at = loop
        run.hazard(hazards.GUESSED)
        if not is_settled or any(place is not None for name in grown for _, place in end[name]):
            run.unknown(_UNSETTLED)
            run.is_vague = True
    scope.loop, run.loop_heads[loop] = outer, {name: head[name] for name in end}
    if finished is not None:
        # A name that the body binds may be bound afterwards.
        scope.variables = finished | {name: head[name] for name in head.keys() - finished.keys()}
        finished = scope.variables if statements.run_block(run, loop.orelse) else None
    after = merge(finished, exits.breaks)
    scope.variables = after or {}
    return after is not None


def _are_set_anew(function: ir.Function, loop: ir.For | ir.While, names: list[str], exits: Exits) -> bool:
    """Whether no round can see what the one before it left in these variables."""
    return not names or set_anew(function, loop, has_breaks=exits.breaks is not None).issuperset(names)


def _widened(variables: Variables, function: ir.Function, loop: ir.Stmt) -> Variables:
    """Forgets the constants in variables that the loop assigns, which saves a pass."""
    head = dict(variables)
    for name, value in variables.items():
        general = generalised(value)
        if general is not value and any(
            loop.start <= one.start < loop.end for one in function.bindings.get(name, ())
        ):
            head[name] = general
    return head


def run_while(run: Activation, loop: ir.While) -> bool:
    def start() -> Variables | None:
        run.scope.variables, no = narrowing.branch(run, loop.test)
        return None if isinstance(loop.test, ir.Const) and loop.test.value else no

    finishes = _repeat(run, loop, start)
    run.at = loop
    is_bounded = termination.is_bounded(loop, run.scope.function, run.values)
    run.hazard(hazards.COSTLY | (0 if is_bounded else hazards.DIVERGES))
    return finishes


def run_for(run: Activation, loop: ir.For) -> bool:
    iterables = expressions.evaluate(run, loop.iterable)
    first_event, builtins = len(run.events), run.builtins
    ordered = (builtins.list, builtins.tuple, builtins.dict, builtins.str, builtins.range)
    is_fold = any(one.cls not in ordered for one, _ in iterables) and run.program.folds(
        run.scope.function
    ).is_commutative(loop)

    def start() -> Variables:
        run.at = loop
        outer = run.enter(muted=("order",)) if is_fold else run.context
        items, run.context = iteration.each(run, iterables, is_async=loop.is_async), outer
        finished = dict(run.scope.variables)
        assignment.assign(run, loop.target, items)
        return finished

    finishes = _repeat(run, loop, start)
    run.at = loop
    if is_fold and (folds.folds_sequences(loop, run.values) or _rounds_share_state(run, loop, first_event)):
        iteration.each(run, iterables)
    run.hazard(hazards.COSTLY | (hazards.SUSPENDS if loop.is_async else 0))
    _note_resizing(run, iterables, first_event, loop)
    return finishes


def _rounds_share_state(run: Activation, loop: ir.For, first_event: int) -> bool:
    """Whether a round may change an older object, such as an iterator, apart from the fold's own updates."""
    body = range(loop.body[0].start, loop.body[-1].end)
    updates = {one.value if type(one) is ir.Eval else one for one in all_statements(loop.body)}
    for event in run.events[first_event:]:
        if event.anchor.start not in body:
            continue
        places: list[Location] = []
        if event.kind == events.WRITE and event.anchor not in updates and event.payload.parent:
            places = [event.payload]
        elif event.kind == events.CALL:
            # What a callee writes is not known yet.
            given = (each for value in event.payload.known.values() for each in value)
            places = [at for one, at in given if at and at.kind is Root.FRESH and memory.is_mutable(one)]
        for place in places:
            made = place.root.origin
            if place.root is not run.frame and not (isinstance(made, tuple) and made[0].start in body):
                return True
    return False


def _note_resizing(run: Activation, iterables: Value, first_event: int, loop: ir.For) -> None:
    """A list that grows keeps the loop going. A dict or a set that changes its size ends it with an error."""
    builtins, watched = run.builtins, {}
    for one, place in iterables:
        held = run.heap.cells.get(place, {}).values() if place and type(one.detail) is lazy.Deferred else ()
        for each, inner in ((one, place), *(item for value in held for item in value)):
            if each.cls in (builtins.list, builtins.dict, builtins.set) and inner:
                watched[inner] = each.cls
    if not watched:
        return
    for event in run.events[first_event:]:
        if event.kind == events.WRITE and event.payload.field in (SIZE, KEYS):
            changed, is_resized = [event.payload.parent], event.payload.field == SIZE
        elif event.kind == events.CALL and (callee := run.link.peek(event.payload.callee)):
            given = (event.payload.known.get(place, ()) for place, field in callee.stores if field == ITEMS)
            changed, is_resized = [place for value in given for _, place in value], False
        else:
            continue
        for place in changed:
            if place in watched and place.kind is not Root.OPAQUE and event.anchor.start < loop.body[-1].end:
                run.hazard(hazards.DIVERGES if watched[place] is builtins.list else hazards.MAY_FAIL)
                if is_resized and watched[place] is not builtins.list:
                    run.raises("RuntimeError", f"resizing a {watched[place]} while iterating over it")
