"""Takes the calls that write state out of their expressions, into statements that unpack their results."""

from __future__ import annotations

from collections.abc import Mapping

from effectlint.ir import nodes as ir
from effectlint.ir.walk import children, walk
from effectlint.purify.naming import Names
from effectlint.purify.ordering import Ordering
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.tree import Tree, inside, method_call

# These take all that a generator expression has, so a list will do as well.
_EXHAUSTING = frozenset(f"builtins.{one}" for one in ("sum", "list", "tuple", "set", "sorted", "min", "max"))
_EMPTY = {"list": "[]", "generator": "[]", "dict": "{}"}


class Hoister:
    """Gives lines of code, indented relative to the statement that they are to come before."""

    def __init__(
        self, tree: Tree, plan: Plan, order: Ordering, local: Mapping[Variable, str], names: Names, step: str
    ) -> None:
        self._tree, self._plan, self._order = tree, plan, order
        self._local, self._names, self._step = local, names, step
        self._unused: str | None = None
        #: The calls that write state and have not been given a statement yet.
        self.pending = {call: None for call, site in plan.sites.items() if site.callee.outputs}

    def writes(self, *nodes: ir.Node) -> bool:
        return bool(self.pending) and any(one in self.pending for one in inside(*nodes))

    def extract(self, node: ir.Node, holder: ir.Node, keep: ir.Node | None = None) -> list[str]:
        """Afterwards `node` has no call that writes state, but `keep`, which its statement unpacks."""
        if not self.writes(node):
            return []
        if isinstance(node, ir.Logic) and self.writes(*node.operands[1:]):
            return self._logic(node, holder)
        if isinstance(node, ir.Choice) and self.writes(node.then, node.otherwise):
            return self._choice(node, holder)
        if isinstance(node, ir.Generator) and self.writes(*node.function.body):
            return self._generator(node, holder)
        if isinstance(node, ir.Comprehension) and self.writes(*_repeated(node)):
            return self._comprehension(node, node, node.clauses[0].iterable, holder)
        lines = [line for child in children(node) for line in self.extract(child, holder, keep)]
        if isinstance(node, ir.Call) and node in self.pending:
            lines += self._call(node, holder, is_kept=node is keep)
        return lines

    # Calls

    def _discard(self) -> str:
        self._unused = self._unused or self._names.fresh("_", "_unused")
        return self._unused

    def unpacking(self, call: ir.Call, result: str | None) -> str:
        site = self._plan.sites[call]
        found = [site.in_caller(one) for one in site.callee.outputs]
        targets = [result or self._discard()] if site.callee.has_result else []
        targets += [self._local[one] if one else self._discard() for one in found]
        return f"{', '.join(targets)} = {self._order.take(call)}"

    def _call(self, call: ir.Call, holder: ir.Node, *, is_kept: bool) -> list[str]:
        tree, callee = self._tree, self._plan.sites[call].callee
        for loop in tree.ancestors(call):
            if isinstance(loop, ir.For) and call.start >= loop.body[0].start:
                self._order.check_loop(loop.iterable, call)
        lines = self._order.make_way(call, holder)
        del self.pending[call]
        if is_kept:
            return lines
        if callee.returned is not None:
            reason = f"`{callee.function.name}` returns the container that it changes, under a second name"
            raise tree.refusal(reason, call)
        result = self._names.fresh(f"{callee.function.name.strip('_')}_result") if callee.has_result else None
        lines.append(self.unpacking(call, result))
        self._order.stand_in(call, result or "None")
        return lines

    # Expressions that evaluate a part only sometimes, or often

    def _inner(self, lines: list[str]) -> list[str]:
        return [self._step + line for line in lines]

    def _assigned(self, name: str, value: ir.Expr) -> list[str]:
        site = self._plan.sites.get(value) if isinstance(value, ir.Call) else None
        if isinstance(value, ir.Call) and value in self.pending and site and site.callee.has_result:
            return [*self.extract(value, value, keep=value), self.unpacking(value, name)]
        return [*self.extract(value, value), f"{name} = {self._order.take(value)}"]

    def _check_result(self, node: ir.Expr, parts: list[ir.Expr], holder: ir.Node) -> None:
        """A temporary must not hold a container that a later call replaces, unless it is only tested."""
        if node is holder and isinstance(self._tree.parent[node], ir.Arm | ir.While):
            return
        for part in parts:
            holds = not self._plan.containers.keys().isdisjoint(self._order.touched(part))
            if holds and not self._tree.is_atomic(part) and part not in self._plan.sites:
                raise self._order.entangled(part, node)

    def _logic(self, node: ir.Logic, holder: ir.Node) -> list[str]:
        self._check_result(node, node.operands, holder)
        lines = self._order.make_way(node, holder)
        name = self._names.fresh("outcome")
        lines += self._assigned(name, node.operands[0])
        for operand in node.operands[1:]:
            lines += [f"if {'not ' * (node.op == 'or')}{name}:", *self._inner(self._assigned(name, operand))]
        self._order.stand_in(node, name)
        return lines

    def _choice(self, node: ir.Choice, holder: ir.Node) -> list[str]:
        self._check_result(node, [node.then, node.otherwise], holder)
        lines = [*self._order.make_way(node, holder), *self.extract(node.test, node.test)]
        name = self._names.fresh("chosen")
        lines += [f"if {self._order.take(node.test)}:", *self._inner(self._assigned(name, node.then))]
        lines += ["else:", *self._inner(self._assigned(name, node.otherwise))]
        self._order.stand_in(node, name)
        return lines

    def _generator(self, node: ir.Generator, holder: ir.Node) -> list[str]:
        tree, call = self._tree, self._tree.parent[node]
        method = method_call(call)
        is_join = method is not None and method[1] == "join" and tree.classes(method[0]) == {"builtins.str"}
        is_alone = isinstance(call, ir.Call) and call.args == [node]
        match node.function.body:
            case [ir.Eval(value=ir.Comprehension() as loop)] if is_alone and (
                is_join or tree.library_name(call) in _EXHAUSTING
            ):
                return self._comprehension(node, loop, node.iterable, holder)
        raise self._order.immovable(node)

    def _comprehension(
        self, node: ir.Expr, loop: ir.Comprehension, first: ir.Expr, holder: ir.Node
    ) -> list[str]:
        order = self._order
        if loop.kind not in _EMPTY or not self._can_unfold(node, loop):
            raise order.immovable(node)
        iterables = [first, *(one.iterable for one in loop.clauses[1:])]
        for call in (
            one for one in inside(*_repeated(loop)) if isinstance(one, ir.Call) and one in self.pending
        ):
            for iterable in iterables:
                order.check_loop(iterable, call)
        name = self._names.fresh("collected")
        lines, margin = [*order.make_way(node, holder), f"{name} = {_EMPTY[loop.kind]}"], ""
        for clause, iterable in zip(loop.clauses, iterables, strict=True):
            found = self.extract(iterable, iterable)
            lines += [
                margin + one
                for one in (*found, f"for {order.take(clause.target)} in {order.take(iterable)}:")
            ]
            margin += self._step
            for test in clause.tests:
                found = self.extract(test, test)
                lines += [margin + one for one in (*found, f"if {order.take(test)}:")]
                margin += self._step
        found = self.extract(loop.element, loop.element)
        if isinstance(loop.element, ir.Op) and loop.kind == "dict":
            key, value = map(order.take, loop.element.operands)
            found.append(
                f"{name}.update({{{key}: {value}}})" if self._is_tangled(loop) else f"{name}[{key}] = {value}"
            )
        else:
            found.append(f"{name}.append({order.take(loop.element)})")
        shares_brackets = isinstance(node, ir.Generator) and node.end == self._tree.parent[node].end
        order.stand_in(node, f"({name})" if shares_brackets else name)
        return lines + [margin + one for one in found]

    def _is_tangled(self, loop: ir.Comprehension) -> bool:
        """Whether it may matter that a dict's key is evaluated before its value."""
        return not any(isinstance(one, ir.Name | ir.Const) for one in children(loop.element)) or any(
            isinstance(one, ir.Bind) for one in walk(loop.element)
        )

    def _can_unfold(self, node: ir.Expr, loop: ir.Comprehension) -> bool:
        """As a statement, a loop shares its variables with the function, and has no room for comments."""
        function = self._plan.function
        targets = [one for clause in loop.clauses for one in walk(clause.target)]
        own = {one.name for one in targets if isinstance(one, ir.Name)}
        spelt = {name.partition("@")[0] for name in own}
        others = {one.name for one in inside(*function.body) if isinstance(one, ir.Name)} - own
        others |= {*self._local.values(), *(param.name for param in function.params)}
        is_captured = any(isinstance(one, ir.Lambda | ir.Generator) for one in inside(loop))
        # Another comprehension keeps its own variable of that name, unless it is unfolded around this one.
        around = [one for one in self._tree.ancestors(node) if isinstance(one, ir.Comprehension)]
        is_nested = bool(around) or self._tree.function_of[node] is not function
        return spelt.isdisjoint(others) and not (is_captured or is_nested or "#" in self._tree.text(node))


def _repeated(loop: ir.Comprehension) -> list[ir.Node]:
    """All its parts but the first iterable."""
    first, *rest = loop.clauses
    return [first.target, *first.tests, *rest, loop.element]
