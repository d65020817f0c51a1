"""Whether a use of a container only borrows it, so that a copy would serve as well."""

from __future__ import annotations

from effectlint.algebra.locations import parameter
from effectlint.inference import events
from effectlint.ir import nodes as ir
from effectlint.purify.containers import CONTAINERS
from effectlint.purify.tree import Tree, inside, method_call
from effectlint.purify.variables import is_target


def _builtins(names: str) -> frozenset[str]:
    return frozenset(f"builtins.{name}" for name in names.split())


# These are done with their first argument when they return, and their result does not hold it.
_CONSUMERS = CONTAINERS | _builtins("len sum sorted tuple frozenset any all str repr bool bytes next format")
_CONSUMERS |= {"builtins.isinstance", "copy.copy", "copy.deepcopy", "json.dumps", "pprint.pprint"}
_CONSUMING_MODULES = ("heapq.heap", "bisect.", "math.", "statistics.", "random.")
_CONSUMING_METHODS = frozenset(
    {"join", "extend", "extendleft", "update", "subtract", "union", "intersection", "difference", "format"}
    | {"symmetric_difference", "issubset", "issuperset", "isdisjoint", "intersection_update"}
    | {"difference_update", "symmetric_difference_update"}
)
# These give something that goes on reading their argument.
_LAZY = _builtins("enumerate zip reversed iter map filter")
_VIEWS = frozenset({"keys", "values", "items", "elements"})
_TAKE_A_KEY = _builtins("sorted min max") | {"heapq.nlargest", "heapq.nsmallest"}

_LAZY_HOLDERS = frozenset({"itertools.repeat", "itertools.tee", "itertools.groupby"})


def is_borrowed(tree: Tree, node: ir.Node) -> bool:
    """Whether nothing holds the value of the expression, or knows its identity, after its statement."""
    parent = tree.parent[node]
    if _meets_own_operator(tree, node):
        return False
    match parent:
        case ir.Attribute(name=name):
            call = tree.parent[parent]
            if not isinstance(call, ir.Call) or call.func is not parent or name.startswith("__"):
                return name == "maxlen"
            return name not in _VIEWS or is_borrowed(tree, call)
        case ir.Subscript():
            return node is parent.value
        case ir.Op():
            # A template string holds the values of its fields.
            around = tree.parent[parent]
            is_template = isinstance(around, ir.Op) and around.op == "tstring"
            return parent.op not in ("pair", "slice") and not is_template
        case ir.Compare():
            has_literal = len(parent.ops) == 1 and any(isinstance(one, ir.Const) for one in parent.operands)
            return has_literal or not {"is", "is not"} & set(parent.ops)
        case ir.Logic() | ir.Generator():
            return is_borrowed(tree, parent)
        case ir.Choice():
            return node is parent.test or is_borrowed(tree, parent)
        case ir.For() | ir.Clause():
            return node is not parent.target
        case ir.Assert():
            return node is parent.test
        case ir.Assign():
            return node is parent.value and all(isinstance(one, ir.Display) for one in parent.targets)
        case ir.Call():
            return node is not parent.func and _is_lent(tree, parent, node)
        case ir.Keyword():
            call = tree.parent[parent]
            return isinstance(call, ir.Call) and _is_lent(tree, call, node)
    return isinstance(parent, ir.Eval | ir.AugAssign | ir.Starred | ir.Arm | ir.While | ir.Case)


def _meets_own_operator(tree: Tree, node: ir.Node) -> bool:
    """Whether it is an operand beside an object of the project's, whose method is then given it."""
    match tree.parent[node]:
        case ir.Compare(ops=["in" | "not in"], operands=[_, right]) if right is node:
            return False
        case ir.Op(op=op, operands=operands) if not op.isalpha():
            pass
        case ir.Compare(operands=operands):
            pass
        case ir.AugAssign(target=target, value=value):
            operands = [target, value]
        case _:
            return False
    others = (one for operand in operands if operand is not node for one, _ in tree.value(operand))
    return any(one.cls is not None and one.cls.node is not None for one in others)


def _is_lent(tree: Tree, call: ir.Call, argument: ir.Node) -> bool:
    name, method = tree.library_name(call), method_call(call)
    parent = tree.parent[argument]
    if isinstance(argument, ir.Lambda):
        if isinstance(parent, ir.Keyword):
            is_sort = method is not None and method[1] == "sort" and tree.classes(method[0]) <= CONTAINERS
            return parent.name == "key" and (is_sort or name in _TAKE_A_KEY)
        return name in _builtins("map filter") and argument is call.args[0] and is_borrowed(tree, call)
    if name in _LAZY or name.startswith("itertools."):
        return name not in _LAZY_HOLDERS and parent is call and is_borrowed(tree, call)
    if name in _builtins("min max"):
        return [one for one in call.args if not isinstance(one, ir.Keyword)] == [argument]
    if name in _CONSUMERS or name.lstrip("_").startswith(_CONSUMING_MODULES):
        return argument is call.args[0]
    if name in ("builtins.print", "heapq.nlargest", "heapq.nsmallest"):
        return parent is call
    if method and tree.classes(method[0]) <= {*CONTAINERS, "builtins.frozenset", "builtins.str"}:
        return parent is call and method[1] in _CONSUMING_METHODS
    return isinstance(argument, ir.Expr) and _callees_let_go(tree, call, argument)


def _callees_let_go(tree: Tree, call: ir.Call, argument: ir.Expr) -> bool:
    own = [one for one in tree.events(call) if one.context.via is None and one.node is call]
    edges = [one.payload for one in own if one.kind == events.CALL]
    if not edges or any(one.kind in (events.MODEL, events.DEFER, events.UNKNOWN) for one in own):
        return False
    places = {place for _, place in tree.value(argument)}
    # It may also reach `*args`, or a method of another argument that the callee runs.
    others = (one.value if isinstance(one, ir.Keyword) else one for one in call.args)
    is_repeated = any(
        place in places for one in others if one is not argument for _, place in tree.value(one)
    )
    if is_repeated or any(one.kind == events.CALL and one.context.via for one in tree.events(call)):
        return False
    for edge in edges:
        takers = [
            param
            for param in edge.callee.params
            if any(place in places for _, place in edge.known.get(parameter(param.name), ()))
        ]
        if not takers or any(_may_keep(tree.of(edge.callee), edge.callee, param) for param in takers):
            return False
    return True


def _may_keep(tree: Tree, callee: ir.Function, param: ir.Param) -> bool:
    """Unless the callee, in turn, only borrows it."""
    if param in tree.borrowed:
        return False
    tree.borrowed.add(param)
    # From an assignment at the top of its body on, the name is another object's.
    stores = (one for one in callee.bindings[param.name] if isinstance(one, ir.Assign) and one.value)
    end = min((one.end for one in stores if one in callee.body), default=callee.end)
    body = (one for one in callee.body if one.start < end)
    uses = (one for one in inside(*body) if isinstance(one, ir.Name) and one.name == param.name)
    is_kept = (
        callee.is_generator
        or callee.is_async
        or not all(
            is_target(tree, one) or (is_borrowed(tree, one) and ends_with_call(tree, one, callee))
            for one in uses
        )
    )
    if is_kept:
        tree.borrowed.clear()  # Some may rest on a recursive call of this one.
    return is_kept


def ends_with_call(tree: Tree, node: ir.Node, function: ir.Function) -> bool:
    """Whether the node is in no inner function or class that may outlive the call of `function`."""
    if (
        any(isinstance(one, ir.DefineClass) for one in tree.ancestors(node))
        and tree.function_of[node] is function
    ):
        return False
    running = tree.function_of[node]
    if running is function:
        return True
    maker = tree.maker[running]
    return (
        not isinstance(maker, ir.Define)
        and is_borrowed(tree, maker)
        and ends_with_call(tree, maker, function)
    )


def is_new_container(tree: Tree, node: ir.Expr | None) -> bool:
    """Whether the expression makes an object that nothing else refers to."""
    if isinstance(node, ir.Display | ir.Comprehension):
        return True
    if isinstance(node, ir.Op):
        return node.op in ("+", "*") and tree.classes(node) <= CONTAINERS
    return node is not None and tree.library_name(node) in {*CONTAINERS, "builtins.sorted"}


def is_bound_afresh(tree: Tree, target: ir.Node) -> bool:
    """Whether the name alone is assigned a new container, or is only annotated."""
    parent = tree.parent[target]
    match parent, tree.parent.get(parent):
        case ir.Assign(targets=[only], value=value), _:
            return only is target and (value is None or is_new_container(tree, value))
        case ir.Display(items=names), ir.Assign(targets=[only], value=ir.Display(kind="tuple", items=values)):
            is_parallel = only is parent and not any(isinstance(one, ir.Starred) for one in (*names, *values))
            pairs = zip(names, values, strict=False)
            return is_parallel and any(name is target and is_new_container(tree, one) for name, one in pairs)
    return False
