"""Which variables a loop does not carry from one round to the next. They need no second pass over it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from effectlint.ir import nodes as ir
from effectlint.ir.walk import blocks, statements, walk


def set_anew(function: ir.Function, loop: ir.For | ir.While, *, has_breaks: bool) -> set[str]:
    """The locals that a round reads only after it has assigned them. A `break` reads them all."""
    found = {one.name for one in _plain_names(loop.target)} if isinstance(loop, ir.For) else set()
    if not has_breaks:
        found |= _assigned_before_use(loop)
    return found.difference(function.cells)


def _assigned_before_use(loop: ir.For | ir.While) -> set[str]:
    targets: set[ir.Name] = set()
    # The stretches of source in which each variable has a value from this round.
    assigned: dict[str, list[range]] = defaultdict(list)
    for block in (loop.body, *(inner for one in statements(loop.body) for inner in blocks(one))):
        for statement in block:
            for name, stretch in _assignments(statement, block):
                targets.add(name)
                assigned[name.name].append(stretch)
    found = set(assigned)
    for node in walk(loop.target if isinstance(loop, ir.For) else loop.test, *loop.body):
        if type(node) is not ir.Name or node.name not in found or node in targets:
            continue
        if not any(node.start in stretch for stretch in assigned[node.name]):
            found.remove(node.name)
    return found


def _assignments(statement: ir.Stmt, block: list[ir.Stmt]) -> Iterator[tuple[ir.Name, range]]:
    if type(statement) is ir.Assign and statement.value is not None:
        for target in statement.targets:
            yield from ((one, range(statement.end, block[-1].end)) for one in _plain_names(target))
    elif type(statement) is ir.For and statement.body:
        body = range(statement.body[0].start, statement.body[-1].end)
        yield from ((one, body) for one in _plain_names(statement.target))


def _plain_names(target: ir.Expr) -> list[ir.Name]:
    """Empty for a target with more than names, as `a, a.b = …` reads a variable too."""
    names = [one for one in walk(target) if type(one) is not ir.Display and type(one) is not ir.Starred]
    found = [one for one in names if type(one) is ir.Name and one.scope is ir.Scope.LOCAL]
    return found if len(found) == len(names) else []
