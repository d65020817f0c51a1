"""One project as the inference sees it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from effectlint.algebra.findings import Finding
from effectlint.project.versions import Version

if TYPE_CHECKING:
    from effectlint.inference.facts import Facts
    from effectlint.ir.source import Unit


@dataclass(frozen=True, slots=True)
class Program:
    """Each file's IR, and what is inferred of it. Work on these inside `effectlint.deep.run_deep`."""

    units: Mapping[Path, Unit]
    # Why each of the other files could not be loaded.
    failures: Mapping[Path, Finding]
    facts: Facts
    # The oldest Python that rewritten code must suit, such as `(3, 9)`.
    target_version: Version
