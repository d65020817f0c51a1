"""Styled lines, written in colour to a terminal and as the same plain text to anything else."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TextIO

from effectlint.report.text import encodable, visible

# A span is text, or text and a rich style. Text is never read as markup.
Span = str | tuple[str, str]
Line = Sequence[Span]


def is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def wants_colour(stream: TextIO) -> bool:
    if os.environ.get("NO_COLOR"):
        return False
    return os.environ.get("FORCE_COLOR", "") not in ("", "0") or is_terminal(stream)


def encoding_of(stream: TextIO) -> str:
    return getattr(stream, "encoding", None) or "utf-8"


def write_lines(lines: Iterable[Line], stream: TextIO) -> None:
    encoding = encoding_of(stream)
    safe = ([_printable(span, encoding) for span in line] for line in lines)
    if wants_colour(stream):
        from effectlint.report.colour import write_coloured

        write_coloured(safe, stream)
    else:
        for line in safe:
            stream.write("".join(text for text, _ in line) + "\n")


def _printable(span: Span, encoding: str) -> tuple[str, str]:
    text, style = (span, "") if isinstance(span, str) else span
    return encodable(visible(text), encoding), style


def prose(text: str, style: str = "") -> list[Span]:
    """A message, with the code that it quotes in backticks set off."""
    parts = text.split("`")
    if len(parts) % 2 == 0:
        return [(text, style)]
    return [
        (f"`{part}`", f"{style} cyan") if index % 2 else (part, style) for index, part in enumerate(parts)
    ]
