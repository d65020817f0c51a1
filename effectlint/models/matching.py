"""Matches arguments against signatures: picks overloads and solves type variables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import cache
from itertools import product
from math import prod

from effectlint.models.hierarchy import Hierarchy
from effectlint.models.hints import (
    OBJECT,
    OPAQUE,
    SELF,
    TUPLE,
    TYPE,
    TypeVariable,
    erase,
    substitute,
    variables,
    widen,
)
from effectlint.models.signatures import Keywords, Signature, binding, signatures
from effectlint.models.stubs import Definition
from effectlint.models.symbols import ANY, ELLIPSIS, NEVER, NONE, Hint, Match, alternatives, union

Solution = dict[Hint, Hint]

_PROMOTIONS = {"builtins.float": ("builtins.int",), "builtins.complex": ("builtins.int", "builtins.float")}
_REALS = frozenset({"builtins.bool", "builtins.int", "builtins.float"})
_MOST_COMBINATIONS = 16
_PROTOCOL_DEPTH = 2


class Fit(IntEnum):
    NO = 0
    UNPROVEN = 1
    # It depends only on an argument that is `Any`.
    ASSUMED = 2
    YES = 3


class Matcher:
    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        self._depth = 0
        self.constructors = cache(self._constructors)

    def call(
        self, function: Definition, receiver: Hint | None, positional: Sequence[Hint], keywords: Keywords
    ) -> Match:
        if receiver and receiver.name == "Union":
            return _joined(self.call(function, each, positional, keywords) for each in receiver.args)
        return self._match(self._overloads(function, receiver, positional), positional, keywords)

    def construct(self, cls: str, positional: Sequence[Hint], keywords: Keywords) -> Match:
        overloads = self.constructors(cls)
        if not overloads:
            return Match(Hint(cls), False)
        found = self._match([(each, Fit.YES, {}) for each in overloads], positional, keywords)
        instances = union(self._as_instance_of(cls, each) for each in alternatives(found.returns))
        return Match(instances, found.well_typed and not self._hierarchy.is_abstract(cls))

    def _constructors(self, cls: str) -> tuple[Signature, ...]:
        method = self._hierarchy.constructor(cls)
        if method is None:
            return ()
        instance = self._hierarchy.generic_instance(cls)
        values = self._hierarchy.seen_from(instance, method)
        found = (each.substituted(values) for each in signatures(method, constructs=True))
        return tuple(_returning(each, method.name, instance) for each in found)

    def _as_instance_of(self, cls: str, result: Hint) -> Hint:
        """An inherited constructor may be declared to give its own class, as `dict`'s does."""
        instance = self._hierarchy.generic_instance(cls)
        as_result = self._hierarchy.as_base(instance, result.name)
        if result.name == cls or (as_result is None and result != ANY):
            return result
        solution: Solution = {}
        self._fit(result, Hint(result.name, as_result or ()), solution)
        return erase(substitute(instance, solution))

    def _overloads(
        self, function: Definition, receiver: Hint | None, positional: Sequence[Hint] = ()
    ) -> list[tuple[Signature, Fit, Solution]]:
        """Each signature, with how well the receiver fits it."""
        bound = binding(function)
        if function.name == "__new__":
            receiver = positional[0] if positional and positional[0].name == TYPE else ANY
        on_metaclass = (
            function.owner is not None and function.owner.name == "type" and function.name != "__new__"
        )
        if receiver and receiver.name == TYPE and bound != "instance" and not on_metaclass:
            receiver = receiver.args[0] if receiver.args else ANY
        values = self._hierarchy.seen_from(receiver, function)
        found = []
        for declared in signatures(function):
            signature = declared.substituted(values)
            solution: Solution = {}
            fit = Fit.YES
            if "" in signature.types:
                given = Hint(TYPE, (values[SELF],)) if bound == "class" else values[SELF]
                fit = self._fit(given, signature.types[""], solution)
            found.append((signature, fit, solution))
        return found

    def _match(
        self,
        overloads: Sequence[tuple[Signature, Fit, Solution]],
        positional: Sequence[Hint],
        keywords: Keywords,
    ) -> Match:
        fit, returns = self._resolve(overloads, positional, keywords)
        choices = [alternatives(each) for each in (*positional, *(hint for _, hint in keywords))]
        if fit < Fit.ASSUMED and 1 < prod(map(len, choices)) <= _MOST_COMBINATIONS:
            # Each member of a union may have an overload of its own.
            names, split = [name for name, _ in keywords], len(positional)
            calls = (
                (each[:split], tuple(zip(names, each[split:], strict=True))) for each in product(*choices)
            )
            outcomes = [self._resolve(overloads, *call) for call in calls]
            proven = all(each >= Fit.ASSUMED for each, _ in outcomes)
            if proven and not any(len(members) > 1 and ANY in members for members in choices):
                return Match(union(hint for _, hint in outcomes), True)
        return Match(returns, fit >= Fit.ASSUMED)

    def _resolve(
        self,
        overloads: Sequence[tuple[Signature, Fit, Solution]],
        positional: Sequence[Hint],
        keywords: Keywords,
    ) -> tuple[Fit, Hint]:
        tried: list[tuple[Fit, Hint]] = []
        for signature, fit, known in overloads:
            pairs = signature.bind(positional, keywords)
            if pairs is None:
                continue
            solution = dict(known)
            for argument, parameter in pairs:
                fits = self._fit(argument, parameter, solution)
                fit = min(fit, max(fits, Fit.ASSUMED) if argument == ANY else fits)
            tried.append((fit, erase(substitute(signature.returns, solution))))
            if fit == Fit.YES:
                break
        if not tried:
            return Fit.NO, union(erase(each.returns) for each, _, _ in overloads) if overloads else ANY
        viable = [each for each in tried if each[0] > Fit.NO] or tried
        return max(fit for fit, _ in viable), union(hint for _, hint in viable)

    def _fit(self, argument: Hint, parameter: Hint, solution: Solution) -> Fit:
        if parameter in (ANY, OBJECT) or argument == NEVER:
            return Fit.YES
        if isinstance(parameter.value, TypeVariable):
            return self._fit_variable(argument, parameter, parameter.value, solution)
        if argument.name == "Union":
            fits = [self._fit(each, parameter, solution) for each in argument.args]
            return min(fits) if min(fits) > Fit.NO else min(max(fits), Fit.UNPROVEN)
        if parameter.name == "Union" and argument != ANY:
            return self._fit_union(argument, parameter, solution)
        if argument == ANY or parameter == OPAQUE:
            _give_up([parameter], solution)
            return Fit.YES if {ANY, OBJECT} & set(alternatives(parameter)) else Fit.UNPROVEN
        if parameter.name == "Literal":
            return Fit.YES if argument == parameter else Fit.NO
        if parameter.name == "Callable":
            return self._fit_callable(widen(argument), parameter, solution)
        fit = self._fit_class(argument if argument.args else widen(argument), parameter, solution)
        if fit == Fit.NO:
            _give_up([parameter], solution)
        return fit

    def _fit_variable(self, argument: Hint, name: Hint, variable: TypeVariable, solution: Solution) -> Fit:
        if constraints := variable.constraints:
            for choice in (solution[name],) if name in solution else constraints:
                if self._fit(argument, choice, {}) == Fit.YES:
                    solution[name] = choice
                    return Fit.YES
            return min(self._fit(argument, solution.get(name, union(constraints)), {}), Fit.UNPROVEN)
        solved = solution[name] = union((solution.get(name, NEVER), widen(argument)))
        bound = variable.option("bound")
        if bound is None:
            return Fit.YES
        fit = self._fit(argument, bound, {})
        return fit if self._uniform(solved, bound) else min(fit, Fit.UNPROVEN)

    def _uniform(self, solved: Hint, bound: Hint) -> bool:
        """Values that each support an operation may not support it together: `max(1, "a")`."""
        if not any(
            (shape := self._hierarchy.shape(each.name)) and shape.is_protocol for each in alternatives(bound)
        ):
            return True
        members = [each for each in alternatives(solved) if each != ANY]
        if len(members) > 1 and not all(each.name in _REALS for each in members):
            return False
        ordered = any("Dunder" in each.name for each in alternatives(bound))
        inside = [arg for each in members if ordered for arg in self._contents(each)]
        return all(self._fit(arg, bound, {}) == Fit.YES and self._uniform(arg, bound) for arg in inside)

    def _contents(self, hint: Hint) -> list[Hint]:
        args = self._hierarchy.as_base(hint, TUPLE) or self._hierarchy.as_base(hint, hint.name) or ()
        return [each for each in args if each != ELLIPSIS]

    def _fit_union(self, argument: Hint, parameter: Hint, solution: Solution) -> Fit:
        best, chosen = Fit.NO, None
        # A bare type variable takes what no other member does.
        for member in sorted(parameter.args, key=lambda each: each.name == "TypeVar"):
            trial = dict(solution)
            fit = self._fit(argument, member, trial)
            if fit > best:
                best, chosen = fit, trial
            if fit == Fit.YES:
                break
        if chosen is None:
            _give_up([parameter], solution)
        solution.update(chosen or {})
        return best

    def _fit_callable(self, argument: Hint, parameter: Hint, solution: Solution) -> Fit:
        """Parameters are not compared, so no callable provably fits."""
        gives = argument.args[0] if argument.name in ("Callable", TYPE) and argument.args else ANY
        for returns in parameter.args:
            self._fit(gives, returns, solution)
        known = self._hierarchy.is_complete(argument.name)
        return (
            Fit.NO if known and not self._hierarchy.declaration(argument.name, "__call__") else Fit.UNPROVEN
        )

    def _fit_class(self, argument: Hint, parameter: Hint, solution: Solution) -> Fit:
        mro = self._hierarchy.mro(argument.name)
        if any(narrower in mro for narrower in _PROMOTIONS.get(parameter.name, ())):
            return Fit.YES
        if parameter.name == TYPE == argument.name:
            return self._fit_all(argument.args or (ANY,), parameter.args, solution)
        seen = self._hierarchy.as_base(argument, parameter.name)
        if seen is not None and parameter.name != "typing.Hashable":
            if parameter.name == TUPLE and parameter.args:
                return self._fit_tuple(seen, parameter.args, solution)
            return self._fit_all(seen, parameter.args, solution)
        shape = self._hierarchy.shape(parameter.name)
        if not self._hierarchy.is_complete(argument.name):
            _give_up([parameter], solution)
            return (
                Fit.NO if argument.name == "Callable" and not (shape and shape.is_protocol) else Fit.UNPROVEN
            )
        return self._fit_protocol(argument, parameter, solution) if shape and shape.is_protocol else Fit.NO

    def _fit_all(self, arguments: Iterable[Hint], parameters: Iterable[Hint], solution: Solution) -> Fit:
        fits = [self._fit(*pair, solution) for pair in zip(arguments, parameters, strict=False)]
        return min(fits, default=Fit.YES)

    def _fit_tuple(self, items: tuple[Hint, ...], wanted: tuple[Hint, ...], solution: Solution) -> Fit:
        if ELLIPSIS in wanted:
            return self._fit(union(each for each in items if each != ELLIPSIS), wanted[0], solution)
        if ELLIPSIS in items:
            return min(self._fit_all([items[0]] * len(wanted), wanted, solution), Fit.UNPROVEN)
        return self._fit_all(items, wanted, solution) if len(items) == len(wanted) else Fit.NO

    def _fit_protocol(self, argument: Hint, protocol: Hint, solution: Solution) -> Fit:
        fit = Fit.YES
        for wanted in self._hierarchy.protocol_members(protocol.name):
            found = self._hierarchy.declaration(argument.name, wanted.name)
            if found is None or (wanted.name == "__hash__" and not found.functions):
                return Fit.NO
            comparable = len(wanted.functions) == 1 and found.functions and not wanted.is_property
            if comparable and self._depth < _PROTOCOL_DEPTH:
                signature = signatures(wanted)[0].substituted(self._hierarchy.seen_from(protocol, wanted))
                fit = min(fit, self._fit_method(argument, found, signature, solution))
            else:
                _give_up([each for each in variables([protocol]) if each not in solution], solution)
        return fit

    def _fit_method(self, receiver: Hint, method: Definition, wanted: Signature, solution: Solution) -> Fit:
        passed = [erase(wanted.types[name]) for name in wanted.positional if name in wanted.required]
        self._depth += 1
        try:
            fit, returns = self._resolve(self._overloads(method, receiver), passed, ())
            gives = Fit.YES if wanted.returns == NONE else self._fit(returns, wanted.returns, solution)
        finally:
            self._depth -= 1
        return min(Fit.YES if fit == Fit.ASSUMED else fit, gives)


def _give_up(parameters: Iterable[Hint], solution: Solution) -> None:
    """Notes that the type variables in these parameters may be anything."""
    for name in variables(parameters):
        if isinstance(name.value, TypeVariable) and not name.value.constraints:
            solution[name] = union((solution.get(name, NEVER), ANY))


def _returning(signature: Signature, method: str, instance: Hint) -> Signature:
    returns = signature.types.get("", instance) if method == "__init__" else signature.returns
    return Signature(signature.positional, signature.by_keyword, signature.required, signature.types, returns)


def _joined(matches: Iterable[Match]) -> Match:
    found = list(matches)
    return Match(union(each.returns for each in found), all(each.well_typed for each in found))
