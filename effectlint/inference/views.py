"""What the project assigns to an attribute, as seen from instances of one class."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.fields import Fields
from effectlint.inference.values import Value, join


class View(NamedTuple):
    """The key of a fact."""

    cls: ClassInfo
    exact: bool
    name: str


class Views:
    def __init__(self, fields: Fields, publish: Callable[[View, Value], None]) -> None:
        self._fields, self._publish = fields, publish
        self._stored: dict[str, dict[ClassInfo, Value]] = defaultdict(dict)
        self._open: dict[str, dict[View, None]] = defaultdict(dict)

    def open(self, view: View) -> None:
        if view not in self._open[view.name]:
            self._open[view.name][view] = None
            for receiver, value in self._stored[view.name].items():
                self._show(view, receiver, value)

    def assign(self, receiver: ClassInfo, name: str, value: Value) -> None:
        """The attribute is assigned on an instance of that class, or of one below it."""
        before = self._stored[name].get(receiver, ())
        after = self._stored[name][receiver] = join(before, value)
        if after is not before:
            for view in self._open[name]:
                self._show(view, receiver, value)

    def _show(self, view: View, receiver: ClassInfo, value: Value) -> None:
        if receiver in view.cls.mro or receiver in self._fields.related(view.cls, view.exact):
            self._publish(view, value)
