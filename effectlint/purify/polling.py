"""Refuses a loop that may be waiting for a thread or a signal handler to write the state.

The pure version is given the state once, so it would wait for ever.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import or_

from effectlint.algebra import hazards
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.tree import Tree, inside


def check_polling(tree: Tree, plan: Plan) -> None:
    seen = reduce(or_, tree.facts.marks.of.values())
    has_threads = bool(seen & hazards.SYNCHRONISES)
    has_handlers = bool(seen & hazards.HANDS_OVER)
    for loop in (one for one in walk(*plan.function.body) if isinstance(one, ir.While | ir.For)):
        tests = [one.test for one in walk(loop) if isinstance(one, ir.Arm | ir.While)]
        tested = dict(_used(plan, *tests))
        for variable, node in _used(plan, loop):
            is_only_read = variable.is_shared and variable not in plan.outputs
            if isinstance(loop, ir.While):
                may_wait = (is_only_read and has_handlers) or (
                    has_threads and (is_only_read or variable in tested)
                )
            else:
                may_wait = has_threads and is_only_read and variable in tested and tree.is_atomic(node)
            if may_wait:
                reason = f"a loop tests `{variable.name}`, which a thread or a handler may change"
                raise tree.refusal(reason, node)


def _used(plan: Plan, *roots: ir.Node) -> Iterator[tuple[Variable, ir.Expr]]:
    for node in (one for one in inside(*roots) if isinstance(one, ir.Expr)):
        site = plan.sites.get(node) if isinstance(node, ir.Call) else None
        found = site.callee.inputs if site else filter(None, [plan.mentions.get(node)])
        yield from ((one, node) for one in found if one.kind != "local")
