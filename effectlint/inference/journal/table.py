"""Objects as a table of terms. Reading one builds data, and runs only what the vocabulary has.

Numbers go to the words, then the singletons, the files and the terms. A term comes after its parts.

    sizes    two little-endian 32-bit integers: the bytes of the header, and how many terms there are
    header   JSON: the strings and integers in the order of their terms, and whatever the writer adds
    heads    for each term its word, `_ATOM`, `_UNWRITTEN`, or for a node minus the number of its file
    ends     where the parts of each term end
    parts    their numbers, or a node's place in `Module.nodes`
"""

from __future__ import annotations

import json
import struct
from array import array
from collections.abc import Collection, Mapping, Sequence
from itertools import compress, count
from typing import Any, Final, NamedTuple

from effectlint.inference.interface import Interface
from effectlint.inference.journal.vocabulary import SINGLETONS, UNHASHABLE, StaleError, Vocabulary
from effectlint.ir import nodes as ir
from effectlint.ir.codec import little_endian
from effectlint.ir.source import Unit

# A term that could not be written is read as stale.
_UNWRITTEN, _ATOM, _FIRST_WORD = range(3)
_SIZES: Final = struct.Struct("<II")


class Table(NamedTuple):
    header: dict[str, Any]
    heads: Sequence[int]
    ends: Sequence[int]
    parts: Sequence[int]


def unpack(data: bytes) -> Table:
    size, terms = _SIZES.unpack_from(data)
    start, numbers = _SIZES.size + size, array("i")
    numbers.frombytes(memoryview(data)[start:])
    header = json.loads(data[_SIZES.size : start].decode(errors="surrogatepass"))
    return Table(header, little_endian(numbers)[:terms], numbers[terms : 2 * terms], numbers[2 * terms :])


class Writer(dict[Any, int]):
    """The number of each object. Equal ones share a term, so no named tuple may equal a plain one."""

    def __init__(self, vocabulary: Vocabulary, units: Sequence[Unit]) -> None:
        words = enumerate(vocabulary.words, _FIRST_WORD)
        self._words = {word.kind: (number, word.split) for number, word in words}
        self._by_identity: dict[int, int] = {}
        self._next = count(_FIRST_WORD + len(self._words)).__next__
        for one in (*SINGLETONS, *units):
            if type(one) in UNHASHABLE:
                self._by_identity[id(one)] = self._next()
            else:
                self[one] = self._next()
        self._units = units
        self._atoms: list[object] = []
        self._heads, self._ends, self._parts = array("i"), array("i"), array("i")
        # Where each node's term is. Which node it is gets filled in at the end.
        self._nodes: dict[ir.Node, int] = {}
        self._unwritten = self._term(_UNWRITTEN, [])

    def __missing__(self, item: Any) -> int:
        kind = type(item)
        if kind in self._words:
            self[item] = self._unwritten  # a class may be the base of its own metaclass
            number = self._compound(item)
        elif kind is str or kind is int:
            self._atoms.append(item)
            number = self._term(_ATOM, [])
        elif isinstance(item, ir.Node):
            self._nodes[item] = len(self._heads)
            number = self._term(_UNWRITTEN, [0])
        else:
            number = self._unwritten
        self[item] = number
        return number

    def _compound(self, item: object) -> int:
        word, split = self._words[type(item)]
        try:
            parts = [self._unshared(one) if type(one) in UNHASHABLE else self[one] for one in split(item)]
        except StaleError:
            return self._unwritten
        return self._term(word, parts)

    def _unshared(self, item: object) -> int:
        number = self._by_identity.get(id(item)) or self._compound(item)
        # The others may be made for the occasion, and their `id` used again.
        if type(item) is Interface:
            self._by_identity[id(item)] = number
        return number

    def _term(self, head: int, parts: list[int]) -> int:
        self._parts.fromlist(parts)
        self._heads.append(head)
        self._ends.append(len(self._parts))
        return self._next()

    def pack(self, header: Mapping[str, object]) -> bytes:
        for unit in self._units:
            nodes = unit.module.nodes
            for place in compress(count(), map(self._nodes.__contains__, nodes)):
                term = self._nodes[nodes[place]]
                self._heads[term], self._parts[self._ends[term] - 1] = -self[unit], place
        # JSON's escapes would join two lone surrogates into one character.
        text = json.dumps({**header, "atoms": self._atoms}, ensure_ascii=False, separators=(",", ":"))
        data = text.encode(errors="surrogatepass")
        arrays = map(little_endian, (self._heads, self._ends, self._parts))
        return b"".join([_SIZES.pack(len(data), len(self._heads)), data, *arrays])


class File(NamedTuple):
    """A file of the earlier run, as it is now."""

    unit: Unit | None
    # For each node of its earlier text, the present one.
    nodes: Sequence[ir.Node | None] = ()
    changed: Collection[ir.Node] = ()


class Reader:
    def __init__(self, vocabulary: Vocabulary, files: Sequence[File], table: Table) -> None:
        makers: list[Any] = [*[None] * _FIRST_WORD, *(word.make for word in vocabulary.words)]
        self._objects: list[Any] = [*[None] * len(makers), *SINGLETONS]
        numbered = dict(enumerate(files, len(self._objects)))
        self._objects += (file.unit for file in files)
        # The terms that the project no longer has, and with them those that mention a changed body.
        self._stale = {number for number, file in numbered.items() if file.unit is None}
        self._touched = set(self._stale)
        self._read(makers, numbered, table)

    def _read(self, makers: list[Any], files: dict[int, File], table: Table) -> None:
        objects, stale, touched = self._objects, self._stale, self._touched
        look_up, is_untouched = objects.__getitem__, touched.isdisjoint
        atoms, numbers, start = iter(table.header["atoms"]), table.parts, 0
        for head, end in zip(table.heads, table.ends, strict=True):
            made: Any = None
            parts, start = numbers[start:end], end
            if head > _ATOM:
                if (is_clear := is_untouched(parts)) or stale.isdisjoint(parts):
                    try:
                        made = makers[head](*map(look_up, parts))
                    except (StaleError, LookupError):  # a question may no longer make sense
                        made = None
                if not is_clear:
                    touched.add(len(objects))
            elif head == _ATOM:
                made = next(atoms)
            elif head < 0 and (file := files[-head]).nodes:
                made = file.nodes[parts[0]]
                if made in file.changed:
                    touched.add(len(objects))
            if made is None:
                stale.add(len(objects))
                touched.add(len(objects))
            objects.append(made)

    def present(self, numbers: Sequence[int]) -> list[Any]:
        return [self._objects[one] for one in numbers if one not in self._stale]

    def untouched(self, numbers: Sequence[int]) -> list[Any]:
        """Those that are present, and mention no function or class whose body has changed."""
        return [self._objects[one] for one in numbers if one not in self._touched]
