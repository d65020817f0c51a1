"""Asks typeshed what a library call returns, and whether its arguments fit."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from effectlint.inference.program.annotations import Annotations
from effectlint.inference.values import Constant, Type, Types, Value
from effectlint.models.library import Library
from effectlint.models.symbols import ANY, Hint, Symbol, union

# Overloads turn on flags and on modes such as "rb". Other constants would only spoil the memo.
_LONGEST_MODE = 3


class Typing(NamedTuple):
    returns: Types
    well_typed: bool


class Signatures:
    def __init__(self, library: Library, annotations: Annotations) -> None:
        self._library, self._annotations = library, annotations
        self._typings: dict[Hashable, Typing] = {}

    def call(
        self,
        symbol: Symbol,
        receiver: Type | None,
        positional: tuple[Value, ...],
        keywords: tuple[tuple[str, Value], ...],
    ) -> Typing:
        receiver = receiver and receiver.general
        given = tuple([_types(value) for value in positional])
        named = tuple([(name, _types(value)) for name, value in keywords])
        key = (symbol, receiver, given, named)
        found = self._typings.get(key)
        if found is None:
            match = self._library.match(
                symbol,
                self.receiver_hint(receiver),
                tuple([self._hint(types) for types in given]),
                tuple([(name, self._hint(types)) for name, types in named]),
            )
            found = self._typings[key] = Typing(self._annotations.from_hint(match.returns), match.well_typed)
        return found

    def variable(self, symbol: Symbol, receiver: Type | None) -> Types:
        return self._annotations.from_hint(self._library.variable_type(symbol, self.receiver_hint(receiver)))

    def receiver_hint(self, receiver: Type | None) -> Hint | None:
        hint = ANY if receiver is None else self._annotations.hint(receiver)
        return None if hint is ANY else hint

    def _hint(self, types: Types) -> Hint:
        return union(map(self._annotations.hint, types)) if types else ANY


def _types(value: Value) -> Types:
    return tuple([one if _may_select_overload(one) else one.general for one, _ in value])


def _may_select_overload(one: Type) -> bool:
    if type(one.detail) is not Constant:
        return True
    value = one.detail.value
    return isinstance(value, bool) or (
        isinstance(value, str) and len(value) <= _LONGEST_MODE and value.islower()
    )
