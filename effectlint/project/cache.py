"""Bytes on disk under a key. An entry that is missing, damaged or cannot be written is only a miss."""

from __future__ import annotations

import hashlib
import os
import re
import stat
import time
import zlib
from contextlib import suppress
from pathlib import Path

from effectlint import __version__

MAX_BYTES = 256 << 20
MAX_AGE = 30 * 24 * 3600

_MAGIC = b"effectlint cache 1\n"
_HEADER_SIZE = len(_MAGIC) + 4
# Only files with such names are ever deleted: the folder may be one of the user's.
_ENTRY = re.compile(r"[a-z-]+-[0-9a-f]{64}(?P<unfinished>\.[0-9a-f]{16}\.tmp)?")
_HOUR = 3600
_BLOCK = 4096
_MARKERS = {
    ".gitignore": b"# Written by effectlint. This folder is safe to delete.\n*\n",
    "CACHEDIR.TAG": b"Signature: 8a477f597d28d172789f06886806bc55\n",
}
# A cloned repository may bring a link or a pipe in an entry's place.
_READ_FLAGS = sum(getattr(os, flag, 0) for flag in ("O_RDONLY", "O_BINARY", "O_NOFOLLOW", "O_NONBLOCK"))


class Cache:
    """Entries hold no paths, are checked when read and appear by a rename, so runs need no lock."""

    def __init__(self, directory: Path, max_bytes: int = MAX_BYTES) -> None:
        self._directory = directory
        self._folder = directory / "entries"
        self._max_bytes = max_bytes
        self._used: set[str] = set()
        self._writable: bool | None = None

    @staticmethod
    def key(*parts: str | bytes) -> str:
        """A digest of the parts and of effectlint's version."""
        digest = hashlib.sha256()
        for part in (__version__, *parts):
            data = part.encode(errors="surrogatepass") if isinstance(part, str) else part
            digest.update(b"%d:" % len(data))
            digest.update(data)
        return digest.hexdigest()

    def get(self, kind: str, key: str) -> bytes | None:
        name = f"{kind}-{key}"
        path = os.path.join(self._folder, name)
        try:
            with open(path, "rb", buffering=0, opener=lambda file, _: os.open(file, _READ_FLAGS)) as entry:
                status = os.fstat(entry.fileno())
                if not stat.S_ISREG(status.st_mode) or status.st_size > MAX_BYTES:
                    return None
                stored = entry.readall()
        except OSError:
            return None
        data = stored[_HEADER_SIZE:]
        if stored[:_HEADER_SIZE] != _header(name, data):
            return None
        self._used.add(name)
        if time.time() - status.st_mtime > _HOUR:
            with suppress(OSError):
                os.utime(path)
        return data

    def put(self, kind: str, key: str, data: bytes) -> None:
        """`kind` is a word in lower case, and `key` comes from `Cache.key`."""
        if self._writable is None:
            self._writable = self._prepare()
        if not self._writable or len(data) > MAX_BYTES - _HEADER_SIZE:
            return
        name = f"{kind}-{key}"
        path = os.path.join(self._folder, name)
        unfinished = f"{path}.{os.urandom(8).hex()}.tmp"
        try:
            with open(unfinished, "xb") as entry:
                entry.write(_header(name, data) + data)
            os.replace(unfinished, path)
        except OSError:
            with suppress(OSError):
                os.unlink(unfinished)
        self._used.add(name)

    def prune(self) -> None:
        """Deletes old entries, then the least recently used while over the size. Those of this run stay."""
        now = time.time()
        entries = self._entries()
        size = sum(max(status.st_size, _BLOCK) for status in entries.values())
        for name, status in sorted(entries.items(), key=lambda entry: entry[1].st_mtime):
            age = now - status.st_mtime
            # An unfinished entry may be that of a run which is going on.
            is_spent = age > _HOUR if name.endswith(".tmp") else age > MAX_AGE or size > self._max_bytes
            if is_spent and name not in self._used:
                with suppress(OSError):
                    os.unlink(self._folder / name)
                    size -= max(status.st_size, _BLOCK)

    def _entries(self) -> dict[str, os.stat_result]:
        entries = {}
        with suppress(OSError), os.scandir(self._folder) as listing:
            for entry in () if self._folder.is_symlink() else listing:
                if _ENTRY.fullmatch(entry.name):
                    with suppress(OSError):
                        entries[entry.name] = entry.stat(follow_symlinks=False)
        return entries

    def _prepare(self) -> bool:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if self._folder.is_symlink():
                return False
            # A `.gitignore` beside the user's own files would hide them from git.
            is_ours = {*os.listdir(self._directory)} <= {self._folder.name, *_MARKERS}
        except OSError:
            return False
        for name, text in _MARKERS.items():
            path = (self._directory if is_ours else self._folder) / name
            with suppress(OSError):
                if not path.is_symlink() and (not path.exists() or path.stat().st_size == 0):
                    path.write_bytes(text)
        return True


def _header(name: str, data: bytes) -> bytes:
    return _MAGIC + zlib.crc32(data, zlib.crc32(name.encode())).to_bytes(4, "little")
