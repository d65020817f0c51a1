"""A function as an automaton: operations on registers, tests, and exits."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Final, Literal, NamedTuple, TypeAlias

from effectlint.algebra.locations import Location
from effectlint.equiv.footprints import BARRIER, NOTHING, Footprint
from effectlint.equiv.terms import Const, Sort
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit

Register: TypeAlias = int
Operand: TypeAlias = Register | Const

# Holds the exception on the way to a handler.
ERROR: Final[Register] = 0


class Kind(Enum):
    # A function of its operands and of what it reads. It may be dropped, repeated or moved.
    PURE = auto()
    # It writes known locations, and commutes with what does not touch them.
    WRITE = auto()
    # Both sides must do it, at the same point.
    ACTION = auto()


class Law(Enum):
    """What is known of an operation beyond its effects."""

    NONE = auto()
    TRUTH_OF_BOOL = auto()
    TRUTH_OF_INT = auto()
    TRUTH_OF_SIZED = auto()
    IDENTITY = auto()
    # Comparisons: of integers, of strings, and of what may be a NaN.
    INTEGERS = auto()
    TOTAL_ORDER = auto()
    PARTIAL_ORDER = auto()
    # An operator on integers, on numbers, and on other immutable values: `+=` is `+`.
    INTEGER_ARITHMETIC = auto()
    ARITHMETIC = auto()
    IMMUTABLE = auto()
    # Finding a plain method, which depends on nothing but the class.
    METHOD = auto()
    TUPLE = auto()
    # To a plain variable, attribute or item. One that may create it is never the same as no store.
    STORE = auto()
    CREATING_STORE = auto()


@dataclass(frozen=True, slots=True)
class Traits:
    """What the facts say of one operation."""

    kind: Kind = Kind.PURE
    footprint: Footprint = NOTHING
    may_fail: bool = False
    may_hang: bool = False
    # An action that can go if its result is not needed, such as reading the clock.
    is_droppable: bool = False
    rests_on_annotations: bool = False
    # The result may be a new object, of this sort.
    makes: Sort | None = None
    # It may change an operand, hold on to it, or look at its identity.
    keeps: bool = False
    calls_project: bool = False
    # It is true of the same operation anywhere, not only of one whose operand nothing else holds.
    is_portable: bool = True
    law: Law = Law.NONE

    @property
    def is_total(self) -> bool:
        return not (self.may_fail or self.may_hang)


PLAIN: Final = Traits()
UNKNOWN: Final = Traits(Kind.ACTION, BARRIER, may_fail=True, may_hang=True, keeps=True)


class Origin(NamedTuple):
    """Where an instruction comes from. `{}` in the phrase stands for the node's text."""

    unit: Unit
    node: ir.Node
    phrase: str
    # It is only worth telling if the two sides part there.
    is_detail: bool = False

    @property
    def is_compound(self) -> bool:
        return isinstance(
            self.node, ir.For | ir.While | ir.Define | ir.DefineClass | ir.Handler | ir.Function
        )


@dataclass(eq=False, slots=True)
class Label:
    at: int = -1


@dataclass(eq=False, slots=True)
class Op:
    target: Register
    # Equal names mean the same operation.
    name: tuple[Hashable, ...]
    operands: tuple[Operand, ...]
    traits: Traits
    on_error: Label
    # The exception that is being handled. It becomes the context of a new one.
    handling: Operand
    # A handler around it may be there to catch what annotations rule out.
    is_guarded: bool
    origin: Origin
    # It has no other use than that, so it is taken to be able to fail.
    is_probe: bool = False

    @property
    def may_raise(self) -> bool:
        return self.traits.may_fail or self.is_probe

    @property
    def could_be_probe(self) -> bool:
        return self.is_guarded and self.traits.rests_on_annotations


@dataclass(eq=False, slots=True)
class Close:
    """Makes the code of an inner function into a value, with the variables that it captures."""

    target: Register
    shape: Hashable
    operands: tuple[Operand, ...]
    # What two inner functions must have in common before their bodies are compared.
    header: Hashable
    # Its first registers take the operands. None if the code is not a function of its own.
    translate: Callable[[], Code] | None
    # The only operation that ever runs it, if that is known.
    consumer: Traits | None


@dataclass(eq=False, slots=True)
class Move:
    target: Register
    source: Operand


@dataclass(eq=False, slots=True)
class Branch:
    """On a value that is `True` or `False`."""

    test: Operand
    then: Label
    otherwise: Label
    # For each way, what to say in a trace.
    origins: tuple[Origin, Origin] | None


@dataclass(eq=False, slots=True)
class Jump:
    to: Label


@dataclass(eq=False, slots=True)
class Head:
    """Every round of a loop passes here."""

    origin: Origin
    terminates: bool


@dataclass(eq=False, slots=True)
class Reread:
    """Ends a round of a loop that tests these and does not write them. It may wait for another thread to."""

    locations: frozenset[Location]


@dataclass(eq=False, slots=True)
class Hold:
    """Stands for the operation if the variable is not read again, and so only keeps or frees an object."""

    variable: Register
    operation: Op


@dataclass(eq=False, slots=True)
class Exit:
    kind: Literal["return", "raise"]
    value: Operand


@dataclass(eq=False, slots=True)
class Note:
    """Tells a trace why the function is about to leave."""

    origin: Origin


@dataclass(eq=False, slots=True)
class Unreachable:
    """The facts say that no run gets here."""


Instruction: TypeAlias = Op | Close | Move | Branch | Jump | Head | Reread | Hold | Exit | Note | Unreachable


@dataclass(eq=False, slots=True)
class Code:
    instructions: list[Instruction]
    parameters: list[Register]
    captures: list[Register]
    origin: Origin
    # The first instruction, and the one after the last, of each loop that has no effect and ends.
    idle_loops: list[tuple[int, int]] = field(default_factory=list)
    # For each instruction: where a jump to it lands, and the registers that it needs, as bits.
    landing: list[int] = field(default_factory=list)
    live: list[int] = field(default_factory=list)
    # Where paths meet.
    joins: set[int] = field(default_factory=set)


class TooLargeError(Exception):
    """The budget is spent."""


class UnsupportedError(Exception):
    """The message names a construct that has no translation."""
