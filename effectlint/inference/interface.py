"""What a caller needs of a function to go on interpreting: its result, its stores and its latent calls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Final

from effectlint.algebra.exceptions import Guard
from effectlint.algebra.locations import ANYTHING, ITEMS, Location, Root
from effectlint.inference.events import Context
from effectlint.inference.values import ANY_OBJECT, ANY_VALUE, Value, join
from effectlint.ir import nodes as ir


@dataclass(slots=True)
class Arguments:
    positional: tuple[Value, ...] = ()
    keywords: tuple[tuple[str, Value], ...] = ()
    # The tuple after `*` and the dict after `**`.
    star: Value | None = None
    double: Value | None = None

    def after(self, first: Value) -> Arguments:
        return Arguments((first, *self.positional), self.keywords, self.star, self.double)

    def keyword(self, name: str) -> Value | None:
        return next((value for given, value in self.keywords if given == name), None)

    def values(self) -> Sequence[Value]:
        if not (self.keywords or self.star or self.double):
            return self.positional
        packed = filter(None, (self.star, self.double))
        return [*self.positional, *[value for _, value in self.keywords], *packed]

    @property
    def shape(self) -> tuple[object, ...]:
        if self is NO_ARGUMENTS:
            return 0, (), True, True
        names = tuple([name for name, _ in self.keywords]) if self.keywords else ()
        return len(self.positional), names, self.star is None, self.double is None

    def map(self, change: Callable[[Value], Value]) -> Arguments:
        if self is NO_ARGUMENTS:
            return self
        return Arguments(
            tuple([change(value) for value in self.positional]),
            tuple([(name, change(value)) for name, value in self.keywords]) if self.keywords else (),
            None if self.star is None else change(self.star),
            None if self.double is None else change(self.double),
        )

    def joined(self, other: Arguments) -> Arguments:
        """`other` has the same shape."""
        if self is other or self == other:
            return self
        others = iter([*other.positional, *(value for _, value in other.keywords)])
        return Arguments(
            tuple([join(value, next(others)) for value in self.positional]),
            tuple([(name, join(value, next(others))) for name, value in self.keywords]),
            None if self.star is None else join(self.star, other.star or ()),
            None if self.double is None else join(self.double, other.double or ()),
        )


NO_ARGUMENTS: Final = Arguments()


@dataclass(slots=True)
class Latent:
    """Something done to an object that only a caller knows.

    `kind` is `call`, `method`, `await`, `enter`, `get`, `set`, `iterate`, `item`, `dunder`, `operator`,
    `raise`, one of `UNLISTED`, or a protocol such as `text`. `name` is the attribute or the operator.
    """

    kind: str
    target: Location
    name: str
    arguments: Arguments
    context: Context
    # The target has an abstract type, whose model has been applied already.
    is_typed: bool
    node: ir.Node = field(compare=False)
    # See `result_location`.
    result: Location | None = field(default=None, compare=False)

    @property
    def key(self) -> tuple[object, ...]:
        return self.kind, self.target, self.name, self.arguments.shape, self.context, self.is_typed

    def given(self, arguments: Arguments) -> Latent:
        if arguments is self.arguments:
            return self
        return Latent(
            self.kind, self.target, self.name, arguments, self.context, self.is_typed, self.node, self.result
        )

    @property
    def runs_code(self) -> bool:
        """It is more than a plain operation on an operand."""
        return self.kind in RUNS_CODE and not self.is_typed

    @property
    def is_unknown(self) -> bool:
        """It leaves the function's own verdict unknown. A function that was passed in does not."""
        if self.kind not in ("call", "await"):
            return self.runs_code
        location = self.target
        while location.parent is not None and location.field[0] == "[":
            location = location.parent
        return location.parent is not None and not self.is_typed

    def __str__(self) -> str:
        shape = _SHAPES.get(self.kind, "{kind}({target})")
        return shape.format(kind=self.kind, target=self.target, name=self.name)


RUNS_CODE: Final = frozenset({"call", "method", "await", "enter"})
# Summaries leave these out: reading an attribute, using one by a computed name, `iter()`, serving as the
# class in `isinstance`, `dataclasses.replace`, and whatever is past a limit.
UNLISTED: Final = frozenset({"get", "accessor", "begin", "test", "replace", "unfollowed"})
_SHAPES = {
    "call": "{target}()",
    "method": "{target}.{name}()",
    "dunder": "{target}.{name}()",
    "await": "await {target}",
    "enter": "with {target}",
    "raise": "raise {target}",
    "get": "{target}.{name}",
    "set": "{target}.{name} = …",
    "iterate": "iter({target})",
    "item": "{target}[…]",
    "operator": "{target} {name} …",
}


def result_location(kind: str, target: Location, name: str) -> Location | None:
    if kind == "get":
        return target.child(name)
    if kind in ("iterate", "item"):
        return target.child(ITEMS)
    if kind in RUNS_CODE or kind in ("operator", "dunder"):
        found = target.child(f"{name or kind}()")
        return None if found.field == ANYTHING else found
    return None


@dataclass(slots=True)
class Interface:
    returns: bool = True
    result: Value = ()
    yielded: Value = ()
    # What it leaves in its arguments, and in the fresh objects that a caller can get at.
    stores: dict[tuple[Location, str], Value] = field(default_factory=dict)
    escaped: tuple[Location, ...] = ()
    shared: tuple[Location, ...] = ()
    blurred: tuple[Location, ...] = ()
    lost: tuple[Location, ...] = ()
    latents: tuple[Latent, ...] = ()
    # The handlers around its `yield`: as a context manager, they get the exceptions of the block.
    yield_guards: tuple[Guard, ...] = ()
    may_swallow: bool = False
    # The analysis gave up on it.
    is_unknown: bool = False
    # It has an unresolved call, maybe further down, and callers take all their arguments to escape.
    is_incomplete: bool = False
    # The variables of enclosing functions that it does not name, but reaches by calling other closures.
    borrowed: tuple[Location, ...] = ()

    @property
    def touches_heap(self) -> bool:
        return bool(self.stores or self.latents or self.escaped or self.shared or self.blurred or self.lost)

    def is_copy_of(self, other: Interface) -> bool:
        """Unlike `==`, it heeds all that a caller could tell them apart by."""
        return self == other and self._particulars() == other._particulars()

    def _particulars(self) -> list[object]:
        return [*self.stores, *(one.node for one in self.latents)]

    def covers(self, other: Interface) -> bool:
        """Whether a caller that was told this has assumed no less than `other` says, if more vaguely."""
        if not (self.is_incomplete and other.is_incomplete) or other.is_unknown:
            return False
        if (other.returns and not self.returns) or (other.may_swallow and not self.may_swallow):
            return False
        if any(one not in self.borrowed for one in other.borrowed):
            return False
        is_vague = all(
            ANY_OBJECT in mine or (join(mine, theirs) is mine and not _has_new(theirs))
            for mine, theirs in ((self.result, other.result), (self.yielded, other.yielded))
        )
        is_same = (self.result, self.yielded) == (other.result, other.yielded)
        return self.yield_guards == other.yield_guards and (
            is_vague or (is_same and self._about_new() == other._about_new())
        )

    def _about_new(self) -> list[object]:
        """What it says of the objects that the function makes."""
        marks = (self.escaped, self.shared, self.blurred, self.lost)
        return [
            {cell: value for cell, value in self.stores.items() if cell[0].kind is Root.FRESH},
            *({one for one in marked if one.kind is Root.FRESH} for marked in marks),
        ]

    def vaguer(self) -> Interface:
        """With anything for a result, unless that is too simple to change. An empty one is yet to come."""
        result, yielded = (
            value if all(one.atomic for one, _ in value) else join(value, ANY_VALUE)
            for value in (self.result or (ANY_VALUE if self.returns else ()), self.yielded)
        )
        return replace(self, result=result, yielded=yielded)

    def vaguest(self) -> Interface:
        """With anything for a result, however simple it is."""
        return replace(self, result=join(self.result, ANY_VALUE), yielded=join(self.yielded, ANY_VALUE))

    def joined(self, other: Interface) -> Interface:
        stores = dict(self.stores)
        for cell, value in other.stores.items():
            stores[cell] = join(stores.get(cell, ()), value)
        latents = {latent.key: latent for latent in self.latents}
        for latent in other.latents:
            known = latents.get(latent.key)
            latents[latent.key] = known.given(known.arguments.joined(latent.arguments)) if known else latent
        return Interface(
            self.returns or other.returns,
            join(self.result, other.result),
            join(self.yielded, other.yielded),
            stores,
            tuple(dict.fromkeys(self.escaped + other.escaped)),
            tuple(dict.fromkeys(self.shared + other.shared)),
            tuple(dict.fromkeys(self.blurred + other.blurred)),
            tuple(dict.fromkeys(self.lost + other.lost)),
            tuple(latents.values()),
            other.yield_guards,
            self.may_swallow or other.may_swallow,
            is_incomplete=other.is_incomplete,
            borrowed=tuple(dict.fromkeys(self.borrowed + other.borrowed)),
        )


def _has_new(value: Value) -> bool:
    return any(location is not None and location.kind is Root.FRESH for _, location in value)


# What is assumed of a function that is still being interpreted.
NOT_RETURNING: Final = Interface(returns=False)
NOTHING_YET: Final = Interface()
ANYTHING_YET: Final = Interface(True, ANY_VALUE, ANY_VALUE, is_incomplete=True)
GIVEN_UP: Final = Interface(True, ANY_VALUE, ANY_VALUE, may_swallow=True, is_unknown=True)
