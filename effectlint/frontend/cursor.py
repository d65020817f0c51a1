"""Finds the offsets of tokens, which LibCST's nodes do not carry."""

from __future__ import annotations

from effectlint.frontend.errors import SourceError
from effectlint.ir import nodes as ir


class Cursor:
    """Moves through the text as tokens are taken in source order.

    Every name, keyword, literal, operator and bracket must be taken, so any `#` on the way to the
    next token starts a comment. Separators (`,` `.` `:` `;` `=`) may be left out where the token
    after them cannot be mistaken for them.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self.pos = 0
        self.comments: list[ir.Comment] = []
        # There is no `#` from `pos` up to here.
        self._clear = -1

    def take(self, token: str) -> int:
        """Moves past the next `token`, and returns where it starts."""
        start = self.text.index(token, self.pos)
        if start > self._clear:
            start = self._past_comments(token, start)
        self.pos = start + len(token)
        return start

    def finish(self) -> None:
        """Collects the comments after the last token."""
        while (mark := self.text.find("#", self.pos)) >= 0:
            self._comment(mark)

    def error(self, message: str, offset: int) -> SourceError:
        return SourceError.at(f"invalid syntax: {message}", self.text, offset)

    def _past_comments(self, token: str, start: int) -> int:
        text = self.text
        while 0 <= (mark := text.find("#", self.pos)) < start:
            self._comment(mark)
            if start < self.pos:
                start = text.index(token, self.pos)
        self._clear = mark if mark >= 0 else len(text)
        return start

    def _comment(self, start: int) -> None:
        end = self.text.find("\n", start)
        self.pos = end if end >= 0 else len(self.text)
        comment = self.text[start : self.pos]
        if "effectlint:" in comment:
            self.comments.append(ir.Comment(start, self.pos, comment))
