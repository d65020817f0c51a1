"""Which locals are more than registers: those that a closure shares, or that something else can see."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Final

from effectlint.algebra import hazards
from effectlint.algebra.locations import Location, Root
from effectlint.equiv.code import Kind
from effectlint.equiv.globals import dotted_global
from effectlint.equiv.translate.effects import Effects
from effectlint.equiv.translate.finalisers import has_cleanup, runs_finaliser, watches_lifetimes
from effectlint.inference.values import Suspended, Type
from effectlint.ir import nodes as ir
from effectlint.ir.walk import blocks, statements, walk
from effectlint.rules.support.frames import frame_of
from effectlint.rules.support.lifetimes import Lifetime, lifetime

Inner = ir.Lambda | ir.Generator | ir.Define

# These are done with a generator expression, or with a `key`, when they return.
_CONSUMERS: Final = frozenset(
    {"any", "all", "sum", "min", "max", "sorted", "list", "tuple", "set", "frozenset", "dict", "next"}
)
_CONSUMING_METHODS: Final = {
    "join": {"builtins.str", "builtins.bytes"},
    "extend": {"builtins.list"},
    "sort": {"builtins.list"},
    "update": {"builtins.set", "builtins.dict"},
}


class Locals:
    def __init__(self, effects: Effects) -> None:
        self._effects, self._function = effects, effects.function
        self._nodes = list(walk(*self._function.body))
        # The lambdas and generator expressions that are used up by the operation that they are written in.
        self.consumed = {inner for node in self._nodes for inner in _consumed_by(effects, node)}
        # The variables that a closure may see change. The other captured ones can be copied into it.
        self.cells = [
            name for name in self._in_order() if name in self._function.cells and self._is_shared(name)
        ]
        # The variables whose assignments count as actions.
        self.watched: set[str] = set()
        # What tells those and the cells apart, where their names do not matter.
        self.labels: dict[str, Hashable] = {}
        self._watch()
        effects.unread.update(self._unread_containers())

    def _in_order(self) -> list[str]:
        bindings = self._function.bindings
        return sorted(bindings, key=lambda name: min((one.start for one in bindings[name]), default=0))

    @cached_property
    def _unreached(self) -> set[ir.Node]:
        """What follows a `return`, `raise`, `break` or `continue`."""
        inner = (block for one in statements(self._function.body) for block in blocks(one))
        tails = (
            block[index + 1 :]
            for block in (self._function.body, *inner)
            for index, one in enumerate(block)
            if isinstance(one, ir.Return | ir.Raise | ir.Jump)
        )
        return {node for tail in tails for node in walk(*tail)}

    def _is_shared(self, name: str) -> bool:
        function = self._function
        if name in function.rebound_cells:
            return True
        made = (one for one in self._nodes if isinstance(one, Inner) and one not in self.consumed)
        closures = [
            one for one in made if one.function.free.get(name) is function and one not in self._unreached
        ]
        loops = [one for one in self._nodes if isinstance(one, ir.For | ir.While | ir.Comprehension)]
        return any(
            binder.end > closure.start
            # An expression is not always evaluated from left to right.
            or (isinstance(binder, ir.Bind) and closure in self._nodes[: self._place_of(binder)])
            or any(loop.start <= binder.start and closure.end <= loop.end for loop in loops)
            for closure in closures
            for binder in function.bindings[name]
            if not isinstance(binder, ir.Param)
        )

    def _place_of(self, binder: ir.Bind) -> int:
        """In the order of evaluation. One in a generator expression may run at any time."""
        return self._nodes.index(binder) if binder in self._nodes else len(self._nodes)

    def _watch(self) -> None:
        facts, function = self._effects.facts, self._function
        frame, texts = frame_of(facts, function), self._texts_for_unknown_code()
        finalised = {
            one.name
            for one in self._nodes
            if isinstance(one, ir.Name) and one.scope is ir.Scope.LOCAL and self._is_finalised(one)
        }
        finalised.update(one.name for one in function.params if self._may_be_last_holder(one))
        for name in self._in_order():
            is_quoted = frame.is_named(name) and (name.startswith("__") or re.search(rf"\b{name}\b", texts))
            is_assigned = any(not isinstance(one, ir.Param) for one in function.bindings[name])
            if "@" not in name and (frame.is_exposed or is_quoted):
                self.watched.add(name)
                self.labels[name] = name
                continue
            # A comprehension makes new cells each time that it is run.
            if (name in finalised and is_assigned) or (name in self.cells and "@" in name):
                self.watched.add(name)
            if name in self.cells or name in self.watched:
                self.labels[name] = len(self.labels), "@" in name

    def _texts_for_unknown_code(self) -> str:
        """The strings that a call may get whose code is not known, and that might look up a local by name."""
        effects = self._effects
        unknown = [
            one
            for one in self._nodes
            if isinstance(one, ir.Call)
            and effects.facts.hazards(self._function, one, effects.own(one)) & hazards.UNKNOWN
        ]
        assigned = [
            one.value for one in self._nodes if isinstance(one, ir.Assign | ir.AugAssign) and one.value
        ]
        roots = [each for one in unknown for each in one.args]
        roots += [one for one in assigned if isinstance(one, ir.Const | ir.Op)] if unknown else []
        return " ".join(
            one.value for one in walk(*roots) if isinstance(one, ir.Const) and isinstance(one.value, str)
        )

    def _may_be_last_holder(self, param: ir.Param) -> bool:
        """The caller need not keep an argument."""
        facts, host = self._effects.facts, self._function.parent
        if param.annotation is None or host is None or len(self._function.bindings[param.name]) == 1:
            return False
        declared = facts.program.annotations.types(param.annotation, host)
        return runs_finaliser(facts, self._function, tuple([(one, None) for one in declared]))

    def _is_finalised(self, node: ir.Name) -> bool:
        facts, function = self._effects.facts, self._function
        value = tuple([item for item in self._effects.value(node) if _may_be_freed(*item)])
        weight = lifetime(facts, function, value) if value else Lifetime.INERT
        is_observed = watches_lifetimes(facts, function)
        is_instance = any(one.cls is not None and one.cls.node is not None for one, _ in value)
        return weight is Lifetime.MATTERS or (weight is Lifetime.UNSURE and is_observed and is_instance)

    def _unread_containers(self) -> Iterator[Location]:
        """Those that a variable holds which is only ever used to fill them, in ways that cannot fail."""
        effects, function = self._effects, self._function
        fillings: dict[ir.Node, ir.Call | ir.Subscript] = {}
        for node in self._nodes:
            match node:
                case ir.Eval(value=ir.Call(func=ir.Attribute(value=ir.Name() as holder)) as call):
                    fillings[holder] = call
                case ir.Assign(targets=[ir.Subscript(value=ir.Name() as holder) as place]):
                    fillings[holder] = place
        for name in {one.name for one in fillings if isinstance(one, ir.Name)} - {
            *function.cells,
            *self.labels,
        }:
            match function.bindings.get(name):
                case [ir.Assign(targets=[ir.Name() as target], value=ir.Display() | ir.Call() as made)]:
                    uses = [one for one in self._nodes if isinstance(one, ir.Name) and one.name == name]
                    site = effects.private_site(made)
                    if site is not None and all(
                        one is target or (one in fillings and effects.only_fills(fillings[one], site))
                        for one in uses
                    ):
                        yield site

    def may_hold_resource(self, name: str, until: int) -> bool:
        """Whether, by that offset, the variable may have been given what an unknown call made."""
        effects = self._effects
        calls = (
            one.value
            for one in self._function.bindings.get(name, ())
            if isinstance(one, ir.Assign) and isinstance(one.value, ir.Call) and one.start <= until
        )
        return any(
            effects.facts.hazards(self._function, one, effects.own(one)) & hazards.UNKNOWN
            and lifetime(effects.facts, self._function, effects.value(one)) is not Lifetime.INERT
            for one in calls
        )


def _may_be_freed(one: Type, location: Location | None) -> bool:
    """Visibly. The parameter holds an argument."""
    if location is not None and location.kind is Root.PARAMETER and location.parent is None:
        return False
    return not isinstance(one.detail, Suspended) or has_cleanup(one.detail.function)


def _consumed_by(effects: Effects, node: ir.Node) -> Iterator[ir.Node]:
    given: list[ir.Expr] = []
    if isinstance(node, ir.Compare) and node.ops in (["in"], ["not in"]):
        given = [one for one in node.operands[1:] if isinstance(one, ir.Generator)]
    elif isinstance(node, ir.Call) and node.args and _is_consumer(effects, node):
        given = list(_callbacks(node))
    elif isinstance(node, ir.Call) and any(isinstance(one, ir.Lambda) for one in node.args):
        # A pure call whose result holds nothing cannot keep a function.
        traits = effects.traits(node, effects.own(node), effects.value(node))
        if traits.kind is Kind.PURE and not traits.keeps and _are_calm(node.args):
            given = [one for one in node.args if isinstance(one, ir.Lambda)]
    for one in given:
        # `map` and `filter` pass their function on to whatever consumes them.
        inner = one.args[0] if isinstance(one, ir.Call) else one
        is_lazy = not isinstance(one, ir.Call) or builtin_name(effects, one) in ("map", "filter")
        if is_lazy and isinstance(inner, ir.Lambda | ir.Generator):
            has_defaults = any(each.default for each in inner.function.params)
            if not has_defaults and is_self_contained(effects, inner.function.body, inner.function):
                yield from {one, inner}


def _are_calm(args: list[ir.Expr]) -> bool:
    """Whether evaluating them cannot change what a closure among the arguments captures."""
    bare = (one.value if isinstance(one, ir.Keyword) else one for one in args)
    return all(isinstance(one, ir.Const | ir.Name | ir.Lambda) for one in bare)


def _callbacks(call: ir.Call) -> Iterator[ir.Expr]:
    if not _are_calm(call.args[1:]):
        return
    name = getattr(call.func, "name", "")
    positional = [one for one in call.args if not isinstance(one, ir.Keyword)]
    match call.args[0]:
        case ir.Generator() | ir.Call(args=[ir.Lambda(), ir.Name()]):
            yield from call.args[: len(positional) == 1 or name in ("sum", "next")]
    for one in call.args if name in ("sorted", "sort", "min", "max") else ():
        if isinstance(one, ir.Keyword) and one.name == "key" and isinstance(one.value, ir.Lambda):
            yield one.value


def is_self_contained(
    effects: Effects, roots: Sequence[ir.Node], function: ir.Function | None = None
) -> bool:
    """Whether the code assigns no outer variable, and makes no closure that could outlive it."""
    nodes = list(walk(*roots))
    consumed = {inner for node in nodes for inner in _consumed_by(effects, node)}
    has_own_locals = function is not None and function.kind == "lambda"
    return not any(
        (isinstance(one, ir.Bind) and not has_own_locals) or (isinstance(one, Inner) and one not in consumed)
        for one in nodes
    )


def builtin_name(effects: Effects, call: ir.Call) -> str:
    meant = dotted_global(effects.facts, effects.facts.unit_of(effects.function), call.func)
    is_builtin = meant is not None and meant.is_fixed and meant.name.startswith("builtins.")
    return meant.name.removeprefix("builtins.") if meant and is_builtin else ""


def _is_consumer(effects: Effects, call: ir.Call) -> bool:
    if isinstance(call.func, ir.Attribute) and call.func.name in _CONSUMING_METHODS:
        return effects.classes(effects.value(call.func.value)) <= _CONSUMING_METHODS[call.func.name]
    return builtin_name(effects, call) in _CONSUMERS
