"""Which variable a name stands for, and which of a function's variables are state."""

from __future__ import annotations

from collections import defaultdict

from effectlint.algebra.locations import Location, Root
from effectlint.inference import events
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.functions import encloses
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.unparse import unparse
from effectlint.purify.plan import Variable
from effectlint.purify.tree import Tree, inside


def variable_of(tree: Tree, node: ir.Node, function: ir.Function) -> Variable | None:
    """What the expression names, as seen from `function`. None for the locals of the functions inside it."""
    top = tree.unit.module.top
    if isinstance(node, ir.Attribute):
        return Variable("attribute", unparse(node), top) if _is_namespace(tree, node.value) else None
    if not isinstance(node, ir.Name) or "@" in node.name or node.scope is ir.Scope.TYPE:
        return None
    running = tree.function_of[node]
    if node.scope in (ir.Scope.GLOBAL, ir.Scope.CLASS):
        return Variable("global", node.name, top)
    owner = running.free[node.name] if node.scope is ir.Scope.FREE else running
    if owner is function:
        is_given = any(param.name == node.name for param in function.params)
        return Variable("parameter" if is_given else "local", node.name, function)
    return None if encloses(function, owner) else Variable("free", node.name, owner)


def _is_namespace(tree: Tree, node: ir.Expr) -> bool:
    """Whether it is a dotted global name for one module or class."""
    base = node
    while isinstance(base, ir.Attribute):
        base = base.value
    if not isinstance(base, ir.Name) or base.scope is not ir.Scope.GLOBAL:
        return False
    found = tree.facts.program.names.resolve(node, tree.function_of[node])
    return isinstance(found, ModuleName | ir.Class)


def is_class_attribute(tree: Tree, node: ir.Node) -> bool:
    return isinstance(node, ir.Attribute) and any(
        isinstance(one.detail, ClassInfo) for one, _ in tree.value(node.value)
    )


def is_target(tree: Tree, node: ir.Node) -> bool:
    """Whether the node is bound or deleted where it stands."""
    parent = tree.parent[node]
    while isinstance(parent, ir.Display | ir.Starred):
        node, parent = parent, tree.parent[parent]
    if isinstance(parent, ir.Assign | ir.Delete):
        return node in parent.targets
    return getattr(parent, "target", None) is node


def mentions_in(tree: Tree, function: ir.Function) -> dict[Variable, list[ir.Expr]]:
    found: dict[Variable, list[ir.Expr]] = defaultdict(list)
    for node in inside(*function.body):
        if isinstance(node, ir.Expr) and (variable := variable_of(tree, node, function)):
            found[variable].append(node)
    return found


def shared_changing_reads(tree: Tree, function: ir.Function, outside: ir.Function) -> list[Location]:
    """What it reads that something writes, but for the variables of `outside` and the functions in that."""
    return [one for one in tree.facts.whole.changing_reads(function) if is_outside(one, outside)]


def is_outside(location: Location, function: ir.Function) -> bool:
    """Whether it starts at a global, or at a variable of a function around this one."""
    origin = location.root.origin
    is_own = isinstance(origin, ir.Function) and encloses(function, origin)
    return location.kind is Root.GLOBAL or (location.kind is Root.FREE and not is_own)


def changing(tree: Tree, function: ir.Function, mentions: dict[Variable, list[ir.Expr]]) -> set[Variable]:
    """The shared variables by which the function reads something that changes."""
    reads = set(shared_changing_reads(tree, function, function))
    roots = {one.root for one in reads}
    places: dict[ir.Node, set[Location]] = defaultdict(set)
    for event in tree.facts.events(function):
        if event.kind == events.READ and event.context.via is None:
            places[event.node].add(event.payload)

    def is_changing(node: ir.Expr) -> bool:
        if is_class_attribute(tree, node):
            return not reads.isdisjoint(places[node])
        if _is_namespace(tree, node):
            return False
        held = (place for _, place in tree.value(node) if place is not None)
        return any(one.root in roots for one in (*places[node], *held))

    return {one for one, nodes in mentions.items() if one.is_shared and any(map(is_changing, nodes))}


def definition_order(variable: Variable) -> tuple[bool, int, str]:
    bindings = variable.owner.bindings.get(variable.name.partition(".")[0], ())
    return not variable.is_shared, min((one.start for one in bindings), default=0), variable.name
