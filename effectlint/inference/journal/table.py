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
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, compress, count
from typing import Any, Final, NamedTuple

from effectlint.inference.interface import Interface
from effectlint.inference.journal.vocabulary import SINGLETONS, UNHASHABLE, Pairs, StaleError, Vocabulary
from effectlint.inference.program.classes import ClassInfo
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
        if kind is tuple and item and type(item[0]) is tuple and {*map(type, item)} == {tuple}:
            kind = Pairs if {*map(len, item)} == {2} else kind
        elif kind is ClassInfo:
            self[item] = self._unwritten  # it may be the base of its own metaclass
        word = self._words.get(kind)
        if word is None:
            number = self._leaf(item)
        else:
            try:
                # Most terms are made here, so this repeats `_unshared` and `_term` to save two calls.
                parts = [*word[1](item)]
                if UNHASHABLE.isdisjoint(map(type, parts)):
                    self._parts.fromlist([*map(self.__getitem__, parts)])
                else:
                    self._parts.fromlist(self._numbers(parts))
                self._heads.append(word[0])
                self._ends.append(len(self._parts))
                number = self._next()
            except StaleError:
                number = self._unwritten
        self[item] = number
        return number

    def _leaf(self, item: object) -> int:
        if type(item) is str or type(item) is int:
            self._atoms.append(item)
            return self._term(_ATOM, [])
        if isinstance(item, ir.Node):
            self._nodes[item] = len(self._heads)
            return self._term(_UNWRITTEN, [0])
        return self._unwritten

    def _numbers(self, parts: Iterable[object]) -> list[int]:
        return [self._unshared(one) if type(one) in UNHASHABLE else self[one] for one in parts]

    def _unshared(self, item: object) -> int:
        number = self._by_identity.get(id(item))
        if number is None:
            word, split = self._words[type(item)]
            number = self._term(word, self._numbers(split(item)))
            # The others may be made for the occasion, and their `id` used again.
            if type(item) is Interface:
                self._by_identity[id(item)] = number
        return number

    def _term(self, head: int, parts: list[int]) -> int:
        self._parts.fromlist(parts)
        self._heads.append(head)
        self._ends.append(len(self._parts))
        return self._next()

    @property
    def terms(self) -> int:
        return len(self._heads)

    def pack(self, header: Mapping[str, object]) -> bytes:
        """Ends the writing."""
        for unit in self._units:
            nodes = unit.module.nodes
            for place in compress(count(), map(self._nodes.__contains__, nodes)):
                term = self._nodes[nodes[place]]
                self._heads[term], self._parts[self._ends[term] - 1] = -self[unit], place
        self.clear()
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
    is_quiet: bool = False


class Reader:
    def __init__(self, vocabulary: Vocabulary, files: Sequence[File], table: Table) -> None:
        self._makers: list[Any] = [*[None] * _FIRST_WORD, *(word.make for word in vocabulary.words)]
        self.objects: list[Any] = [*[None] * len(self._makers), *SINGLETONS]
        self._files = dict(enumerate(files, len(self.objects)))
        self.objects += (file.unit for file in files)
        self._table, self._first, self._atoms = table, len(self.objects), iter(table.header["atoms"])
        # The terms that the project no longer has, and with them those that mention a changed body.
        self.stale = {number for number, file in self._files.items() if file.unit is None}
        self.touched = set(self.stale)

    def _rest(self, stop: int | None) -> Iterator[tuple[int, Sequence[int]]]:
        """The head and the parts of each term that is not made yet."""
        (_, heads, ends, parts), done = self._table, len(self.objects) - self._first
        starts = chain([ends[done - 1] if done else 0], ends[done:stop])
        return zip(heads[done:stop], map(parts.__getitem__, map(slice, starts, ends[done:stop])), strict=True)

    def make(self, stop: int | None = None) -> None:
        """Makes the objects of the terms up to there."""
        objects, stale, touched, makers = self.objects, self.stale, self.touched, self._makers
        look_up, is_untouched, append = objects.__getitem__, touched.isdisjoint, objects.append
        for head, parts in self._rest(stop):
            made: Any = None
            if head > _ATOM:
                if (is_clear := is_untouched(parts)) or stale.isdisjoint(parts):
                    try:
                        made = makers[head](*map(look_up, parts))
                    except (StaleError, LookupError):  # a question may no longer make sense
                        made = None
                if not is_clear:
                    touched.add(len(objects))
            elif head == _ATOM:
                made = next(self._atoms)
            elif head < 0:
                made = self._node(head, parts[0], len(objects))
            if made is None:
                stale.add(len(objects))
                touched.add(len(objects))
            append(made)

    def skim(self) -> None:
        """Finds which of the other terms are stale or touched by way of their parts, and makes nothing."""
        stale, touched = self.stale, self.touched
        for number, (head, parts) in enumerate(self._rest(None), len(self.objects)):
            if head > _ATOM:
                if not touched.isdisjoint(parts):
                    touched.add(number)
                    if not stale.isdisjoint(parts):
                        stale.add(number)
            elif head == _UNWRITTEN or (head < 0 and self._node(head, parts[0], number) is None):
                stale.add(number)
                touched.add(number)

    def _node(self, head: int, place: int, number: int) -> ir.Node | None:
        file = self._files[-head]
        node = file.nodes[place] if file.nodes else None
        if node in file.changed:
            self.touched.add(number)
        return node
