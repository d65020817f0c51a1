"""A library model, as the analysis receives it. `docs/models.md` describes the file format."""

from __future__ import annotations

import ast
from dataclasses import dataclass
from typing import Literal

FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True, eq=False)
class Behaviour:
    """What a call does. `does` and `returns` are expressions of the model language."""

    effects: tuple[str, ...] = ()
    raises: tuple[str, ...] = ()
    does: tuple[ast.expr, ...] = ()
    returns: ast.expr | None = None
    varies: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Variant:
    """What a call does besides, when an argument passes a test. Its `returns` replaces the entry's."""

    argument: str
    test: Literal["given", "absent", "true", "false", "contains", "lacks"]
    characters: str
    behaviour: Behaviour


@dataclass(frozen=True, slots=True, eq=False)
class Entry:
    """The model of one function, constructor, method, property or module attribute."""

    name: str
    behaviour: Behaviour
    variants: tuple[Variant, ...] = ()
    params: tuple[str, ...] = ()
    attribute: bool = False
    awaited: bool = False
    costly: bool = False
    unordered: bool = False
    validates: bool = False
    frames: bool = False
    terminates: bool = True
    never_returns: bool = False
    suppresses: bool = False
    # Of a method that typeshed does not know. `Symbol.binding` has the answer for every method.
    binding: Literal["instance", "class", "static"] = "instance"
    # A test has run it with spy arguments, or the user has declared it.
    is_tested: bool = True
    # The methods of a subclass that it runs, if that is known.
    hooks: tuple[str, ...] | None = ()


@dataclass(frozen=True, slots=True, eq=False)
class ClassModel:
    name: str
    bases: tuple[str, ...] = ()
    immutable: bool = False
    # Nothing observes when an instance is freed: it has no finaliser and holds no resource.
    inert: bool = False
