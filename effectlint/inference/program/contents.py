"""The types of what a container holds, by its type arguments."""

from __future__ import annotations

from functools import cache

from effectlint.algebra.locations import ITEMS, KEYS
from effectlint.inference.program.annotations import Annotations
from effectlint.inference.values import NO_TYPE, Length, Type, Types
from effectlint.models.library import Library
from effectlint.models.symbols import Hint

# Stands for a type argument while typeshed's bases are followed: hints cannot name the project's classes.
_ARGUMENT = "#."


class Contents:
    def __init__(self, library: Library, annotations: Annotations) -> None:
        self._library, self._annotations = library, annotations
        self.of = cache(self._of)

    def _of(self, container: Type, field: str) -> Types:
        """`field` is `ITEMS`, `KEYS` or a position."""
        cls, args = container.cls, container.args
        if cls is None or cls.library is None:
            return NO_TYPE
        if cls.name == "builtins.tuple":
            if (
                field not in (ITEMS, KEYS)
                and type(container.detail) is Length
                and int(field[1:-1]) < len(args)
            ):
                return args[int(field[1:-1])]
            return tuple(dict.fromkeys(one for union in args for one in union)) or NO_TYPE
        if cls.name == "typing.ItemsView" or (cls.is_mapping and len(args) == 2):
            return args[field != KEYS] if len(args) == 2 else NO_TYPE
        if cls.is_mapping:
            return self.argument(container, "typing.Mapping", field != KEYS)
        base = "typing.AsyncIterable" if "typing.AsyncIterable" in cls.ancestry else "typing.Iterable"
        return self.argument(container, base, 0)

    def argument(self, container: Type, base: str, index: int) -> Types:
        """One type argument of the container, seen as that base class."""
        assert container.cls is not None
        places = tuple(Hint(f"{_ARGUMENT}{number}") for number in range(len(container.args)))
        found = self._library.as_base(Hint(container.cls.name, places), base)
        if not found or index >= len(found):
            return NO_TYPE
        if found[index] in places:
            return container.args[places.index(found[index])]
        return self._annotations.from_hint(found[index], container.basis)
