"""A file's text, and a module as the analysis receives it."""

from __future__ import annotations

import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from effectlint.ir.nodes import Module


@dataclass(eq=False)
class Source:
    """`text` is `data` decoded, without a BOM and with every line end as a line feed."""

    path: Path
    data: bytes
    encoding: str
    text: str

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def line_of(self, offset: int) -> int:
        return bisect_right(self.line_starts, offset)

    def position(self, offset: int) -> tuple[int, int]:
        """The line and the column, both from 1. Columns count characters."""
        line = self.line_of(offset)
        return line, offset - self.line_starts[line - 1] + 1


@dataclass(eq=False)
class Unit:
    """A lowered file under its dotted module name."""

    name: str
    source: Source
    module: Module

    @property
    def is_package(self) -> bool:
        return self.source.path.stem == "__init__"
