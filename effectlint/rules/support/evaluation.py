"""The order in which a function evaluates its nodes, and what it does with its variables."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from effectlint.ir import nodes as ir
from effectlint.ir.walk import children

Inner = ir.Lambda | ir.Generator


class Variable(NamedTuple):
    """`owner` is None for a global."""

    owner: ir.Function | None
    name: str


class Window(NamedTuple):
    """The times after `opens`, up to and including `closes`."""

    opens: int
    closes: int


class Evaluation:
    """Of one function, with its lambdas and generator expressions. Get it from `evaluation_of`.

    A node's time is that of its completion, if all branches ran one after the other and each loop once.
    """

    def __init__(self, function: ir.Function) -> None:
        self.function = function
        self.parents: dict[ir.Node, ir.Node] = {}
        self.spans: dict[ir.Node, Window] = {}
        # The innermost lambda or generator expression whose body has the node.
        self.inside: dict[ir.Node, Inner] = {}
        self.loads: defaultdict[Variable, list[ir.Name]] = defaultdict(list)
        self.stores: defaultdict[Variable, list[int]] = defaultdict(list)
        # The times of `return`, `raise`, `break` and `continue`.
        self.exits: list[int] = []
        self.inner: list[Inner] = []
        self.definitions: list[ir.Define] = []
        self._clock = 0
        for statement in function.body:
            self._visit(statement, function, None)
        self.spans[function] = Window(0, self._clock)

    def _visit(self, node: ir.Node, parent: ir.Node, inner: Inner | None) -> None:
        opens = self._clock
        self.parents[node] = parent
        if inner is not None:
            self.inside[node] = inner
        for child in children(node):
            self._visit(child, node, inner)
        if isinstance(node, Inner):
            self.inner.append(node)
            for param in node.function.params:
                self.stores[Variable(node.function, param.name)].append(self._clock + 1)
            self._visit(body_of(node), node, node)
        self._clock += 1
        self.spans[node] = Window(opens, self._clock)
        if type(node) is ir.Name:
            if self.is_stored(node):
                self.stores[self.variable(node)].append(self._clock)
            if type(parent) is ir.AugAssign or not self.is_stored(node):
                self.loads[self.variable(node)].append(node)
        elif type(node) is ir.AugAssign and type(node.target) is ir.Name:
            self.stores[self.variable(node.target)].append(self._clock)
        elif isinstance(node, ir.Return | ir.Raise | ir.Jump):
            self.exits.append(self._clock)
        elif type(node) is ir.Define:
            self.definitions.append(node)

    def time(self, node: ir.Node) -> int:
        return self.spans[node].closes

    def contains(self, outer: ir.Node, node: ir.Node) -> bool:
        span = self.spans[outer]
        return span.opens < self.time(node) <= span.closes

    def ancestors(self, node: ir.Node) -> Iterator[tuple[ir.Node, ir.Node]]:
        """Each node around it, innermost first, after its child on the way there. The function is last."""
        while (parent := self.parents.get(node)) is not None:
            yield node, parent
            node = parent

    def statement(self, node: ir.Node) -> ir.Stmt:
        while not isinstance(node, ir.Stmt):
            node = self.parents[node]
        return node

    def variable(self, name: ir.Name) -> Variable:
        inner = self.inside.get(name)
        function = inner.function if inner else self.function
        if name.scope is ir.Scope.GLOBAL:
            return Variable(None, name.name)
        return Variable(function.free[name.name] if name.scope is ir.Scope.FREE else function, name.name)

    def is_stored(self, node: ir.Node) -> bool:
        """Whether the node is a target, to be assigned or deleted."""
        parent = self.parents[node]
        if isinstance(parent, ir.Display | ir.Starred):
            return self.is_stored(parent)
        if isinstance(parent, ir.Assign | ir.Delete):
            return node is not getattr(parent, "value", None)
        return node is getattr(parent, "target", None)

    def inputs(self, node: ir.Node) -> list[Variable]:
        """The variables that the node reads, apart from those of its own comprehensions and lambdas."""
        found: dict[Variable, None] = {}
        own: set[Variable] = set()
        for part in parts_of(node):
            if type(part) is ir.Name:
                variable = self.variable(part)
                owner, is_stored = variable.owner, self.is_stored(part)
                if (is_stored and "@" in part.name) or (owner and self._is_within(owner, node)):
                    own.add(variable)
                elif not is_stored or type(self.parents[part]) is ir.AugAssign:
                    found[variable] = None
                if part.name == "super" and self.function.params:
                    # Without arguments, it takes the first parameter from the frame.
                    found[Variable(self.function, self.function.params[0].name)] = None
        return [variable for variable in found if variable not in own]

    def _is_within(self, function: ir.Function, node: ir.Node) -> bool:
        return function is not self.function and node.start <= function.start and function.end <= node.end

    def shadows(self, node: ir.Node, name: str) -> bool:
        """Whether the name, written at the node, would be a comprehension's variable or a lambda's."""
        for _, parent in self.ancestors(node):
            if isinstance(parent, ir.Lambda) and name in parent.function.bindings:
                return True
            if isinstance(parent, ir.Comprehension):
                targets = (part for clause in parent.clauses for part in parts_of(clause.target))
                if any(type(one) is ir.Name and one.name.partition("@")[0] == name for one in targets):
                    return True
        return False

    def enclosing(self, node: ir.Node) -> Iterator[Inner]:
        """The lambdas and generator expressions whose bodies have the node, innermost first."""
        while (inner := self.inside.get(node)) is not None:
            yield inner
            node = inner

    def is_rebound(self, variable: Variable, window: Window) -> bool:
        return any_within(self.stores.get(variable, []), window)


def any_within(times: list[int], window: Window) -> bool:
    index = bisect_right(times, window.opens)
    return index < len(times) and times[index] <= window.closes


def body_of(inner: Inner) -> ir.Expr:
    statement = inner.function.body[0]
    assert isinstance(statement, ir.Return | ir.Eval)
    assert statement.value is not None
    return statement.value


def parts_of(node: ir.Node) -> Iterator[ir.Node]:
    """The node and all below it, in the bodies of lambdas and generator expressions too."""
    stack = [node]
    while stack:
        node = stack.pop()
        yield node
        if isinstance(node, Inner):
            stack.append(body_of(node))
        stack += reversed(children(node))


@lru_cache(maxsize=256)
def evaluation_of(function: ir.Function) -> Evaluation:
    return Evaluation(function)
