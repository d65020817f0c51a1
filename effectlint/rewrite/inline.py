"""Edits within rows: replaced spans, and statements that share a line."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from itertools import pairwise

from effectlint.frontend.comments import surviving
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Replace
from effectlint.rewrite.draft import Draft
from effectlint.rewrite.lines import Declined, Line, Role, shifted, successors
from effectlint.rewrite.outline import Outline, Span
from effectlint.rewrite.reflow import is_formatted, reflowed, same_meaning

_CLOSING = re.compile(r"\s*\)")


def spliced(text: str, start: int, end: int, replacements: Iterable[Replace]) -> str:
    """`text[start:end]` with the replacements made, which are sorted and lie within it."""
    pieces = []
    for replacement in replacements:
        if replacement.start < start or replacement.end > end:
            raise Declined("edits overlap")
        pieces += [text[start : replacement.start], replacement.text]
        start = replacement.end
    return "".join([*pieces, text[start:end]])


def kept_apart(text: str, replacement: Replace) -> Replace:
    """With a space where the new text would run into a word, as in `return[x]` or `f(x)if`."""
    start, end, new = replacement.start, replacement.end, replacement.text
    before, old, after = text[start - 1 : start], text[start:end], text[end : end + 1]
    if not old:
        return replacement
    if _is_word(before) and not _is_word(old[0]) and _is_word((new or after)[:1]):
        new = " " + new
    if _is_word(after) and not _is_word(old[-1]) and _is_word(new[-1:]):
        new += " "
    return Replace(start, end, new)


def _is_word(character: str) -> bool:
    return bool(character) and f"a{character}".isidentifier()


def comment_lines(code: str, indent: str, origin: int) -> list[Line]:
    """What is left of `code` when it is deleted."""
    return [Line(indent + comment, Role.COMMENT, origin) for comment in surviving(code)]


class RowEditor:
    """Collects edits within rows, and writes each row to the draft once."""

    def __init__(self, outline: Outline, replacements: list[Replace]) -> None:
        self._outline = outline
        self._replacements = list(replacements)
        self._comments_above: dict[int, list[Line]] = {}
        self._separated: dict[Span, list[ir.Stmt]] = {}
        self._tiles: dict[ir.Stmt, Span] = {}

    def separate(self, statement: ir.Stmt) -> None:
        """Gives the statement, and the others on its row, a line each."""
        if statement in self._tiles or not self._outline.shares_row(statement):
            return
        row, mates = self._outline.row(statement.start), self._outline.row_mates(statement)
        self._separated[row] = mates
        first = mates[0].start if self._outline.header(statement) else row[0]
        bounds = [first, *(mate.start for mate in mates[1:]), row[1]]
        self._tiles.update(zip(mates, pairwise(bounds), strict=True))

    def span(self, statement: ir.Stmt, introduced: bool = False) -> Span:
        """Where in the draft a statement with lines of its own is, with the comments above if asked."""
        start, end = self._tiles.get(statement) or self._outline.rows(statement)
        if introduced and start == self._outline.row(statement.start)[0]:
            start = self._outline.introduction(statement)
        return start, end

    def remove(self, removed: Collection[ir.Stmt], stubs: Collection[ir.Stmt]) -> list[ir.Stmt]:
        """Removes statements from rows that keep other code, and returns the rest. Stubs become `pass`."""
        outline = self._outline
        rest = [s for s in removed if s in self._tiles or not outline.shares_row(s)]
        shared = sorted(set(removed).difference(rest), key=lambda statement: statement.start)
        for row, statement in {outline.row(statement.start): statement for statement in shared}.items():
            mates = outline.row_mates(statement)
            kept = [mate for mate in mates if mate not in removed or mate in stubs]
            if not kept or (not outline.header(statement) and all(mate in removed for mate in mates)):
                self.separate(statement)
                rest += mates
                continue
            for number, mate in enumerate(mates):
                if mate not in removed:
                    continue
                if mate in stubs:
                    cut = Replace(mate.start, mate.end, "pass")
                elif mate.start < kept[-1].start:
                    cut = Replace(mate.start, mates[number + 1].start, "")
                else:
                    cut = Replace(mates[number - 1].end, mate.end, "")
                self._replacements.append(cut)
                self._comments_above.setdefault(row[0], []).extend(
                    comment_lines(
                        outline.text[mate.start : mate.end],
                        outline.row_indent(mate.start),
                        outline.line_number(mate.start),
                    )
                )
        return rest

    def write(self, draft: Draft) -> None:
        groups: list[tuple[Span, list[Replace]]] = []
        for replacement in sorted(self._replacements, key=lambda r: (r.start, r.end)):
            start, end = self._rows_around(replacement)
            if groups and start < groups[-1][0][1]:
                (start, reach), earlier = groups.pop()
                groups.append(((start, max(end, reach)), [*earlier, replacement]))
            else:
                groups.append(((start, end), [replacement]))
        by_span = dict(groups)
        for row, mates in self._separated.items():
            self._write_separated(draft, row, mates, by_span.pop(row, []))
        for (start, end), replacements in by_span.items():
            lines = self._edited(draft.take(start, end), start, end, replacements)
            draft.put(start, end, self._comments_above.get(start, []) + lines)

    def _rows_around(self, replacement: Replace) -> Span:
        outline = self._outline
        start, end = outline.row(replacement.start)[0], replacement.end
        head = outline.text[start : replacement.start] + replacement.text
        if end > start and outline.row(end)[0] == end and head[-1:] in ("", "\n"):
            return start, end
        return start, outline.row(end)[1]

    def _edited(self, old: list[Line], start: int, end: int, replacements: list[Replace]) -> list[Line]:
        text = self._outline.text
        is_statement = old[0].role is Role.CODE and all(line.continues for line in old[1:])
        tidy = is_statement and not self._outline.formatter_is_off(start)
        edited = spliced(text, start, end, replacements)
        for number, replacement in enumerate(replacements):
            if tidy and (wider := self._over_parentheses(replacement, replacements, start)):
                trial = [*replacements[:number], wider, *replacements[number + 1 :]]
                if same_meaning(edited, bare := spliced(text, start, end, trial)):
                    edited, replacements[number] = bare, wider
        blanks = {line.text for line in old if not line.text.strip()}
        new = [
            line
            for line in successors(old, edited)
            if line.role is Role.STRING or line.text.strip() or line.text in blanks
        ]
        if not new:
            return [Line(old[0].indent, Role.CUT, old[0].origin)]
        if tidy and all(line.continues for line in new[1:]) and is_formatted(old):
            return reflowed(new)
        return new

    def _over_parentheses(self, replacement: Replace, others: list[Replace], row: int) -> Replace | None:
        """The replacement widened over the parentheses around it, if it leaves a bare name in them."""
        text = self._outline.text
        head = text[row : replacement.start].rstrip()
        closing = _CLOSING.match(text, replacement.end)
        if not (replacement.text.isidentifier() and head.endswith("(") and closing):
            return None
        start, end = row + len(head) - 1, closing.end()
        if any(other is not replacement and other.start < end and start < other.end for other in others):
            return None
        return kept_apart(text, Replace(start, end, replacement.text))

    def _write_separated(
        self, draft: Draft, row: Span, mates: list[ir.Stmt], replacements: list[Replace]
    ) -> None:
        outline = self._outline
        pending = list(replacements)

        def edited(start: int, end: int) -> str:
            inside = [replacement for replacement in pending if replacement.start < end]
            del pending[: len(inside)]
            return spliced(outline.text, start, end, inside)

        old_indent, indent = outline.row_indent(row[0]), outline.indent(mates[0])
        if header := outline.header(mates[0]):
            end = row[0] + len(header)
            draft.put(row[0], mates[0].start, successors(outline.lines_of(row[0], end), edited(row[0], end)))
        for mate in mates:
            old = outline.lines_of(mate.start, mate.end)
            margin = old[0].margin if mate is mates[0] and not header else old_indent
            code = margin + edited(mate.start, mate.end)
            if mate is mates[-1] and "#" in (tail := edited(mate.end, row[1])):
                gap, mark, comment = tail.partition("#")
                code += (gap if gap.isspace() else "  ") + mark + comment
            draft.put(*self._tiles[mate], shifted(successors(old, code), old_indent, indent))
