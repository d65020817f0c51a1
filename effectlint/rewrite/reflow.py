"""Keeps a statement that was laid out by ruff or black in that layout after an edit.

Only joins lines and adjacent strings, and only in a statement that the same procedure would have left alone.
"""

from __future__ import annotations

import ast
import re
import warnings
from itertools import pairwise
from typing import NamedTuple

from effectlint.frontend.comments import comments
from effectlint.frontend.scan import tokens
from effectlint.rewrite.lines import Line, Role, joined, successors

_WIDTH = 88
_STEP = "    "
_OPENERS = ("(", "[", "{")
_CLOSERS = (")", "]", "}")
# Longer statements are left as they are, which keeps deep ones away from the parser.
_LONGEST = 4000
_OPTIONAL_PARENTHESIS = re.compile(r"(?:^|= |\b(?:return|if|elif|while|in|assert) )\($")
_TUPLE_OPENER = re.compile(r"(?<![\w)\]])(?<!import )\($")
_PLAIN_STRING = re.compile(r'"[^"\\]+"')
_STRING_START = re.compile(r"""\w{0,2}["']""")


class _Piece(NamedTuple):
    """A line without its indentation. `level` counts the broken brackets around it."""

    level: int
    code: str
    comment: str


def parse(statement: str) -> ast.Module | None:
    """The tree of one logical line, which may be the header of a block."""
    if len(statement) > _LONGEST:
        return None
    statement = statement.strip()
    with warnings.catch_warnings(action="ignore"):
        for program in (statement, f"{statement}\n pass", f"if 0: pass\n{statement}\n pass"):
            try:
                return ast.parse(program)
            except (SyntaxError, ValueError, RecursionError, MemoryError):
                continue
    return None


def same_meaning(one: str, other: str) -> bool:
    first, second = parse(one), parse(other)
    try:
        return first is not None and second is not None and ast.dump(first) == ast.dump(second)
    except RecursionError:
        return False


def is_formatted(statement: list[Line]) -> bool:
    return _laid_out(statement) == joined(statement)


def reflowed(statement: list[Line]) -> list[Line]:
    before, after = joined(statement), _laid_out(statement)
    if after is None or after == before or not same_meaning(before, after):
        return statement
    return successors(statement, after)


def _laid_out(statement: list[Line]) -> str | None:
    text = joined(statement)
    if len(statement) == 1:
        return text
    if len(text) > _LONGEST or any(line.role is Role.STRING for line in statement) or "fmt:" in text:
        return None
    pieces = _pieces(statement)
    if pieces is None:
        return None
    margin = statement[0].margin
    room = _WIDTH - len(margin.expandtabs(4))
    bare = _without_parentheses(pieces, room)
    pieces = [bare] if bare and same_meaning(text, bare.code) else _collapsed(pieces, room)
    step = "\t" if "\t" in statement[1].margin else _STEP
    return "".join(f"{margin}{step * level}{code}{comment}\n" for level, code, comment in pieces)


def _pieces(statement: list[Line]) -> list[_Piece] | None:
    """None unless each broken bracket opens at the end of a line and closes at the start of one."""
    pieces = []
    level = 0
    for line in statement:
        text = line.text.strip()
        comment = next((comment for comment, _ in comments(text)), "")
        code = text.removesuffix(comment).rstrip()
        closes, opens = code.startswith(_CLOSERS), code.endswith(_OPENERS)
        depth = 0
        for token in tokens(code[closes : len(code) - opens]):
            depth += (token.kind == "open") - (token.kind == "close")
            if depth < 0:
                return None
        if depth or not text or code.endswith("\\"):
            return None
        level -= closes
        pieces.append(_Piece(level, code, text[len(code) :]))
        level += opens
    return pieces


def _without_parentheses(pieces: list[_Piece], room: int) -> _Piece | None:
    """The statement on one line, less the parentheses that only served to break it."""
    first, last = pieces[0], pieces[-1]
    if not _OPTIONAL_PARENTHESIS.search(first.code) or last.code not in (")", "):"):
        return None
    whole = _on_one_line(pieces, room + len("()"))
    if whole is None:
        return None
    inside = whole.code[len(first.code) : -len(last.code)]
    if inside.endswith(","):
        return None
    return whole._replace(code=first.code[:-1] + inside + last.code[1:])


def _collapsed(pieces: list[_Piece], room: int) -> list[_Piece]:
    """Joins what fits on a line, from the outermost bracket inwards."""
    if not pieces:
        return []
    if whole := _on_one_line(pieces, room):
        return [whole]
    outer = [number for number, piece in enumerate(pieces) if piece.level == pieces[0].level]
    items = [number for number in outer if not pieces[number].code.startswith(_CLOSERS)]
    result = []
    if len(items) > 1:
        for start, end in pairwise([*items, len(pieces)]):
            result += _collapsed(pieces[start:end], room)
        return result
    for start, end in pairwise([*outer, len(pieces)]):
        result += [pieces[start], *_collapsed(pieces[start + 1 : end], room)]
    return result


def _closes_tuple(pieces: list[_Piece], number: int) -> bool:
    """The comma of a tuple of one is syntax, so it does not keep the bracket broken."""
    closer = pieces[number]
    opener = next((piece for piece in reversed(pieces[:number]) if piece.level == closer.level), closer)
    return closer.code.startswith(")") and _TUPLE_OPENER.search(opener.code) is not None


def _on_one_line(pieces: list[_Piece], room: int) -> _Piece | None:
    code = pieces[0].code
    for number, (above, below) in enumerate(pairwise(pieces)):
        if above.comment or not below.code:
            return None
        # Lines end in commas only where the last item has one too, which keeps the bracket broken.
        if above.code.endswith(",") and not _closes_tuple(pieces, number + 1):
            return None
        if above.code.endswith(('"', "'")) and _STRING_START.match(below.code):
            if not (_PLAIN_STRING.fullmatch(above.code) and _PLAIN_STRING.match(below.code)):
                return None
            code = code[:-1] + below.code[1:]
            continue
        tight = (
            below.code.startswith(_CLOSERS)
            or above.code.endswith(_OPENERS)
            or re.match(r"\.[^\d.]", below.code)
        )
        code += below.code if tight else " " + below.code
    whole = _Piece(pieces[0].level, code, pieces[-1].comment)
    return whole if len(_STEP) * whole.level + len(code + whole.comment) <= room else None
