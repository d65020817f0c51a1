"""The containers that can be copied and written back, and the operations that change them."""

from __future__ import annotations

from effectlint.ir import nodes as ir
from effectlint.purify.tree import Tree, method_call

SEQUENCES = frozenset({"builtins.list", "builtins.bytearray"})
MAPPINGS = frozenset(
    {"builtins.dict", "collections.defaultdict", "collections.OrderedDict", "collections.Counter"}
)
SET, DEQUE = "builtins.set", "collections.deque"
CONTAINERS = SEQUENCES | MAPPINGS | {SET, DEQUE}
HOLDERS = CONTAINERS | {"builtins.tuple", "builtins.frozenset"}

# Each either does all of its work, or raises and does none.
_ALL_OR_NOTHING = frozenset(
    {"append", "appendleft", "insert", "add", "setdefault", "reverse", "rotate", "move_to_end"}
    | {"pop", "popleft", "popitem", "remove", "discard", "clear", "heappop"}
)
_ONLY_ADDING = frozenset(
    {"append", "insert", "add", "setdefault", "extend", "update", "sort", "reverse", "subtract"}
    | {"heappush", "heapify", "insort", "insort_left", "insort_right"}
)
_ONLY_REMOVING = frozenset({"pop", "popleft", "popitem", "remove", "discard", "clear", "difference_update"})


def _operation_name(tree: Tree, call: ir.Call) -> str:
    """Of a container's method or a library's function. Nothing for the project's own code."""
    method = method_call(call)
    if method and tree.classes(method[0]) <= CONTAINERS:
        return method[1]
    name = tree.library_name(call)
    return name.rpartition(".")[2] if name.lstrip("_").startswith(("heapq.", "bisect.")) else ""


def _is_item(node: ir.Node) -> bool:
    return isinstance(node, ir.Subscript) and not (isinstance(node.index, ir.Op) and node.index.op == "slice")


def is_all_or_nothing(tree: Tree, operation: ir.Node) -> bool:
    if isinstance(operation, ir.Call):
        return _operation_name(tree, operation) in _ALL_OR_NOTHING
    return isinstance(operation, ir.Subscript)


def only_adds(tree: Tree, operation: ir.Node) -> bool:
    """Whether every key, member and index that a container had is still there afterwards."""
    if isinstance(operation, ir.Call):
        method = method_call(operation)
        # A deque of limited length drops an item for each that it gains.
        is_deque = method is not None and DEQUE in tree.classes(method[0])
        return not is_deque and _operation_name(tree, operation) in _ONLY_ADDING
    if isinstance(operation, ir.AugAssign):
        return operation.op in ("+", "|") and tree.classes(operation.target) <= {*SEQUENCES, SET}
    return stores_item(tree, operation)


def only_removes(tree: Tree, operation: ir.Node) -> bool:
    if isinstance(operation, ir.Call):
        return _operation_name(tree, operation) in _ONLY_REMOVING
    if isinstance(operation, ir.AugAssign):
        return operation.op == "-" and tree.classes(operation.target) == {SET}
    return isinstance(tree.parent[operation], ir.Delete)


def stores_item(tree: Tree, operation: ir.Node) -> bool:
    return _is_item(operation) and not isinstance(tree.parent[operation], ir.Delete)
