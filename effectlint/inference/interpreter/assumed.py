"""The contract of a stub, a protocol's method or an abstract one stands in for the body that it lacks."""

from __future__ import annotations

from effectlint.algebra import hazards, labels
from effectlint.algebra.cardinality import Card
from effectlint.algebra.locations import ANYTHING, OPAQUE, Location, Root, parameter
from effectlint.inference import events
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import latents, memory
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.contract_terms import Contract
from effectlint.inference.values import Value, conform, join_all, located, resting_on

# No body is there to verify the contract, so no fix may rest on it.
_UNVERIFIED = hazards.GUESSED | hazards.MAY_FAIL | hazards.DIVERGES
_VARYING = ("io.fs.read", "io.net", "io.db", "io.process", "io.env", "clock", "random")


def run_contract(run: Activation, contract: Contract, arguments: dict[str, Value]) -> None:
    function, card = run.function, contract.card
    cause = f"the contract of {run.program.name_of(contract.function)}"
    contract = contract.seen_from(function)
    run.at = function
    run.hazard(_UNVERIFIED)
    for label in contract.labels:
        run.label(label, cause)
    if card.admits(2) if card else any(_varies(label) for label in contract.labels):
        run.hazard(hazards.VARIES)
    for raised in contract.raises or ():
        run.emit(events.RAISE, (raised, cause))
    if contract.raises is None and card is not None and card.admits(0):
        run.raises("Exception", cause)
    _access(run, contract, arguments)
    run.scope.returns = card is not Card.ZERO
    run.scope.result = _result(run) if run.scope.returns else ()


def run_unseen(run: Activation, arguments: dict[str, Value]) -> None:
    """A function of a `.pyi` file that has no contract: only its types are known."""
    function = run.function
    result = latents.unknown_call(run, run.program.name_of(function), Arguments(tuple(arguments.values())))
    run.scope.returns = True
    run.scope.result = conform(result, run.program.annotations.of_signature(function.returns, function))


def _varies(label: str) -> bool:
    return any(labels.covers(label, one) for one in _VARYING)


def _access(run: Activation, contract: Contract, arguments: dict[str, Value]) -> None:
    written = [place.location for place in contract.writes]
    for location in written:
        _touch(run, events.WRITE, location)
    if written:
        # It may store any argument in what it writes, and anything at all in those that it writes.
        memory.share(run, join_all(arguments.values()))
        for name, value in arguments.items():
            if any(location.root is parameter(name) for location in written):
                memory.escape(run, value)
    if contract.reads is None:
        read = [place for value in arguments.values() for _, place in value if place is not None]
    else:
        read = [place.location for place in contract.reads]
    for location in read:
        _touch(run, events.READ, location)


def _touch(run: Activation, kind: int, location: Location) -> None:
    if location.parent is not None or location.kind is not Root.PARAMETER:
        run.emit(kind, location)
    run.emit(kind, location.child(ANYTHING))


def _result(run: Activation) -> Value:
    """An object that may be shared with anything, unless it is an iterator, which is there to be used up."""
    declared = run.program.annotations.of_signature(run.function.returns, run.function)
    is_iterator = all(one.cls is not None and one.cls.is_iterator for one in declared)
    made = memory.new_declared(run, declared) if is_iterator else located(declared, OPAQUE)
    return resting_on(made, hazards.GUESSED)
