"""The containers that a loop goes through as they are, rather than through a copy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from effectlint.algebra.locations import Location, Root
from effectlint.inference.accesses import Placer
from effectlint.inference.facts import Facts
from effectlint.inference.interpreter.lazy import Deferred
from effectlint.inference.values import Type, Value
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.support.spelling import called_name, path_of, receiver_of

_KINDS = {
    "builtins.list": "list",
    "builtins.bytearray": "list",
    "typing.MutableSequence": "list",
    "collections.deque": "deque",
    "typing.MutableMapping": "dict",
    "typing.MutableSet": "set",
}
_VIEWS = frozenset({"items", "keys", "values"})
# These take one item at a time. `product` and its like copy their arguments first.
_ADAPTERS = frozenset(
    {"enumerate", "zip", "iter", "reversed", "filter", "map", "islice", "chain", "zip_longest", "filterfalse"}
    | {"takewhile", "dropwhile", "pairwise", "__iter__", "__reversed__", *_VIEWS}
)
_MOST_LAYERS = 4


@dataclass(frozen=True, slots=True)
class Iterated:
    location: Location
    # `list`, `deque`, `dict` or `set`. Empty if its type is not known.
    kind: str
    # The expression that the loop reaches it through, and whether that is the container itself.
    expr: ir.Expr
    is_spelt: bool = True
    is_reversed: bool = False


def iterated(
    facts: Facts, function: ir.Function, loop: ir.For | ir.Clause, layers: int = 0
) -> list[Iterated]:
    found = list(_spelt(facts, function, loop.iterable))
    if not any(one.kind for one in found) and layers < _MOST_LAYERS:
        found += _behind_calls(facts, function, loop, loop.iterable, layers)
    return found


def _spelt(facts: Facts, function: ir.Function, expr: ir.Expr) -> Iterator[Iterated]:
    name, value = called_name(expr), facts.value(function, expr)
    is_lazy = bool(value) and all(type(one.detail) is Deferred for one, _ in value)
    receiver = receiver_of(expr)
    if (
        receiver
        and name in _VIEWS
        and (is_lazy or not any(one.cls for one, _ in facts.value(function, receiver)))
    ):
        yield from (replace(one, kind=one.kind or "dict") for one in _spelt(facts, function, receiver))
    elif isinstance(expr, ir.Call) and name in _ADAPTERS and is_lazy:
        for argument in expr.args[name in ("filter", "map", "filterfalse", "takewhile", "dropwhile") :]:
            for one in _spelt(facts, function, argument):
                yield replace(one, is_reversed=one.is_reversed or name == "reversed")
    elif isinstance(expr, ir.Generator):
        yield from _spelt(facts, function, expr.iterable)
    else:
        for found, place in value:
            if place is not None and (_kind(found) or (found.cls is None and path_of(expr))):
                yield Iterated(place, _kind(found), expr)
        yield from _held(facts, function, value, expr, _MOST_LAYERS)


def _kind(one: Type) -> str:
    """A project's own container may iterate over a copy, so its `__iter__` has to be looked at."""
    if one.cls is None or one.detail is not None or one.cls.name.startswith("weakref."):
        return ""
    if any("__iter__" in node.bindings for _, node in one.cls.project_bases()):
        return ""
    return next((_KINDS[base.name] for base in one.cls.mro if base.name in _KINDS), "")


def _held(
    facts: Facts, function: ir.Function, value: Value, expr: ir.Expr, layers: int
) -> Iterator[Iterated]:
    """What a view or an iterator that was made elsewhere is over."""
    cells = facts.record(function).heap.cells
    for one, place in value if layers else ():
        name = one.detail.symbol.name.rpartition(".")[2] if type(one.detail) is Deferred else ""
        for held in cells.get(place, {}).values() if place and name in _ADAPTERS else ():
            found = [Iterated(at, _kind(each), expr, False) for each, at in held if at and _kind(each)]
            for inner in (*found, *_held(facts, function, held, expr, layers - 1)):
                yield replace(inner, is_reversed=inner.is_reversed or "reversed" in name)


def _behind_calls(
    facts: Facts, function: ir.Function, consumer: ir.Node, expr: ir.Expr, layers: int
) -> Iterator[Iterated]:
    """What the project's generators and `__iter__` methods go through while the consumer runs."""
    heap = facts.record(function).heap
    for call in facts.graph.calls.get(function, ()):
        if call.node is not consumer or call.context.via is not None:
            continue
        callee, placer = call.payload.callee, Placer(call.payload, heap)
        for inner in _lent(facts, callee, layers + 1):
            root = inner.location.kind
            places = [inner.location] if root is Root.GLOBAL else []
            if root is Root.PARAMETER:
                places = [one.parent for one in placer.place(inner.location.child("[]")) if one.parent]
            yield from (replace(inner, location=place, expr=expr, is_spelt=False) for place in places)


def _lent(facts: Facts, callee: ir.Function, layers: int) -> Iterator[Iterated]:
    for node in walk(*callee.body):
        if isinstance(node, ir.For) and any(isinstance(one, ir.Suspend) for one in walk(*node.body)):
            yield from iterated(facts, callee, node, layers) if callee.is_generator else ()
        elif isinstance(node, ir.Suspend | ir.Return) and node.value is not None:
            is_lent = node.kind == "yield from" if isinstance(node, ir.Suspend) else callee.name == "__iter__"
            yield from _spelt(facts, callee, node.value) if is_lent else ()
