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
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, chain, compress, count, filterfalse
from operator import not_
from typing import Any, Final, NamedTuple

from effectlint.inference.interface import Interface
from effectlint.inference.journal.vocabulary import SINGLETONS, UNHASHABLE, Pairs, StaleError, Vocabulary
from effectlint.inference.program.classes import ClassInfo
from effectlint.ir import nodes as ir
from effectlint.ir.codec import little_endian
from effectlint.ir.source import Unit
from effectlint.models.symbols import Symbol

# A term that could not be written is read as stale.
_UNWRITTEN, _ATOM, _FIRST_WORD = range(3)
_SIZES: Final = struct.Struct("<II")
# So many objects are taken apart at a time, which bounds the memory for it.
_BATCH = 200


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


class Writer:
    """Numbers objects. Equal ones share a term, so no named tuple may equal a plain one.

    It works on batches of one kind, which keeps the loops over their parts out of Python.
    """

    def __init__(self, vocabulary: Vocabulary, units: Sequence[Unit]) -> None:
        words = enumerate(vocabulary.words, _FIRST_WORD)
        self._words = {word.kind: (number, word.split) for number, word in words}
        self._by_value: dict[Any, int] = {}
        self._by_identity: dict[int, int] = {}
        given = (*SINGLETONS, *units)
        for number, one in enumerate(given, _FIRST_WORD + len(self._words)):
            if type(one) in UNHASHABLE:
                self._by_identity[id(one)] = number
            else:
                self._by_value[one] = number
        self._first = _FIRST_WORD + len(self._words) + len(given)
        self._units = units
        self._atoms: list[object] = []
        self._heads, self._ends, self._parts = array("i"), array("i"), array("i")
        # Where each node's term is. Which node it is gets filled in at the end.
        self._nodes: dict[ir.Node, int] = {}
        [self._unwritten] = self._terms(_UNWRITTEN, [0], [])

    def add(self, items: Sequence[object]) -> list[int]:
        """The number of each."""
        batches = (items[start : start + _BATCH] for start in range(0, len(items), _BATCH))
        return list(chain.from_iterable(map(self._numbers, batches)))

    def _numbers(self, items: Sequence[Any]) -> Iterator[int]:
        if UNHASHABLE.isdisjoint(map(type, items)):
            return self._numbers_by_value(items)
        is_unhashable = [*map(UNHASHABLE.__contains__, map(type, items))]
        both = (
            self._numbers_by_value([*compress(items, map(not_, is_unhashable))]),
            self._numbers_by_identity([*compress(items, is_unhashable)]),
        )
        return map(next, map(both.__getitem__, is_unhashable))

    def _numbers_by_value(self, items: Sequence[Any]) -> Iterator[int]:
        known = self._by_value
        for kind, group in _by_kind(dict.fromkeys(filterfalse(known.__contains__, items))).items():
            if kind is ClassInfo or kind is Symbol:
                self._write_singly(kind, group)
            elif group := [*filterfalse(known.__contains__, group)]:
                known.update(zip(group, self._write(kind, group), strict=True))
        return map(known.__getitem__, items)

    def _numbers_by_identity(self, items: Sequence[Any]) -> Iterator[int]:
        """Only interfaces are shared. The others may be made for the occasion, and their `id` used again."""
        shared = self._by_identity
        known: dict[int, int] = {}
        new = {id(one): one for one in items if id(one) not in shared}
        for kind, group in _by_kind(new.values()).items():
            numbers = zip(map(id, group), self._write(kind, group), strict=True)
            (shared if kind is Interface else known).update(numbers)
        return iter([known.get(key) or shared[key] for key in map(id, items)])

    def _write_singly(self, kind: type, group: list[Any]) -> None:
        """A class may be the base of its own metaclass, and a symbol may have no address."""
        for one in filterfalse(self._by_value.__contains__, group):
            self._by_value[one] = self._unwritten
            with suppress(StaleError):
                [self._by_value[one]] = self._write(kind, [one])

    def _write(self, kind: type, group: list[Any]) -> Sequence[int]:
        if word := self._words.get(kind):
            parts = [*map(tuple, map(word[1], group))]
            return self._terms(word[0], [*map(len, parts)], [*self._numbers([*chain.from_iterable(parts)])])
        if kind is str or kind is int:
            self._atoms += group
            return self._terms(_ATOM, [0] * len(group), [])
        if issubclass(kind, ir.Node):
            self._nodes.update(zip(group, count(self.terms)))
            return self._terms(_UNWRITTEN, [1] * len(group), [0] * len(group))
        return [self._unwritten] * len(group)

    def _terms(self, head: int, sizes: list[int], parts: list[int]) -> range:
        first = self._first + self.terms
        self._heads.fromlist([head] * len(sizes))
        self._ends.fromlist([*accumulate(sizes, initial=len(self._parts))][1:])
        self._parts.fromlist(parts)
        return range(first, first + len(sizes))

    @property
    def terms(self) -> int:
        return len(self._heads)

    def pack(self, header: Mapping[str, object]) -> bytes:
        """Ends the writing."""
        for unit in self._units:
            nodes = unit.module.nodes
            for place in compress(count(), map(self._nodes.__contains__, nodes)):
                term = self._nodes[nodes[place]]
                self._heads[term], self._parts[self._ends[term] - 1] = -self._by_value[unit], place
        self._by_value.clear()
        # JSON's escapes would join two lone surrogates into one character.
        text = json.dumps({**header, "atoms": self._atoms}, ensure_ascii=False, separators=(",", ":"))
        data = text.encode(errors="surrogatepass")
        arrays = map(little_endian, (self._heads, self._ends, self._parts))
        return b"".join([_SIZES.pack(len(data), len(self._heads)), data, *arrays])


def _by_kind(items: Iterable[Any]) -> dict[type, list[Any]]:
    groups: dict[type, list[Any]] = defaultdict(list)
    for item in items:
        kind = type(item)
        if kind is tuple and item and type(item[0]) is tuple and {*map(type, item)} == {tuple}:
            kind = Pairs if {*map(len, item)} == {2} else kind
        groups[kind].append(item)
    return groups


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
