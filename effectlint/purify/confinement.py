"""What all the uses of a shared variable in the project, taken together, show of it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from effectlint.inference import events
from effectlint.ir import nodes as ir
from effectlint.purify.borrowing import is_borrowed, is_bound_afresh
from effectlint.purify.certainties import Certainty, is_natural_literal, keyed
from effectlint.purify.containers import only_adds
from effectlint.purify.plan import Variable
from effectlint.purify.reflection import is_read_by_name
from effectlint.purify.tree import Tree, inside, method_call
from effectlint.purify.variables import is_target

Use = tuple[Tree, ir.Expr]


class Confinement:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._uses = cache(self._find_uses)
        self.is_confined = cache(self._is_confined)

    def _find_uses(self, variable: Variable) -> list[Use] | None:
        """None if there may be some that cannot be seen."""
        tree, name, program = self._tree, variable.name, self._tree.facts.program
        bindings = variable.owner.bindings.get(name, [])
        if variable.kind not in ("global", "free") or (
            variable.kind == "global" and (program.variables.doubts(tree.unit, name) or is_read_by_name(tree))
        ):
            return None
        if not bindings or not all(isinstance(one, ir.Assign | ir.AugAssign) for one in bindings):
            return None
        uses = [(tree, node) for node in _own_uses(tree, variable)]
        for unit in program.units if variable.kind == "global" else ():
            if unit is tree.unit:
                continue
            if any(
                one.member == name and one.target and one.target.name != name for one in unit.module.imports
            ):
                return None
            other = tree.of(unit.module.top)
            uses += [(other, node) for node in _foreign_uses(other, name, f"{tree.unit.name}.{name}")]
        return uses

    def _is_confined(self, variable: Variable) -> bool:
        """Whether the variable only ever holds new containers, which no code keeps under another name."""
        uses = self._uses(variable)
        return uses is not None and all(is_confined_by(*use) for use in uses)

    def invariants(self, variable: Variable) -> set[Certainty]:
        """That a counter is never negative, or that a dict keeps the keys that it was written with."""
        uses = self._uses(variable) or []
        stores = [tree.parent[node] for tree, node in uses if is_target(tree, node)]
        if stores and all(map(_keeps_natural, stores)):
            return {Certainty("natural", variable.name, "", frozenset([variable.name]))}
        match stores:
            case [ir.Assign(value=ir.Display(kind="dict", items=items))] if self.is_confined(variable):
                keys = [one.operands[0] for one in items if isinstance(one, ir.Op)]
                if not any(_may_shrink(*use) for use in uses):
                    return {keyed(variable.name, one) for one in keys if isinstance(one, ir.Const)}
        return set()


def _own_uses(tree: Tree, variable: Variable) -> Iterator[ir.Expr]:
    for node in inside(*variable.owner.body):
        if isinstance(node, ir.Name) and node.name == variable.name:
            running = tree.function_of[node]
            owner = {ir.Scope.LOCAL: running, ir.Scope.FREE: running.free.get(node.name)}
            if owner.get(node.scope, tree.unit.module.top) is variable.owner:
                yield node


def _foreign_uses(tree: Tree, name: str, dotted: str) -> Iterator[ir.Expr]:
    """Whatever may be the global of another module, by its name and by what is known of its value."""
    for node in tree.parent:
        if isinstance(node, ir.Name | ir.Attribute) and node.name == name:
            value = tree.value(node)
            may_be = not value or any(one.cls is None or repr(place) == dotted for one, place in value)
            is_local = isinstance(node, ir.Name) and node.scope is not ir.Scope.GLOBAL
            is_stored = isinstance(node, ir.Attribute) and is_target(tree, node)
            is_import = isinstance(tree.parent[node], ir.Imported)
            if is_stored or (may_be and not is_local and not is_import):
                yield node


def is_confined_by(tree: Tree, node: ir.Expr) -> bool:
    """Whether this use of a container gives it no second name."""
    if is_target(tree, node):
        return is_bound_afresh(tree, node) or isinstance(tree.parent[node], ir.AugAssign)
    # While a function runs, its parameter is a second name. That is harmless only if it changes nothing.
    holder = tree.parent[node]
    call = tree.parent[holder] if isinstance(holder, ir.Keyword) else holder
    calls = (one for one in tree.events(call) if one.kind == events.CALL and isinstance(call, ir.Call))
    return all(tree.facts.whole.verdict(one.payload.callee) == "pure" for one in calls) and is_borrowed(
        tree, node
    )


def _keeps_natural(store: ir.Node) -> bool:
    is_addition = isinstance(store, ir.AugAssign) and store.op == "+"
    return (is_addition or isinstance(store, ir.Assign)) and is_natural_literal(getattr(store, "value", None))


def _may_shrink(tree: Tree, node: ir.Expr) -> bool:
    operation = tree.parent[node]
    operation = tree.parent[operation] if isinstance(operation, ir.Attribute) else operation
    method = method_call(operation)
    is_read = method is not None and method[1] in ("get", "items", "keys", "values", "copy")
    is_change = isinstance(operation, ir.Subscript | ir.AugAssign) or isinstance(
        tree.parent[node], ir.Attribute
    )
    return is_change and not is_read and not only_adds(tree, operation)
