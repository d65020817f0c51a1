"""A contract that holds only if an unresolved call keeps to it."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.breaches import binding_contracts, breaches, declared_at
from effectlint.rules.support.carriers import header_span, listed


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    if not facts.program.contracts.in_use():
        return
    for function in context.functions:
        contracts = binding_contracts(facts, function)
        unknown = facts.behaviour(function).unknown if contracts else ()
        # A contract that is known to be broken has its finding already.
        if not unknown or any(breaches(facts, function, one) for one in contracts):
            continue
        witnesses = facts.whole.witnesses(function)
        because = next((one.steps for one in witnesses if one.kind == "unknown" and one.steps), ())
        subject = f"the contract of `{function.qualname}`"
        if contracts[0].function is not function:
            subject = f"the contract that `{function.qualname}` inherits"
            because = (declared_at(facts, contracts[0]), *because)
        calls = listed([one if " " in one else f"`{one}`" for one in unknown])
        message = (
            f"{subject} rests on {calls}, which cannot be resolved; {_remedy(facts, function, unknown[0])}"
        )
        yield Diagnostic(*header_span(unit, function), message, because)


def _remedy(facts: Facts, function: ir.Function, name: str) -> str:
    program, top = facts.program, name.partition(".")[0]
    if any(param.name == top for param in function.params):
        return f"annotate `{name.rpartition('.')[0] or top}` with its type"
    found = program.names.find(name) if all(part.isidentifier() for part in name.split(".")) else None
    if isinstance(found, ir.Function) and program.functions.is_stub(found):
        return "give that stub a contract of its own"
    if not program.has_module(top) and program.imports(top):
        return f"describe it in a file listed under `models`, or add `{top}` to `follow`"
    return "annotate the value with its type, or describe the callee in a file listed under `models`"


RULE = Rule(
    name="unverified-contract",
    summary="A contract that rests on a call that cannot be resolved.",
    why="An unresolved call may do anything, so the contract is neither proved nor refuted. "
    "The message names the call. An annotation on its receiver resolves it, and so does a model of "
    "its library, `follow` for its package, or a contract on the stub that it reaches.",
    example="""\
from effectlint import pure


@pure
def slug(title):
    return title.lower()
""",
    instead="""\
from effectlint import pure


@pure
def slug(title: str):
    return title.lower()
""",
    check=check,
)
