"""The values of string literals. A bad one raises ValueError."""

from __future__ import annotations

import re
import unicodedata

_TEXT_ESCAPE = re.compile(r"\\([0-7]{1,3}|x.{0,2}|u.{0,4}|U.{0,8}|N\{[^}]*\}|.)", re.DOTALL)
_BYTES_ESCAPE = re.compile(r"\\([0-7]{1,3}|x.{0,2}|.)", re.DOTALL)
_SIMPLE = dict(zip("\\'\"abfnrtv", "\\'\"\a\b\f\n\r\t\v", strict=True)) | {"\n": ""}
_HEX = re.compile(r"x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4}")
_BRACES = re.compile(r"(\\N\{[^}]*\}|\\\\)|(\{)\{|(\})\}")


def string_value(token: str) -> str | bytes:
    quote = token[-1]
    opening = token.index(quote)
    width = 3 if token.startswith(quote * 3, opening) else 1
    body = token[opening + width : -width]
    prefix = token[:opening].lower()
    escaped = "\\" in body and "r" not in prefix
    if "b" not in prefix:
        return _TEXT_ESCAPE.sub(_character, body) if escaped else body
    if not body.isascii():
        raise ValueError("bytes can only contain ASCII literal characters")
    return (_BYTES_ESCAPE.sub(_byte, body) if escaped else body).encode("latin-1")


def template_text(text: str, raw: bool) -> str:
    """The value of the text between the fields of an f-string or a t-string."""
    if raw or "\\" not in text:
        return text.replace("{{", "{").replace("}}", "}")
    return _TEXT_ESCAPE.sub(_character, _BRACES.sub(r"\1\2\3", text))


def _character(match: re.Match[str]) -> str:
    escape = match[1]
    if escape in _SIMPLE:
        return _SIMPLE[escape]
    if escape[0] in "01234567":
        return chr(int(escape, 8))
    if escape[0] in "xuU":
        if not _HEX.fullmatch(escape):
            raise ValueError(f"bad \\{escape[0]} escape in a string")
        return chr(int(escape[1:], 16))
    if escape[0] == "N":
        try:
            return unicodedata.lookup(escape[2:-1])
        except KeyError:
            raise ValueError("unknown Unicode character name in a \\N escape") from None
    return match[0]


def _byte(match: re.Match[str]) -> str:
    escape = match[1]
    if escape in ("u", "U", "N"):
        return match[0]
    return chr(int(escape, 8) & 0xFF) if escape[0] in "01234567" else _character(match)
