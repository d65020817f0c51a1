"""What the interpreter notes as it goes through a function. The effects are summed up from these."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Final, Literal, NamedTuple, TypeAlias

from effectlint.algebra.exceptions import Guard
from effectlint.algebra.locations import Location
from effectlint.inference.heap import Heap
from effectlint.inference.values import Value
from effectlint.ir import nodes as ir

# The kinds of event, each with its payload.
READ: Final = 0  # Location
WRITE: Final = 1  # Location
LABEL: Final = 2  # (label, the call that has it or "")
RAISE: Final = 3  # (ExceptionClass, the operation that raises it or "")
HAZARD: Final = 4  # bits
UNKNOWN: Final = 5  # the name of what could not be resolved
CALL: Final = 6  # Edge
LATENT: Final = 7  # Latent
MODEL: Final = 8  # Symbol: a call of a library that has a model
DEFER: Final = 9  # ir.Function: a generator or coroutine is made, but not run


class Untraced(str):
    """The name, as the source has it, of an unknown callee that may be anything at all."""


# When a call runs: at once, later on this thread, on another thread, after the commit, in another process.
Time: TypeAlias = Literal["now", "later", "thread", "commit", "process"]


class Context(NamedTuple):
    """What surrounds an event."""

    guards: tuple[Guard, ...] = ()
    # Labels that do not get out: a consumer ignores the order, another thread blocks, a handler is in force.
    muted: frozenset[str] = frozenset()
    # The user effects whose handlers are in force, each where its innermost one stands, outermost first.
    under: tuple[str, ...] = ()
    # Inside a lambda or generator expression that is run in place: the node that runs it.
    anchor: ir.Node | None = None
    # The callee that does this to its argument, and where it does.
    via: tuple[ir.Function, ir.Node] | None = None
    # Only what runs "now" is inside the caller's loop, lock or transaction.
    time: Time = "now"

    def by_way_of(self, callee: ir.Function, node: ir.Node) -> Context:
        guards, muted, under, anchor, _, time = self
        # Quicker than the constructor.
        return tuple.__new__(Context, (guards, muted, under, anchor, (callee, node), time))


PLAIN_CONTEXT: Final = Context()


@dataclass(slots=True, eq=False)
class Event:
    kind: int
    node: ir.Node
    payload: Any
    context: Context

    @property
    def anchor(self) -> ir.Node:
        """The node of the function itself whose evaluation causes it."""
        return self.context.anchor or self.node


@dataclass(slots=True, eq=False)
class Edge:
    """A call of a project function."""

    callee: ir.Function
    # What the callee's parameters, free variables and latent results are in the caller.
    known: dict[Location, Value]
    # The caller's locations for the callee's free variables themselves.
    variables: dict[Location, tuple[Location, ...]] | None = None
    # The call is made through a cache, or it resumes a generator or coroutine.
    is_cached: bool = False
    is_resumed: bool = False


@dataclass(slots=True, eq=False)
class Record:
    """What one interpretation of a function found."""

    heap: Heap
    events: list[Event] = field(default_factory=list)
    # An expression that is missing was never reached.
    values: dict[ir.Node, Value] = field(default_factory=dict)
    # Calls that cannot return.
    dead_ends: set[ir.Node] = field(default_factory=set)
    # Statements that never go on to the next one.
    stops: set[ir.Stmt] = field(default_factory=set)
    # The `with` statements that may swallow an exception.
    suppressing: set[ir.Node] = field(default_factory=set)
    # The lambdas and generator expressions that were run in place.
    inlined: set[ir.Function] = field(default_factory=set)

    def finish(self) -> None:
        """Nothing is added from here on. An empty set takes 216 bytes, and most of these are empty."""
        self.heap.finish()
        self.dead_ends, self.stops = self.dead_ends or _EMPTY, self.stops or _EMPTY
        self.suppressing, self.inlined = self.suppressing or _EMPTY, self.inlined or _EMPTY


_EMPTY: Final[Any] = frozenset()
