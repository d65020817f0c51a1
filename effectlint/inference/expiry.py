"""Where the variables of a long function are last used. Each branch copies all that are still kept."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict

from effectlint.ir import nodes as ir
from effectlint.ir.walk import blocks, statements, walk

# With fewer variables, copying them costs less than finding out.
_MANY = 80


def expiries(function: ir.Function) -> dict[ir.Stmt, list[str]]:
    """The variables that nothing reads once each statement has finished."""
    if len(function.bindings) < _MANY or function.kind == "module":
        return {}
    uses: dict[str, list[int]] = defaultdict(list)
    for node in walk(*function.body):
        if type(node) is ir.Name and node.scope is ir.Scope.LOCAL and node.name not in function.cells:
            uses[node.name].append(node.start)
    homes = _homes(function, uses)
    found: dict[ir.Stmt, list[str]] = defaultdict(list)
    for name, starts in uses.items():
        block = homes.get(name, function.body)
        found[block[bisect_right(block, max(starts), key=lambda one: one.start) - 1]].append(name)
    return dict(found)


def _homes(function: ir.Function, uses: dict[str, list[int]]) -> dict[str, list[ir.Stmt]]:
    """The inner blocks that set a variable first and hold all its uses, so that no loop carries it round."""
    homes = {}
    for block in (block for statement in statements(function.body) for block in blocks(statement)):
        for statement in block:
            match statement:
                case ir.Assign(targets=[ir.Name(name=name) as target], value=ir.Expr()) if name in uses:
                    others = (start for start in uses[name] if start != target.start)
                    if all(statement.end <= start < block[-1].end for start in others):
                        homes[name] = block
    return homes
