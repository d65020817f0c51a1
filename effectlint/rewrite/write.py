"""Replaces a file's content so that a failure or an interrupt leaves it as it was."""

from __future__ import annotations

import os
import secrets
import stat
import sys
from contextlib import suppress
from pathlib import Path

from effectlint.frontend.kinds import UNMARKED, is_marked_as_python
from effectlint.ir.source import Source


class WriteError(Exception):
    """The file was left as it was."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(path, cause)
        self.path = path
        self.cause = cause

    def __str__(self) -> str:
        return f"cannot write {self.path}: {self.cause}"


def write_atomically(source: Source, data: bytes) -> None:
    """Writes `data` to the file that `source` was read from, or to the target of that symlink."""
    if not is_marked_as_python(source):
        raise WriteError(source.path, UNMARKED)
    try:
        target = Path(os.path.realpath(source.path, strict=True))
        status = target.stat()
        if not stat.S_ISREG(status.st_mode):
            raise WriteError(source.path, "it is not a regular file")
        # The mode is tested too, since root may write anything.
        if not status.st_mode & 0o222 or not os.access(target, os.W_OK):
            raise WriteError(source.path, "it is read-only")
        if status.st_nlink > 1:
            raise WriteError(source.path, "it has other hard links, which would keep the old content")
        _replace(source, target, status, data)
    except OSError as error:
        raise WriteError(source.path, error.strerror or str(error)) from error


def _replace(source: Source, target: Path, status: os.stat_result, data: bytes) -> None:
    # Named before it is made, so that no interrupt can come between making it and knowing its name.
    temporary = target.with_name(f".effectlint-{secrets.token_hex(8)}.tmp")
    try:
        with open(temporary, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(data)
            file.flush()
            _copy_attributes(target, status, temporary)
            os.fsync(file.fileno())
        if target.read_bytes() != source.data:
            raise WriteError(source.path, "it changed after it was read")
        os.replace(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _copy_attributes(target: Path, status: os.stat_result, temporary: Path) -> None:
    if sys.platform != "win32":
        # Apart, since a user who may not give the file away may still set its group.
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(temporary, owner, group)
    if sys.platform == "linux":
        with suppress(OSError):
            for name in os.listxattr(target):
                with suppress(OSError):
                    os.setxattr(temporary, name, os.getxattr(target, name))
    # Last, since a change of owner clears the set-id bits.
    os.chmod(temporary, stat.S_IMODE(status.st_mode))
