"""Which of the project's functions perform or handle a user-defined effect without being listed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from effectlint.inference.program.circles import CircularMemo
from effectlint.inference.program.functions import Functions
from effectlint.inference.program.hierarchy import Hierarchy
from effectlint.inference.program.names import effective
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk


class Layers:
    def __init__(self, hierarchy: Hierarchy, functions: Functions) -> None:
        self._hierarchy, self._names, self._functions = hierarchy, hierarchy.names, functions
        self.lent_by: CircularMemo[tuple[str, ...]] = CircularMemo(self._lent_by, ())
        self.handled_by = cache(self._handled_by)

    def overridden(self, function: ir.Function) -> list[ir.Function]:
        """The methods that it stands in for, in its class or in a subclass that mixes it in."""
        if function.owner is None or function.kind != "def":
            return []
        cls = self._hierarchy.of(function.owner)
        bases = dict.fromkeys(
            base for one in self._hierarchy.family(cls) for base in one.mro[one.mro.index(cls) + 1 :]
        )
        name = next(
            (key for key, found in function.owner.bindings.items() if function in _defined(found)), None
        )
        accessor = _accessor(function)
        return [
            method
            for base in bases
            if base.node is not None and name is not None
            for method in _defined(effective(base.node.bindings.get(name, [])))
            if _accessor(method) == accessor
        ]

    def performed_by(self, function: ir.Function) -> list[str]:
        """An override performs what its base does, and a constructor what is listed for its class."""
        return self._listed(self._functions.performers, function, with_class=function.name == "__init__")

    def _handled_by(self, function: ir.Function) -> tuple[str, ...]:
        """The effects that it handles as a handler, an override of one, or the wrapper that one returns."""
        found: list[str] = []
        scope: ir.Function | None = function
        while scope is not None and self._functions.handlers:
            found += self._listed(self._functions.handlers, scope, with_class=False)
            scope = scope.parent
        return tuple(found)

    def _listed(self, table: dict[str, list[str]], function: ir.Function, *, with_class: bool) -> list[str]:
        names = [self._names.dotted(one) for one in (function, *self.overridden(function))]
        if with_class and function.owner is not None:
            names += [base.name for base in self._hierarchy.of(function.owner).mro]
        return list(dict.fromkeys(effect for name in names for effect in table.get(name, ())))

    def _lent_by(self, manager: ir.Function) -> tuple[str, ...]:
        """The effects whose handlers are in force at each `yield` of a `@contextmanager`, outermost first."""
        pauses = [one for one in walk(*manager.body) if isinstance(one, ir.Suspend) and one.kind != "await"]
        around = [list(self._in_force(manager, one)) for one in pauses] or [[]]
        return tuple(one for one in around[0] if all(one in other for other in around))

    def _in_force(self, function: ir.Function, node: ir.Node) -> Iterator[str]:
        for statement in statements(function.body):
            if isinstance(statement, ir.With) and statement.body[0].start <= node.start < statement.end:
                for item in statement.items:
                    head = item.manager.func if isinstance(item.manager, ir.Call) else item.manager
                    found = self._names.resolve(head, function)
                    yield from self._functions.handlers.get(self._names.dotted(found), ())
                    if isinstance(found, ir.Function) and found.is_generator:
                        yield from self.lent_by(found)


def _defined(bindings: list[ir.Node]) -> list[ir.Function]:
    return [one.function for one in bindings if isinstance(one, ir.Define)]


def _accessor(function: ir.Function) -> str:
    names = (one.name for one in function.decorators if isinstance(one, ir.Attribute))
    return next((name for name in names if name in ("setter", "deleter")), "")
