"""Finds the strings, comments, brackets and line breaks of valid source.

`tokenize` would do, but it reads only the syntax of the running interpreter.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

_QUOTE = "|".join(['"""', "'''", '"', "'"])
_LEXEMES = rf"(?P<comment>#[^\n]*)|(?P<string>{_QUOTE})|(?P<open>[(\[{{])|(?P<close>[)\]}}])"
_IN_CODE = re.compile(rf"{_LEXEMES}|(?P<backslash>\\\n)|(?P<newline>\n)")
_IN_FIELD = re.compile(rf"{_LEXEMES}|(?P<colon>:)")
_IN_STRING = {quote: re.compile(rf"\\[^{{]|\{{\{{?|{quote}") for quote in _QUOTE.split("|")}
_ECHO = re.compile(r"=(?:\s|![rsa]|#[^\n]*\n)*\Z")
_BRACE = re.compile("[{}]")
_HAS_FIELDS = re.compile(r"(?<!\w)(?:r?[ft]|[ft]r)\Z", re.IGNORECASE)


class Token(NamedTuple):
    """`kind` is comment, string, open, close, backslash, newline, or echo.

    A string starts at its quote. An echo is code whose text is part of a value: the `x=` of `f"{x=}"`,
    and each field of a t-string.
    """

    kind: str
    start: int
    end: int


def tokens(text: str) -> Iterator[Token]:
    """The tokens in order. Comments and echoes in the fields of an f-string follow that string."""
    at = 0
    while match := _IN_CODE.search(text, at):
        inner: list[Token] = []
        at = _string_end(text, match, inner) if match.lastgroup == "string" else match.end()
        yield Token(match.lastgroup or "", match.start(), at)
        yield from inner


def _string_end(text: str, opening: re.Match[str], inner: list[Token]) -> int:
    has_fields = _HAS_FIELDS.search(text[max(opening.start() - 3, 0) : opening.start()])
    quote, at = opening.group(), opening.end()
    while match := _IN_STRING[quote].search(text, at):
        at = match.end()
        if match.group() == quote:
            return at
        if has_fields and match.group() == "{":
            start, at = at, _field_end(text, at, inner)
            if "t" in has_fields.group().lower():
                inner.append(Token("echo", start, at))
    return len(text)


def _field_end(text: str, at: int, inner: list[Token]) -> int:
    start, depth = at, 0
    while match := _IN_FIELD.search(text, at):
        kind, at = match.lastgroup, match.end()
        if kind == "string":
            at = _string_end(text, match, inner)
        elif kind == "comment":
            inner.append(Token(kind, match.start(), at))
        elif kind == "open":
            depth += 1
        elif depth == 0:
            if _ECHO.search(text, start, match.start()):
                inner.append(Token("echo", start, match.start()))
            return at if kind == "close" else _format_spec_end(text, at, inner)
        elif kind == "close":
            depth -= 1
    return len(text)


def _format_spec_end(text: str, at: int, inner: list[Token]) -> int:
    while match := _BRACE.search(text, at):
        if match.group() == "}":
            return match.end()
        at = _field_end(text, match.end(), inner)
    return len(text)
