"""A module's IR as bytes, for the cache and between processes. Decoding builds data and runs nothing.

Every value of a module has a place in one table: fixed values, strings, other constants, nodes grouped
by class, lists, and dicts. The encoding is

    version and header size   two little-endian 32-bit integers
    header                    JSON: the strings, the other constants, and how many there are of the rest
    numbers                   each node's start and end; where each list and dict ends; and then places
                              in the table: the items of the lists and dicts, and the nodes' other fields

Nodes are made empty and filled afterwards, so neither depth nor cycles need recursion.
"""

from __future__ import annotations

import json
import struct
import sys
from array import array
from collections import deque
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, chain, count, islice, pairwise, repeat
from operator import attrgetter, itemgetter, mul
from typing import Any

from effectlint.ir import nodes as ir

VERSION = 1

_PREFIX = struct.Struct("<II")
_FEW_NUMBERS = 1000
_FIXED = (None, False, True, ..., *ir.Scope)
_CLASSES: list[Any] = [
    kind
    for kind in vars(ir).values()
    if isinstance(kind, type) and issubclass(kind, ir.Node) and len(kind.__match_args__) > 2
]
# The fields after `start` and `end`. Those of the `Module` come last in the encoding.
_FIELDS = {kind: kind.__match_args__[2:] for kind in _CLASSES} | {ir.Module: ir.Module.__match_args__}
_GETTERS = {kind: attrgetter(*fields) for kind, fields in _FIELDS.items()}
_WIDTHS = [len(_FIELDS[kind]) for kind in _CLASSES]
_HAS_ONE_FIELD = {kind for kind, fields in _FIELDS.items() if len(fields) == 1}


class CodecError(ValueError):
    """The bytes are not a module in this version of the encoding."""


def encode(module: ir.Module) -> bytes:
    found, fields = _collect(module)
    lists, dicts = found[list], found[dict]
    strings = list(dict.fromkeys(found[str]))
    others = [*found[int], *found[float], *found[complex], *found[bytes]]
    nodes = list(chain.from_iterable(found[kind] for kind in _CLASSES))

    # Places go by identity, since `1 == 1.0 == True`. Only equal strings share one.
    table = [*_FIXED, *strings, *others, *nodes, *lists, *dicts]
    place = dict(zip(map(id, table), count()))
    string_place = dict(zip(strings, count(len(_FIXED))))
    place.update(zip(map(id, found[str]), map(string_place.__getitem__, found[str]), strict=True))

    groups = [*lists, *(list(chain.from_iterable(each.items())) for each in dicts)]
    numbers = [
        *chain.from_iterable(map(attrgetter("start", "end"), nodes)),
        *accumulate(map(len, groups)),
        *map(place.__getitem__, map(id, chain(*groups, *fields.values()))),
    ]
    width = "H" if max(numbers) <= 0xFFFF else "I"
    counts = [len(found[kind]) for kind in _CLASSES]
    header = [width, strings, list(map(spell, others)), counts, len(lists), len(dicts)]
    # JSON's escapes would join two lone surrogates into one character.
    text = json.dumps(header, ensure_ascii=False, separators=(",", ":")).encode(errors="surrogatepass")
    return _PREFIX.pack(VERSION, len(text)) + text + little_endian(array(width, numbers)).tobytes()


def nodes_of(module: ir.Module) -> list[ir.Node]:
    """`Module.nodes`, also for a module that has not been through the codec."""
    return module.nodes or list(chain.from_iterable(map(_collect(module)[0].__getitem__, _CLASSES)))


def _collect(module: ir.Module) -> tuple[dict[type, list[Any]], dict[type, list[Any]]]:
    """Every value in the module by its type, and for each class of node the fields of all of them."""
    plain = (int, str, float, complex, bytes, list, dict, *map(type, _FIXED))
    found: dict[type, list[Any]] = {kind: [] for kind in (*plain, *_FIELDS)}
    fields: dict[type, list[Any]] = {kind: [] for kind in _FIELDS}
    seen = set()
    queue: list[Any] = [module]
    for value in queue:
        kind = type(value)
        if kind in _GETTERS:
            if value in seen:
                continue
            seen.add(value)
            own = (_GETTERS[kind](value),) if kind in _HAS_ONE_FIELD else _GETTERS[kind](value)
            fields[kind] += own
            queue += own
        elif kind is list:
            queue += value
        elif kind is dict:
            queue += chain.from_iterable(value.items())
        found[kind].append(value)
    return found, fields


def decode(data: bytes) -> ir.Module:
    """Raises CodecError. It checks the form of the data, not that each field has its declared type."""
    try:
        return _decode(data)
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError, struct.error) as error:
        raise CodecError(f"not an encoded module: {error}") from None


def _decode(data: bytes) -> ir.Module:
    version, size = _PREFIX.unpack_from(data)
    if version != VERSION:
        raise ValueError(f"version {version}")
    header = json.loads(data[_PREFIX.size : _PREFIX.size + size].decode(errors="surrogatepass"))
    width, strings, others, counts, list_count, dict_count = header
    numbers = little_endian(array({"H": "H", "I": "I"}[width], data[_PREFIX.size + size :]))
    first_end = 2 * sum(counts)
    first_item = first_end + list_count + dict_count
    ends = numbers[first_end:first_item]
    first_field = first_item + ends[-1]
    field_count = sum(map(mul, _WIDTHS, counts)) + len(_FIELDS[ir.Module])
    if min(list_count, dict_count, *counts) < 0 or first_field + field_count != len(numbers):
        raise ValueError("its parts do not add up")

    table = [*_FIXED, *map(sys.intern, strings), *map(read_spelled, others)]
    groups = []
    for kind, amount in zip(_CLASSES, counts, strict=True):
        if amount:
            nodes = list(map(object.__new__, repeat(kind, amount)))
            groups.append((kind, nodes))
            table += nodes

    # Lists hold no lists or dicts, and dicts hold no dicts.
    first_pair = first_item + ends[list_count - 1]
    items = list(_look_up(table, numbers[first_item:first_pair]))
    table += [items[start:end] for start, end in pairwise([0, *ends[:list_count]])]
    entries = iter(_look_up(table, numbers[first_pair:first_field]))
    pairs = zip(entries, entries, strict=True)
    table += [dict(islice(pairs, (b - a) // 2)) if a < b else {} for a, b in pairwise(ends[list_count - 1 :])]

    spans = iter(_offsets(numbers[:first_end]))
    values = iter(_look_up(table, numbers[first_field:]))
    for kind, nodes in groups:
        deque(map(kind.__init__, nodes, spans, spans, *[values] * len(_FIELDS[kind])), maxlen=0)
    module = ir.Module(*values)
    for _, nodes in groups:
        module.nodes += nodes
    return module


def _offsets(numbers: array[int]) -> Sequence[int]:
    """An object of its own for each offset would be a third of the IR's memory."""
    if numbers.typecode != "H" or len(numbers) < _FEW_NUMBERS:
        return numbers
    return _look_up(_shared_integers(), numbers)


@cache
def _shared_integers() -> list[int]:
    return list(range(0x10000))


def _look_up(table: list[Any], places: Sequence[int]) -> Sequence[Any]:
    return itemgetter(*places)(table) if len(places) > 1 else [table[place] for place in places]


def little_endian(numbers: array[int]) -> array[int]:
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers


def spell(value: int | float | complex | bytes) -> list[str]:
    if isinstance(value, complex):
        return ["complex", value.real.hex(), value.imag.hex()]
    return [type(value).__name__, hex(value) if isinstance(value, int) else value.hex()]


def read_spelled(spelled: list[str]) -> object:
    match spelled:
        case ["int", digits]:
            return int(digits, 16)
        case ["float", digits]:
            return float.fromhex(digits)
        case ["complex", real, imaginary]:
            return complex(float.fromhex(real), float.fromhex(imaginary))
        case ["bytes", digits]:
            return bytes.fromhex(digits)
    raise ValueError("an unknown kind of constant")
