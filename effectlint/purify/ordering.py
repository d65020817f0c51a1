"""Keeps the order of evaluation when part of an expression moves ahead of its statement."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

from effectlint.inference import events
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children, walk
from effectlint.purify.failures import Failures
from effectlint.purify.naming import Names
from effectlint.purify.patch import Patch
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.refusal import Refused
from effectlint.purify.tree import Tree, inside

_SNAPSHOTS = frozenset({"builtins.list", "builtins.tuple", "builtins.range"})


class Ordering:
    def __init__(
        self,
        tree: Tree,
        plan: Plan,
        failures: Failures,
        patch: Patch,
        local: Mapping[Variable, str],
        names: Names,
    ) -> None:
        self._tree, self._plan, self._failures = tree, plan, failures
        self._patch, self._local, self._names = patch, local, names
        # The expressions that have become the name of a temporary.
        self._moved: set[ir.Node] = set()

    def take(self, node: ir.Expr) -> str:
        """The expression's text, fit to stand on the right of an assignment."""
        text = self._patch.read(node.start, node.end)
        is_open = "\n" in text and not isinstance(node, ir.Call | ir.Comprehension)
        return f"({text})" if is_open or (isinstance(node, ir.Bind) and node not in self._moved) else text

    def stand_in(self, node: ir.Expr, name: str) -> None:
        self._patch.replace(node.start, node.end, name)
        self._moved.add(node)

    def written_by(self, node: ir.Node) -> set[Variable]:
        """By the calls in it that have not moved yet."""
        calls = (one for one in self._remaining(node) if isinstance(one, ir.Call) and one in self._plan.sites)
        return {variable for one in calls for variable in self._plan.sites[one].written}

    def make_way(self, moving: ir.Expr, holder: ir.Node) -> list[str]:
        """Saves what `holder` evaluates before `moving`, and might come out differently after it."""
        path: list[ir.Node] = [moving]
        while path[-1] is not holder:
            path.append(self._tree.parent[path[-1]])
        lines = []
        for node, parent in reversed(list(pairwise(path))):
            if not _always_evaluates(parent, node):
                raise self.immovable(moving)
            if isinstance(parent, ir.AugAssign) and node is parent.value:
                lines += self._save_target(parent, moving)
                continue
            parts = children(parent)
            for earlier in parts[: parts.index(node)]:
                lines += self._save(earlier, moving)
        return lines

    def immovable(self, node: ir.Node) -> Refused:
        reason = (
            f"{self._tree.quote(node)} writes state from a place that no statement can come before; "
            "give the call a statement of its own"
        )
        return self._tree.refusal(reason, node)

    def check_loop(self, iterable: ir.Expr, call: ir.Call) -> None:
        """The call gives back a new container, and a loop that is under way would stay with the old one."""
        plan, tree = self._plan, self._tree
        is_made = isinstance(iterable, ir.Call | ir.Subscript | ir.Comprehension | ir.Display)
        if not (is_made and tree.classes(iterable) <= _SNAPSHOTS):
            for variable in self.touched(iterable):
                if variable in plan.containers and variable in plan.sites[call].written:
                    raise tree.refusal(
                        f"{tree.quote(call)} changes `{variable.name}` during a loop over it", call
                    )

    def touched(self, expr: ir.Node) -> Iterator[Variable]:
        plan = self._plan
        for node in self._remaining(expr):
            if node in plan.mentions:
                yield plan.mentions[node]
            elif isinstance(node, ir.Call) and node in plan.sites:
                yield from plan.sites[node].callee.inputs

    def _remaining(self, root: ir.Node) -> list[ir.Node]:
        gone = {one for node in inside(root) if node in self._moved for one in inside(node)}
        return [one for one in inside(root) if one not in gone]

    def _acts(self, node: ir.Node) -> bool:
        """Whether the operation binds a name or changes an object, even a local one."""
        found = self._tree.events(node)
        calls = (
            one.payload.callee for one in found if one.kind == events.CALL and node not in self._plan.sites
        )
        changes = any(self._tree.facts.behaviour(one).writes for one in calls)
        return changes or isinstance(node, ir.Bind) or any(one.kind == events.WRITE for one in found)

    def _can_wait(self, earlier: ir.Node, moving: ir.Expr) -> bool:
        plan = self._plan
        if earlier in self._moved or isinstance(earlier, ir.Const):
            return True
        overtaking, written = self._remaining(moving), self.written_by(moving)
        if isinstance(earlier, ir.Name) or earlier in plan.mentions:
            is_bound = any(isinstance(one, ir.Bind) for one in overtaking)
            return not is_bound and plan.mentions.get(earlier) not in written & plan.rebound.keys()
        nodes = self._remaining(earlier)
        may_raise = any(one.raised for node in nodes for one in self._failures.at(plan, node))
        acts = any(map(self._acts, (*nodes, *overtaking)))
        return not (may_raise or acts or written.intersection(self.touched(earlier)))

    def _save(self, earlier: ir.Node, moving: ir.Expr) -> list[str]:
        tree = self._tree
        if self._can_wait(earlier, moving):
            return []
        parent = tree.parent[earlier]
        op = earlier.op if isinstance(earlier, ir.Op) else ""
        is_method = isinstance(earlier, ir.Attribute) and getattr(parent, "func", None) is earlier
        is_field = op.startswith("format")
        # These are not values, so their parts are saved.
        if is_method or op in ("pair", "slice") or isinstance(earlier, ir.Keyword):
            return [line for part in children(earlier) for line in self._save(part, moving)]
        if is_field and isinstance(earlier, ir.Op) and len(earlier.operands) == 1:
            is_plain = tree.is_atomic(earlier.operands[0]) and "=" not in tree.text(earlier)
            if is_plain:
                return self._save(earlier.operands[0], moving)
        is_value = not is_field and not isinstance(earlier, ir.Starred | ir.Generator)
        holds = not self._plan.containers.keys().isdisjoint(self.touched(earlier))
        if not isinstance(earlier, ir.Expr) or not is_value or (holds and not tree.is_atomic(earlier)):
            raise self.entangled(earlier, moving)
        variable = self._plan.mentions.get(earlier)
        name = self._names.fresh(f"old_{self._local[variable]}" if variable else "value")
        line = f"{name} = {self.take(earlier)}"
        self.stand_in(earlier, name)
        return [line]

    def _save_target(self, statement: ir.AugAssign, moving: ir.Expr) -> list[str]:
        """`x += f()` reads `x` before it calls `f`."""
        target, patch, tree = statement.target, self._patch, self._tree
        if self._can_wait(target, moving):
            return []
        is_variable = isinstance(target, ir.Name) or target in self._plan.mentions
        # The store may fail if the call has changed the container.
        is_steady = is_variable or (
            self.written_by(statement.value).isdisjoint(self.touched(target))
            and all(isinstance(one, ir.Name | ir.Const) for one in children(target))
            and not any(isinstance(one, ir.Bind) for one in walk(statement.value))
        )
        if not is_steady or not tree.is_atomic(target):
            raise self.entangled(target, moving)
        text = patch.read(target.start, target.end)
        old = self._names.fresh(f"old_{text}" if is_variable else "value")
        operator = tree.unit.source.text.index(f"{statement.op}=", target.end)
        patch.replace(operator, operator + len(statement.op) + 1, f"= {old} {statement.op}")
        if not isinstance(statement.value, ir.Call):
            patch.insert(statement.value.start, "(")
            patch.insert(statement.value.end, ")")
        self._moved.add(target)
        return [f"{old} = {text}"]

    def entangled(self, earlier: ir.Node, moving: ir.Node) -> Refused:
        reason = (
            f"{self._tree.quote(earlier)} is evaluated before {self._tree.quote(moving)}, which writes "
            "state; give the call a statement of its own"
        )
        return self._tree.refusal(reason, moving)


def _always_evaluates(parent: ir.Node, child: ir.Node) -> bool:
    """Whether the part is evaluated once, after all the parts before it and with nothing in between."""
    match parent:
        case ir.Logic() | ir.Choice() | ir.Comprehension() | ir.Clause():
            return child is children(parent)[0]
        case ir.Compare():
            return child in parent.operands[:2]
        case ir.Assign():
            return child is parent.value or (len(parent.targets) == 1 and isinstance(child, ir.Subscript))
        case ir.Op():
            # A template string keeps the text of its fields.
            return parent.op != "tstring"
    return not isinstance(parent, ir.Assert | ir.Lambda | ir.Define | ir.DefineClass | ir.Delete)
