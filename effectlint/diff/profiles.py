"""The facts of a function that are compared, under names that mean the same on both sides."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

from effectlint.algebra.locations import ANYTHING, Location, Root
from effectlint.diff.pairing import Pair
from effectlint.diff.result import Kind
from effectlint.diff.sides import Function
from effectlint.inference.witnesses import Fact, Read, Unresolved, Write

UNRESOLVED = "unresolved calls"


class Difference(NamedTuple):
    kind: Kind
    before: str | None
    after: str | None
    # What to ask the inference for, on the side that has it. A cardinality has no witness.
    fact: Fact | None

    @property
    def side(self) -> int:
        """The side on which it is explained: the revision's (0) if it is lost, else today's (1)."""
        return int(self.after is not None)


class Profiles:
    def __init__(self, modules: Mapping[str, str]) -> None:
        """`modules` has today's name for each module that was renamed."""
        self._modules = modules
        self._names: tuple[dict[object, str], dict[object, str]] = {}, {}

    def _name(self, side: int, thing: object) -> str:
        """Of a global's location or an exception class."""
        known = self._names[side]
        if thing not in known:
            name = known[thing] = str(thing)
            module = name
            while not side and (module := module.rpartition(".")[0]):
                if module in self._modules:
                    known[thing] = self._modules[module] + name.removeprefix(module)
                    break
        return known[thing]

    def _location(self, side: int, location: Location, renamed: Mapping[str, str]) -> str:
        if location.kind is Root.GLOBAL:
            return self._name(side, location)
        root = location.root.field
        return renamed.get(root, root) + str(location).removeprefix(root)

    def _facts(
        self, side: int, function: Function | None, renamed: Mapping[str, str]
    ) -> dict[Kind, dict[str, Fact]]:
        if function is None:
            return {"effects": {}, "writes": {}, "raises": {}, "unknown": {}}
        behaviour = function.file.facts.behaviour(function.node)
        return {
            "effects": {one: one for one in behaviour.labels},
            "writes": {self._location(side, one, renamed): Write(one) for one in behaviour.writes},
            "raises": {self._name(side, one): one for one in behaviour.raises},
            # Which calls are unresolved changes with every edit. That there are some is the news.
            "unknown": {UNRESOLVED: Unresolved()} if behaviour.unknown else {},
        }

    def differences(self, pair: Pair) -> list[Difference]:
        renamed = _renamed_parameters(pair)
        before, after = self._facts(0, pair.old, renamed), self._facts(1, pair.new, {})
        _drop_blurred(before["writes"], after["writes"])
        found: list[Difference] = []
        for kind, old in before.items():
            new = after[kind]
            found += (Difference(kind, None, name, new[name]) for name in sorted(new.keys() - old.keys()))
            found += (Difference(kind, name, None, old[name]) for name in sorted(old.keys() - new.keys()))
        if pair.old and pair.new:
            if not any(side[kind] for side in (before, after) for kind in ("effects", "writes")):
                found += self._reads(pair.old, pair.new)
            found += _cardinalities(pair.old, pair.new)
        return found

    def _reads(self, *functions: Function) -> Iterator[Difference]:
        """Only where they decide the verdict: just one side reads anything that changes."""
        old, new = (one.file.facts.whole.changing_reads(one.node) for one in functions)
        for side, reads in enumerate((old, new) if bool(old) != bool(new) else ()):
            for name, location in {self._location(side, one, {}): one for one in reads}.items():
                yield Difference("reads", None if side else name, name if side else None, Read(location))


def _drop_blurred(old: dict[str, Fact], new: dict[str, Fact]) -> None:
    """The inference cuts long paths short, to "anything below", and not at the same place on both sides."""
    dropped = []
    for mine, theirs in ((old, new), (new, old)):
        if not (only := mine.keys() - theirs.keys()):
            continue
        blurred = {_prefixes(name)[-1] for name, fact in theirs.items() if _is_blurred(fact)}
        reached = {prefix for name in theirs for prefix in _prefixes(name)}
        for name in only:
            *above, whole = _prefixes(name)
            is_coarser = _is_blurred(mine[name]) and (
                whole in reached or (len(above) > 1 and above[-1] in reached)
            )
            if is_coarser or not blurred.isdisjoint(above):
                dropped.append((mine, name))
    for side, name in dropped:
        del side[name]


def _is_blurred(fact: Fact) -> bool:
    return isinstance(fact, Write) and fact.location.field == ANYTHING


def _prefixes(name: str) -> list[str]:
    return list(accumulate(name.replace("[*]", "").split("."), "{}.{}".format))


def _cardinalities(*functions: Function) -> Iterator[Difference]:
    cards = [str(one.file.facts.behaviour(one.node).card.value) for one in functions]
    if cards[0] != cards[1]:
        yield Difference("card", cards[0], cards[1], None)
    counts = [
        str(one.file.facts.yields.of(one.node).value) if one.node.is_generator else None for one in functions
    ]
    if counts[0] != counts[1]:
        yield Difference("yields", counts[0], counts[1], None)


def _renamed_parameters(pair: Pair) -> dict[str, str]:
    old, new = ([param.name for param in one.node.params] if one else [] for one in pair)
    return {
        before: after
        for before, after in zip(old, new, strict=False)
        if before not in new and after not in old
    }
