"""The state of one pass over one function."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Final, TypeAlias

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import Guard, escapes
from effectlint.algebra.locations import ANYTHING, OPAQUE, SOME_ATTRIBUTE, Location
from effectlint.inference import events
from effectlint.inference.events import PLAIN_CONTEXT, Context, Event, Record, Untraced
from effectlint.inference.expiry import expiries
from effectlint.inference.heap import Heap, new_site
from effectlint.inference.interface import Interface, Latent
from effectlint.inference.link import Link
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.program import Program
from effectlint.inference.values import Object, Type, Value, join
from effectlint.ir import nodes as ir

# The local variables at one point. None where no path leads.
Variables: TypeAlias = dict[str, Value]
# Leads the value of a variable that may have none.
UNBOUND: Final[Object] = (Type(None), None)

# How many callees, stores and latent operations one statement may follow.
_FUEL = 40
_LITTLE_FUEL = 10
# Past these, a function with an unresolved call is hopeless: from the next statement on, or at once.
_MANY_EVENTS = 100
_TOO_MANY_EVENTS = 600
# How many callees one operation may have, over all its operands and their overrides.
_MANY_CALLEES = 96
_FEW_CALLEES = 12
_MANY_OVERRIDES = 64
_FEW_OVERRIDES = 8
# A function with an unresolved call has credit for some callees, and gains one with each statement. While
# it is in debt, an operation follows one target. That keeps its cost in proportion to its length.
_CREDIT = 16
_MOST_DEBT = 4
_FREE_DEPTH = 4
_MAX_DEPTH = 24
_OVERDRAFT = 80

_REPLACED = "code that the project puts in place at run time"


def merge(one: Variables | None, other: Variables | None) -> Variables | None:
    """Where two paths meet. It may change `one` and return either."""
    if one is None or other is None:
        return other if one is None else one
    for name, value in other.items():
        mine = one.get(name)
        if mine is not value:
            one[name] = either_binding(mine, value)
    if len(one) != len(other):
        for name in one.keys() - other.keys():
            one[name] = either_binding(None, one[name])
    return one


def either_binding(one: Value | None, other: Value) -> Value:
    if one is None:
        one = (UNBOUND,)
    elif other and other[0] is UNBOUND and not (one and one[0] is UNBOUND):
        one = (UNBOUND, *one)
    return join(one, other)


def is_own(one: Type) -> bool:
    """Whether it is one of the project's classes, or an instance of one."""
    cls = one.detail if type(one.detail) is ClassInfo else one.cls
    return cls is not None and cls.node is not None


def _spelt(node: ir.Node) -> str:
    """A callee as the source has it, without arguments and indexes. Empty if it is no path."""
    if type(node) is ir.Name:
        return node.name.partition("@")[0]
    if type(node) is ir.Attribute:
        return f"{_spelt(node.value) or '?'}.{node.name}"
    if type(node) is ir.Call:
        return f"{_spelt(node.func) or '?'}()"
    return f"{_spelt(node.value) or '?'}[*]" if type(node) is ir.Subscript else ""


@dataclass(slots=True)
class Exits:
    """The variables at the jumps out of one loop body."""

    breaks: Variables | None = None
    continues: Variables | None = None


@dataclass(slots=True)
class Scope:
    """The function being interpreted, or a lambda or generator expression run in place inside it."""

    function: ir.Function
    variables: Variables = field(default_factory=dict)
    # All that the variables have been since the innermost `try` or `with` began.
    interrupted: Variables | None = None
    loop: Exits | None = None
    cls: ir.Class | None = None
    returns: bool = False
    result: Value = ()
    yielded: Value = ()


class Activation:
    # With over 30 attributes in a `__dict__`, CPython takes a slow path to each.
    __slots__ = (
        "_callees", "_calling", "_credit", "_last_hazard", "active", "at", "borrowed", "builtins",
        "calling_latents", "context", "defaults", "depth", "done", "events", "expiries", "frame",
        "fuel", "function", "handling", "heap", "is_hopeless", "is_incomplete", "is_spent", "is_vague",
        "latents", "link", "loop_heads", "may_swallow", "narrowed", "nesting", "program", "published",
        "record", "results", "scope", "scopes", "swallowers", "unbound_reads", "unit", "values",
        "yield_guards",
    )  # fmt: skip

    def __init__(self, program: Program, link: Link, is_hopeless: bool) -> None:
        self.program, self.link, self.function = program, link, link.function
        self.is_hopeless = is_hopeless
        self.builtins = self.program.builtins
        self.unit = self.program.names.unit_of[link.function]
        self.heap = Heap()
        self.record = Record(self.heap)
        self.events, self.values = self.record.events, self.record.values
        self.scope = Scope(link.function)
        self.scopes = {link.function: self.scope}
        # The node that the next events belong to.
        self.at: ir.Node = link.function
        self.context = PLAIN_CONTEXT
        # Holds the variables that inner functions use.
        self.frame = self.site("frame")
        # Holds the defaults of the functions that this one defines.
        self.defaults = self.site("defaults")
        self.latents: dict[Hashable, Latent] = {}
        self.calling_latents = 0
        self.borrowed: dict[Location, None] = {}
        # The fresh objects whose contents are project-wide facts.
        self.published: set[Location] = set()
        # What is being run or consumed in place just now, to stop at cycles.
        self.active: set[Hashable] = set()
        self.done: set[Hashable] = set()
        self.results: dict[Hashable, Value] = {}
        self.nesting = 0
        # How many calls and attribute accesses are under way: callbacks and descriptors may go in circles.
        self.depth = 0
        # Bounds the work on latent calls, which can multiply. It is topped up at each statement.
        self.fuel = 0
        # The node that made the last call, and how many it has made.
        self._calling: ir.Node | None = None
        self._callees = 0
        # What a top level makes matters to the whole project, so it never runs out.
        self._credit = math.inf if link.function.kind == "module" else _CREDIT
        self.is_spent = False
        self.loop_heads: dict[ir.Node, Variables] = {}
        self.unbound_reads = 0
        # The attributes of locals whose class has been tested, as `name.attribute`.
        self.narrowed: set[str] = set()
        self.expiries = expiries(link.function)
        self.handling: list[ir.Handler] = []
        self.yield_guards: tuple[Guard, ...] | None = None
        self.swallowers = 0
        self.may_swallow = False
        self.is_incomplete = False
        # Past a limit, "anything" stands for some of its own objects.
        self.is_vague = False
        self._last_hazard: Event | None = None

    def site(self, tag: Hashable = None) -> Location:
        """The objects that the current node makes."""
        return self.imported_site((self.at, tag))

    def imported_site(self, allocation: Hashable) -> Location:
        """The objects that the current node makes by that allocation, its own or a callee's."""
        key = (self.at, allocation)
        found = self.link.sites.get(key)
        if found is None:
            found = self.link.sites[key] = new_site(key)
        return found

    def emit(self, kind: int, payload: object) -> None:
        self.events.append(Event(kind, self.at, payload, self.context))

    def read(self, location: Location | None, field: str) -> None:
        if location is not None:
            place = location.children.get(field) or location.child(field)
            self.events.append(Event(events.READ, self.at, place, self.context))

    def write(self, location: Location | None, field: str) -> None:
        self.emit(events.WRITE, (location or OPAQUE).child(SOME_ATTRIBUTE if field == ANYTHING else field))

    def hazard(self, bits: int) -> None:
        if bits:
            if bits & hazards.OPEN:
                self.unknown(_REPLACED)
            last = self._last_hazard
            if last is not None and last.node is self.at and last.context.anchor is self.context.anchor:
                last.payload |= bits
            else:
                last = self._last_hazard = Event(events.HAZARD, self.at, bits, self.context)
                self.events.append(last)

    def may_fail(self) -> None:
        self.hazard(hazards.MAY_FAIL)

    def label(self, label: str, cause: str = "") -> None:
        self.emit(events.LABEL, (label, cause))
        if label != "order":
            self.hazard(hazards.CALLS_BACK | (hazards.MAY_FAIL if label.startswith("io") else 0))

    def raises(self, name: str, cause: str) -> None:
        raised, function = self.program.exception(name), self.scope.function
        if function.is_generator and raised.name == "builtins.StopIteration":
            # It cannot leave a generator as it is.
            own = (one for one in self.context.guards if one.start is None or one.start >= function.start)
            raised = self.program.exception("RuntimeError") if escapes(raised, own) else raised
        self.emit(events.RAISE, (raised, cause))

    def unknown(self, name: str) -> None:
        self.is_incomplete = True
        if name[0] == "?":
            is_direct = type(self.at) is ir.Call and self.context.via is None
            name = Untraced((is_direct and _spelt(self.at)[:-2]) or name)
        if self.is_first_time(name, (type(name), self.context.anchor, self.context.via)):
            self.emit(events.UNKNOWN, name)

    def is_first_time(self, operation: str, operand: Hashable) -> bool:
        """Whether the current node has yet to do this. Objects may hold each other, and in many ways."""
        key = (operation, operand, self.at, self.context.guards, self.context.muted)
        size = len(self.done)
        self.done.add(key)
        return len(self.done) > size

    def retry_from(self, first_event: int) -> None:
        """Forgets the events of a loop's last pass."""
        del self.events[first_event:]
        self._last_hazard = self._calling = None
        self.forget_operations()

    def forget_operations(self) -> None:
        """They are to be done again, on a heap that has grown."""
        self.done.clear()
        self.results.clear()

    def refuel(self) -> None:
        """Begins a statement."""
        self._calling = None
        self.is_hopeless |= self.is_incomplete and len(self.events) > _MANY_EVENTS
        self.fuel = _LITTLE_FUEL if self.is_hopeless else _FUEL
        self._credit = self._credit + 1 if self._credit > -_MOST_DEBT else -_MOST_DEBT
        self.is_spent = self.is_spent and self._credit < 0

    def count_callee(self) -> None:
        self._callees = self._callees + 1 if self.at is self._calling else 1
        self._calling = self.at
        self._credit -= 1
        if self.is_incomplete:
            self.is_spent = self._credit < 0
            self.is_hopeless |= self.is_spent or len(self.events) > _TOO_MANY_EVENTS

    def is_swamped(self) -> bool:
        """Whether the current node has had its share of callees. Operands and overrides multiply them."""
        return self.at is self._calling and (
            self.is_spent or self._callees > (_FEW_CALLEES if self.is_hopeless else _MANY_CALLEES)
        )

    def cannot_afford(self, *operands: Value) -> bool:
        """Whether it is in debt, and an operation on these has a choice of targets in the project."""
        has_choice = self.is_spent and max(map(len, operands)) > 1
        return has_choice and any(is_own(one) for value in operands for one, _ in value)

    def most_overrides(self) -> int:
        return 2 if self.is_spent else _FEW_OVERRIDES if self.is_hopeless else _MANY_OVERRIDES

    def is_lost(self) -> bool:
        """Takes one more step down, unless the statement has gone on far too long."""
        if self.depth < 2:
            return False
        self.fuel -= self.depth > _FREE_DEPTH
        overdraft = _LITTLE_FUEL if self.is_hopeless else _OVERDRAFT
        return self.depth > _MAX_DEPTH or self.fuel < -overdraft

    def interface_of(self, callee: ir.Function) -> Interface:
        return self.link.interface(callee, self.is_hopeless and self.function.kind != "module")

    def is_missing(self) -> bool:
        """Whether to assume the worst of a fact that has not come. Else the function runs again later."""
        return self.gives_up() if self.is_hopeless else self.link.is_missing()

    def gives_up(self) -> bool:
        """As `is_missing`, for what hardly ever comes. Waiting costs each caller another pass."""
        return (self.function.kind != "module" and self.link.has_run_modules()) or self.link.is_missing()

    def fact(self, key: Hashable) -> Value:
        return self.link.read(key)

    def heed_order(self) -> Context:
        """Ends the reach of a consumer that forgets order, and returns the context to go back to.

        The consumer forgets in which order its items come, not how each of them was computed.
        """
        outer = self.context
        if "order" in outer.muted:
            self.context = outer._replace(muted=outer.muted - {"order"})
        return outer

    def enter(
        self,
        guards: tuple[Guard, ...] = (),
        muted: Iterable[str] = (),
        under: tuple[str, ...] = (),
        time: events.Time = "now",
    ) -> Context:
        """Adds to the context, and returns the one to go back to."""
        outer = self.context
        self.context = Context(
            guards + outer.guards,
            outer.muted.union(muted, under) if muted or under else outer.muted,
            (*[one for one in outer.under if one not in under], *under) if under else outer.under,
            outer.anchor,
            outer.via,
            outer.time if time == "now" else time,
        )
        return outer
