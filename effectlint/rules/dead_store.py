"""A store that is overwritten before any read, or that puts back what is there."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.algebra.findings import Step
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, Remove
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.dead_locals import listed, locals_of
from effectlint.rules.support.dead_loops import idle_loops
from effectlint.rules.support.deletion import Grounds, Removal, is_excused, where_it_stands
from effectlint.rules.support.finalisers import has_own_finalisers
from effectlint.rules.support.get_put import stored_back
from effectlint.rules.support.lifetimes import Lifetime, lifetime
from effectlint.rules.support.local_stores import removal_of
from effectlint.rules.support.places import held_lifetime, path_of
from effectlint.rules.support.proofs import quoted
from effectlint.rules.support.put_put import PutPut
from effectlint.rules.support.salvage import keeping, salvage

_PUT_PUT = "PutPut: it is certainly overwritten, and nothing in between can read it, raise or suspend"


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    for function in context.functions:
        if function.kind not in ("def", "module"):
            continue
        found = {one.node: one for one in (*_locals(facts, function), *_overwritten(facts, function))}
        for statement, read, grounds in stored_back(facts, function):
            if statement not in found and (removal := _put_back(facts, function, statement, read, grounds)):
                found[statement] = removal
        for removal in found.values():
            if removal.node not in idle_loops(facts, function).inside:
                yield removal.diagnostic(unit, function)


def _step(facts: Facts, function: ir.Function, node: ir.Node, message: str) -> Grounds:
    source = facts.unit_of(function).source
    return Grounds(steps=(Step(source.path, source.line_of(node.start), message),))


def _title(kept: object) -> str:
    return "remove the store, and keep the call" if kept else "remove the store"


def _locals(facts: Facts, function: ir.Function) -> Iterator[Removal]:
    if function.kind != "def" or all(len(binders) < 2 for binders in function.bindings.values()):
        return
    variables = locals_of(facts, function)
    for statement in variables.dead:
        if (later := variables.overwriter(statement)) and (found := removal_of(facts, function, statement)):
            message = f"the value assigned to {listed(statement)} is overwritten before anything reads it"
            grounds = _step(facts, function, later, "assigned again here") | found.grounds
            law = "PutPut: no path from here reads the variable before it is assigned again"
            yield Removal(statement, message, law, grounds, _title(found.kept), found.edits)


def _overwritten(facts: Facts, function: ir.Function) -> Iterator[Removal]:
    unit = facts.unit_of(function)
    by_path: dict[object, Grounds | None] = {}
    for statement, later in PutPut(facts, function).found.items():
        target = statement.targets[0] if isinstance(statement, ir.Assign) else statement.target
        value = statement.value
        assert value is not None
        if (isinstance(target, ir.Name) and target.name == "_") or is_excused(unit, statement):
            continue
        parts = salvage(facts, function, value)
        grounds = _step(facts, function, later.store, "stored again here") | later.grounds
        grounds |= parts.grounds if parts else Grounds(obstacle="the value may raise, or has an effect")
        placed = where_it_stands(facts, function, statement, grounds)
        if (path := path_of(target)) not in by_path:
            by_path[path] = _lifetimes(facts, function, target)
        if placed is None or (lifetimes := by_path[path]) is None:
            continue
        if isinstance(statement, ir.Assign) and statement.annotation:  # side: it declares the type
            placed |= Grounds(obstacle="it also declares the type")
        kept = parts.kept if parts else ()
        if not all(lifetime(facts, function, facts.value(function, one)) is Lifetime.INERT for one in kept):
            placed |= Grounds(obstacle="the store may be what keeps the object alive")
        edits: tuple[Edit, ...] = (
            keeping(unit.source.text, statement, value, kept) if kept else (Remove((statement,)),)
        )
        message = f"the value stored in {quoted(target)} is overwritten before anything reads it"
        yield Removal(statement, message, _PUT_PUT, placed | lifetimes, _title(kept), edits)


def _lifetimes(facts: Facts, function: ir.Function, target: ir.Expr) -> Grounds | None:
    """Without the first store, the old value is freed later, and the first value sooner."""
    held = held_lifetime(facts, function, target)
    if held is Lifetime.MATTERS:  # side: the store frees an object with a finaliser
        return None
    # No effect comes between the stores, so only a finaliser that looks at the project's state can tell.
    if held is Lifetime.UNSURE and has_own_finalisers(facts):  # side: the store may free such an object
        return Grounds(obstacle="it lets go of an earlier value, whose lifetime may matter")
    return Grounds()


def _put_back(
    facts: Facts, function: ir.Function, statement: ir.Assign, read: ir.Expr, grounds: Grounds
) -> Removal | None:
    placed = where_it_stands(facts, function, statement, grounds)
    if placed is None or is_excused(facts.unit_of(function), statement):
        return None
    if read is not statement.value:
        placed |= _step(facts, function, read, "read here")
    message = f"this stores back the value that {quoted(statement.targets[0])} has"
    law = "GetPut: the value was read from the same place, and nothing in between can write it"
    return Removal(statement, message, law, placed, _title(()), (Remove((statement,)),))


RULE = Rule(
    name="dead-store",
    summary="A store that is overwritten before any read, or that puts back what was just read.",
    why="The first value never counts, which is often a slip: a wrong name, or a missing branch. The rule "
    "covers locals, globals, closure variables, attributes and items, and follows calls to see their reads.",
    example="def size(n: int, big: bool) -> int:\n    size = n * 7\n"
    "    size = 100 if big else 10\n    return size\n",
    instead="def size(n: int, big: bool) -> int:\n    size = 100 if big else 10\n    return size\n",
    check=check,
    fix="Removes the store, and keeps a call with an effect as a statement. An annotation moves to the "
    "next assignment. The store must run no user code and leave the order of keys and attributes as it was. "
    "The fix is unsafe if an operand has no known type, or if the two stores look like a copied line. There "
    "is none where the store may keep an object alive or release one.",
)
