"""Why a file has no IR."""

from __future__ import annotations


class SourceError(Exception):
    """A file that cannot be decoded or parsed. Lines and columns start at 1.

    `skipped` means that the file may be valid Python: it is past a limit, or LibCST refuses it.
    The message of such an error starts with `skipped: `.
    """

    def __init__(self, message: str, line: int = 1, column: int = 1, skipped: bool = False) -> None:
        super().__init__(message, line, column, skipped)
        self.message = message
        self.line = line
        self.column = column
        self.skipped = skipped

    def __str__(self) -> str:
        return self.message

    @classmethod
    def at(cls, message: str, text: str, offset: int) -> SourceError:
        return cls(message, text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset))

    @classmethod
    def skip(cls, why: str, line: int = 1, column: int = 1) -> SourceError:
        return cls(f"skipped: {why}", line, column, skipped=True)
