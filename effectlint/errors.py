"""The errors that end a run with exit code 2."""

from __future__ import annotations

from pathlib import Path


class UsageError(Exception):
    """Bad arguments, settings or models. The message is complete, and names the file if there is one."""


class InternalError(Exception):
    """A fault of effectlint's own, met while it worked on `path`. Raise it `from` the cause."""

    def __init__(self, path: Path, detail: str) -> None:
        super().__init__(path, detail)
        self.path = path
        self.detail = detail

    def __str__(self) -> str:
        return f"internal error while analysing {self.path}: {self.detail}"
