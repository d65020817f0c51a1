"""What the target, the name or the value of a replacement may be."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir


class Vague(Enum):
    # Any instance, or any class or module that is used as a value.
    UNTRACED = auto()
    # A module that is found by a computed name.
    SOME_MODULE = auto()
    # A number, a container or the like, with no code of the project's.
    DATA = auto()
    # Something of a library's.
    FOREIGN = auto()


class Instance(NamedTuple):
    cls: ClassInfo
    # It is made by a call of that class, as opposed to being `self` or annotated.
    is_made: bool = False


class Text(NamedTuple):
    """A string: all of it, or else how it starts and ends."""

    start: str = ""
    end: str | None = ""

    @property
    def whole(self) -> str | None:
        return self.start if self.end is None else None

    def before(self, other: Text) -> Text:
        """The two joined."""
        if self.end is None:
            return Text(self.start + other.start, other.end)
        return Text(self.start, self.end + other.start if other.end is None else other.end)

    def may_be(self, text: str) -> bool:
        if self.end is None:
            return text == self.start
        return text.startswith(self.start) and text.endswith(self.end)


Origin: TypeAlias = ClassInfo | Instance | ModuleName | ir.Function | Text | Vague
