"""What the project's calls pass for a parameter, as far as names resolve without types."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cache

from effectlint.inference.program.functions import Functions
from effectlint.inference.program.hierarchy import Hierarchy, keyword_value
from effectlint.inference.program.names import Variable
from effectlint.inference.program.openness.mentions import Mentions, Site
from effectlint.inference.program.stores import is_own_attribute, receiver_name
from effectlint.ir import nodes as ir

# What a decorator is given, or an argument. None stands for those that are not seen.
Argument = Site | ir.Function | ir.Class | None


class Callers:
    def __init__(self, hierarchy: Hierarchy, mentions: Mentions, functions: Functions) -> None:
        self._hierarchy, self._mentions, self._functions = hierarchy, mentions, functions
        self._definitions = Counter(one.name for one in hierarchy.names.unit_of if one.owner is not None)
        self.arguments = cache(lambda function, param: list(dict.fromkeys(self._arguments(function, param))))
        self._calls_of = cache(lambda function: list(self._calls(function)))

    def _arguments(self, function: ir.Function, param: ir.Param) -> Iterator[Argument]:
        position = function.params.index(param)
        # What nothing calls is there for a framework, a test runner or the like.
        is_used = self._calls_of(function) or any(self._decorated(function))
        if param.kind in ("*", "**") or not is_used or self._has_unseen_callers(function):
            yield None
        for call, site, is_bound in self._calls_of(function):
            if any(type(one) is ir.Starred for one in call.args):
                yield None
            positional = [one for one in call.args if type(one) is not ir.Keyword][
                max(position - is_bound, 0) :
            ]
            given = [*(positional if param.kind == "*" else positional[:1]), keyword_value(call, param.name)]
            yield from map(site.at, filter(None, given))
        if position == (receiver_name(function) is not None):
            yield from self._decorated(function)

    def _decorated(self, function: ir.Function) -> Iterator[Argument]:
        """A decorator is given what it decorates, and so is a function that a decorator's maker defines."""
        for maker in filter(None, (function, function.parent)):
            for site in self._mentions.decorators(maker.name):
                named = site.expr.func if type(site.expr) is ir.Call else site.expr
                is_it = self._mentions.resolve(site.at(named)) is maker or self._is_sole_method(maker)
                if is_it and (named is site.expr) == (maker is function):
                    yield self._mentions.decorated[site.expr]

    def _is_sole_method(self, function: ir.Function) -> bool:
        return function.owner is not None and self._definitions[function.name] == 1

    def _has_unseen_callers(self, function: ir.Function) -> bool:
        if function.kind != "def" or self._functions.wrappers(function) is None:
            return True
        if function.owner is None:
            return function.name in self._mentions.strings or self._mentions.is_passed_on(
                function, function.name
            )
        return (
            not self._is_sole_method(function)
            or function.name in self._mentions.strings
            or function.name.endswith("__")
            or any(base.node is None for base in self._hierarchy.of(function.owner).mro[:-1])
            or any(type(one.expr) is ir.Attribute for one in self._mentions.as_values(function.name))
        )

    def _calls(self, function: ir.Function) -> Iterator[tuple[ir.Call, Site, bool]]:
        """With whether the receiver is passed for the first parameter."""
        mentions, hierarchy = self._mentions, self._hierarchy
        family = hierarchy.family(hierarchy.of(function.owner)) if function.owner else []
        if family and function.name in ("__init__", "__new__"):
            nodes = {one.node for one in family}
            for call, site in mentions.calls(*(one.name.rpartition(".")[2] for one in family)):
                if mentions.resolve(site.at(call.func)) in nodes:
                    yield call, site, True
            return
        has_receiver = receiver_name(function) is not None
        for call, site in mentions.calls(function.name):
            callee, owner = mentions.resolve(site.at(call.func)), site.function.owner
            if callee is function:
                yield call, site, has_receiver and self._functions.takes_class(function)
            elif (
                not family and (callee is None or isinstance(callee, Variable)) and type(call.func) is ir.Name
            ):
                yield call, site, False
            elif family and type(call.func) is ir.Attribute:
                is_own = (
                    owner and is_own_attribute(site.function, call.func) and hierarchy.of(owner) in family
                )
                if is_own or self._is_sole_method(function):
                    yield call, site, has_receiver
