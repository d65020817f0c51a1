"""Whether a loop goes on to another round after one of its statements."""

from __future__ import annotations

from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk
from effectlint.rules.support.conditions import conditions
from effectlint.rules.support.influence import changed_by
from effectlint.rules.support.spelling import path_of
from effectlint.rules.support.structure import contains, structure_of


def goes_on(facts: Facts, function: ir.Function, loop: ir.For, node: ir.Node) -> bool:
    """False also where an exit may depend on the node having run: `if remove(x): break`, or a flag."""
    structure, stops = structure_of(function), facts.record(function).stops
    statement = structure.statement_of(node)
    if isinstance(statement, ir.Return | ir.Raise):
        return False
    if isinstance(statement, ir.If) and _has_exit(function, loop, statement):
        return False
    signs = _signs(function, statement)
    flags = {path for test, _ in conditions(function, node) if (path := path_of(test))}
    while statement is not loop:
        place = structure.places[statement]
        following = list(structure.following(statement))
        if isinstance(place.parent, ir.Try) and place.block is place.parent.body:
            following += place.parent.orelse
        for later in following:
            if any(_is_jump(function, loop, one, "continue") for one in statements([later])):
                return True
            if later in stops:
                if _has_exit(function, loop, later) or not _has_jump(later):
                    return False
                break
            tests = [arm.test for arm in later.arms] if isinstance(later, ir.If) else []
            asks = any(path_of(one) in signs for one in walk(*tests)) or any(
                path_of(one) in flags for one in tests
            )
            if asks and _has_exit(function, loop, later):
                return False
        if place.parent is None:
            return False
        statement = place.parent
        # The `for ... else: continue` that lets an inner `break` fall on to an outer one.
        if statement is not loop and isinstance(statement, ir.For | ir.While) and statement in stops:
            return False
    return True


def _signs(function: ir.Function, statement: ir.Stmt) -> set[str]:
    """What a later test may ask to learn that the statement ran: what is set beside it."""
    place = structure_of(function).places[statement]
    is_branch = not isinstance(place.parent, ir.For)
    beside = [one for one in place.block if is_branch and isinstance(one, ir.Assign | ir.AugAssign)]
    inner = list(statements([statement]))
    changed = [
        target for one in (*beside, *inner) if not isinstance(one, ir.Eval) for target in changed_by(one)
    ]
    return set(filter(None, map(path_of, changed)))


def _is_jump(function: ir.Function, loop: ir.For, statement: ir.Stmt, kind: str) -> bool:
    is_kind = isinstance(statement, ir.Jump) and statement.kind == kind
    return is_kind and structure_of(function).places[statement].loop is loop


def _has_jump(statement: ir.Stmt) -> bool:
    return any(isinstance(one, ir.Jump) for one in statements([statement]))


def _has_exit(function: ir.Function, loop: ir.For, statement: ir.Stmt) -> bool:
    return contains(loop, statement) and any(
        isinstance(one, ir.Return | ir.Raise) or _is_jump(function, loop, one, "break")
        for one in statements([statement])
    )
