"""Where each statement of a function stands: its block, and the statements around it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from effectlint.ir import nodes as ir
from effectlint.ir.walk import blocks

Loop = ir.For | ir.While


@dataclass(slots=True)
class Place:
    block: list[ir.Stmt]
    index: int
    # The compound statement that has the block. None in the function's own body.
    parent: ir.Stmt | None
    # The innermost loop that repeats the statement. A loop does not repeat its `else`.
    loop: Loop | None
    # The innermost `try` or `with` that would see an exception from the statement, if only in `finally`.
    guard: ir.Try | ir.With | None
    # The innermost class whose body runs the statement.
    cls: ir.Class | None


class Structure:
    """Of one function, without the bodies of the functions inside it. Get it from `structure_of`."""

    def __init__(self, function: ir.Function) -> None:
        self.function = function
        # Every statement, in source order.
        self.places: dict[ir.Stmt, Place] = {}
        self.blocks: list[list[ir.Stmt]] = []
        self._add(function.body, None, None, None, None)
        self.statements = list(self.places)
        self._starts = [statement.start for statement in self.statements]

    def _add(
        self,
        block: list[ir.Stmt],
        parent: ir.Stmt | None,
        loop: Loop | None,
        guard: ir.Try | ir.With | None,
        cls: ir.Class | None,
    ) -> None:
        self.blocks.append(block)
        for index, statement in enumerate(block):
            self.places[statement] = Place(block, index, parent, loop, guard, cls)
            for inner in blocks(statement):
                self._add(
                    inner,
                    statement,
                    statement if isinstance(statement, Loop) and inner is statement.body else loop,
                    _guard_of(statement, inner) or guard,
                    statement.cls if isinstance(statement, ir.DefineClass) else cls,
                )

    def ancestors(self, statement: ir.Stmt) -> Iterator[ir.Stmt]:
        """The compound statements around it, innermost first."""
        while (parent := self.places[statement].parent) is not None:
            yield parent
            statement = parent

    def loops(self, statement: ir.Stmt) -> Iterator[Loop]:
        """The loops that repeat it, innermost first."""
        while (loop := self.places[statement].loop) is not None:
            yield loop
            statement = loop

    def guards(self, statement: ir.Stmt) -> Iterator[ir.Try | ir.With]:
        """The `try` and `with` statements that would see its exceptions, innermost first."""
        while (guard := self.places[statement].guard) is not None:
            yield guard
            statement = guard

    def is_guarded(self, statement: ir.Stmt) -> bool:
        return self.places[statement].guard is not None

    def following(self, statement: ir.Stmt) -> Iterator[ir.Stmt]:
        """The rest of its block."""
        place = self.places[statement]
        return (place.block[index] for index in range(place.index + 1, len(place.block)))

    def statement_of(self, node: ir.Node) -> ir.Stmt:
        """The innermost statement that has a node of the function's body."""
        statement = self.statements[bisect_right(self._starts, node.start) - 1]
        while statement.end < node.end and (parent := self.places[statement].parent) is not None:
            statement = parent
        return statement


def _guard_of(statement: ir.Stmt, block: list[ir.Stmt]) -> ir.Try | ir.With | None:
    if isinstance(statement, ir.Try):
        is_seen = block is statement.body or (bool(statement.final) and block is not statement.final)
        return statement if is_seen else None
    return statement if isinstance(statement, ir.With) else None


@lru_cache(maxsize=1024)
def structure_of(function: ir.Function) -> Structure:
    return Structure(function)


def contains(outer: ir.Node, inner: ir.Node) -> bool:
    return outer.start <= inner.start and inner.end <= outer.end
