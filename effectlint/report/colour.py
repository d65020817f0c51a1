"""Output through rich. Imported only when colour is wanted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TextIO

from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style


class _Console(Console):
    def on_broken_pipe(self) -> None:
        # rich would exit the process. The caller decides, as it does for plain text.
        raise BrokenPipeError


def write_coloured(lines: Iterable[Sequence[tuple[str, str]]], stream: TextIO) -> None:
    segments = []
    for line in lines:
        segments += [Segment(text, Style.parse(style) if style else None) for text, style in line]
        segments.append(Segment.line())
    console = _Console(file=stream, force_terminal=True, force_jupyter=False, color_system="standard")
    console.print(Segments(segments), crop=False)
