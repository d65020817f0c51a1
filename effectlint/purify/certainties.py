"""What tests and earlier operations show of containers and numbers, so that some operations cannot raise."""

from __future__ import annotations

from typing import Literal, NamedTuple

from effectlint.inference import events
from effectlint.ir import nodes as ir
from effectlint.ir.unparse import unparse
from effectlint.ir.walk import walk
from effectlint.purify.containers import CONTAINERS, DEQUE, MAPPINGS, SEQUENCES, SET, only_adds
from effectlint.purify.tree import Tree, method_call
from effectlint.purify.variables import is_target

INDEXED = SEQUENCES | {DEQUE, "builtins.tuple", "builtins.str"}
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

_COUNTED_ITEMS = 4

Kind = Literal["key", "member", "filled", "length", "nonzero", "natural"]


class Certainty(NamedTuple):
    """What is known of `subject`.

    key: `subject[item]` exists. member: it holds `item`. filled: it has at least `item` items, a number.
    length: the same, for a variable. nonzero: it is not zero. natural: it is not negative.
    """

    kind: Kind
    subject: str
    item: str
    # The variables whose assignment ends it.
    names: frozenset[str]


def keyed(subject: str, key: ir.Const) -> Certainty:
    return Certainty("key", subject, unparse(key), frozenset([subject]))


def is_natural_literal(node: ir.Node | None) -> bool:
    return isinstance(node, ir.Const) and isinstance(node.value, int) and node.value >= 0


class Certainties:
    def __init__(self, tree: Tree, invariants: frozenset[Certainty] = frozenset()) -> None:
        """`invariants` hold throughout."""
        self._tree, self._invariants = tree, invariants

    def _filled(self, subject: ir.Expr, count: int = 1) -> set[Certainty]:
        counts = range(1, min(count, _COUNTED_ITEMS) + 1)
        return {one._replace(item=str(each)) for one in self.made("filled", subject) for each in counts}

    def made(self, kind: Kind, subject: ir.Expr, item: ir.Expr | None = None) -> set[Certainty]:
        """One certainty, or none if the expressions are not plain enough to mean the same when they recur."""
        parts = list(walk(subject, *filter(None, [item])))
        is_plain = isinstance(subject, ir.Name) and all(map(self._is_steady, parts))
        known = _NUMBERS if kind in ("nonzero", "natural") else CONTAINERS | INDEXED
        if not is_plain or not self._tree.classes(subject) <= known:
            return set()
        names = frozenset(one.name for one in parts if isinstance(one, ir.Name))
        return {Certainty(kind, unparse(subject), unparse(item) if item else "", names)}

    def _is_steady(self, node: ir.Node) -> bool:
        if isinstance(node, ir.Op):
            # Each sum with a NaN is another key.
            may_be_nan = any(
                self._tree.classes(one) & {"builtins.float", "builtins.complex"} for one in node.operands
            )
            return not may_be_nan and all(map(self._tree.is_atomic, node.operands))
        return isinstance(node, ir.Name | ir.Const) or (isinstance(node, ir.Display) and node.kind == "tuple")

    def length_of(self, node: ir.Node) -> ir.Expr | None:
        is_length = isinstance(node, ir.Call) and self._tree.library_name(node) == "builtins.len"
        return node.args[0] if is_length and isinstance(node, ir.Call) and node.args else None

    def _true(self, node: ir.Expr) -> set[Certainty]:
        subject = self.length_of(node) or node
        return self._filled(subject) | self.made("nonzero", subject)

    def _present(self, container: ir.Expr, item: ir.Expr) -> set[Certainty]:
        classes = self._tree.classes(container)
        if classes <= MAPPINGS:
            return self.made("key", container, item) | self._filled(container)
        return self.made("member", container, item) if classes <= CONTAINERS else set()

    def from_test(self, test: ir.Expr, outcome: bool) -> set[Certainty]:
        match test:
            case ir.Compare(ops=[op], operands=[left, right]):
                return self._from_comparison(left, op if outcome else _NEGATED.get(op, ""), right)
            case ir.Compare(ops=["<=", "<"], operands=[ir.Const(value=0), index, bound]) if outcome:
                sized = self.length_of(bound)
                is_indexed = sized is not None and self._tree.classes(sized) <= INDEXED
                return self.made("key", sized, index) if sized and is_indexed else set()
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
        if not excludes_zero or not is_number:
            return set()
        sized = self.length_of(left)
        return self._true(left) | (self._filled(sized, int(bound) + (op == ">")) if sized else set())

    def from_success(self, node: ir.Node) -> set[Certainty]:
        """What holds once the operation is done."""
        tree = self._tree
        if isinstance(node, ir.Subscript) and not isinstance(tree.parent[node], ir.Delete):
            # A `Counter` has no entry for a key that was only looked up.
            is_stored = is_target(tree, node) or tree.classes(node.value) <= INDEXED
            return self.made("key", node.value, node.index) if is_stored else set()
        if isinstance(node, ir.Call) and node.args and tree.library_name(node).endswith("heapq.heappush"):
            return self._filled(node.args[0])
        match method_call(node):
            case (receiver, "setdefault", [key, *_]):
                return self._present(receiver, key)
            case (receiver, "append" | "add", _) if tree.classes(receiver) <= {*SEQUENCES, SET}:
                return self._filled(receiver)
        return set()

    def from_assignment(
        self, statement: ir.Assign | ir.AugAssign, before: frozenset[Certainty]
    ) -> set[Certainty]:
        match statement:
            case ir.Assign(targets=[ir.Name() as name], value=ir.Call() as call):
                sized = self.length_of(call)
                is_indexed = sized is not None and self._tree.classes(sized) <= INDEXED
                return self.made("length", sized, name) if sized and is_indexed else set()
            case ir.AugAssign(target=name, op="+", value=ir.Const(value=int(step))) if step > 0:
                is_natural = not self.made("natural", name).isdisjoint(before | self._invariants)
                return self.made("nonzero", name) if is_natural else set()
        return set()

    def surviving(self, node: ir.Node, known: frozenset[Certainty]) -> frozenset[Certainty]:
        """What still holds after the node's own operation."""
        found = self._tree.events(node)
        if any(
            one.kind == events.CALL and self._tree.facts.behaviour(one.payload.callee).writes for one in found
        ):
            return frozenset()
        if not self.may_remove(node):
            # An item that is stored replaces a member.
            is_stored = any(one.kind == events.WRITE for one in found)
            return frozenset(one for one in known if not is_stored or one.kind != "member")
        kept = {one for one in known if one.kind in ("nonzero", "natural")}
        match method_call(node):
            case (receiver, "pop" | "popleft" | "popitem", _):
                had = self._filled(receiver, _COUNTED_ITEMS) & known
                kept |= self._filled(receiver, len(had) - 1)
        return frozenset(kept)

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

    def needs(self, node: ir.Node) -> set[Certainty]:
        """The certainties of which any one keeps the operation from raising."""
        tree = self._tree
        match node:
            case ir.Subscript(value=subject, index=index):
                place = index.value if isinstance(index, ir.Const) else None
                is_counted = isinstance(place, int) and tree.classes(subject) <= INDEXED
                count = str(max(place + 1, -place)) if is_counted and isinstance(place, int) else ""
                enough = {one for one in self._filled(subject, _COUNTED_ITEMS) if one.item == count}
                return self.made("key", subject, index) | enough
            case ir.Op(op="/" | "//" | "%", operands=[_, divisor]):
                return self._true(divisor)
            case ir.AugAssign(op="/" | "//" | "%", value=divisor):
                return self._true(divisor)
            case ir.Call(args=[subject]) if tree.library_name(node).lstrip("_") in _TAKES_ANY_ITEM:
                return self._filled(subject)
        match method_call(node):
            case (receiver, "pop" | "popleft" | "popitem", []):
                return self._filled(receiver)
            case (receiver, "pop", [ir.Const(value=0 | -1)]) if tree.classes(receiver) <= SEQUENCES:
                return self._filled(receiver)
            case (receiver, "pop", [key]):
                return self.made("key", receiver, key)
            case (receiver, "remove" | "index", [item]):
                return self.made("member", receiver, item)
        return set()

    def excuses(self, node: ir.Node, known: frozenset[Certainty]) -> bool:
        divisor = node.value if isinstance(node, ir.AugAssign) else getattr(node, "operands", [None])[-1]
        if getattr(node, "op", "") in ("/", "//", "%") and _is_positive(divisor):
            return True
        return not (known | self._invariants).isdisjoint(self.needs(node))


def _is_positive(node: ir.Node | None) -> bool:
    """Whether it is a product or a power of positive whole numbers that are written out, such as `2**31`."""
    if isinstance(node, ir.Op):
        return node.op in ("*", "**", "+", "<<") and all(map(_is_positive, node.operands))
    return isinstance(node, ir.Const) and isinstance(node.value, int) and node.value > 0
