"""What tests and earlier operations show of containers and numbers, so that some operations cannot raise."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

from effectlint.inference import events
from effectlint.ir import nodes as ir
from effectlint.ir.unparse import unparse
from effectlint.ir.walk import walk
from effectlint.purify.containers import CONTAINERS, DEQUE, MAPPINGS, SEQUENCES, SET, only_adds
from effectlint.purify.tree import Tree, method_call
from effectlint.purify.variables import is_target

_INDEXED = SEQUENCES | {DEQUE, "builtins.tuple", "builtins.str"}
_NUMBERS = frozenset({"builtins.int", "builtins.float", "builtins.bool"})
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}
_NEGATED = {
    "<": ">=",
    ">": "<=",
    "<=": ">",
    ">=": "<",
    "==": "!=",
    "!=": "==",
    "in": "not in",
    "not in": "in",
}
_TAKES_ANY_ITEM = frozenset({"builtins.min", "builtins.max", "heapq.heappop"})

Kind = Literal["key", "member", "filled", "nonzero"]


class Certainty(NamedTuple):
    """`subject[item]` exists; `item` is in `subject`; `subject` is not empty; or `subject` is not zero."""

    kind: Kind
    subject: str
    item: str
    # The variables whose assignment ends it.
    names: frozenset[str]


class Certainties:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree

    def _made(self, kind: Kind, subject: ir.Expr, item: ir.Expr | None = None) -> set[Certainty]:
        """One certainty, or none if the expressions are not plain enough to mean the same when they recur."""
        parts = list(walk(subject, *filter(None, [item])))
        is_plain = isinstance(subject, ir.Name) and all(map(self._is_steady, parts))
        known = _NUMBERS if kind == "nonzero" else CONTAINERS | _INDEXED
        if not is_plain or not self._tree.classes(subject) <= known:
            return set()
        names = frozenset(one.name for one in parts if isinstance(one, ir.Name))
        return {Certainty(kind, unparse(subject), unparse(item) if item else "", names)}

    def _is_steady(self, node: ir.Node) -> bool:
        if isinstance(node, ir.Op):
            return all(map(self._tree.is_atomic, node.operands))
        return isinstance(node, ir.Name | ir.Const) or (isinstance(node, ir.Display) and node.kind == "tuple")

    def _length_of(self, node: ir.Node) -> ir.Expr | None:
        is_length = isinstance(node, ir.Call) and self._tree.library_name(node) == "builtins.len"
        return node.args[0] if is_length and isinstance(node, ir.Call) and node.args else None

    def _true(self, node: ir.Expr) -> set[Certainty]:
        subject = self._length_of(node) or node
        return self._made("filled", subject) | self._made("nonzero", subject)

    def _present(self, container: ir.Expr, item: ir.Expr) -> set[Certainty]:
        classes = self._tree.classes(container)
        if classes <= MAPPINGS:
            return self._made("key", container, item) | self._made("filled", container)
        return self._made("member", container, item) if classes <= CONTAINERS else set()

    def from_test(self, test: ir.Expr, outcome: bool) -> set[Certainty]:
        match test:
            case ir.Compare(ops=[op], operands=[left, right]):
                return self._from_comparison(left, op if outcome else _NEGATED.get(op, ""), right)
            case ir.Compare(ops=["<=", "<"], operands=[ir.Const(value=0), index, bound]) if outcome:
                sized = self._length_of(bound)
                is_indexed = sized is not None and self._tree.classes(sized) <= _INDEXED
                return self._made("key", sized, index) if sized and is_indexed else set()
        return self._true(test) if outcome else set()

    def _from_comparison(self, left: ir.Expr, op: str, right: ir.Expr) -> set[Certainty]:
        if op == "in":
            return self._present(right, left)
        if isinstance(left, ir.Const):
            left, op, right = right, _MIRRORED.get(op, op), left
        if not isinstance(right, ir.Const) or not isinstance(right.value, int | float):
            return set()
        bound = right.value
        excludes_zero = {">": bound >= 0, ">=": bound > 0, "!=": bound == 0, "==": bound != 0}.get(op, False)
        is_number = self._tree.classes(left) <= _NUMBERS
        return self._true(left) if excludes_zero and is_number else set()

    def from_success(self, node: ir.Node) -> set[Certainty]:
        """What holds once the operation is done."""
        tree = self._tree
        if isinstance(node, ir.Subscript) and not isinstance(tree.parent[node], ir.Delete):
            # A `Counter` has no entry for a key that was only looked up.
            is_stored = is_target(tree, node) or tree.classes(node.value) <= _INDEXED
            return self._made("key", node.value, node.index) if is_stored else set()
        match method_call(node):
            case (receiver, "setdefault", [key, *_]):
                return self._present(receiver, key)
            case (receiver, "append" | "add", _) if tree.classes(receiver) <= {*SEQUENCES, SET}:
                return self._made("filled", receiver)
        return set()

    def from_loop(self, loop: ir.For) -> set[Certainty]:
        """What holds of the loop's variable at the start of each round."""
        subject, item = self._walked(loop.iterable, loop.target)
        if subject is None or item is None:
            return set()
        found = self._made("key", subject, item)
        is_mapping = self._tree.classes(subject) <= MAPPINGS
        for node in walk(*loop.body):
            is_named = isinstance(node, ir.Name) and any(node.name in one.names for one in found)
            if is_named and is_target(self._tree, node):
                return set()
            # Removing this round's key leaves those of the rounds to come.
            if self.may_remove(node) and not (is_mapping and found and self._needs(node) == found):
                return set()
        return found

    def _walked(self, iterable: ir.Expr, target: ir.Expr) -> tuple[ir.Expr | None, ir.Expr | None]:
        """The container whose keys or indexes the loop runs through, and the target that gets them."""
        tree = self._tree
        first = target.items[0] if isinstance(target, ir.Display) and len(target.items) == 2 else None
        name, method = tree.library_name(iterable), method_call(iterable)
        args = iterable.args if isinstance(iterable, ir.Call) else []
        if name in ("builtins.list", "builtins.tuple", "builtins.sorted", "builtins.reversed") and args:
            return self._walked(args[0], target)
        if name == "builtins.range" and len(args) in (1, 2):
            start = args[0] if len(args) == 2 else None
            is_natural = start is None or (isinstance(start, ir.Const) and start.value in (0, 1))
            sized = self._length_of(args[-1])
            return sized if sized and is_natural and tree.classes(sized) <= _INDEXED else None, target
        if name == "builtins.enumerate" and len(args) == 1 and tree.classes(args[0]) <= _INDEXED:
            return args[0], first
        if method and method[1] in ("keys", "items") and tree.classes(method[0]) <= MAPPINGS:
            return method[0], target if method[1] == "keys" else first
        return iterable if tree.classes(iterable) <= MAPPINGS else None, target

    def may_remove(self, node: ir.Node) -> bool:
        """Whether the operation may take something out of any container."""
        tree = self._tree
        for event in tree.events(node):
            if event.kind == events.CALL and tree.facts.behaviour(event.payload.callee).writes:
                return True
            if event.kind == events.WRITE and event.payload.field[0] == "[":
                operation = event.node
                if event.context.via is not None:
                    return True
                # A built-in function, like a loop, changes nothing but the iterators that it advances.
                is_builtin = tree.library_name(operation).rpartition(".")[0] == "builtins"
                changes = isinstance(operation, ir.Call | ir.Subscript | ir.AugAssign) and not is_builtin
                if changes and not only_adds(tree, operation):
                    return True
        return False

    def _needs(self, node: ir.Node) -> set[Certainty]:
        """The certainties of which any one keeps the operation from raising."""
        tree = self._tree
        match node:
            case ir.Subscript(value=subject, index=index):
                is_end = isinstance(index, ir.Const) and index.value in (0, -1)
                ends = (
                    self._made("filled", subject) if is_end and tree.classes(subject) <= _INDEXED else set()
                )
                return self._made("key", subject, index) | ends
            case ir.Op(op="/" | "//" | "%", operands=[_, divisor]):
                return self._true(divisor)
            case ir.AugAssign(op="/" | "//" | "%", value=divisor):
                return self._true(divisor)
            case ir.Call(args=[subject]) if tree.library_name(node).lstrip("_") in _TAKES_ANY_ITEM:
                return self._made("filled", subject)
        match method_call(node):
            case (receiver, "pop" | "popleft" | "popitem", []):
                return self._made("filled", receiver)
            case (receiver, "pop", [ir.Const(value=0 | -1)]) if tree.classes(receiver) <= SEQUENCES:
                return self._made("filled", receiver)
            case (receiver, "pop", [key]):
                return self._made("key", receiver, key)
            case (receiver, "remove" | "index", [item]):
                return self._made("member", receiver, item)
        return set()

    def excuses(self, node: ir.Node, known: frozenset[Certainty]) -> bool:
        return bool(known) and not known.isdisjoint(self._needs(node))


def surviving(known: frozenset[Certainty], *, any_removal: bool) -> Iterator[Certainty]:
    """What still holds after a container was changed. An item that is stored replaces a member."""
    lost = ("key", "member", "filled") if any_removal else ("member",)
    return (one for one in known if one.kind not in lost)
