"""Refuses to add a name to a namespace that some code goes through.

A registry, a test loader or a decorator that wraps every method would take `NAME_pure` for one more entry.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from effectlint.algebra.findings import Step
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import UNTYPED, ModuleName, Type
from effectlint.ir import nodes as ir
from effectlint.purify.callers import Callers
from effectlint.purify.plan import Plan
from effectlint.purify.tree import Tree, method_call
from effectlint.rules.support.frames import frame_of

# Their classes do not look at the names of a subclass's methods.
_INCURIOUS = ("builtins", "abc", "enum", "typing", "collections", "contextlib")
_LIST_NAMES = frozenset({"builtins.dir", "inspect.getmembers", "inspect.getmembers_static"})
_GIVE_NAMESPACE = frozenset({"builtins.vars", "builtins.globals", "builtins.locals"})
_GLOBALS = ("__globals__", "f_globals")
_ATTRIBUTES = frozenset({"__dict__", "__dir__", *_GLOBALS})
_REACH_OWN_GLOBALS = _GIVE_NAMESPACE | {"builtins.eval", "builtins.exec", "sys.modules"}
_ONE_ENTRY = frozenset({"get", "pop", "setdefault", "update"})


class Look(NamedTuple):
    """A use of a whole namespace."""

    tree: Tree
    node: ir.Expr
    # Whose it is. None for the code's own, and `node` if that cannot be told.
    subject: ir.Expr | None
    # Whether it gives a list of names, inherited ones too, and not the dict that holds them.
    is_listing: bool


def namespaces(tree: Tree) -> Iterator[Look]:
    for other, node in tree.project_nodes(ir.Name, ir.Attribute):
        assert isinstance(node, ir.Name | ir.Attribute)
        parent, name = other.parent[node], other.dotted(node)
        if isinstance(node, ir.Attribute) and node.name in _ATTRIBUTES:
            look = Look(other, node, node if node.name in _GLOBALS else node.value, node.name == "__dir__")
        elif name not in _LIST_NAMES | _GIVE_NAMESPACE or isinstance(parent, ir.Imported):
            continue
        elif isinstance(parent, ir.Call) and parent.func is node:
            look = Look(other, parent, next(iter(parent.args), None), name in _LIST_NAMES)
        else:
            look = Look(other, node, node, name in _LIST_NAMES)
        if look.is_listing or not _takes_one_entry(other, look.node):
            yield look


def _takes_one_entry(tree: Tree, namespace: ir.Expr) -> bool:
    parent = tree.parent[namespace]
    method = method_call(tree.parent.get(parent, parent))
    return isinstance(parent, ir.Subscript | ir.Compare) or (
        method is not None and method[0] is namespace and method[1] in _ONE_ENTRY
    )


def is_read_by_name(tree: Tree) -> bool:
    """Whether code may get at the module's globals by a name that it computes."""
    top = tree.unit.module.top
    if any(isinstance(one, ir.Expr) and tree.dotted(one) in _REACH_OWN_GLOBALS for one in tree.parent):
        return True
    subjects = [(other, call.args[0]) for other, call in tree.project_calls("builtins.getattr") if call.args]
    subjects += [
        (other, one.value) for other, one in tree.project_nodes(ir.Attribute) if one.name == "__dict__"
    ]
    return any(
        _shows(tree, one, top, is_inherited=False) for other, node in subjects for one, _ in other.value(node)
    )


def check_new_name(tree: Tree, plan: Plan, callers: Callers) -> list[Step]:
    """Returns the places in other files that go through the names of an object of unknown type."""
    function = plan.function
    scope = function.owner or function.parent or function
    if isinstance(scope, ir.Class):
        _check_class(tree, plan, tree.facts.program.hierarchy.of(scope))
    elif scope.kind != "module" and frame_of(tree.facts, scope).is_exposed:
        raise tree.refusal(_would_find(f"`{scope.name}` looks at its local variables", plan), scope, "here")
    doubts = []
    for other, node, subject, is_inherited in namespaces(tree):
        if subject is None:
            is_global = other.library_name(node) == "builtins.globals" and other is tree
            types, is_ours = set(), _scope_of(other, node) is scope or (is_global and scope.parent is None)
        else:
            types = {UNTYPED} if subject is node else callers.types_of(other, subject)
            is_ours = any(_shows(tree, one, scope, is_inherited=is_inherited) for one in types)
        is_ours |= scope.parent is None and isinstance(node, ir.Attribute) and node.name in _GLOBALS
        may_be_reached = isinstance(scope, ir.Class) or scope.kind == "module"
        is_doubtful = may_be_reached and any(map(_may_be_any_namespace, types))
        if is_ours or (is_doubtful and other is tree):
            raise other.refusal(_would_find(f"{other.quote(node)} goes through a namespace", plan), node)
        if is_doubtful:
            doubts.append(other.step(node, f"{other.quote(node)} does not come across `{plan.pure_name}`"))
    return doubts


def _would_find(cause: str, plan: Plan) -> str:
    return f"{cause}, and may find `{plan.pure_name}` there"


def _scope_of(tree: Tree, node: ir.Node) -> ir.Node:
    classes = (one.cls for one in tree.ancestors(node) if isinstance(one, ir.DefineClass))
    return next(classes, tree.function_of[node])


def _check_class(tree: Tree, plan: Plan, cls: ClassInfo) -> None:
    """What builds the class, or a subclass, is shown all its names."""
    hierarchy = tree.facts.program.hierarchy
    for one in hierarchy.family(cls):
        builders = [*one.mro, *filter(None, [one.metaclass])]
        foreign = (each for each in builders if each.node is None or each is one.metaclass)
        curious = next((each for each in foreign if each.name.partition(".")[0] not in _INCURIOUS), None)
        if curious or one.is_decorated or one.is_protocol:
            cause = f"`{curious}`" if curious else "`isinstance`" if one.is_protocol else "a decorator"
            reason = _would_find(f"{cause} is shown the methods of `{one}`", plan)
            raise tree.refusal(reason, plan.function, f"defines `{plan.function.name}`")


def _shows(tree: Tree, one: Type, scope: ir.Function | ir.Class, *, is_inherited: bool) -> bool:
    if isinstance(scope, ir.Function):
        is_module = one.cls is not None and one.cls.name == "types.ModuleType" and scope.kind == "module"
        return one.detail.top is scope if isinstance(one.detail, ModuleName) else is_module
    cls = one.detail if isinstance(one.detail, ClassInfo) else one.cls if is_inherited else None
    hierarchy = tree.facts.program.hierarchy
    family = hierarchy.family(hierarchy.of(scope))
    return cls is not None and any(cls is each or (cls in each.mro and cls.node) for each in family)


def _may_be_any_namespace(one: Type) -> bool:
    vague = ("builtins.object", "builtins.type")
    return one.cls is None or (one.cls.name in vague and one.detail is None)
