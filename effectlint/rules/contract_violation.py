"""A function that does more than its contract allows, and a contract that cannot be read."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from effectlint.inference.program.contract_terms import Contract
from effectlint.ir import nodes as ir
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.breaches import Breach, binding_contracts, breaches, declared_at
from effectlint.rules.support.carriers import header_span, listed

_MAX_CHAINS = 3


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    if not facts.program.contracts.in_use():
        return
    for each in facts.program.contracts.malformed(unit) if context.has_top_level else ():
        yield Diagnostic(each.node.start, each.node.end, f"malformed contract: {each.problem}")
    for function in context.functions:
        for contract in binding_contracts(facts, function):
            if found := breaches(facts, function, contract):
                yield _diagnostic(context, function, contract, found)
                break


def _diagnostic(
    context: Context, function: ir.Function, contract: Contract, found: list[Breach]
) -> Diagnostic:
    facts = context.facts
    causes = [each.fact for each in found if each.fact is not None][:_MAX_CHAINS]
    because = [step for fact in causes for step in facts.explain(function, fact)]
    does = _sentence(found)
    if contract.function is not function:
        because.insert(0, declared_at(facts, contract))
        base = facts.name_of(contract.function)
        claim = "is declared pure" if contract.is_pure else "does not allow that"
        message = f"`{function.qualname}` {does}, but it overrides `{base}`, which {claim}"
        advice = "move that out of the override, or widen the base's contract"
    elif contract.is_pure:
        message = f"`{function.qualname}` is declared pure, but it {does}"
        advice = "move that to the caller, or declare it with `effects(…)`"
    else:
        message = f"`{function.qualname}` {does}, which its contract does not allow"
        advice = "remove the cause, or widen the contract"
    return Diagnostic(
        *header_span(context.unit, function), f"{message}; {advice}", tuple(dict.fromkeys(because))
    )


def _sentence(found: list[Breach]) -> str:
    clauses = []
    for verb, group in groupby(found, key=lambda each: each.verb):
        things = [each.thing for each in group]
        plural = "s" if verb.endswith("effect") and len(things) > 1 else ""
        clauses.append(f"{verb}{plural} {listed(things)}")
    return f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if len(clauses) > 1 else clauses[0]


RULE = Rule(
    name="contract-violation",
    summary="A function does more than it declares, or than the method it overrides declares; "
    "or its contract is malformed.",
    why="Callers rely on a contract: they cache the result, retry the call, or test it without mocks. "
    "An effect that a helper gains later breaks them all, and nothing at the `def` shows it. "
    "A contract that cannot be read would check nothing, so it is reported at its own line.",
    example="""\
from effectlint import pure


def rate(country: str) -> int:
    print("looking up", country)
    return 20


@pure
def tax(net: int, country: str) -> int:
    return net * rate(country)
""",
    instead="""\
from effectlint import pure


def rate(country: str) -> int:
    return 20


@pure
def tax(net: int, country: str) -> int:
    return net * rate(country)
""",
    check=check,
)
