"""The bytes of a project's files, read once so that every phase of a run sees the same."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from effectlint.api.stored import portable


class Snapshot:
    def __init__(self, overlays: Mapping[Path, bytes]) -> None:
        self._overlays = overlays
        self._data: dict[Path, bytes | None] = {}

    def read(self, path: Path) -> bytes | None:
        """None if the file cannot be read. Loading it then says why."""
        if path not in self._data:
            self._data[path] = self._overlays[path] if path in self._overlays else _read(path)
        return self._data[path]

    def contents(self, paths: Iterable[Path]) -> dict[Path, bytes]:
        return {path: data for path in paths if (data := self.read(path)) is not None}

    def digest(self, paths: Iterable[Path], root: Path) -> str:
        """Of these files' names and bytes."""
        total = hashlib.sha256()
        for path in sorted(paths, key=str):
            data = self.read(path)
            total.update(b"%b\0%d\0" % (os.fsencode(portable(path, root)), -1 if data is None else len(data)))
            total.update(data or b"")
        return total.hexdigest()


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError:
        return None
