"""Changes to a module, stated on its IR. `effectlint.rewrite` turns them into bytes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from effectlint.ir.nodes import Function, Node, Stmt


@dataclass(frozen=True, slots=True)
class Remove:
    """Deletes statements. Comments stay, and a block left empty gets `pass`."""

    statements: tuple[Stmt, ...]


@dataclass(frozen=True, slots=True)
class Replace:
    """Replaces a span of text. Declined if that would drop a comment."""

    start: int
    end: int
    text: str


@dataclass(frozen=True, slots=True)
class InsertBefore:
    """Adds a statement before another, and before the comment lines that introduce that one.

    Later lines of `text` are indented as they were in the statement `origin`, if one is given.
    """

    anchor: Stmt
    text: str
    origin: Stmt | None = None


@dataclass(frozen=True, slots=True)
class MoveBefore:
    """Moves a statement with its comments, and indents it as `anchor` is."""

    statement: Stmt
    anchor: Stmt


@dataclass(frozen=True, slots=True)
class Unwrap:
    """Replaces a compound statement by one of its own blocks. Comments stay."""

    statement: Stmt
    block: tuple[Stmt, ...]


Edit = Remove | Replace | InsertBefore | MoveBefore | Unwrap


@dataclass(frozen=True, slots=True)
class Fix:
    """Edits that are applied together or not at all.

    A proof holds for the function as it was analysed, so one round applies one fix to a `def`
    and the functions inside it, or else any number of those that only take dead code away, or else any
    number with a `region`, as long as those do not overlap.
    """

    safety: Literal["safe", "unsafe"]
    title: str
    edits: tuple[Edit, ...]
    function: Function
    only_removes: bool = False
    # A span of text that does just the same after the fix as before, whatever is done to the rest.
    region: tuple[int, int] | None = None
    # The code at fault, which is what a guess at the author's intent looks at.
    about: tuple[Node, ...] = ()
