"""Text to a LibCST tree. Where LibCST refuses, CPython's parser says whether the file is at fault."""

from __future__ import annotations

import importlib
import re

import libcst as cst

from effectlint.frontend import limits
from effectlint.frontend.cpython import objection
from effectlint.frontend.errors import SourceError

# `libcst.parse_module` would encode the text and detect its encoding again.
_native = importlib.import_module("libcst.native")
_TOO_MANY_BRACKETS = "too many nested parentheses"
# LibCST reports an error at a token or two after it.
_LINES_OF_LOOKAHEAD = 3
_FEED_IN_MARGIN = r"^[ \t\f]*\f"
_STRING_OR_COMMENT = r"""#[^\n]*|(?P<quote>"{3}|'{3}|"|')(?:\\.|[^\\])*?(?P=quote)"""


def parse(text: str) -> cst.Module:
    limits.check_code_size(text)
    if limits.rough_bracket_depth(text) > limits.MAX_BRACKETS:
        found = objection(text)
        if isinstance(found, SyntaxError) and found.msg == _TOO_MANY_BRACKETS:
            raise _syntax_error(found)
    try:
        tree: cst.Module = _native.parse_module(_without_form_feeds(text))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no `Exception`
        raise _explain(text, error) from None
    return tree


def _without_form_feeds(text: str) -> str:
    """A form feed resets a line's indentation, which LibCST gets wrong.

    Positions are found in the real text, so dropping white space here moves nothing.
    """
    if "\f" not in text:
        return text
    return re.sub(f"(?ms)({_STRING_OR_COMMENT})|{_FEED_IN_MARGIN}", r"\1", text)


def _explain(text: str, error: BaseException) -> SourceError:
    said = error.message if isinstance(error, cst.ParserSyntaxError) else str(error) or type(error).__name__
    if "shorter concatenated string" in said:
        why = f"LibCST joins at most {limits.MAX_ADJACENT_STRINGS} adjacent string literals"
        return SourceError.skip(why, _line(text, error))
    found = objection(text)
    if found is None:
        why = f"this is valid Python, but LibCST cannot parse it ({_brief(said)})"
        return SourceError.skip(why, _line(text, error))
    if not isinstance(found, SyntaxError):
        return SourceError.skip(
            f"it is nested too deeply for CPython, and LibCST refuses it ({_brief(said)})"
        )
    line = _line(text, error)
    if _read_on(text, found, line):
        return SourceError("invalid syntax, on this line or just before it", line)
    return _syntax_error(found)


def _read_on(text: str, found: SyntaxError, line: int) -> bool:
    """Whether LibCST got well past what CPython objects to, which is then only too new for it."""
    if "never closed" in found.msg or "unterminated" in found.msg:
        return False
    between = text.split("\n")[max(found.end_lineno or 0, found.lineno or 1) : line]
    return sum(each.lstrip()[:1] not in ("", "#") for each in between) >= _LINES_OF_LOOKAHEAD


def _syntax_error(found: SyntaxError) -> SourceError:
    message = found.msg
    if message == _TOO_MANY_BRACKETS:
        message = f"too many nested brackets: the limit is {limits.MAX_BRACKETS}, as in CPython"
    elif not message.startswith("invalid syntax"):
        message = f"invalid syntax: {message}"
    return SourceError(message, max(found.lineno or 1, 1), max(found.offset or 1, 1))


def _line(text: str, error: BaseException) -> int:
    line = error.raw_line if isinstance(error, cst.ParserSyntaxError) else 1
    return max(1, min(line, text.rstrip("\n").count("\n") + 1))


def _brief(message: str) -> str:
    message = re.sub(r"^unsupported syntax on line \d+: ", "", " ".join(message.split()))
    return message if len(message) <= 120 else message[:119] + "…"
