"""Finds which file and which function of the revision each of today's is, renamed and moved ones included."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from effectlint.diff.sides import File, Function, Side

# As in git, two files are one if they share half of their lines.
_SIMILAR = 0.5
# A line that is in more files than this says nothing about which of them is meant.
_COMMON = 20


class Pair(NamedTuple):
    old: Function | None
    new: Function | None


def _lines(text: str) -> set[str]:
    return {line.strip() for line in text.split("\n")} - {""}


def _similarity(one: set[str], other: set[str]) -> float:
    return len(one & other) / max(len(one), len(other), 1)


def pair_files(old: Side, new: Side) -> dict[Path, Path]:
    """The path at the revision of each of today's files that was there."""
    paired = {path: path for path in new.files if path in old.files}
    gone = {path: _lines(file.unit.source.text) for path, file in old.files.items() if path not in paired}
    holders = defaultdict(list)
    for path, lines in gone.items():
        for line in lines:
            holders[line].append(path)
    ranked = []
    for path in (one for one in new.files if one not in paired):
        lines = _lines(new.files[path].unit.source.text)
        telling = (holders[line] for line in lines if len(holders.get(line, ())) <= _COMMON)
        for other, _ in Counter(one for found in telling for one in found).most_common(_COMMON):
            if (similarity := _similarity(lines, gone[other])) >= _SIMILAR:
                ranked.append((-similarity, other.name != path.name, path, other))
    for _, _, path, other in sorted(ranked):
        if path not in paired and gone.pop(other, None) is not None:
            paired[path] = other
    return paired


def pair_functions(old: Side, new: Side, files: dict[Path, Path]) -> list[Pair]:
    pairs: list[Pair] = []
    for path, file in new.files.items():
        pairs += _pair_in(old.files[files[path]] if path in files else None, file)
    kept = set(files.values())
    pairs += (
        Pair(one, None) for path, file in old.files.items() if path not in kept for one in file.functions()
    )
    pairs = _join(pairs, lambda one: one.node.qualname, _are_similar)
    return _join(pairs, _body, lambda first, second: files.get(second.file.path) == first.file.path)


def _pair_in(old: File | None, new: File) -> Iterator[Pair]:
    named: dict[Hashable, tuple[list[Function], list[Function]]] = defaultdict(lambda: ([], []))
    for side, file in enumerate((old, new)):
        for function in file.functions() if file else ():
            named[function.node.qualname][side].append(function)
    for before, after in named.values():
        # Of several under one name, such as overloads, those that are unchanged go together first.
        for function in list(after) if len(before) + len(after) > 2 else ():
            if same := next((one for one in before if one.text == function.text), None):
                before.remove(same)
                after.remove(function)
                yield Pair(same, function)
        while before or after:
            yield Pair(before.pop() if before else None, after.pop() if after else None)


def _body(function: Function) -> str:
    node = function.node
    return function.file.unit.source.text[node.body[0].start : node.end]


def _are_similar(first: Function, second: Function) -> bool:
    return _similarity(_lines(first.text), _lines(second.text)) > _SIMILAR


def _join(
    pairs: Iterable[Pair], key: Callable[[Function], Hashable], fits: Callable[[Function, Function], bool]
) -> list[Pair]:
    """Makes one pair of a removed and an added function that are alone in having their key."""
    result: list[Pair] = []
    single: dict[Hashable, list[Pair]] = defaultdict(list)
    for pair in pairs:
        only = None if pair.old and pair.new else pair.old or pair.new
        (single[key(only)] if only and only.node.kind == "def" else result).append(pair)
    for group in single.values():
        removed, added = [one.old for one in group if one.old], [one.new for one in group if one.new]
        is_one = len(removed) == len(added) == 1 and fits(removed[0], added[0])
        result += [Pair(removed[0], added[0])] if is_one else group
    return result
