"""The bytes of a project's files, read once so that every phase of a run sees the same."""

from __future__ import annotations

import hashlib
import os
import stat
from collections.abc import Iterable, Mapping
from pathlib import Path

from effectlint.frontend.limits import MAX_BYTES
from effectlint.project.survey import portable


class Snapshot:
    def __init__(self, overlays: Mapping[Path, bytes]) -> None:
        # For each file, its bytes or why there are none.
        self._files: dict[Path, bytes | str] = dict(overlays)

    def _get(self, path: Path) -> bytes | str:
        if (found := self._files.get(path)) is None:
            found = self._files[path] = _read(path)
        return found

    def read(self, path: Path) -> bytes | None:
        """None if the file cannot be read or is too large. Loading it then says why."""
        return found if isinstance(found := self._get(path), bytes) else None

    def contents(self, paths: Iterable[Path]) -> dict[Path, bytes]:
        return {path: data for path in paths if (data := self.read(path)) is not None}

    def digest(self, paths: Iterable[Path], root: Path) -> str:
        """Of these files' names and bytes."""
        total = hashlib.sha256()
        for path in sorted(paths, key=str):
            found = self._get(path)
            data = found if isinstance(found, bytes) else found.encode()
            total.update(b"%b\0%d%d\0" % (os.fsencode(portable(path, root)), data is found, len(data)))
            total.update(data)
        return total.hexdigest()


def _read(path: Path) -> bytes | str:
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):  # reading a pipe could wait for ever
            return "not a file"
        if status.st_size > MAX_BYTES:
            return f"{status.st_size} bytes"
        with open(path, "rb", buffering=0) as file:
            return file.readall()
    except OSError as error:
        return f"error {error.errno}"
