"""Where each statement of a module stands, in the tree and on the page."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from effectlint.frontend.comments import is_regional, turns_formatter_off
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.walk import blocks
from effectlint.rewrite.lines import Declined, Line, Role, split

Span = tuple[int, int]


@dataclass(eq=False, slots=True)
class Block:
    """`owner` is None at the top level."""

    statements: list[ir.Stmt]
    owner: ir.Stmt | None

    @property
    def takes_docstring(self) -> bool:
        return self.owner is None or isinstance(self.owner, ir.Define | ir.DefineClass)

    @property
    def is_else(self) -> bool:
        return getattr(self.owner, "orelse", None) is self.statements


def inner_blocks(statement: ir.Stmt) -> list[list[ir.Stmt]]:
    return [statement.function.body] if isinstance(statement, ir.Define) else blocks(statement)


def string_value(statement: ir.Stmt) -> str | None:
    """The docstring that the statement would be if it came first."""
    match statement:
        case ir.Eval(value=ir.Const(value=str(text))):
            return text
    return None


class Outline:
    """A *row* is a logical line, a comment line or a blank line, with its line end."""

    def __init__(self, unit: Unit) -> None:
        self.source = unit.source
        self.text = unit.source.text
        self.lines = split(self.text)
        self._line_starts = unit.source.line_starts[: len(self.lines)]
        self._row_starts = [self._line_starts[line.origin] for line in self.lines if not line.continues]
        self._row_starts.append(len(self.text))
        self._switches = [
            (self._line_starts[line.origin], off)
            for line in self.lines
            if line.role is Role.COMMENT and (off := turns_formatter_off(line.text.strip())) is not None
        ]
        self._places: dict[ir.Stmt, tuple[Block, int]] = {}
        self.top = Block(unit.module.top.body, None)
        pending = [self.top]
        while pending:
            block = pending.pop()
            for position, statement in enumerate(block.statements):
                self._places[statement] = block, position
                pending += [Block(inner, statement) for inner in inner_blocks(statement)]
        self._by_start = {statement.start: statement for statement in self._places}

    def starting_at(self, offset: int) -> ir.Stmt | None:
        return self._by_start.get(offset)

    def place(self, statement: ir.Stmt) -> tuple[Block, int]:
        if statement not in self._places:
            raise Declined("the body of a lambda or a generator expression is not a block")
        return self._places[statement]

    def line_number(self, offset: int) -> int:
        """The index of the line that holds `offset`; at the end of the text, the number of lines."""
        return len(self.lines) if offset >= len(self.text) else self.source.line_of(offset) - 1

    def offset(self, number: int) -> int:
        return self._line_starts[number] if number < len(self.lines) else len(self.text)

    def lines_of(self, start: int, end: int) -> list[Line]:
        """The lines that a span, which is not empty, touches."""
        return self.lines[self.line_number(start) : self.line_number(end - 1) + 1]

    def row(self, offset: int) -> Span:
        number = min(bisect_right(self._row_starts, offset), len(self._row_starts) - 1)
        return self._row_starts[number - 1], self._row_starts[number]

    def row_mates(self, statement: ir.Stmt) -> list[ir.Stmt]:
        """The statement and those that `;` joins it to."""
        siblings = self.place(statement)[0].statements
        low, high = (bisect_left(siblings, at, key=lambda s: s.start) for at in self.row(statement.start))
        return siblings[low:high]

    def header(self, statement: ir.Stmt) -> str:
        """The `if x:` of a statement in `if x: a; b`, with its indentation; otherwise empty."""
        first = self.row_mates(statement)[0]
        header = self.text[self.row(first.start)[0] : first.start]
        if header.lstrip().startswith("\\"):
            raise Declined("a backslash hides the indentation")
        return header.rstrip(" \t\f\\\n")

    def shares_row(self, statement: ir.Stmt) -> bool:
        return bool(self.header(statement)) or len(self.row_mates(statement)) > 1

    def row_indent(self, offset: int) -> str:
        return self.lines[self.line_number(self.row(offset)[0])].indent

    def indent(self, statement: ir.Stmt) -> str:
        """The indentation that the statement has, or would have on a line of its own."""
        indent = self.row_indent(statement.start)
        return indent + self.indent_step(indent) if self.header(statement) else indent

    def indent_step(self, indent: str) -> str:
        if "\t" in indent:
            return "\t"
        return next((line.indent for line in self.lines if line.role is Role.CODE and line.indent), "    ")

    def rows(self, statement: ir.Stmt) -> Span:
        """The statement's rows, with the comment lines that close its last block."""
        start, end = self.row(statement.start)[0], self.row(statement.end - 1)[1]
        if inner_blocks(statement):
            end = self.past_comments(end, deeper_than=self.row_indent(start))
        return start, end

    def past_comments(self, offset: int, deeper_than: str) -> int:
        for number in range(self.line_number(offset), len(self.lines)):
            line = self.lines[number]
            if line.role is Role.COMMENT and len(line.indent) > len(deeper_than):
                offset = self.offset(number + 1)
            elif line.role is not Role.BLANK:
                break
        return offset

    def before_opening_blanks(self, statement: ir.Stmt, offset: int) -> int:
        """Formatters open a block with a blank line only for the sake of a definition that comes first."""
        block, position = self.place(statement)
        if position or block.takes_docstring or not isinstance(statement, ir.Define | ir.DefineClass):
            return offset
        number = self.line_number(offset)
        while number and self.lines[number - 1].role is Role.BLANK:
            number -= 1
        return self.offset(number)

    def introduction(self, statement: ir.Stmt) -> int:
        """Where the comment lines directly above the statement start. A file's heading is not among them."""
        first = number = self.line_number(self.row(statement.start)[0])
        while number:
            above = self.lines[number - 1]
            if above.role is not Role.COMMENT or above.indent != self.lines[first].indent:
                break
            if is_regional(above.text.lstrip()):
                break
            number -= 1
        is_heading = number < 2 and statement is self.top.statements[0]
        return self.offset(first if is_heading else number)

    def clause_start(self, block: Block) -> int:
        """The start of the row that holds the block's `else:`, `except:` or other header."""
        first = block.statements[0]
        number = self.line_number(self.row(first.start)[0])
        if not self.header(first):
            number -= 1
            while self.lines[number].role is not Role.CODE:
                number -= 1
        return self.offset(number)

    def formatter_is_off(self, offset: int) -> bool:
        number = bisect_left(self._switches, (offset,))
        return number > 0 and self._switches[number - 1][1]


_OUTLINES: WeakKeyDictionary[Unit, Outline] = WeakKeyDictionary()


def outline_of(unit: Unit) -> Outline:
    if unit not in _OUTLINES:
        _OUTLINES[unit] = Outline(unit)
    return _OUTLINES[unit]
