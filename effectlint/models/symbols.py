"""What the library layer tells the analysis about names, classes and types."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from effectlint.models.schema import Entry

Kind = Literal["module", "class", "function", "variable"]
Binding = Literal["instance", "class", "static"]


@dataclass(frozen=True, slots=True)
class Hint:
    """A type. `name` is a canonical class name, or `Any`, `Never`, `Union`, `Literal`, `Callable` or `...`.

    A `Union` has its members in `args`, and a `Literal` its constant in `value`. A `Callable` has its
    result as its only argument, or none. A generic class may come without arguments, which are then `Any`.
    """

    name: str
    args: tuple[Hint, ...] = ()
    value: object = None

    def __eq__(self, other: object) -> bool:
        # 1, 1.0 and True are equal, but their literal types are not.
        return (
            isinstance(other, Hint)
            and self.name == other.name
            and self.args == other.args
            and type(self.value) is type(other.value)
            and self.value == other.value
        )

    def __str__(self) -> str:
        if self.name == "Union":
            return " | ".join(map(str, self.args))
        if self.name == "Literal":
            return f"Literal[{self.value!r}]"
        name = "None" if self.name == "types.NoneType" else self.name.removeprefix("builtins.")
        return f"{name}[{', '.join(map(str, self.args))}]" if self.args else name


ANY = Hint("Any")
NEVER = Hint("Never")
NONE = Hint("types.NoneType")
ELLIPSIS = Hint("...")


def alternatives(hint: Hint) -> tuple[Hint, ...]:
    return hint.args if hint.name == "Union" else () if hint.name == "Never" else (hint,)


def union(hints: Iterable[Hint]) -> Hint:
    """The flat union of the hints. `Any` stays one member among the others."""
    members = tuple(dict.fromkeys(member for hint in hints for member in alternatives(hint)))
    return NEVER if not members else members[0] if len(members) == 1 else Hint("Union", members)


@dataclass(frozen=True, slots=True, eq=False)
class Symbol:
    """Something a library defines. A `Library` makes one for each, so they compare by identity."""

    kind: Kind
    name: str
    # For a class, its constructor's.
    entry: Entry | None = None
    # Whatever is not a member of a class is "static".
    binding: Binding = "static"
    # The names of the positional parameters, without `self`.
    params: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class LibraryClass:
    name: str
    # Itself first and `builtins.object` last, without `Generic` and `Protocol`.
    mro: tuple[str, ...]
    # An interface: its instances are really of other classes.
    is_abstract: bool = False
    is_protocol: bool = False
    is_final: bool = False
    immutable: bool = False
    inert: bool = False
    # All its members are known.
    is_complete: bool = True


@dataclass(frozen=True, slots=True)
class Match:
    returns: Hint
    # The arity is right, and every argument other than `Any` provably fits.
    well_typed: bool
