"""Users' text and paths, made safe to print."""

from __future__ import annotations

import json
import os
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path

from effectlint.errors import UsageError

_NOT_ASCII_GRAPHIC = re.compile(r"[^ -~]")
_NOT_ASCII = re.compile(r"[^\x00-~]")
# Controls, format characters (those that reorder text among them), surrogates and line separators.
_HIDDEN_CATEGORIES = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
# The joiners are ordinary spelling in Persian and in emoji.
_JOINERS = "\u200c\u200d"
_NOT_CHARACTERS = "\ufffe\uffff"


def visible(text: str) -> str:
    """The text on one line, with a backslash escape for all that a terminal or XML would act on."""
    return _NOT_ASCII_GRAPHIC.sub(_reveal, text)


def _reveal(match: re.Match[str]) -> str:
    char = match[0]
    hidden = unicodedata.category(char) in _HIDDEN_CATEGORIES and char not in _JOINERS
    return _escape(char) if hidden or char in _NOT_CHARACTERS else char


def _escape(char: str) -> str:
    if "\udc80" <= char <= "\udcff":  # A byte of a file name that is not UTF-8.
        return f"\\x{ord(char) - 0xDC00:02x}"
    return char.encode("unicode_escape").decode("ascii")


def encodable(text: str, encoding: str) -> str:
    return text if text.isascii() else text.encode(encoding, "backslashreplace").decode(encoding)


def to_json(value: object, *, indent: int | None = None, compact: bool = False) -> str:
    """ASCII JSON. A lone surrogate is spelt out, as strict parsers refuse a document that has one."""
    text = json.dumps(value, ensure_ascii=False, indent=indent, separators=(",", ":") if compact else None)
    return _NOT_ASCII.sub(_json_escape, text)


def _json_escape(match: re.Match[str]) -> str:
    char = match[0]
    return json.dumps(_escape(char) if "\ud800" <= char <= "\udfff" else char)[1:-1]


def relative(path: Path, base: Path) -> str:
    """The path from `base`, with forward slashes."""
    try:
        return os.path.relpath(path, base).replace(os.sep, "/")
    except ValueError:  # On another drive.
        return path.as_posix()


def place(path: Path, cwd: Path, *numbers: int) -> str:
    """`path:line:column`, as editors and terminals link it."""
    name = relative(path, cwd)
    # GitHub Actions runs a line of the log that starts with `::`.
    prefix = "./" if name.lstrip().startswith("::") else ""
    return ":".join([prefix + name, *map(str, numbers)])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def require_format(name: str, known: Collection[str], subject: str) -> None:
    if name not in known:
        raise UsageError(f"there is no `{name}` format for {subject}; choose from {', '.join(known)}")
