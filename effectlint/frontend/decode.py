"""Bytes to text, as CPython reads a source file."""

from __future__ import annotations

import codecs
import re
import warnings
from pathlib import Path

from effectlint.frontend.errors import SourceError
from effectlint.ir.source import Source

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_UNMARKED_WIDE = (
    (rb"(?:[^\0]\0\0\0){2}|(?:\0\0\0[^\0]){2}", "UTF-32"),
    (rb"(?:[^\0]\0){3}|(?:\0[^\0]){3}", "UTF-16"),
)
# A declaration on the second line counts only if the first holds no code.
_CODING = re.compile(
    rb"(?:[ \t\f]*(?:#[^\r\n]*)?(?P<second>\r\n?|\n))??[ \t\f]*#[^\r\n]*?coding[:=][ \t]*(?P<name>[-\w.]+)"
)
_SPELLINGS = {
    "utf-8": "utf-8",
    "latin-1": "iso-8859-1",
    "iso-8859-1": "iso-8859-1",
    "iso-latin-1": "iso-8859-1",
}


def decode(path: Path, data: bytes) -> Source:
    """`Source.encoding` is the codec's canonical name, or `utf-8-sig` if there is a BOM."""
    _reject_wide(data)
    body = data.removeprefix(codecs.BOM_UTF8)
    has_mark = len(body) < len(data)
    declaration = _CODING.match(body)
    name = _normal_name(declaration["name"].decode()) if declaration else "utf-8"
    line = 2 if declaration and declaration["second"] else 1
    if has_mark and name != "utf-8":
        raise SourceError(f"the file declares the encoding {name} but starts with a UTF-8 BOM", line)
    text = _unify_line_ends(_decode_as(body, name, line))
    if "\0" in text:
        raise SourceError.at("the file contains a NUL (null) byte", text, text.index("\0"))
    return Source(path, data, "utf-8-sig" if has_mark else codecs.lookup(name).name, text)


def _reject_wide(data: bytes) -> None:
    names = [name for mark, name in _WIDE_MARKS if data.startswith(mark)]
    if b"\0" in data[:4]:
        names += [f"{name} (it has NUL bytes)" for shape, name in _UNMARKED_WIDE if re.match(shape, data)]
    if names:
        raise SourceError(f"the file's encoding is {names[0]}, which Python cannot read; save it as UTF-8")


def _normal_name(name: str) -> str:
    """CPython ignores what follows these names, as in Emacs's `utf-8-unix`."""
    spelled = name.lower().replace("_", "-") + "-"
    return next((normal for start, normal in _SPELLINGS.items() if spelled.startswith(start + "-")), name)


def _decode_as(body: bytes, name: str, line: int) -> str:
    try:
        if name == "utf-8":
            return body.decode()
        with warnings.catch_warnings(action="ignore"):
            if b"# coding".decode(name, "replace") != "# coding":
                raise SourceError(f"the declared encoding {name} is not one Python source can have", line)
            text = body.decode(name)
        text.encode()  # some codecs let lone surrogates through
    except LookupError as error:
        problem = "not a text encoding" if "not a text encoding" in str(error) else "unknown encoding"
        raise SourceError(f"{problem}: {name}", line) from None
    except UnicodeDecodeError as error:
        before = _unify_line_ends(body[: error.start].decode(name, "replace"))
        byte = body[error.start : error.start + 1].hex()
        message = f"cannot decode byte 0x{byte} in the encoding {name}: {error.reason}"
        raise SourceError.at(message, before, len(before)) from None
    except ValueError as error:
        raise SourceError(f"cannot decode the file in the encoding {name}: {error}", line) from None
    return text


def _unify_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
