"""The symbolic values that both functions compute with."""

from __future__ import annotations

from collections.abc import Hashable
from enum import Enum
from typing import Final, TypeAlias
from weakref import WeakValueDictionary

from effectlint.equiv.shapes import literal


class Const:
    """A literal, or a token for something that has a name, such as a function. There is one of each."""

    __slots__ = ("__weakref__", "is_literal", "value")

    def __init__(self, value: object, is_literal: bool) -> None:
        self.value, self.is_literal = value, is_literal

    def __repr__(self) -> str:
        return repr(self.value) if self.is_literal else f"<{self.value}>"


class Symbol:
    """Some value. Two symbols may well stand for the same one."""

    __slots__ = ("may_be_unbound",)

    def __init__(self, may_be_unbound: bool = False) -> None:
        self.may_be_unbound = may_be_unbound


class Sort(Enum):
    """What can tell a new object from an equal one."""

    NUMBER = "only a container, if it is a NaN"
    DATA = "a write, or `is`"
    OBJECT = "a comparison too"


class Fresh:
    """An object that one side has made, and so far only read. All that counts of it is its content."""

    __slots__ = ("content", "sort")

    def __init__(self, content: Term, sort: Sort) -> None:
        self.content, self.sort = content, sort


Term: TypeAlias = Const | Symbol
Value: TypeAlias = Const | Symbol | Fresh

_CONSTANTS: Final[WeakValueDictionary[Hashable, Const]] = WeakValueDictionary()


def constant(value: object) -> Const:
    return _CONSTANTS.setdefault((True, literal(value)), Const(value, True))


def token(name: Hashable) -> Const:
    return _CONSTANTS.setdefault((False, name), Const(name, False))


def content(value: Value) -> Term:
    return value.content if isinstance(value, Fresh) else value


TRUE: Final = constant(True)
FALSE: Final = constant(False)
NONE: Final = constant(None)
UNBOUND: Final = token("unbound")
# The exception that is being handled, if any, where the function is called.
CALLERS_ERROR: Final = token("the caller's exception")
# How an operation ends.
RETURNS: Final = token("returns")
RAISES: Final = token("raises")
HANGS: Final = token("hangs")
