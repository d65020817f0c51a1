"""What is certain of a loop's variable at the start of each round: that it is a key, or an index."""

from __future__ import annotations

from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.purify.certainties import INDEXED, Certainties, Certainty, is_natural_literal
from effectlint.purify.containers import MAPPINGS
from effectlint.purify.tree import Tree, method_call
from effectlint.purify.variables import is_target

_SNAPSHOTS = ("builtins.list", "builtins.tuple", "builtins.sorted", "builtins.reversed")
_FURTHEST_NEIGHBOUR = 3


class Rounds:
    def __init__(self, tree: Tree, certainties: Certainties, known: frozenset[Certainty]) -> None:
        """`known` holds where the loop starts."""
        self._tree, self._certainties, self._known = tree, certainties, known

    def of(self, loop: ir.For) -> set[Certainty]:
        tree, certainties = self._tree, self._certainties
        found = self._of(loop.iterable, loop.target)
        keys = {one for one in found if one.kind == "key"}
        for node in walk(*loop.body) if keys else ():
            is_named = isinstance(node, ir.Name) and any(node.name == one.subject for one in keys)
            if is_named and is_target(tree, node):
                return found - keys
            if certainties.may_remove(node) and not self._removes_own_key(loop, node, keys):
                return found - keys
        return found

    def _removes_own_key(self, loop: ir.For, node: ir.Node, keys: set[Certainty]) -> bool:
        """Removing this round's key from a dict leaves those of the rounds to come."""
        tree, method = self._tree, method_call(node)
        subject = node.value if isinstance(node, ir.Subscript) else method[0] if method else None
        names = {name for one in keys for name in one.names}
        is_rebound = any(
            isinstance(one, ir.Name) and one.name in names and is_target(tree, one)
            for one in walk(*loop.body)
        )
        is_mapping = subject is not None and tree.classes(subject) <= MAPPINGS
        return is_mapping and not is_rebound and self._certainties.needs(node) == keys

    def _of(self, iterable: ir.Expr, target: ir.Expr) -> set[Certainty]:
        tree, made = self._tree, self._certainties.made
        first = target.items[0] if isinstance(target, ir.Display) and len(target.items) == 2 else None
        name, method = tree.library_name(iterable), method_call(iterable)
        args = iterable.args if isinstance(iterable, ir.Call) else []
        if name in _SNAPSHOTS and args:
            return self._of(args[0], target)
        if name == "builtins.range" and len(args) in (1, 2) and isinstance(target, ir.Name):
            return self._of_range(args[0] if len(args) == 2 else None, args[-1], target)
        if name == "builtins.enumerate" and len(args) == 1 and tree.classes(args[0]) <= INDEXED:
            return made("key", args[0], first) if first else set()
        if method and method[1] in ("keys", "items") and tree.classes(method[0]) <= MAPPINGS:
            key = target if method[1] == "keys" else first
            return made("key", method[0], key) if key else set()
        return made("key", iterable, target) if tree.classes(iterable) <= MAPPINGS else set()

    def _of_range(self, start: ir.Expr | None, stop: ir.Expr, index: ir.Name) -> set[Certainty]:
        """In `range(1, len(xs) - 1)`, the neighbours on both sides are indexes too."""
        below = 0 if start is None else self._least(start)
        if below is None:
            return set()
        found, above = self._certainties.made("natural", index), 0
        while isinstance(stop, ir.Op) and stop.op == "-" and len(stop.operands) == 2:
            if (less := self._least(stop.operands[1])) is None:
                return found
            stop, above = stop.operands[0], above + less
        items = [index.name.partition("@")[0]]
        items += [f"{items[0]} - {step + 1}" for step in range(min(below, _FURTHEST_NEIGHBOUR))]
        items += [f"{items[0]} + {step + 1}" for step in range(min(above, _FURTHEST_NEIGHBOUR))]
        for subject in self._measured_by(stop):
            found |= {Certainty("key", subject, item, frozenset([subject, index.name])) for item in items}
        return found

    def _least(self, node: ir.Expr) -> int | None:
        """A lower bound, if the number is known not to be negative."""
        if isinstance(node, ir.Const):
            return node.value if is_natural_literal(node) and isinstance(node.value, int) else None
        if isinstance(node, ir.Op) and node.op == "+":
            parts = [least for one in node.operands if (least := self._least(one)) is not None]
            return sum(parts) if len(parts) == len(node.operands) else None
        return 0 if self._certainties.made("natural", node) & self._known else None

    def _measured_by(self, bound: ir.Expr) -> list[str]:
        """The sequences that are at least that long."""
        sized = self._certainties.length_of(bound)
        if isinstance(sized, ir.Name):
            return [sized.name] if self._tree.classes(sized) <= INDEXED else []
        name = bound.name if isinstance(bound, ir.Name) else None
        return [one.subject for one in self._known if one.kind == "length" and one.item == name]
