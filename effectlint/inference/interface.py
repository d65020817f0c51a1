"""What a caller needs of a function to go on interpreting: its result, its stores and its latent calls."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Final

from effectlint.algebra.exceptions import Guard
from effectlint.algebra.locations import ANYTHING, ITEMS, Location
from effectlint.inference.events import Context
from effectlint.inference.values import ANY_VALUE, Value, join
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

    def values(self) -> Iterator[Value]:
        yield from self.positional
        yield from (value for _, value in self.keywords)
        yield from filter(None, (self.star, self.double))

    @property
    def shape(self) -> tuple[object, ...]:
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
        if self == other:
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
    or a protocol such as `text`. `name` is the attribute or the operator.
    """

    kind: str
    target: Location
    name: str
    arguments: Arguments
    context: Context
    # The target has an abstract type, whose model has been applied already.
    is_typed: bool
    node: ir.Node = field(compare=False)

    @property
    def key(self) -> tuple[object, ...]:
        return self.kind, self.target, self.name, self.arguments.shape, self.context, self.is_typed

    @property
    def result(self) -> Location | None:
        return result_location(self.kind, self.target, self.name)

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
_SHAPES = {
    "call": "{target}()",
    "method": "{target}.{name}()",
    "dunder": "{target}.{name}()",
    "await": "await {target}",
    "enter": "with {target}",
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

    def joined(self, other: Interface) -> Interface:
        stores = dict(self.stores)
        for cell, value in other.stores.items():
            stores[cell] = join(stores.get(cell, ()), value)
        latents = {latent.key: latent for latent in self.latents}
        for latent in other.latents:
            known = latents.get(latent.key)
            latents[latent.key] = (
                replace(known, arguments=known.arguments.joined(latent.arguments)) if known else latent
            )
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
        )


# What is assumed of a function that is still being interpreted.
NOT_RETURNING: Final = Interface(returns=False)
NOTHING_YET: Final = Interface()
GIVEN_UP: Final = Interface(True, ANY_VALUE, ANY_VALUE, may_swallow=True, is_unknown=True)
