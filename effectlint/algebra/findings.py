"""What a check reports. Plain data: it refers to neither the IR nor the analysis."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Literal


@dataclass(frozen=True, slots=True)
class Step:
    """One link in the chain that leads to a fact."""

    path: Path
    line: int
    message: str


@dataclass(frozen=True, slots=True)
class TextEdit:
    line: int
    column: int
    end_line: int
    end_column: int
    text: str


@dataclass(frozen=True, slots=True)
class Finding:
    """Paths are absolute. Lines and columns start at 1, and the end column is exclusive."""

    rule: str
    path: Path
    line: int
    column: int
    end_line: int
    end_column: int
    message: str
    because: tuple[Step, ...] = ()
    # The dotted name of the function that holds it.
    function: str = ""
    fix: Literal["safe", "unsafe"] | None = None
    fix_title: str = ""
    edits: tuple[TextEdit, ...] = ()
