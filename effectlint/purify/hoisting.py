"""Takes the calls that write state out of their expressions, into statements that unpack their results."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

from effectlint.inference import events
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children, walk
from effectlint.purify.failures import Failures
from effectlint.purify.naming import Names
from effectlint.purify.patch import Patch
from effectlint.purify.plan import Plan, Site, Variable
from effectlint.purify.refusal import Refused
from effectlint.purify.tree import Tree, inside


class Hoister:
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
        self._moved: set[ir.Node] = set()
        self._unused: str | None = None

    def writing_calls(self, root: ir.Node) -> Iterator[ir.Call]:
        """In the order in which they are made."""
        for child in children(root):
            yield from self.writing_calls(child)
        if isinstance(root, ir.Call) and root in self._plan.sites and self._plan.sites[root].callee.outputs:
            yield root

    def _discard(self) -> str:
        self._unused = self._unused or self._names.fresh("_", "_unused")
        return self._unused

    def targets(self, site: Site, result: str | None) -> list[str]:
        found = [site.in_caller(one) for one in site.callee.outputs]
        names = [self._local[one] if one else self._discard() for one in found]
        return [result or self._discard(), *names] if site.callee.has_result else names

    def unpacking(self, call: ir.Call, result: str | None) -> str:
        targets = self.targets(self._plan.sites[call], result)
        return f"{', '.join(targets)} = {self._patch.read(call.start, call.end)}"

    def hoist(self, call: ir.Call, holder: ir.Node) -> list[str]:
        """The statements that must come before `holder`, in which the call is then just a name."""
        lines = self.prepare(call, holder)
        callee = self._plan.sites[call].callee
        if callee.returned is not None:
            reason = f"`{callee.function.name}` returns the container that it changes, under a second name"
            raise self._tree.refusal(reason, call)
        result = self._names.fresh(f"{callee.function.name.strip('_')}_result") if callee.has_result else None
        lines.append(self.unpacking(call, result))
        self._patch.replace(call.start, call.end, result or "None")
        self._moved.add(call)
        return lines

    def prepare(self, call: ir.Call, holder: ir.Node) -> list[str]:
        """Saves what is evaluated before the call and might come out differently after it."""
        self._check_loops(call)
        path: list[ir.Node] = [call]
        while path[-1] is not holder:
            path.append(self._tree.parent[path[-1]])
        lines = []
        for node, parent in reversed(list(pairwise(path))):
            if not _always_evaluates(parent, node):
                raise self.conditional(call)
            if isinstance(parent, ir.AugAssign) and node is parent.value:
                lines += self._save_target(parent, call)
                continue
            parts = children(parent)
            for earlier in parts[: parts.index(node)]:
                lines += self._save(earlier, call)
        return lines

    def conditional(self, call: ir.Call) -> Refused:
        reason = (
            f"{self._tree.quote(call)} writes state from a part of an expression that is not evaluated "
            "exactly once; give the call a statement of its own"
        )
        return self._tree.refusal(reason, call)

    def _check_loops(self, call: ir.Call) -> None:
        """The call gives back a new container, and a loop that is under way would stay with the old one."""
        plan, tree = self._plan, self._tree
        changed = {one for one in plan.sites[call].written if one in plan.containers}
        for loop in tree.ancestors(call):
            if isinstance(loop, ir.For) and call.start >= loop.body[0].start:
                is_taken = isinstance(loop.iterable, ir.Call | ir.Subscript | ir.Comprehension | ir.Display)
                is_taken &= tree.classes(loop.iterable) <= {
                    "builtins.list",
                    "builtins.tuple",
                    "builtins.range",
                }
                if not is_taken and (walked := changed.intersection(self._touched(loop.iterable))):
                    reason = f"{tree.quote(call)} changes `{walked.pop().name}` during a loop over it"
                    raise tree.refusal(reason, call)

    def _touched(self, expr: ir.Node) -> Iterator[Variable]:
        plan = self._plan
        gone = {one for node in walk(expr) if node in self._moved for one in inside(node)}
        for node in inside(expr):
            if node in plan.mentions and node not in gone:
                yield plan.mentions[node]
            elif isinstance(node, ir.Call) and node in plan.sites and node not in gone:
                yield from plan.sites[node].callee.inputs

    def _remaining(self, node: ir.Node) -> Iterator[ir.Node]:
        if node not in self._moved:
            yield node
            for child in children(node):
                yield from self._remaining(child)

    def _acts(self, node: ir.Node) -> bool:
        """Whether the operation binds a name or changes an object, even a local one."""
        found = self._tree.events(node)
        calls = (one.payload.callee for one in found if one.kind == events.CALL)
        changes = any(self._tree.facts.behaviour(one).writes for one in calls)
        return changes or isinstance(node, ir.Bind) or any(one.kind == events.WRITE for one in found)

    def _can_wait(self, earlier: ir.Node, call: ir.Call) -> bool:
        plan = self._plan
        if earlier in self._moved or isinstance(earlier, ir.Const):
            return True
        moving = [one for argument in call.args for one in self._remaining(argument)]
        written = set(plan.sites[call].written)
        if isinstance(earlier, ir.Name) or earlier in plan.mentions:
            is_bound = any(isinstance(one, ir.Bind) for one in moving)
            return not is_bound and plan.mentions.get(earlier) not in written & plan.rebound.keys()
        nodes = list(self._remaining(earlier))
        may_raise = any(one.raised for node in nodes for one in self._failures.at(plan, node))
        acts = any(map(self._acts, (*nodes, *moving)))
        return not (may_raise or acts or written.intersection(self._touched(earlier)))

    def _save(self, earlier: ir.Node, call: ir.Call) -> list[str]:
        tree = self._tree
        if self._can_wait(earlier, call):
            return []
        parent = tree.parent[earlier]
        is_method = (
            isinstance(earlier, ir.Attribute) and isinstance(parent, ir.Call) and parent.func is earlier
        )
        is_grouping = isinstance(earlier, ir.Op) and earlier.op in ("pair", "slice")
        is_field = (
            isinstance(earlier, ir.Op)
            and earlier.op.startswith("format")
            and tree.is_atomic(earlier.operands[0])
        )
        if is_method or is_grouping or is_field or isinstance(earlier, ir.Keyword):
            return [line for part in children(earlier) for line in self._save(part, call)]
        is_whole = isinstance(earlier, ir.Expr) and not isinstance(earlier, ir.Starred | ir.Generator)
        is_whole &= not any(
            isinstance(one, ir.Op) and one.op.startswith("format") for one in (earlier, parent)
        ) or (isinstance(earlier, ir.Name) and "=" not in tree.text(parent))
        holds = not self._plan.containers.keys().isdisjoint(self._touched(earlier))
        if not isinstance(earlier, ir.Expr) or not is_whole or (holds and not tree.is_atomic(earlier)):
            raise self._entangled(earlier, call)
        variable = self._plan.mentions.get(earlier)
        name = self._names.fresh(f"old_{self._local[variable]}" if variable else "value")
        text = self._patch.read(earlier.start, earlier.end)
        self._patch.replace(earlier.start, earlier.end, name)
        self._moved.add(earlier)
        return [f"{name} = ({text})" if "\n" in text or isinstance(earlier, ir.Bind) else f"{name} = {text}"]

    def _save_target(self, statement: ir.AugAssign, call: ir.Call) -> list[str]:
        """`x += f()` reads `x` before it calls `f`."""
        target, patch, tree = statement.target, self._patch, self._tree
        if self._can_wait(target, call):
            return []
        is_variable = isinstance(target, ir.Name) or target in self._plan.mentions
        parts = [] if is_variable else children(target)
        is_resized = (
            not set(self._plan.sites[call].written).isdisjoint(self._touched(target)) and not is_variable
        )
        is_steady = all(isinstance(one, ir.Name | ir.Const) and self._can_wait(one, call) for one in parts)
        if (
            is_resized
            or not is_steady
            or not tree.is_atomic(target)
            or len(list(self.writing_calls(statement))) > 1
        ):
            raise self._entangled(target, call)
        text = patch.read(target.start, target.end)
        old = self._names.fresh(f"old_{text}" if is_variable else "value")
        operator = tree.unit.source.text.index(f"{statement.op}=", target.end)
        is_simple = statement.value is call
        patch.replace(operator, operator + len(statement.op) + 1, f"= {old} {statement.op}")
        if not is_simple:
            patch.insert(statement.value.start, "(")
            patch.insert(statement.value.end, ")")
        self._moved.add(target)
        return [f"{old} = {text}"]

    def _entangled(self, earlier: ir.Node, call: ir.Call) -> Refused:
        reason = (
            f"{self._tree.quote(earlier)} is evaluated before {self._tree.quote(call)}, which writes state; "
            "give the call a statement of its own"
        )
        return self._tree.refusal(reason, call)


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
