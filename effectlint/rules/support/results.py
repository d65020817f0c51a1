"""What is new in the result of a computation, and whether a variable may keep it."""

from __future__ import annotations

from dataclasses import dataclass, field

from effectlint.algebra.locations import ANYTHING, Location, Root
from effectlint.inference import events
from effectlint.inference.values import Code, Type
from effectlint.ir import nodes as ir
from effectlint.rules.support.computations import Computation, Doubts
from effectlint.rules.support.contents import CONTAINERS, deep, has_finaliser, is_container, name_of
from effectlint.rules.support.timeline import Timeline

# A container finds a NaN by its identity alone.
MAY_BE_NAN = frozenset({"builtins.float", "builtins.complex", "decimal.Decimal"})
_FROZEN = frozenset({"builtins.tuple", "builtins.frozenset"})
# `raise` gives an exception its cause, its context and its traceback.
_USED_UP = frozenset({"typing.Awaitable", "builtins.BaseException"})
_PICKERS = frozenset({"builtins.max", "builtins.min"})
_COPIERS = frozenset(f"builtins.{name}" for name in ("sorted", "list", "tuple", "set", "frozenset"))


@dataclass(slots=True)
class Result:
    """The parts of one evaluation's result that another evaluation would make anew."""

    # The roots of the mutable objects.
    roots: set[Location] = field(default_factory=set)
    # All that is in them.
    contents: set[Location] = field(default_factory=set)
    has_floats: bool = False
    # It holds something that is equal only to itself.
    compares_by_identity: bool = False
    # It has a part that no two uses may share, or whose uses cannot be followed.
    is_consumable: bool = False

    @property
    def is_free(self) -> bool:
        """Whether any use may share it."""
        return not (
            self.roots  # side: a mutable result
            or self.has_floats  # side: a NaN
            or self.is_consumable
        )


def result_of(computation: Computation) -> Result:
    timeline, node = computation.timeline, computation.node
    value = timeline.record.values.get(node, ())
    selects = _selects(timeline, node)
    objects = list(value if selects else deep(timeline.facts, timeline.function, value))
    if selects in _PICKERS:
        objects = []
    result = Result()
    for one, location in objects:
        if one.atomic:
            result.has_floats |= name_of(one) in MAY_BE_NAN
        elif _is_local_definition(one):  # side: each call makes a new function
            result.is_consumable = True
        elif location is not None and (location.kind >= Root.FRESH or computation.doubts or one.cls is None):
            result.is_consumable |= one.cls is not None and _is_consumable(one)
            result.compares_by_identity |= one.cls is not None and not is_container(one)
            if name_of(one) not in _FROZEN:
                result.roots.add(location.root)
                result.contents.add(location.child(ANYTHING))
    if not result.is_free:
        # Whatever holds such a part passes it on.
        inner = timeline.record.heap.reachable(place for _, place in value) if not selects else ()
        result.roots.update(place.root for place in inner if place.kind is Root.FRESH)
        result.compares_by_identity |= result.has_floats and bool(result.roots)
    return result


def _is_consumable(one: Type) -> bool:
    return one.cls is not None and (one.cls.is_iterator or not _USED_UP.isdisjoint(one.cls.ancestry))


def _is_local_definition(one: Type) -> bool:
    """A function that captures nothing has no location, though each run of its `def` makes another."""
    maker = one.detail.function.parent if type(one.detail) is Code else None
    return maker is not None and maker.kind != "module"


def _selects(timeline: Timeline, node: ir.Node) -> str:
    """The built-in that the node calls, if that only passes on the items of a container that it is given."""
    name = timeline.library_name(node)
    if not isinstance(node, ir.Call) or not (name in _PICKERS or name in _COPIERS):
        return ""
    match node.args:
        case [ir.Name() | ir.Attribute() as source, *rest] if all(type(one) is ir.Keyword for one in rest):
            is_stored = not any(event.kind == events.CALL for event in timeline.own(source))
            kinds = {name_of(one) for one, _ in timeline.record.values.get(source, ())}
            has_default = any(getattr(one, "name", "") == "default" for one in rest)
            return name if is_stored and not has_default and kinds <= {*CONTAINERS, ""} else ""
    return ""


def may_be_kept(computation: Computation) -> Doubts | None:
    """None if it would show that a new variable keeps the result alive until the function ends."""
    facts, function, node = computation.timeline.facts, computation.timeline.function, computation.node
    value = computation.timeline.record.values.get(node, ())
    if has_finaliser(facts, function, value):  # side: the result would live longer
        return None
    is_untyped = any(one.cls is None for one, _ in deep(facts, function, value))
    return (node,) if is_untyped and not computation.doubts else ()
