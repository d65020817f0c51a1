"""A value without effect that nothing uses: a bare expression, an unused local, a loop that does nothing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Remove
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.intent.purposes import is_named_as_benchmark, is_named_as_test
from effectlint.rules.support.dead_locals import Store, listed, locals_of
from effectlint.rules.support.dead_loops import chain_before, idle_loops, idle_updates
from effectlint.rules.support.deletion import (
    Grounds,
    Removal,
    deletable,
    is_excused,
    is_probed,
    where_it_stands,
)
from effectlint.rules.support.local_stores import removal_of
from effectlint.rules.support.proofs import quoted
from effectlint.rules.support.salvage import binds_a_name, keeping, salvage
from effectlint.rules.support.structure import structure_of

_LAW = "Dead Computation: it writes nothing, has no effect, cannot raise and terminates"
_PARTIAL_LAW = "Dead Computation: apart from the calls that stay, it has no effect and cannot raise"
# On a value of unknown type, libraries give these a meaning of their own: a pipe, a link between tasks.
_WIRING = frozenset({"|", "&", "^", ">>", "<<", "@"})


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    for function in context.functions:
        if function.kind not in ("def", "module") or is_named_as_benchmark(function):
            continue
        loops = idle_loops(facts, function)
        for loop, grounds in loops.found.items():
            message = "this loop has no effect, and nothing reads what it computes"
            removal = Removal(loop, message, _LAW, grounds, "remove the loop", (Remove((loop,)),))
            yield removal.diagnostic(
                unit, function, (loop.iterable if isinstance(loop, ir.For) else loop.test).end
            )
        for removal in (*_bare_expressions(facts, function), *_unused_locals(facts, function)):
            if removal.node not in loops.inside:
                yield _with_its_branch(facts, function, removal).diagnostic(unit, function)
        yield from _empty_branches(facts, function)


def _bare_expressions(facts: Facts, function: ir.Function) -> Iterator[Removal]:
    unit = facts.unit_of(function)
    for statement in structure_of(function).statements:
        if type(statement) is not ir.Eval or type(statement.value) is ir.Call:
            continue
        value = statement.value
        if _is_idiom(facts, function, statement) or is_excused(unit, statement):  # side: an idiom
            continue
        parts = salvage(facts, function, value)
        if parts is None or parts.kept == (value,):
            continue
        # `first(), second()` is a way to write two statements on one line.
        if (
            type(value) is ir.Display
            and value.kind == "tuple"
            and parts.kept[1:]
            and [*parts.kept] == value.items
        ):
            continue
        grounds = where_it_stands(facts, function, statement, parts.grounds)
        if grounds is None:
            continue
        if is_probed(facts, function, statement):  # side: a bare expression probes, whatever its types
            continue
        if grounds.safety == "unsafe" and _is_for_its_effect(function, value):  # side: an untyped probe
            continue
        if parts.kept:
            edits = keeping(unit.source.text, statement, value, parts.kept)
            message = f"the value of {quoted(value)} is not used"
            yield Removal(statement, message, _PARTIAL_LAW, grounds, "keep only the calls", edits)
        else:
            message = f"{quoted(value)} has no effect, and its value is not used"
            yield Removal(statement, message, _LAW, grounds, "remove it", (Remove((statement,)),))


def _is_idiom(facts: Facts, function: ir.Function, statement: ir.Eval) -> bool:
    """Text for readers, a stub, or a name that is mentioned so that an import or a closure keeps it."""
    match statement.value:
        case ir.Const(value=constant):
            block = structure_of(function).places[statement].block
            is_alone = constant is None and all(
                type(one) is ir.Eval and type(one.value) is ir.Const for one in block
            )
            return isinstance(constant, str) or constant is ... or is_alone
        case ir.Name(name=name, scope=scope):
            owner = function if scope is ir.Scope.LOCAL else facts.unit_of(function).module.top
            is_imported = any(isinstance(one, ir.Imported) for one in owner.bindings.get(name, ()))
            return is_imported or scope is ir.Scope.FREE or name.startswith("_")
    return isinstance(statement.value, ir.Suspend | ir.Generator)


def _empty_branches(facts: Facts, function: ir.Function) -> Iterator[Diagnostic]:
    """What is left of an `if` whose body was dead."""
    unit = facts.unit_of(function)
    for statement in structure_of(function).statements if function.kind == "def" else ():
        if (
            type(statement) is not ir.If
            or statement.orelse
            or statement in idle_loops(facts, function).inside
        ):
            continue
        if not all(type(one) is ir.Nop and not one.names for arm in statement.arms for one in arm.body):
            continue
        if grounds := _idle_tests(facts, function, statement):
            message = "this `if` has nothing in it, and its test has no effect"
            removal = Removal(statement, message, _LAW, grounds, "remove it", (Remove((statement,)),))
            yield removal.diagnostic(unit, function, statement.arms[0].test.end)


def _idle_tests(facts: Facts, function: ir.Function, branching: ir.If) -> Grounds | None:
    """The grounds on which its tests can safely be left out."""
    grounds = Grounds()
    for test in (arm.test for arm in branching.arms):
        idle = None if binds_a_name(test) else deletable(facts, function, test)
        if not (idle := idle and where_it_stands(facts, function, branching, idle)) or idle.safety != "safe":
            return None
        grounds |= idle
    return grounds


def _with_its_branch(facts: Facts, function: ir.Function, removal: Removal) -> Removal:
    """An `if` goes with the only statement in it."""
    structure = structure_of(function)
    statement = structure.statement_of(removal.node)
    while removal.edits == (Remove((statement,)),):
        match parent := structure.places[statement].parent:
            case ir.If(arms=[ir.Arm(body=[_])], orelse=[]) if (
                idle := _idle_tests(facts, function, parent)
            ) and not idle.obstacle:
                title, edits = "remove it, and the `if` around it", (Remove((parent,)),)
                removal = replace(removal, title=title, edits=edits, grounds=removal.grounds | idle)
                statement = parent
            case _:
                break
    return removal


def _is_for_its_effect(function: ir.Function, value: ir.Expr) -> bool:
    """Nobody writes `x.y` on a line of its own except to load it or to see it fail."""
    if isinstance(value, ir.Op):
        return value.op in _WIRING or is_named_as_test(function)
    if isinstance(value, ir.Display) and value.kind == "tuple":
        return any(_is_for_its_effect(function, one) for one in value.items)
    return isinstance(value, ir.Attribute | ir.Subscript | ir.Comprehension)


def _unused_locals(facts: Facts, function: ir.Function) -> Iterator[Removal]:
    binders = chain.from_iterable(function.bindings.values())
    if function.kind != "def" or not any(isinstance(one, Store) for one in binders):
        return
    variables = locals_of(facts, function)
    updated: set[ir.Stmt] = set()
    for updates, grounds in idle_updates(facts, function):
        updated.update(updates)
        message = f"{listed(updates[0])} is updated, but never read"
        yield Removal(updates[0], message, _LAW, grounds, "remove the updates", (Remove(tuple(updates)),))
    chained: set[int] = set()
    for statement in reversed(variables.dead):
        if statement in updated or variables.overwriter(statement):
            continue
        if (removal := _unused_local(facts, function, statement)) is None:
            continue
        block = id(variables.structure.places[statement].block)
        if block not in chained and removal.edits == (Remove((statement,)),) and not removal.grounds.obstacle:
            chained.add(block)
            if leading := chain_before(facts, function, statement):
                title = "remove it, and the assignments that only lead to it"
                removal = replace(removal, title=title, edits=(Remove((*leading, statement)),))
        yield removal


def _unused_local(facts: Facts, function: ir.Function, statement: Store) -> Removal | None:
    found = removal_of(facts, function, statement)
    if found is None or found.kept is None:
        return None
    if found.kept == (statement.value,):  # side: all of it has an effect
        return None
    law, title = (_PARTIAL_LAW, "keep only the calls") if found.kept else (_LAW, "remove the assignment")
    message = f"nothing reads the value assigned to {listed(statement)}"
    message += "" if found.kept else ", and computing it has no effect"
    return Removal(statement, message, law, found.grounds, title, found.edits)


_WEIGH = "def weigh(values: list[int]) -> int:\n    return sum(v * v for v in values)\n\n\n"

RULE = Rule(
    name="dead-computation",
    summary="A value without effect that nothing uses: a bare expression, an unused local, "
    "a loop that does nothing.",
    why="It costs time and attention, and often the value was meant to be used. A call counts too, "
    "once it is proved to write nothing, to have no effect, never to raise and to terminate.",
    example=_WEIGH
    + "def count(values: list[int]) -> int:\n    weight = weigh(values)\n    return len(values)\n",
    instead=_WEIGH + "def count(values: list[int]) -> int:\n    return len(values)\n",
    check=check,
    fix="Removes it, with an `if` that has nothing else in it, and keeps any call inside it that has an "
    "effect. The fix is unsafe if an operand has no known type, or if the code looks like a mistake, as a "
    "bare expression does. There is none where the variable may keep an object alive or release one, nor "
    "inside `try` or `with` when the proof rests on an annotation. Names that start with `_` are never "
    "reported.",
)
