"""Physical lines, each knowing its role and the line of the file whose line end it takes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from effectlint.frontend.scan import tokens


class Declined(Exception):
    """The edits cannot be made without risk to the file. The message says why."""


class Role(Enum):
    CODE = auto()  # starts a logical line
    CONTINUATION = auto()
    STRING = auto()  # starts inside a string
    COMMENT = auto()
    BLANK = auto()
    # Marks for `spacing`, whose text is the indentation there: code went from here, or was put here.
    CUT = auto()
    JOINT = auto()


class Line(NamedTuple):
    text: str
    role: Role
    origin: int

    @property
    def continues(self) -> bool:
        return self.role is Role.CONTINUATION or self.role is Role.STRING

    @property
    def margin(self) -> str:
        """All the white space that the line starts with."""
        return self.text[: len(self.text) - len(self.text.lstrip(" \t\f"))]

    @property
    def indent(self) -> str:
        """The margin that counts: a form feed resets the column."""
        return self.margin.rpartition("\f")[2]


def split(text: str, origin: int | None = None) -> list[Line]:
    """The lines of `text`, which starts a logical line. Without an `origin`, each is its own."""
    roles: list[Role | None] = [None]
    depth = 0
    for kind, start, end in tokens(text):
        if kind == "newline":
            roles.append(Role.CONTINUATION if depth > 0 else None)
        elif kind == "backslash":
            roles.append(Role.CONTINUATION)
        elif kind == "string":
            roles += [Role.STRING] * text.count("\n", start, end)
        elif kind in ("open", "close"):
            depth += 1 if kind == "open" else -1
    texts = text.removesuffix("\n").split("\n") if text else []
    return [
        Line(line, role or _role(line), number if origin is None else origin)
        for number, (line, role) in enumerate(zip(texts, roles, strict=False))
    ]


def _role(line: str) -> Role:
    first = line.lstrip(" \t\f")[:1]
    return Role.COMMENT if first == "#" else Role.CODE if first else Role.BLANK


def joined(lines: Iterable[Line]) -> str:
    return "".join(line.text + "\n" for line in lines if line.role not in (Role.CUT, Role.JOINT))


def successors(old: list[Line], text: str) -> list[Line]:
    """The lines of `text`, an edited form of `old`, each with the line end of its counterpart."""
    new = split(text)
    shift = 0
    for number, line in enumerate(new):
        if number >= len(old) or line.text != old[number].text:
            shift = len(old) - len(new)
        new[number] = line._replace(origin=old[max(number + shift, 0)].origin)
    return new


def logical_lines(lines: Iterable[Line]) -> Iterator[list[Line]]:
    group: list[Line] = []
    for line in lines:
        if group and not line.continues:
            yield group
            group = []
        group.append(line)
    if group:
        yield group


def shifted(lines: Iterable[Line], old: str, new: str) -> list[Line]:
    """Lines that were indented by `old`, indented by `new`. The insides of strings stay."""
    result = []
    for line in lines:
        if line.role is Role.STRING or (
            line.role in (Role.BLANK, Role.CONTINUATION) and not line.text.strip()
        ):
            result.append(line)
        elif line.indent.startswith(old):
            at = len(line.margin) - len(line.indent)
            result.append(line._replace(text=line.text[:at] + new + line.text[at + len(old) :]))
        elif line.role is Role.CODE:
            raise Declined("the block mixes tabs and spaces")
        else:
            result.append(line)
    return result
