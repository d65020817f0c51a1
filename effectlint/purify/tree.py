"""A module's nodes, each with its parent, its function and what the inference knows of it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TypeVar

from effectlint.algebra.findings import Step
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.inference.values import Value
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.walk import children
from effectlint.models.symbols import Symbol
from effectlint.purify.refusal import Refused

_LONGEST_QUOTE = 60
N = TypeVar("N", bound=ir.Node)


def inside(*roots: ir.Node) -> Iterator[ir.Node]:
    """As `walk`, but it enters inner functions too."""
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        yield node
        if isinstance(node, ir.Lambda | ir.Generator | ir.Define):
            stack += reversed(node.function.body)
        stack += reversed(children(node))


class Tree:
    def __init__(self, facts: Facts, unit: Unit, others: dict[Unit, Tree] | None = None) -> None:
        self.facts, self.unit = facts, unit
        self._trees = {} if others is None else others
        self._trees[unit] = self
        self.parent: dict[ir.Node, ir.Node] = {}
        self.function_of: dict[ir.Node, ir.Function] = {}
        # The expression or statement that makes each function.
        self.maker: dict[ir.Function, ir.Lambda | ir.Generator | ir.Define] = {}
        # The parameters whose functions have been found to borrow them, or are being asked.
        self.borrowed: set[ir.Param] = set() if others is None else next(iter(others.values())).borrowed
        self._imported = {one.target.name for one in unit.module.imports if one.target}
        self._anchored: dict[ir.Function, dict[ir.Node, list[Event]]] = {}
        for function in unit.module.functions:
            stack: list[tuple[ir.Node, ir.Node]] = [(one, function) for one in function.body]
            while stack:
                node, parent = stack.pop()
                self.parent[node], self.function_of[node] = parent, function
                if isinstance(node, ir.Lambda | ir.Generator | ir.Define):
                    self.maker[node.function] = node
                stack += [(child, node) for child in children(node)]

    def of(self, function: ir.Function) -> Tree:
        """The tree of the file that has the function."""
        unit = self.facts.unit_of(function)
        return self._trees.get(unit) or Tree(self.facts, unit, self._trees)

    def project_nodes(self, *kinds: type[N]) -> Iterator[tuple[Tree, N]]:
        for unit in self.facts.program.units:
            tree = self.of(unit.module.top)
            yield from ((tree, node) for node in tree.parent if isinstance(node, kinds))

    def project_calls(self, name: str) -> Iterator[tuple[Tree, ir.Call]]:
        """Of a library's function or class."""
        return ((tree, call) for tree, call in self.project_nodes(ir.Call) if tree.library_name(call) == name)

    def reached_from(self, function: ir.Function) -> list[ir.Function]:
        """The function, and all that it may call at any depth."""
        found, seen = [function], {function}
        for caller in found:
            further = [one for one in self.facts.graph.callees[caller] if one not in seen]
            seen.update(further)
            found += further
        return found

    def ancestors(self, node: ir.Node) -> Iterator[ir.Node]:
        """Innermost first, up to a statement of its function's body."""
        while not isinstance(node := self.parent[node], ir.Function):
            yield node

    def statement_of(self, node: ir.Node) -> ir.Stmt:
        return next(one for one in (node, *self.ancestors(node)) if isinstance(one, ir.Stmt))

    def value(self, node: ir.Expr) -> Value:
        function: ir.Function | None = self.function_of[node]
        # A lambda that is run in place has its values in the record of the function that runs it.
        while function is not None and function.kind in ("lambda", "generator"):
            function = function.parent
        found = self.facts.value(function, node) if function else ()
        return found or self.facts.value(self.function_of[node], node)

    def classes(self, node: ir.Expr) -> set[str]:
        """The dotted name of each class that the value may have, and `?` if it may have another."""
        return {one.cls.name if one.cls else "?" for one, _ in self.value(node)} or {"?"}

    def is_atomic(self, node: ir.Expr) -> bool:
        value = self.value(node)
        return bool(value) and all(one.atomic for one, _ in value)

    def events(self, node: ir.Node) -> list[Event]:
        """Those of the node's own operation, and of the lambdas and generator expressions that it runs."""
        function = self.function_of[node]
        if function not in self._anchored:
            index = self._anchored[function] = defaultdict(list)
            for event in self.facts.events(function):
                index[event.anchor if function in self.facts.graph.records else event.node].append(event)
        return self._anchored[function].get(node, [])

    def library_name(self, call: ir.Node) -> str:
        """The dotted name of the library function or class that a call names outright, or nothing."""
        return self.dotted(call.func) if isinstance(call, ir.Call) else ""

    def dotted(self, node: ir.Expr) -> str:
        """The same, for a name that need not be called."""
        root = node
        while isinstance(root, ir.Attribute):
            root = root.value
        if not isinstance(root, ir.Name) or not (
            root.scope is ir.Scope.GLOBAL or root.name in self._imported
        ):
            return ""
        found = self.facts.program.names.resolve(node, self.function_of[node])
        return found.name if isinstance(found, Symbol) else ""

    def text(self, node: ir.Node) -> str:
        return self.unit.source.text[node.start : node.end]

    def quote(self, node: ir.Node) -> str:
        text = self.text(node)
        line = text.partition("\n")[0][:_LONGEST_QUOTE]
        return f"`{line}{'' if line == text else '...'}`"

    def step(self, node: ir.Node, message: str) -> Step:
        source = self.unit.source
        return Step(
            source.path, source.line_of(node.header if isinstance(node, ir.Function) else node.start), message
        )

    def refusal(self, reason: str, node: ir.Node, message: str = "") -> Refused:
        return Refused(reason, [self.step(node, message or self.quote(node))])


def method_call(node: ir.Node) -> tuple[ir.Expr, str, list[ir.Expr]] | None:
    """The receiver, the method's name and the arguments of `x.name(…)`."""
    if isinstance(node, ir.Call) and isinstance(node.func, ir.Attribute):
        return node.func.value, node.func.name, node.args
    return None


def has_docstring(function: ir.Function) -> bool:
    match function.body[0]:
        case ir.Eval(value=ir.Const(value=str())):
            return True
    return False
