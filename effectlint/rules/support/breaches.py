"""Compares what a function does with the contracts that bind it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from effectlint.algebra import hazards, labels
from effectlint.algebra.cardinality import Card
from effectlint.algebra.findings import Step
from effectlint.algebra.locations import Location, Root
from effectlint.inference.facts import Facts
from effectlint.inference.program.contract_terms import Contract, Place
from effectlint.inference.witnesses import Fact, Read, Write
from effectlint.ir import nodes as ir

_CARDS = {
    Card.ZERO: "never returns",
    Card.ONE: "returns",
    Card.OPTIONAL: "may raise",
    Card.SOME: "may give different results",
    Card.ANY: "may raise or give different results",
}


@dataclass(frozen=True, slots=True)
class Breach:
    """One thing that a function does beyond a contract. It reads as a sentence after "it"."""

    verb: str
    thing: str
    fact: Fact | None


def binding_contracts(facts: Facts, function: ir.Function) -> list[Contract]:
    """Its own contract, and then those of the methods that it overrides."""
    contracts = facts.program.contracts
    own = contracts.own(function)
    if not facts.program.functions.is_stub(function):
        return [*filter(None, [own]), *contracts.inherited(function)]
    # A stub does just what its contract says, which may be more than its base allows.
    return contracts.inherited(function) if own else []


def declared_at(facts: Facts, contract: Contract) -> Step:
    source = facts.unit_of(contract.function).source
    message = f"{facts.name_of(contract.function)} declares the contract"
    return Step(source.path, source.line_of(contract.node.start), message)


def breaches(facts: Facts, function: ir.Function, declared: Contract) -> list[Breach]:
    """What is known to go beyond the contract. Unresolved calls are left out of account."""
    contract = declared.seen_from(function)
    behaviour = facts.behaviour(function)
    excess = [label for label in sorted(behaviour.labels) if not labels.granted(label, contract.labels)]
    if any(labels.covers("io", label) for label in excess):
        # Declaring that label would grant this one.
        excess = [label for label in excess if label != "blocks"]
    found = [Breach("has the effect", label, label) for label in excess]
    written = _beyond(behaviour.writes, contract.writes)
    found += [Breach("writes", name, Write(location)) for name, location in written.items()]
    readable = (*(contract.reads or ()), *contract.writes)
    read = (one for one in _checked_reads(facts, function, contract) if not _leads_to(one, readable))
    for name, location in _beyond(read, readable).items():
        if not any(_is_within(name, other) for other in written):
            changes = "" if location.kind is Root.PARAMETER else " (which changes)"
            found.append(Breach("reads", name + changes, Read(location)))
    for raised in sorted(behaviour.raises, key=str) if contract.raises is not None else ():
        if not any(raised.is_a(allowed) for allowed in contract.raises or ()):
            found.append(Breach("may raise", str(raised), raised))
    return [*found, *_counts(facts, function, contract)]


def _checked_reads(facts: Facts, function: ir.Function, contract: Contract) -> list[Location]:
    if contract.reads is None:
        return facts.whole.changing_reads(function) if contract.is_pure else []
    given = (
        one for one in facts.reads.relative(function) if one.kind is Root.PARAMETER and not one.is_result
    )
    return [*sorted(given, key=repr), *facts.whole.changing_reads(function)]


def _beyond(locations: Iterable[Location], places: tuple[Place, ...]) -> dict[str, Location]:
    """The locations that no place covers, by the names that users see."""
    found: dict[str, Location] = {}
    for location in locations:
        if not any(_covers(place, location) for place in places):
            found.setdefault(str(location), location)
    outermost: dict[str, Location] = {}
    for name in sorted(found):
        if not any(_is_within(name, other) for other in outermost):
            outermost[name] = found[name]
    return outermost


def _leads_to(location: Location, places: tuple[Place, ...]) -> bool:
    """Reading `self.cart` is only the way to `self.cart.items`, but reading all that it holds is more."""
    names = (name for place in places for name in (str(place.location), *place.aliases))
    return location.field[0] not in "[*" and any(_is_within(name, str(location)) for name in names)


def _covers(place: Place, location: Location) -> bool:
    names = [str(place.location)] if place.location.kind is location.kind else []
    names += place.aliases if location.kind is Root.GLOBAL else ()
    return any(_is_within(str(location), name) for name in names)


def _is_within(path: str, other: str) -> bool:
    return path == other or path.startswith((f"{other}.", f"{other}["))


def _counts(facts: Facts, function: ir.Function, contract: Contract) -> Iterator[Breach]:
    behaviour = facts.behaviour(function)
    card = behaviour.card
    varies = behaviour.hazards & hazards.VARIES or "order" in behaviour.labels
    if behaviour.unknown and card is not Card.ZERO:
        card = (Card.SOME if varies else Card.ONE) * (Card.OPTIONAL if behaviour.raises else Card.ONE)
    # An unresolved call may be the one that never returns.
    is_open = contract.card is Card.ZERO and behaviour.unknown
    if contract.card is not None and not card <= contract.card and not is_open:
        cause: Fact | None = None
        if card.admits(0) and not contract.card.admits(0):
            cause = min(behaviour.raises, key=str, default=None)
        elif varies:
            cause = "order" if "order" in behaviour.labels else hazards.VARIES
        yield Breach("has", f'card "{card}", not "{contract.card}" (it {_CARDS[card]})', cause)
    if contract.yields is not None:
        assumed = facts.program.contracts.assumed(function)
        if assumed is not None:
            yields = assumed.yields or Card.ANY
        else:
            yields = facts.yields.of(function) if function.is_generator else contract.yields
        if not yields <= contract.yields:
            yield Breach("yields", f'"{yields}" items, not "{contract.yields}"', None)
