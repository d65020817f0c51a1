"""One side of a comparison: the analysed files of the revision, or of the work tree."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit


class File(NamedTuple):
    # Its place in the work tree, also for a file of the revision.
    path: Path
    unit: Unit
    facts: Facts

    def functions(self) -> Iterator[Function]:
        return (Function(self, one) for one in self.unit.module.functions if one.kind in ("module", "def"))


class Function(NamedTuple):
    file: File
    node: ir.Function

    @property
    def name(self) -> str:
        return self.file.facts.name_of(self.node)

    @property
    def text(self) -> str:
        return self.file.unit.source.text[self.node.start : self.node.end]

    @property
    def line(self) -> int:
        return 1 if self.node.kind == "module" else self.file.unit.source.line_of(self.node.header)

    @property
    def lines(self) -> range:
        line_of = self.file.unit.source.line_of
        return range(line_of(self.node.start), line_of(self.node.end) + 1)


@dataclass(slots=True)
class Side:
    # Gives the place in the work tree for a path that the analysis has.
    real: Callable[[Path], Path]
    files: dict[Path, File] = field(default_factory=dict)
    # The files to report on.
    selected: set[Path] = field(default_factory=set)

    def function_at(self, path: Path, line: int) -> Function | None:
        """The innermost `def` that has the line, or else the top level."""
        file = self.files.get(path)
        if file is None:
            return None
        source = file.unit.source
        start = source.line_starts[line - 1]
        end = source.line_starts[line] if line < len(source.line_starts) else len(source.text)
        around = (one for one in reversed(file.unit.module.functions) if one.start < end and start < one.end)
        return Function(file, next((one for one in around if one.kind == "def"), file.unit.module.top))
