"""Locations: a root and a path of fields, cut at a fixed depth."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import ClassVar

MAX_DEPTH = 3

# Fields that are not attributes. A tuple's positions are `[0]`, `[1]`…; what a function object
# holds starts with `$`; and the result of a call ends in `()`.
ITEMS = "[]"
KEYS = "[key]"
SIZE = "[len]"
# What a library's object holds out of sight.
KEPT = "$kept"
# Any field at any depth, and any one attribute of the object itself.
ANYTHING = "*"
SOME_ATTRIBUTE = "*1"


class Root(int):
    """Where a path starts. It is no `Enum`, whose members take five times as long to read on Python 3.11."""

    PARAMETER: ClassVar[Root]
    FREE: ClassVar[Root]  # a variable of an enclosing function
    GLOBAL: ClassVar[Root]
    FRESH: ClassVar[Root]  # the objects that one place in the running function makes
    OPAQUE: ClassVar[Root]  # of unknown origin, so it may be any object


Root.PARAMETER, Root.FREE, Root.GLOBAL, Root.FRESH, Root.OPAQUE = map(Root, range(5))


class Location:
    """A variable or a field, and also the object that it holds. There is one of each path."""

    __slots__ = ("children", "depth", "field", "is_result", "kind", "origin", "parent", "root", "shown")

    def __init__(self, kind: Root, field: str, parent: Location | None = None, origin: object = None) -> None:
        self.kind = kind
        self.field = field
        self.parent = parent
        # What a root stands for: a class, the owner of a free variable, or what makes a fresh object.
        self.origin = origin
        self.root: Location = parent.root if parent else self
        self.depth: int = parent.depth + 1 if parent else 0
        # It lies below what a call on a parameter returned, which only the caller can place.
        self.is_result: bool = parent is not None and (parent.is_result or field.endswith("()"))
        self.children: dict[str, Location] = {}
        self.shown = ""

    def child(self, field: str) -> Location:
        found = self.children.get(field)
        if found is None:
            if self.field == ANYTHING:
                found = self
            elif self.depth >= MAX_DEPTH and field != ANYTHING:
                found = self.child(ANYTHING)
            elif field[0] == "[" and field[1].isdigit():
                found = self.child(ITEMS)
            else:
                found = Location(self.kind, field, self)
            self.children[field] = found
        return found

    def cut(self, depth: int) -> Location:
        """A location of at most that many named fields which covers this one."""
        if self.depth <= depth + 1:
            return self
        return self.ancestor(depth).child(ANYTHING)

    def ancestor(self, depth: int) -> Location:
        location = self
        while location.parent is not None and location.depth > depth:
            location = location.parent
        return location

    def __repr__(self) -> str:
        if self.parent is None:
            return self.field
        return f"{self.parent!r}{'' if self.field[0] == '[' else '.'}{self.field}"

    def __str__(self) -> str:
        """As users see it: the contents of `self.items` are `self.items`."""
        if self.shown:
            return self.shown
        fields: list[str] = []
        location = self
        while location.parent is not None:
            if location.field[0] not in "[*$":
                fields.append("." + location.field)
            elif location.field[0] == "$":
                fields.clear()
            elif fields:
                fields.append("[*]")
            location = location.parent
        self.shown = location.field + "".join(reversed(fields))
        return self.shown


OPAQUE = Location(Root.OPAQUE, "<unknown object>")


@cache
def parameter(name: str) -> Location:
    return Location(Root.PARAMETER, name)


def in_order(location: Location) -> tuple[str, int, str]:
    """A key to sort by."""
    return str(location), location.depth, repr(location)


def same_field(one: str, other: str) -> bool:
    """Whether two fields of one object may be the same storage."""
    return one == other or "*" in (one[0], other[0]) or one[0] == other[0] == "["


def may_overlap(one: Location, other: Location, escaped: Iterable[Location] = ()) -> bool:
    """Whether a write to one may change the other. Any two paths may lead to the same object.

    A fresh object is apart from them until it is among the `escaped`.
    """
    if one.parent is None or other.parent is None:
        # A variable is changed under its own name, or as an attribute of a module of unknown identity.
        variable, rest = (one, other) if one.parent is None else (other, one)
        if variable.kind is Root.GLOBAL and rest.kind is Root.OPAQUE:
            return same_field(variable.field.rpartition(".")[2], rest.field)
        if variable.kind is Root.GLOBAL and rest.parent is not None and rest.kind is not Root.FRESH:
            return rest.field in (variable.field.rpartition(".")[2], SOME_ATTRIBUTE, ANYTHING)
        return one is other
    if not same_field(one.field, other.field):
        return False
    if any(each.kind is Root.FRESH and (each.depth > 1 or each.field == ANYTHING) for each in (one, other)):
        # What a library's new object holds need not be new.
        return True
    if one.kind is Root.FRESH and other.kind is Root.FRESH:
        return one.root is other.root
    fresh, rest = (one, other) if one.kind is Root.FRESH else (other, one)
    return fresh.kind is not Root.FRESH or rest.kind is Root.OPAQUE or fresh.root in escaped
