"""The state of one translation, and the means to add instructions to it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Final, NamedTuple

from effectlint.algebra.locations import Location
from effectlint.equiv.code import (
    ERROR,
    Branch,
    Code,
    Exit,
    Instruction,
    Jump,
    Label,
    Move,
    Op,
    Operand,
    Origin,
    Register,
    TooLargeError,
    Traits,
)
from effectlint.equiv.footprints import Heap
from effectlint.equiv.simplify import simplify
from effectlint.equiv.terms import CALLERS_ERROR, FALSE, TRUE, Const, token
from effectlint.equiv.translate.effects import Effects, Surroundings
from effectlint.equiv.translate.variables import Locals
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.support.contents import container_kinds

# A `finally` block is copied for each way out of its `try`, so the code can be far larger than the source.
_MAX_INSTRUCTIONS: Final = 20_000


@dataclass(frozen=True, slots=True)
class Strategy:
    """One of the ways to translate. Both sides use the same."""

    # If not, every operation on a value is an action.
    trusts_types: bool = True
    # The functions under proof: a recursive call of either is taken to be the same.
    subjects: tuple[ir.Function, ...] = ()
    # The code of every small helper is put in place of its calls, except for these. None keeps all calls.
    kept: frozenset[str] | None = None
    # A step whose work its consumer throws away is left out.
    drops_steps: bool = False
    # Comprehensions become loops, and short loops are unrolled.
    expands: bool = False


@dataclass(slots=True)
class Notes:
    """What a translation met, inner functions included."""

    helpers: set[str] = field(default_factory=set)
    could_drop_steps: bool = False
    could_expand: bool = False
    inlined: set[ir.Function] = field(default_factory=set)
    # The calls that were inlined, and those that were not. Code that is translated twice may be both.
    inlined_calls: set[ir.Call] = field(default_factory=set)
    kept_calls: set[ir.Call] = field(default_factory=set)


class Variable(NamedTuple):
    # None if other code may assign it, so that it must be loaded from its cell.
    register: Register | None
    # What names it in the operations that load and assign it, if there are any.
    label: Const | None = None
    # Where it is kept, if a closure gets the variable itself and not its value.
    cell: Location | None = None
    # Assigning it is an action.
    is_watched: bool = False


class Frame(NamedTuple):
    effects: Effects
    locals: Locals


class Destination(NamedTuple):
    """Where a jump goes, and how many clean-ups are still pending there."""

    label: Label
    depth: int


class Cleanup(NamedTuple):
    run: Callable[[], object]
    context: Context


@dataclass(frozen=True, slots=True)
class Context:
    frame: Frame
    on_error: Label
    on_return: Destination
    result: Register
    on_break: Destination | None = None
    on_continue: Destination | None = None
    cleanups: tuple[Cleanup, ...] = ()
    handling: Operand = CALLERS_ERROR
    is_guarded: bool = False
    # A `finally` block is still to run.
    has_finally: bool = False
    # The functions whose code is being translated, outermost first.
    callers: tuple[ir.Function, ...] = ()


class Builder:
    def __init__(
        self, facts: Facts, function: ir.Function, strategy: Strategy, notes: Notes, depth: int
    ) -> None:
        """`depth` counts the closures around the function, within the one under proof."""
        self.facts, self.strategy, self.notes, self.depth = facts, strategy, notes, depth
        self.instructions: list[Instruction] = []
        self.idle_loops: list[tuple[int, int]] = []
        self.variables: dict[tuple[ir.Function, str], Variable] = {}
        self._registers = ERROR
        record = facts.record(function)
        escaped = {*record.heap.shared, *record.heap.escaped}
        kinds = container_kinds(record) if strategy.trusts_types else {}
        self._heap = None if depth else Heap(escaped, kinds)
        frame = self.frame_for(function, self._heap)
        self.context = Context(frame, Label(), Destination(Label(), 0), self.register(), callers=(function,))

    @property
    def effects(self) -> Effects:
        return self.context.frame.effects

    @property
    def function(self) -> ir.Function:
        return self.effects.function

    def frame_for(self, function: ir.Function, heap: Heap | None) -> Frame:
        """Also gives the function's locals new registers."""
        strategy = self.strategy
        surroundings = Surroundings(strategy.trusts_types, not strategy.expands, self._heap, self._cells)
        effects = Effects(self.facts, function, heap, surroundings)
        found = Locals(effects)
        for name in function.bindings:
            register = None if name in function.rebound_cells else self.register()
            label = token(("local", self.depth, found.labels[name])) if name in found.labels else None
            cell = self.facts.program.free_location(function, name) if name in found.cells else None
            self.variables[function, name] = Variable(register, label, cell, name in found.watched)
        return Frame(effects, found)

    def _cells(self) -> set[Location]:
        return {one.cell for one in self.variables.values() if one.cell is not None}

    def finish(self, parameters: list[Register], captures: list[Register]) -> Code:
        self.place(self.context.on_return.label)
        self.emit(Exit("return", self.context.result))
        self.place(self.context.on_error)
        self.emit(Exit("raise", ERROR))
        origin = self.origin(self.function, "lets an exception out of `{}`")
        return simplify(Code(self.instructions, parameters, captures, origin, self.idle_loops))

    @contextmanager
    def inside(self, context: Context) -> Iterator[None]:
        outer, self.context = self.context, context
        yield
        self.context = outer

    # Instructions

    def register(self) -> Register:
        self._registers += 1
        return self._registers

    def origin(self, node: ir.Node, phrase: str, *, is_detail: bool = False) -> Origin:
        return Origin(self.facts.unit_of(self.function), node, phrase, is_detail)

    def emit(self, instruction: Instruction) -> None:
        if len(self.instructions) >= _MAX_INSTRUCTIONS:
            raise TooLargeError
        self.instructions.append(instruction)

    def place(self, label: Label) -> None:
        label.at = len(self.instructions)

    def jump(self, label: Label) -> None:
        self.emit(Jump(label))

    def copy(self, source: Operand) -> Register:
        target = self.register()
        self.emit(Move(target, source))
        return target

    def operation(
        self, name: tuple[Hashable, ...], operands: Sequence[Operand], traits: Traits, origin: Origin
    ) -> Op:
        context = self.context
        return Op(
            self.register(),
            name,
            tuple(operands),
            traits,
            context.on_error,
            context.handling,
            context.is_guarded,
            origin,
        )

    def op(
        self,
        name: tuple[Hashable, ...],
        operands: Sequence[Operand],
        traits: Traits,
        node: ir.Node,
        phrase: str = "evaluates `{}`",
        *,
        is_detail: bool = False,
    ) -> Register:
        operation = self.operation(name, operands, traits, self.origin(node, phrase, is_detail=is_detail))
        self.emit(operation)
        return operation.target

    def branch(
        self, test: Operand, then: Label, otherwise: Label, node: ir.Node, phrases: tuple[str, str] | None
    ) -> None:
        origins = phrases and (self.origin(node, phrases[0]), self.origin(node, phrases[1]))
        self.emit(Branch(test, then, otherwise, origins))

    def go_on_if(
        self, test: Operand, otherwise: Label, node: ir.Node, phrases: tuple[str, str] | None = None
    ) -> None:
        then = Label()
        self.branch(test, then, otherwise, node, phrases)
        self.place(then)

    def either(self, decide: Callable[[Label, Label], None]) -> Register:
        """`True` or `False`, according to the label that `decide` jumps to."""
        result, then, otherwise, end = self.register(), Label(), Label(), Label()
        decide(then, otherwise)
        for label, answer in ((then, TRUE), (otherwise, FALSE)):
            self.place(label)
            self.emit(Move(result, answer))
            self.jump(end)
        self.place(end)
        return result

    # Exits

    def throw(self, error: Operand) -> None:
        self.emit(Move(ERROR, error))
        self.jump(self.context.on_error)

    def destination(self) -> Destination:
        return Destination(Label(), len(self.context.cleanups))

    def leave(self, destination: Destination) -> None:
        for cleanup in reversed(self.context.cleanups[destination.depth :]):
            with self.inside(cleanup.context):
                cleanup.run()
        self.jump(destination.label)

    def protect(
        self,
        body: Callable[[], None],
        cleanup: Callable[[], object],
        on_error: Callable[[Register, Label], None] | None = None,
        *,
        is_guard: bool = False,
    ) -> None:
        """`cleanup` runs on every way out. For an exception, `on_error` replaces it, and may jump on."""
        outer, failed, end = self.context, Label(), self.destination()
        cleanups = (*outer.cleanups, Cleanup(cleanup, outer))
        with self.inside(
            replace(outer, on_error=failed, cleanups=cleanups, is_guarded=outer.is_guarded or is_guard)
        ):
            body()
            self.leave(end)
        self.place(failed)
        error = self.copy(ERROR)
        with self.inside(replace(outer, handling=error)):
            cleanup() if on_error is None else on_error(error, end.label)
        self.throw(error)
        self.place(end.label)
