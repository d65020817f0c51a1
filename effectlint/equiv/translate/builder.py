"""The state of one translation, and the means to add instructions to it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Final, NamedTuple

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
from effectlint.equiv.translate.effects import Effects
from effectlint.equiv.translate.variables import Locals
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir

# A `finally` block is copied for each way out of its `try`, so the code can be far larger than the source.
_MAX_INSTRUCTIONS: Final = 20_000


@dataclass(frozen=True, slots=True)
class Strategy:
    """One of the ways to translate. Both sides use the same."""

    trusts_annotations: bool = True
    # The functions under proof: a recursive call of either is taken to be the same.
    subjects: Collection[ir.Function] = ()
    # Whether to put the code of the helper with this dotted name in place of its calls.
    inlines: Callable[[str], bool] = lambda _: False
    # Comprehensions become loops, and short loops are unrolled.
    expands: bool = False


@dataclass(slots=True)
class Notes:
    """What a translation met, inner functions included."""

    helpers: set[str] = field(default_factory=set)
    could_expand: bool = False
    inlined: set[ir.Function] = field(default_factory=set)
    # The calls that were inlined, and those that were not. Code that is translated twice may be both.
    inlined_calls: set[ir.Call] = field(default_factory=set)
    kept_calls: set[ir.Call] = field(default_factory=set)


class Variable(NamedTuple):
    # None if an inner function may assign it, so that each load is an action.
    register: Register | None
    # What names it in the actions that assign it, if there are any.
    label: Const | None = None
    # A closure gets the variable itself, not its value.
    is_cell: bool = False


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
        found = facts.record(function).heap
        frame = self.frame_for(function, None if depth else Heap({*found.shared, *found.escaped}))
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
        effects = Effects(
            self.facts,
            function,
            heap,
            trusts_annotations=strategy.trusts_annotations,
            masks=not strategy.expands,
        )
        found = Locals(effects)
        for name in function.bindings:
            register = None if name in function.rebound_cells else self.register()
            label = token(("local", self.depth, found.watched[name])) if name in found.watched else None
            self.variables[function, name] = Variable(register, label, name in found.cells)
        return Frame(effects, found)

    def finish(self, parameters: list[Register], captures: list[Register]) -> Code:
        self.place(self.context.on_return.label)
        self.emit(Exit("return", self.context.result))
        self.place(self.context.on_error)
        self.emit(Exit("raise", ERROR))
        end = ir.Node(self.function.end - 1, self.function.end - 1)
        origin = self.origin(end, "reaches its end")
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
        """`cleanup` runs on every way out of the body. `on_error` replaces it for an exception, and may jump on."""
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
