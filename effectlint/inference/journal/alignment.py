"""Finds the nodes of a file's earlier text in its present one.

Other files know a node only by identity, and a function or a class by its header besides. So any pairing
is right that is one to one, pairs like with like, and keeps each header with its own function.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from effectlint.ir import nodes as ir
from effectlint.ir.walk import outermost

_HEADERS: dict[type, tuple[str, ...]] = {
    ir.Function: ("kind", "qualname", "decorators", "params", "returns", "is_async", "is_generator"),
    ir.Class: ("qualname", "decorators", "args"),
}
_Scope = ir.Function | ir.Class


class Alignment:
    def __init__(self, old: ir.Module, new: ir.Module) -> None:
        self.counterparts: dict[ir.Node, ir.Node] = {}
        # The new functions and classes that have a counterpart, but not its body.
        self.changed: set[ir.Node] = set()
        self._taken: set[ir.Node] = set()
        self._shapes: dict[ir.Node, int] = {}
        self._numbers: dict[Hashable, int] = {}
        self._sizes: dict[ir.Node, int] = {}
        self._pair(old.top, new.top)
        wholes = {whole(one) for one in self.changed if isinstance(one, _Scope)}
        scopes: list[_Scope] = [*new.functions, *new.classes]
        self.changed = {one for one in scopes if whole(one) in wholes}

    def _shape(self, item: Any) -> Hashable:
        """Equal for two pieces that differ only in where they stand, and in the bodies inside them."""
        if type(item) is list:
            return tuple(map(self._shape, item))
        if not isinstance(item, ir.Node):
            return type(item).__name__, repr(item) if isinstance(item, float | complex) else item
        if item not in self._shapes:
            parts = [self._shape(getattr(item, name)) for name in _fields(item)]
            if type(item) is ir.Name:
                # A comprehension's variable has its offset in its name.
                parts[0] = item.name.partition("@")[:2]
            elif type(item) is ir.Function:
                parts += [(name, owner.qualname) for name, owner in item.free.items()]
            self._shapes[item] = self._numbers.setdefault((type(item), *parts), len(self._numbers))
            self._sizes[item] = 1 + sum(self._sizes[part] for part in _parts(item))
        return self._shapes[item]

    def _pair(self, old: ir.Node, new: ir.Node) -> None:
        self.counterparts[old] = new
        self._taken.add(new)
        for one, other in zip(_parts(old), _parts(new), strict=True):
            self._pair(one, other)
        if isinstance(old, _Scope) and isinstance(new, _Scope):
            self._pair_bodies(old, new)

    def _pair_bodies(self, old: _Scope, new: _Scope) -> None:
        if self._shape(old.body) != self._shape(new.body):
            self.changed.add(new)
        waiting: dict[int, deque[ir.Node]] = defaultdict(deque)
        for node in _all_of(new.body):
            waiting[self._shapes[node]].append(node)
        # The largest first, so that no part of one is taken by then.
        for node in sorted(_all_of(old.body), key=lambda one: -self._sizes[one]):
            alike = waiting[self._shapes[node]]
            while alike and node not in self.counterparts:
                if (other := alike.popleft()) not in self._taken:
                    self._pair(node, other)


def _fields(node: ir.Node) -> tuple[str, ...]:
    return _HEADERS.get(type(node)) or node.__match_args__[2:]


def _parts(node: ir.Node) -> Iterator[ir.Node]:
    for name in _fields(node):
        held = getattr(node, name)
        yield from (one for one in (held if type(held) is list else [held]) if isinstance(one, ir.Node))


def _all_of(nodes: Iterable[ir.Node]) -> Iterator[ir.Node]:
    for node in nodes:
        yield node
        yield from _all_of(_parts(node))


def whole(scope: _Scope) -> _Scope:
    """What counts as changed with it: the outermost `def` around it, or what holds a lambda outside any."""
    scope = outermost(scope)
    if isinstance(scope, ir.Function) and scope.kind in ("lambda", "generator"):
        return scope.owner or scope.parent or scope
    return scope
