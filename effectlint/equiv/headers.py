"""Compares what a caller meets before the body runs: the kind, parameters, defaults and decorators."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Final, NamedTuple

from effectlint.algebra import hazards
from effectlint.algebra.locations import Root
from effectlint.equiv.globals import global_named
from effectlint.equiv.shapes import Shaper
from effectlint.equiv.startup import startup_of
from effectlint.inference.facts import Facts
from effectlint.inference.program.functions import UNKNOWN_DECORATOR
from effectlint.inference.values import Code
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk

_INTERNALS: Final = ("__defaults__", "__kwdefaults__", "__code__")


class Subject(NamedTuple):
    """One of the two functions of a proof."""

    facts: Facts
    function: ir.Function

    @property
    def name(self) -> str:
        return self.facts.name_of(self.function)

    def shape(self, item: object) -> Hashable:
        return Shaper(self.facts, self.facts.unit_of(self.function)).of(item)

    @property
    def annotations(self) -> Hashable:
        return self.shape([one.annotation for one in ordered_params(self.function)])


def ordered_params(function: ir.Function) -> list[ir.Param]:
    """The order of keyword-only parameters means nothing."""
    return sorted(function.params, key=lambda one: one.name if one.kind == "keyword" else "")


def kind_of(function: ir.Function) -> str:
    if function.is_generator:
        return "an asynchronous generator" if function.is_async else "a generator"
    return "a coroutine function" if function.is_async else "a plain function"


def renamed_parameter(first: ir.Function, second: ir.Function) -> str | None:
    """A caller may pass a parameter by its name, unless it is `self`."""
    pairs = list(zip(ordered_params(first), ordered_params(second), strict=True))
    for one, other in pairs[_takes_self(first) and _takes_self(second) :]:
        if one.name != other.name and one.kind in ("either", "keyword"):
            return f"the parameter `{one.name}` is called `{other.name}` in the second"
    return None


def header_difference(first: Subject, second: Subject) -> str | None:
    """All but the names of parameters."""
    one, other = first.function, second.function
    if kind_of(one) != kind_of(other):
        return f"the first is {kind_of(one)}, the second {kind_of(other)}"
    params = ordered_params(one), ordered_params(other)
    if [each.kind for each in params[0]] != [each.kind for each in params[1]]:
        return "they take different parameters"
    is_revised = first.name == second.name and one.qualname == other.qualname
    for left, right in zip(*params, strict=True):
        if first.shape(left.default) != second.shape(right.default):
            return f"the defaults of `{left.name}` differ"
        if (
            left.default
            and right.default
            and (
                _moment(first, left.default) != _moment(second, right.default)
                if is_revised
                else _may_vary(first, left.default, calls=True)
                or _may_vary(second, right.default, calls=True)
            )
        ):
            return f"the default of `{left.name}` is evaluated once for each, and may differ"
    if first.shape(one.decorators) != second.shape(other.decorators):
        return "their decorators differ"
    if not is_revised and any(
        _may_vary(side, each, calls=False) for side in (first, second) for each in side.function.decorators
    ):
        return "their decorators use a variable that changes"
    if not is_revised and _may_decorate_differently(first):
        return "their decorators are applied once for each, and may give different results"
    if not is_revised and (_is_patched(first) or _is_patched(second)):
        return "the project may change one of the function objects"
    wrappers = first.facts.program.functions.wrappers(one)
    is_opaque = wrappers is None or any(each[0] == UNKNOWN_DECORATOR for each in wrappers)
    if is_opaque and (first.annotations, first.shape(one.returns)) != (
        second.annotations,
        second.shape(other.returns),
    ):
        return "their annotations differ, and a decorator may read them"
    if is_opaque and [each.name for each in one.params] != [each.name for each in other.params]:
        return "the names of their parameters differ, and a decorator may read them"
    if _class_name(first) != _class_name(second) and (_uses_self(one) or _uses_self(other)):
        return "they are not methods of one class, so `self` may mean different things"
    for name in one.free.keys() & other.free.keys():
        if first.facts.name_of(one.free[name]) != second.facts.name_of(other.free[name]):
            return f"their `{name}` belong to different enclosing functions"
    return None


def _takes_self(function: ir.Function) -> bool:
    is_static = any(isinstance(one, ir.Name) and one.name == "staticmethod" for one in function.decorators)
    return function.owner is not None and bool(function.params) and not is_static


def _uses_self(function: ir.Function) -> bool:
    if not _takes_self(function):
        return False
    names = {function.params[0].name, "super", "__class__"}
    return not names.isdisjoint(function.cells) or any(
        isinstance(node, ir.Name) and node.name in names for node in walk(*function.body)
    )


def _class_name(subject: Subject) -> str:
    return subject.facts.program.names.dotted(subject.function.owner)


def _may_vary(subject: Subject, expression: ir.Expr, *, calls: bool) -> bool:
    """Whether it may have different values at two definitions."""
    unit, owner = subject.facts.unit_of(subject.function), subject.function.owner
    for node in walk(expression):
        if (
            isinstance(node, ir.Name)
            and node.scope is ir.Scope.CLASS
            and owner
            and node.name in owner.bindings
        ):
            if len(owner.bindings[node.name]) > 1:
                return True
        elif isinstance(node, ir.Name):
            is_global = node.scope in (ir.Scope.GLOBAL, ir.Scope.CLASS)
            is_bound_later = any(
                one.start > node.start for one in unit.module.top.bindings.get(node.name, ())
            )
            if not is_global or is_bound_later or global_named(subject.facts, unit, node.name).may_change:
                return True
        elif calls and isinstance(node, ir.Call | ir.Subscript | ir.Comprehension | ir.Starred):
            return True
    return calls and _depends_on_state(subject, expression)


def _may_decorate_differently(subject: Subject) -> bool:
    function = subject.function
    if (wrappers := subject.facts.program.functions.wrappers(function)) is not None:
        given = (each for one in function.decorators if isinstance(one, ir.Call) for each in one.args)
        bare = (one.value if isinstance(one, ir.Keyword) else one for one in given)
        # Each has its own registry.
        return "generic" in wrappers or any(_may_vary(subject, one, calls=True) for one in bare)
    scope = function.owner or function.parent
    definitions = scope.bindings.get(function.name, []) if scope else []
    return any(
        _depends_on_state(subject, one)
        for one in definitions
        if isinstance(one, ir.Define) and one.function is function
    )


def _is_patched(subject: Subject) -> bool:
    function, program = subject.function, subject.facts.program
    stores = (
        (storer, one)
        for name in _INTERNALS
        for storer in program.stores.foreign.get(name, ())
        for one in storer.attribute_stores
        if one.name == name
    )
    targets = (subject.facts.value(storer, one.value) for storer, one in stores)
    return any(
        isinstance(one.detail, Code) and one.detail.function is function
        for value in targets
        for one, _ in value
    )


def _depends_on_state(subject: Subject, node: ir.Node) -> bool:
    """Of a part of the function's definition."""
    facts, host = subject.facts, subject.function.parent
    if host is None or host not in facts.graph.records:
        return True
    effect = facts.effect(host, node)
    return effect.has(hazards.UNKNOWN | hazards.VARIES) or any(
        one.kind is not Root.GLOBAL or facts.changes.may_change(one, host) for one in effect.reads
    )


def _moment(subject: Subject, default: ir.Expr) -> Hashable:
    """When the default is evaluated, among the writes to what it reads."""
    if isinstance(default, ir.Const):
        return None
    return startup_of(subject.facts).later_writes(subject.facts.unit_of(subject.function), [default])
