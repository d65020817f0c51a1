"""A module's IR as bytes, for the cache and between processes. Decoding builds data and runs nothing.

Every value of a module has a place in one table: fixed values, integers, strings, other constants,
nodes grouped by class, lists, and dicts. The encoding is

    version and header size   two little-endian 32-bit integers
    header                    JSON: the strings, the other constants, and how many there are of the rest
    numbers                   the integers, where each list and dict ends, and then places in the table:
                              the items of the lists and dicts, and the fields of the nodes

Nodes are made empty and filled afterwards, so neither depth nor cycles need recursion.
"""

from __future__ import annotations

import json
import struct
import sys
from array import array
from collections import deque
from collections.abc import Iterable
from itertools import accumulate, chain, repeat
from operator import attrgetter, itemgetter
from typing import Any

from effectlint.ir import nodes as ir

VERSION = 1

_PREFIX = struct.Struct("<II")
_FIXED = (None, False, True, ..., *ir.Scope)
_CLASSES: list[Any] = [
    ir.Module,
    *(kind for kind in vars(ir).values() if isinstance(kind, type) and issubclass(kind, ir.Node)),
]
_FIELDS = {kind: kind.__match_args__ for kind in _CLASSES}
_GETTERS = {kind: attrgetter(*fields) for kind, fields in _FIELDS.items()}
_LARGEST = 0xFFFFFFFF


class CodecError(ValueError):
    """The bytes are not a module in this version of the encoding."""


def encode(module: ir.Module) -> bytes:
    found, fields = _collect(module)
    lists, dicts = found[list], found[dict]
    integers = sorted({value for value in found[int] if 0 <= value <= _LARGEST})
    strings = list(dict.fromkeys(found[str]))
    others = [value for value in found[int] if not 0 <= value <= _LARGEST]
    others += chain(found[float], found[complex], found[bytes])
    nodes = list(chain.from_iterable(found[kind] for kind in _CLASSES))

    table = [*_FIXED, *integers, *strings, *others, *nodes, *lists, *dicts]
    place = dict(zip(map(id, table), range(len(table)), strict=True))
    shared = dict(zip([*integers, *strings], range(len(_FIXED), len(table)), strict=False))
    place.update({id(value): shared[value] for value in chain(found[int], found[str]) if value in shared})

    groups = [*lists, *(list(chain.from_iterable(each.items())) for each in dicts)]
    references = chain(*groups, *(fields[kind] for kind in _CLASSES))
    numbers = [*integers, *accumulate(map(len, groups)), *map(place.__getitem__, map(id, references))]
    width = "H" if max(numbers) <= 0xFFFF else "I"
    counts = [len(found[kind]) for kind in _CLASSES]
    header = [width, len(integers), strings, list(map(_spell, others)), counts, len(lists), len(dicts)]
    # JSON's escapes would join two lone surrogates into one character.
    text = json.dumps(header, ensure_ascii=False, separators=(",", ":")).encode(errors="surrogatepass")
    return _PREFIX.pack(VERSION, len(text)) + text + _little_endian(array(width, numbers)).tobytes()


def _collect(module: ir.Module) -> tuple[dict[type, list[Any]], dict[type, list[Any]]]:
    """Every value in the module by its type, and for each class of node the fields of all of them."""
    plain = (int, str, float, complex, bytes, list, dict, *map(type, _FIXED))
    found: dict[type, list[Any]] = {kind: [] for kind in (*plain, *_CLASSES)}
    fields: dict[type, list[Any]] = {kind: [] for kind in _CLASSES}
    seen = set()
    queue: list[Any] = [module]
    for value in queue:
        kind = type(value)
        if kind in _GETTERS:
            if value in seen:
                continue
            seen.add(value)
            own = _GETTERS[kind](value)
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
    width, integer_count, strings, others, counts, list_count, dict_count = header
    numbers = _little_endian(array({"H": "H", "I": "I"}[width], data[_PREFIX.size + size :]))
    first_reference = integer_count + list_count + dict_count
    ends = numbers[integer_count:first_reference].tolist()
    field_count = sum(len(_FIELDS[kind]) * count for kind, count in zip(_CLASSES, counts, strict=True))
    smallest = min(integer_count, list_count, dict_count, *counts)
    if smallest < 0 or first_reference + ends[-1] + field_count != len(numbers):
        raise ValueError("its parts do not add up")

    nodes = [list(map(object.__new__, repeat(kind, n))) for kind, n in zip(_CLASSES, counts, strict=True)]
    table = [
        *_FIXED,
        *numbers[:integer_count],
        *map(sys.intern, strings),
        *map(_read, others),
        *chain(*nodes),
    ]
    first_field = first_reference + ends[-1]
    first_dict = first_reference + ends[list_count - 1]
    # Lists hold no lists or dicts, and dicts hold no dicts.
    items = _look_up(table, numbers[first_reference:first_dict])
    table += [items[start:end] for start, end in zip([0, *ends], ends[:list_count], strict=False)]
    items += _look_up(table, numbers[first_dict:first_field])
    spans = zip(ends[list_count - 1 :], ends[list_count:], strict=False)
    table += [dict(zip(items[a:b:2], items[a + 1 : b : 2], strict=True)) if a < b else {} for a, b in spans]

    values = _look_up(table, numbers[first_field:])
    start = 0
    for kind, group in zip(_CLASSES, nodes, strict=True):
        if group:
            names = _FIELDS[kind]
            end = start + len(group) * len(names)
            for offset, name in enumerate(names):
                deque(map(setattr, group, repeat(name), values[start + offset : end : len(names)]), 0)
            start = end
    module: ir.Module = nodes[0][0]
    return module


def _look_up(table: list[Any], places: Iterable[int]) -> list[Any]:
    # With fewer than two places, `itemgetter` would not return a tuple.
    return list(itemgetter(0, 0, *places)(table)[2:])


def _little_endian(numbers: array[int]) -> array[int]:
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers


def _spell(value: int | float | complex | bytes) -> list[str]:
    if isinstance(value, complex):
        return ["complex", value.real.hex(), value.imag.hex()]
    return [type(value).__name__, hex(value) if isinstance(value, int) else value.hex()]


def _read(spelled: list[str]) -> object:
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
