"""Which locals are more than registers: those that a closure shares, or that something else can see."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from typing import Final

from effectlint.algebra import hazards
from effectlint.equiv.globals import dotted_global
from effectlint.equiv.translate.effects import Effects
from effectlint.inference.values import Suspended
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk
from effectlint.rules.support.contents import has_finaliser
from effectlint.rules.support.frames import frame_of
from effectlint.rules.support.lifetimes import Lifetime, lifetime

Inner = ir.Lambda | ir.Generator | ir.Define

# These are done with a generator expression, or with a `key`, when they return.
_CONSUMERS: Final = frozenset(
    f"builtins.{name}" for name in ["any", "all", "sum", "min", "max", "sorted", "list", "tuple", "set", "frozenset", "dict", "next"]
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
        # Those whose assignments count as actions, with what tells them apart.
        self.watched: dict[str, Hashable] = {}
        self._watch()

    def _in_order(self) -> list[str]:
        bindings = self._function.bindings
        return sorted(bindings, key=lambda name: min((one.start for one in bindings[name]), default=0))

    def _is_shared(self, name: str) -> bool:
        function = self._function
        if name in function.rebound_cells:
            return True
        closures = [
            one
            for one in self._nodes
            if isinstance(one, Inner) and one not in self.consumed and one.function.free.get(name) is function
        ]
        loops = [one for one in self._nodes if isinstance(one, ir.For | ir.While | ir.Comprehension)]
        return any(
            binder.end > closure.start
            or any(loop.start <= binder.start and closure.end <= loop.end for loop in loops)
            for closure in closures
            for binder in function.bindings[name]
            if not isinstance(binder, ir.Param)
        )

    def _watch(self) -> None:
        facts, function = self._effects.facts, self._function
        frame, texts = frame_of(facts, function), self._texts_for_unknown_code()
        finalised = {
            one.name
            for one in self._nodes
            if isinstance(one, ir.Name) and one.scope is ir.Scope.LOCAL and self._is_finalised(one)
        }
        for name in self._in_order():
            is_quoted = frame.is_named(name) and (name.startswith("__") or re.search(rf"\b{name}\b", texts))
            is_assigned = any(not isinstance(one, ir.Param) for one in function.bindings[name])
            if "@" not in name and (frame.is_exposed or is_quoted):
                self.watched[name] = name
            elif name in self.cells or (name in finalised and is_assigned):
                self.watched[name] = len(self.watched), "@" in name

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

    def _is_finalised(self, node: ir.Name) -> bool:
        value = tuple([item for item in self._effects.value(node) if not _is_plain_generator(item[0].detail)])
        return bool(value) and has_finaliser(self._effects.facts, self._function, value)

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


def _is_plain_generator(detail: object) -> bool:
    """Closing it runs no code."""
    return isinstance(detail, Suspended) and not any(
        isinstance(one, ir.Try | ir.With) for one in statements(detail.function.body)
    )


def _consumed_by(effects: Effects, node: ir.Node) -> Iterator[ir.Node]:
    given: list[ir.Expr] = []
    if isinstance(node, ir.Compare) and node.ops in (["in"], ["not in"]):
        given = [one for one in node.operands[1:] if isinstance(one, ir.Generator)]
    elif isinstance(node, ir.Call) and node.args and _is_consumer(effects, node):
        given = list(_callbacks(node))
    for one in given:
        assert isinstance(one, ir.Lambda | ir.Generator)
        has_defaults = any(each.default for each in one.function.params)
        if not has_defaults and is_self_contained(effects, one.function.body):
            yield one


def _callbacks(call: ir.Call) -> Iterator[ir.Expr]:
    # A later argument must not be able to change what an earlier one captures.
    later = (one.value if isinstance(one, ir.Keyword) else one for one in call.args[1:])
    if not all(isinstance(one, ir.Const | ir.Name | ir.Lambda) for one in later):
        return
    name = getattr(call.func, "name", "")
    positional = [one for one in call.args if not isinstance(one, ir.Keyword)]
    if isinstance(call.args[0], ir.Generator) and (len(positional) == 1 or name in ("sum", "next")):
        yield call.args[0]
    for one in call.args if name in ("sorted", "sort", "min", "max") else ():
        if isinstance(one, ir.Keyword) and one.name == "key" and isinstance(one.value, ir.Lambda):
            yield one.value


def is_self_contained(effects: Effects, roots: list[ir.Stmt] | list[ir.Expr]) -> bool:
    """Whether the code assigns no outer variable, and makes no closure that could outlive it."""
    nodes = list(walk(*roots))
    consumed = {inner for node in nodes for inner in _consumed_by(effects, node)}
    return not any(
        isinstance(one, ir.Bind) or (isinstance(one, Inner) and one not in consumed) for one in nodes
    )


def builtin_name(effects: Effects, call: ir.Call) -> str:
    meant = dotted_global(effects.facts, effects.facts.unit_of(effects.function), call.func)
    return meant.name if meant is not None and meant.is_fixed else ""


def _is_consumer(effects: Effects, call: ir.Call) -> bool:
    if isinstance(call.func, ir.Attribute) and call.func.name in _CONSUMING_METHODS:
        return effects.classes(effects.value(call.func.value)) <= _CONSUMING_METHODS[call.func.name]
    return builtin_name(effects, call) in _CONSUMERS
