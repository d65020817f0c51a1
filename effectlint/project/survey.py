"""What resolving imports saw on disk. While that stands, they reach the same files under the same names."""

from __future__ import annotations

import os
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


def importable(folder: str | Path) -> frozenset[str]:
    """The names of the source files in a folder, and of the folders in it with a `/` after each."""
    found = set()
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            name = entry.name
            with suppress(OSError):  # a loop of links
                if name.endswith((".py", ".pyi")):
                    if entry.is_file():
                        found.add(name)
                elif name.isidentifier() and name != "__pycache__" and entry.is_dir():
                    found.add(f"{name}/")
    return frozenset(found)


def checksum(names: frozenset[str]) -> int:
    return zlib.crc32(os.fsencode("\0".join(sorted(names))))


@dataclass(frozen=True, slots=True)
class Survey:
    # The checksum of what is importable in each folder that was looked at, by its path from the root.
    folders: Mapping[str, int]
    # The root's own name, if it is a package.
    root_name: str | None
    # Imported names that the project lacks. A root of such a name would be a package.
    absent: frozenset[str]

    def holds(self, root: Path) -> bool:
        if root.name in self.absent if self.root_name is None else root.name != self.root_name:
            return False
        return all(
            checksum(importable(os.path.join(root, name))) == seen for name, seen in self.folders.items()
        )


def portable(path: Path, root: Path) -> str:
    """A spelling of the path that stays the same when the project moves."""
    text, start = str(path), str(root)
    return text.removeprefix(start + os.sep) if text != start else "."
