"""Turns edits into the lines of the new file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from effectlint.frontend.comments import comments, parts
from effectlint.frontend.scan import tokens
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, InsertBefore, MoveBefore, Replace
from effectlint.rewrite.blocks import Changes, changes_for
from effectlint.rewrite.draft import Draft
from effectlint.rewrite.inline import RowEditor, comment_lines
from effectlint.rewrite.lines import Declined, Line, Role, joined, logical_lines, shifted, split
from effectlint.rewrite.outline import Outline
from effectlint.rewrite.reflow import is_formatted, parse, reflowed
from effectlint.rewrite.spacing import respaced

_CODING = re.compile(r"[ \t\f]*#.*?coding[:=][ \t]*([-\w.]+)", re.ASCII)
_ASSIGNMENT = re.compile(r"(\w+ = )(.*)", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Revision:
    """`lines` take the place of the file's lines from index `start` up to `end`."""

    start: int
    end: int
    lines: list[Line]


def render(outline: Outline, edits: Sequence[Edit]) -> Revision:
    """Makes all the edits, or raises `Declined`."""
    _check_replacements(outline, edits)
    draft = _Renderer(outline, changes_for(outline, edits)).run()
    head, tail = draft.untouched()
    marked = draft.take(0, len(outline.text))
    revision = Revision(head, len(outline.lines) - tail, respaced(marked, head, len(marked) - tail))
    old = outline.lines
    if joined(revision.lines) == joined(old[revision.start : revision.end]):
        raise Declined("nothing would change")
    if head < 2 and _preamble(old) != _preamble(old[:head] + revision.lines + old[revision.end :]):
        raise Declined("the shebang or the coding comment would change")
    return revision


def _preamble(lines: list[Line]) -> tuple[str | None, str | None]:
    """The shebang and the declared encoding."""
    shebang = lines[0].text if lines and lines[0].text.startswith("#!") else None
    for line in lines[:2]:
        if line.role not in (Role.COMMENT, Role.BLANK):
            break
        if match := _CODING.match(line.text):
            return shebang, match[1]
    return shebang, None


def _check_replacements(outline: Outline, edits: Sequence[Edit]) -> None:
    """Each comment in a replaced span must be in some new text, and no span be part of a string's value."""
    owed: Counter[str] = Counter()
    for edit in edits:
        if not isinstance(edit, Replace):
            continue
        if not 0 <= edit.start <= edit.end <= len(outline.text) or not outline.text:
            raise Declined("the span is outside the file")
        start, end = outline.row(edit.start)[0], outline.row(edit.end)[1]
        for token in tokens(outline.text[start:end]):
            if token.kind == "echo" and token.start <= edit.start - start < token.end:
                raise Declined("the string keeps the text of this expression")
        owed.update(_comment_parts(outline.text[start:end]))
        owed.subtract(
            _comment_parts(outline.text[start : edit.start] + edit.text + outline.text[edit.end : end])
        )
    for edit in edits:
        if isinstance(edit, InsertBefore):
            owed.subtract(_comment_parts(edit.text))
    if +owed:
        raise Declined("a comment would be lost")


def _comment_parts(text: str) -> list[str]:
    return [part for comment, _ in comments(text) for part in parts(comment)]


class _Renderer:
    """Edits rows first, then whole statements from the inside out, and adds new statements last."""

    def __init__(self, outline: Outline, changes: Changes) -> None:
        self._outline = outline
        self._changes = changes
        self._draft = Draft(outline)
        self._rows = RowEditor(outline, changes.replacements)
        self._in_transit: dict[ir.Stmt, list[Line]] = {}

    def run(self) -> Draft:
        changes, outline = self._changes, self._outline
        for statement in changes.moved:
            self._rows.separate(statement)
        for anchor in changes.arrivals:
            if outline.header(anchor) or outline.row_mates(anchor)[0] is not anchor:
                self._rows.separate(anchor)
        for block in changes.unwrapped.values():
            if outline.header(block[0]):
                self._rows.separate(block[0])
        removed = set(self._rows.remove(changes.removed, changes.stubs))
        self._rows.write(self._draft)
        for start, end in changes.dropped_clauses:
            self._draft.take(start, end)
            mark = Line(outline.row_indent(start) + " ", Role.CUT, outline.line_number(start))
            self._draft.put(start, end, [mark])
        for statement in sorted(
            {*removed, *changes.moved, *changes.unwrapped}, key=lambda s: s.end - s.start
        ):
            self._restructure(statement, statement in removed)
        for anchor in changes.arrivals:
            self._add_before(anchor)
        return self._draft

    def _restructure(self, statement: ir.Stmt, is_removed: bool) -> None:
        outline, changes = self._outline, self._changes
        start, end = self._rows.span(statement, introduced=statement in changes.moved)
        if outline.formatter_is_off(start) != outline.formatter_is_off(end):
            raise Declined("a `fmt: off` region would change its extent")
        indent, origin = outline.indent(statement), outline.line_number(statement.end - 1)
        mark = Line(indent, Role.CUT, origin)
        stub = [Line(indent + "pass", Role.CODE, origin)] if statement in changes.stubs else []
        if statement in changes.unwrapped:
            if statement in changes.moved:
                raise Declined("edits overlap")
            lines = [*stub, *self._unwrapped(statement, mark), mark._replace(role=Role.JOINT)]
        elif is_removed:
            lines = _remains(self._draft.take(start, end), indent) + stub
        else:
            self._in_transit[statement] = self._draft.take(start, end)
            lines = stub
        opening = outline.before_opening_blanks(statement, start)
        page_breaks = _remains(self._draft.take(opening, start), indent)
        self._draft.put(opening, end, [mark, *page_breaks, *lines, mark])

    def _unwrapped(self, statement: ir.Stmt, mark: Line) -> list[Line]:
        """The comments of all the other parts, and then the block."""
        outline, block = self._outline, self._changes.unwrapped[statement]
        start, end = self._rows.span(statement)
        if outline.header(block[0]):
            inner_start = block[0].start
        else:
            inner_start = outline.row(outline.clause_start(outline.place(block[0])[0]))[1]
        inner_end = outline.past_comments(outline.rows(block[-1])[1], deeper_than=mark.text)
        others = self._draft.take(start, inner_start) + self._draft.take(inner_end, end)
        lines = [*_remains(others, mark.text), mark._replace(role=Role.JOINT)]
        body = self._reindented(self._draft.take(inner_start, inner_end), block[0], mark.text)
        while body and body[0].role is Role.BLANK and "\f" not in body[0].text:
            del body[0]
        for line in body:
            # Definitions that reach the top level need a second blank line.
            lines += [mark, line] if line.role is Role.CODE and not line.indent else [line]
        return lines

    def _add_before(self, anchor: ir.Stmt) -> None:
        outline = self._outline
        indent = outline.indent(anchor)
        mark = Line(indent, Role.JOINT, outline.line_number(anchor.start))
        lines = [mark]
        arrivals = self._changes.arrivals[anchor]
        for previous, arrival in zip([None, *arrivals], arrivals, strict=False):
            if isinstance(previous, MoveBefore) and isinstance(arrival, MoveBefore):
                lines += self._blank_lines_between(previous.statement, arrival.statement)
            if isinstance(arrival, InsertBefore):
                lines += self._inserted(arrival, indent, mark.origin)
            elif outline.formatter_is_off(arrival.statement.start) != outline.formatter_is_off(anchor.start):
                raise Declined("the statement would enter or leave a `fmt: off` region")
            else:
                lines += self._reindented(self._in_transit[arrival.statement], arrival.statement, indent)
            lines.append(mark)
        if isinstance(first := arrivals[0], MoveBefore):
            block, index = outline.place(first.statement)
            if index and block is outline.place(anchor)[0]:
                lines += [*self._blank_lines_between(block.statements[index - 1], first.statement), mark]
        at = outline.before_opening_blanks(anchor, self._rows.span(anchor, introduced=True)[0])
        self._draft.put(at, at, lines)

    def _blank_lines_between(self, above: ir.Stmt, below: ir.Stmt) -> list[Line]:
        """What moves keeps its paragraphs."""
        start, end = self._rows.span(above)[1], self._rows.span(below, introduced=True)[0]
        gap = self._outline.text[start:end]
        return [Line("", Role.BLANK, self._outline.line_number(start))] if gap.isspace() else []

    def _inserted(self, edit: InsertBefore, indent: str, origin: int) -> list[Line]:
        if edit.origin is None:
            return shifted(split(edit.text, origin), "", indent)
        outline, text = self._outline, edit.text
        old_indent = outline.row_indent(edit.origin.start)
        if "\n" in text and (match := _ASSIGNMENT.match(text)):
            # The value may come from deep inside brackets that stay behind.
            at = outline.text.find(match[2], edit.origin.start, edit.origin.end)
            if at >= 0 and (line := outline.lines[outline.line_number(at)]).role is Role.CONTINUATION:
                old_indent = line.indent
            if parse(text) is None:
                step = outline.indent_step(old_indent)
                outer = old_indent.removesuffix(step)
                if parse(wrapped := f"{match[1]}(\n{outer}{step}{match[2]}\n{outer})"):
                    text, old_indent = wrapped, outer
        lines = shifted(split(old_indent + text, origin), old_indent, indent)
        start, end = map(outline.line_number, outline.row(edit.origin.start))
        if all(line.continues for line in lines[1:]) and is_formatted(outline.lines[start:end]):
            return reflowed(lines)
        return lines

    def _reindented(self, lines: list[Line], first: ir.Stmt, indent: str) -> list[Line]:
        old_indent = self._outline.indent(first)
        if old_indent == indent:
            return lines
        tidy = not self._outline.formatter_is_off(first.start) and "fmt:" not in joined(lines)
        result = []
        for old in logical_lines(lines):
            new = shifted(old, old_indent, indent)
            result += reflowed(new) if tidy and len(old) > 1 and is_formatted(old) else new
        return result


def _remains(lines: list[Line], indent: str) -> list[Line]:
    """The page breaks and comments of deleted lines."""
    kept = []
    for row in logical_lines(lines):
        if "\f" in row[0].margin:
            kept.append(Line("\f", Role.BLANK, row[0].origin))
        kept += comment_lines(joined(row), indent, row[-1].origin)
    return kept
