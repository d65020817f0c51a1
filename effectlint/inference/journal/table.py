"""Objects as a table of terms. Reading one builds data, and runs only what the vocabulary has.

Numbers go to the singletons, then the files and the terms. Terms come in runs of one kind, after their parts.

    sizes    three little-endian 32-bit integers: the bytes of the header, and how many runs and terms follow
    header   JSON: the strings and integers in the order of their terms, and whatever the writer adds
    runs     for each its word, `_ATOM`, `_NODE` or `_UNWRITTEN`, and how many terms it has
    widths   how many parts each term has
    parts    their numbers. Those of a node are its file, and its place in `Module.nodes`
"""

from __future__ import annotations

import json
import struct
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, chain, compress, count, filterfalse, islice, starmap
from operator import not_
from typing import Any, Final, NamedTuple, TypeVar

from effectlint.inference.interface import Interface
from effectlint.inference.journal.vocabulary import SINGLETONS, UNHASHABLE, Pairs, StaleError, Vocabulary
from effectlint.inference.program.classes import ClassInfo
from effectlint.ir import nodes as ir
from effectlint.ir.codec import little_endian
from effectlint.ir.source import Unit
from effectlint.models.symbols import Symbol

T = TypeVar("T")
# A term that could not be written is read as stale.
_UNWRITTEN, _ATOM, _NODE, _FIRST_WORD = range(4)
_SIZES: Final = struct.Struct("<III")
# So many objects are taken apart at a time, which bounds the memory for it.
_BATCH = 200
# A question, too, may no longer make sense.
_OUTDATED: Final = (StaleError, LookupError)


class Table(NamedTuple):
    header: dict[str, Any]
    runs: Sequence[int]
    widths: Sequence[int]
    parts: Sequence[int]


def unpack(data: bytes) -> Table:
    size, runs, terms = _SIZES.unpack_from(data)
    start, numbers = _SIZES.size + size, array("i")
    numbers.frombytes(memoryview(data)[start:])
    header = json.loads(data[_SIZES.size : start].decode(errors="surrogatepass"))
    view, first_part = memoryview(little_endian(numbers)), 2 * runs + terms
    return Table(header, view[: 2 * runs], view[2 * runs : first_part], view[first_part:])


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
        for number, one in enumerate(given):
            if type(one) in UNHASHABLE:
                self._by_identity[id(one)] = number
            else:
                self._by_value[one] = number
        self._first = len(given)
        self._units = units
        self._atoms: list[object] = []
        self._runs, self._widths, self._parts = array("i"), array("i"), array("i")
        # Where each node's parts are. They get filled in at the end.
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
            self._nodes.update(zip(group, count(len(self._parts), 2)))
            return self._terms(_NODE, [2] * len(group), [self._unwritten, 0] * len(group))
        return [self._unwritten] * len(group)

    def _terms(self, head: int, widths: list[int], parts: list[int]) -> range:
        first = self._first + len(self._widths)
        self._runs.fromlist([head, len(widths)])
        self._widths.fromlist(widths)
        self._parts.fromlist(parts)
        return range(first, first + len(widths))

    @property
    def runs(self) -> int:
        return len(self._runs) // 2

    def pack(self, header: Mapping[str, object]) -> bytes:
        """Ends the writing."""
        for unit in self._units:
            nodes, file = unit.module.nodes, self._by_value[unit]
            for place in compress(count(), map(self._nodes.__contains__, nodes)):
                at = self._nodes[nodes[place]]
                self._parts[at], self._parts[at + 1] = file, place
        self._by_value.clear()
        # JSON's escapes would join two lone surrogates into one character.
        text = json.dumps({**header, "atoms": self._atoms}, ensure_ascii=False, separators=(",", ":"))
        data = text.encode(errors="surrogatepass")
        arrays = map(little_endian, (self._runs, self._widths, self._parts))
        return b"".join([_SIZES.pack(len(data), self.runs, len(self._widths)), data, *arrays])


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


_NO_FILE: Final = File(None)


class _Run(NamedTuple):
    head: int
    numbers: range
    widths: Sequence[int]
    parts: Sequence[int]

    def split(self, parts: Sequence[T]) -> Iterator[Sequence[T]]:
        """Gives each term its share of something that is laid out as the parts are."""
        starts = accumulate(self.widths, initial=0)
        return map(parts.__getitem__, map(slice, starts, accumulate(self.widths)))


def _runs_in(table: Table, first: int) -> Iterator[_Run]:
    term = part = 0
    for head, length in zip(table.runs[::2], table.runs[1::2], strict=True):
        widths = table.widths[term : term + length]
        parts = table.parts[part : (part := part + sum(widths))]
        yield _Run(head, range(first + term, first + (term := term + length)), widths, parts)


class Reader:
    """Most runs have nothing to do with an edit, and are made without a loop in Python."""

    def __init__(self, vocabulary: Vocabulary, files: Sequence[File], table: Table) -> None:
        self._makers = dict(enumerate((word.make for word in vocabulary.words), _FIRST_WORD))
        self._files = dict(enumerate(files, len(SINGLETONS)))
        self.objects: list[Any] = [*SINGLETONS, *(file.unit for file in files)]
        self._table, self._first, self._atoms = table, len(self.objects), iter(table.header["atoms"])
        self._runs_made = 0
        # The terms that the project no longer has, and with them those that mention a changed body.
        self.stale = {number for number, file in self._files.items() if file.unit is None}
        self.touched = set(self.stale)

    def _rest(self, stop: int | None) -> Iterator[_Run]:
        return islice(_runs_in(self._table, self._first), self._runs_made, stop)

    def make(self, stop: int | None = None) -> None:
        """Makes the objects of the runs up to there."""
        objects = self.objects
        for run in self._rest(stop):
            self._runs_made += 1
            if run.head == _ATOM:
                objects += islice(self._atoms, len(run.numbers))
            elif run.head == _NODE:
                objects += self._nodes(run)
            elif self._flag(run):
                self._make_singly(run)
            else:
                parts = tuple(map(objects.__getitem__, run.parts))
                try:
                    objects += starmap(self._makers[run.head], run.split(parts))
                except _OUTDATED:
                    self._make_singly(run)

    def _make_singly(self, run: _Run) -> None:
        """Those of its terms that are not made yet."""
        terms = zip(run.numbers, run.split(run.parts), strict=True)
        for number, parts in islice(terms, len(self.objects) - run.numbers.start, None):
            made = None
            if number not in self.stale:
                try:
                    made = self._makers[run.head](*map(self.objects.__getitem__, parts))
                except _OUTDATED:
                    self._lose([number])
            self.objects.append(made)

    def skim(self) -> None:
        """Finds which of the other terms are stale or touched by way of their parts, and makes nothing."""
        for run in self._rest(None):
            if run.head == _NODE:
                self._nodes(run)
            elif run.head != _ATOM:
                self._flag(run)

    def _flag(self, run: _Run) -> bool:
        """Passes the flags of parts on to their terms. Whether any is stale."""
        if run.head == _UNWRITTEN:
            self._lose(run.numbers)
            return True
        for flagged in (self.touched, self.stale):
            if flagged.isdisjoint(run.parts):
                return False
            flagged.update(compress(run.numbers, map(not_, map(flagged.isdisjoint, run.split(run.parts)))))
        return True

    def _nodes(self, run: _Run) -> list[ir.Node | None]:
        found = []
        for number, holder, place in zip(run.numbers, run.parts[::2], run.parts[1::2], strict=True):
            file = self._files.get(holder, _NO_FILE)
            found.append(node := file.nodes[place] if file.nodes else None)
            if node is None:
                self._lose([number])
            elif node in file.changed:
                self.touched.add(number)
        return found

    def _lose(self, numbers: Collection[int]) -> None:
        self.stale.update(numbers)
        self.touched.update(numbers)
