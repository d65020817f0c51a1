"""The law Dead Computation: when code whose result is not needed may go, and on which grounds."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from effectlint.algebra import hazards
from effectlint.algebra.findings import Step
from effectlint.frontend.comments import comments
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.inference.values import Value
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, Fix
from effectlint.ir.source import Unit
from effectlint.ir.walk import walk
from effectlint.rules.base import Diagnostic
from effectlint.rules.support.liveness import may_swallow
from effectlint.rules.support.proofs import quoted
from effectlint.rules.support.structure import structure_of

# The facts may be wrong, or incomplete.
UNSURE = hazards.GUESSED | hazards.REPLACEABLE | hazards.UNKNOWN
_ASSUMED = hazards.ANNOTATED | hazards.UNPROVED
_HARMLESS_LABELS = frozenset({"clock", "order"})
_MAX_CALLEES = 3
# The author has told another linter that the unused code is meant.
_EXCUSED = re.compile(
    r"#\s*(?:noqa(?!:)|noqa:[^#]*\b(?:F841|B018|B015)\b|pylint:[^#]*(?:pointless|unused|not-assigned))", re.I
)


@dataclass(frozen=True, slots=True)
class Grounds:
    """What a proof rests on. They add up with `|`."""

    assumed: int = 0
    # The operand of unknown type, if `plain-operands` is assumed.
    operand: str = ""
    # Why the finding has no fix.
    obstacle: str = ""
    steps: tuple[Step, ...] = ()

    def __or__(self, other: Grounds) -> Grounds:
        return Grounds(
            self.assumed | other.assumed,
            self.operand or other.operand,
            self.obstacle or other.obstacle,
            tuple(dict.fromkeys(self.steps + other.steps))[:_MAX_CALLEES],
        )

    @property
    def safety(self) -> Literal["safe", "unsafe"]:
        return "unsafe" if self.assumed & hazards.UNPROVED else "safe"


def deletable(
    facts: Facts, function: ir.Function, node: ir.Node, among: list[Event] | None = None
) -> Grounds | None:
    """The grounds on which evaluating the node, or just those of its events, can be left out."""
    found = facts.events(function, node) if among is None else among
    bits = facts.hazards(function, node, found)
    if isinstance(node, ir.Expr) and node not in facts.record(function).values:
        return None
    if (
        bits & hazards.UNKNOWN  # side: an unknown call
        or bits & hazards.GUESSED  # side: a guessed type
        or bits & hazards.REPLACEABLE  # side: a method that may be overridden
        or bits & hazards.MAY_FAIL  # side: an error that no summary lists
        or bits & hazards.DIVERGES  # side: may not terminate
        or bits & hazards.SUSPENDS  # side: yields or awaits
        or bits & hazards.INSERTS  # side: a lookup in what may be a defaultdict
        or bits & hazards.HIDDEN_STATE  # side: fills a cache
        or bits & hazards.READS_FRAMES
    ):
        return None
    effect = facts.effect(function, node, found, reads=False)
    if (
        effect.raises  # side: may raise
        or effect.writes  # side: writes
        or effect.labels - _HARMLESS_LABELS  # side: has an effect label
        or any(one.kind == events.DEFER and one.payload.is_async for one in found)  # side: a coroutine warns
    ):
        return None
    return resting_on(facts, function, node, found, bits) | Grounds(steps=_pure_callees(facts, found))


def resting_on(facts: Facts, function: ir.Function, node: ir.Node, found: list[Event], bits: int) -> Grounds:
    """The assumptions among the hazards of some events of the node."""
    operand = _untyped_operand(facts, function, node, found) if bits & hazards.PLAIN_OPERANDS else ""
    return Grounds(bits & _ASSUMED, operand)


def where_it_stands(facts: Facts, function: ir.Function, node: ir.Node, grounds: Grounds) -> Grounds | None:
    """Inside a `try` or `with`, code may be there to see whether its operands are what they seem."""
    if not grounds.assumed or not _guards(function, node):
        return grounds
    if is_probed(facts, function, node):  # side: probes for an error
        return None
    return grounds | Grounds(
        obstacle="inside `try` or `with`, nothing is deleted on an assumption about types"
    )


def is_probed(facts: Facts, function: ir.Function, node: ir.Node) -> bool:
    """Whether a handler or a context manager around the node may catch its exception."""
    return any(
        bool(guard.handlers) if isinstance(guard, ir.Try) else may_swallow(facts, owner, guard)
        for owner, guard in _guards(function, node)
    )


def _guards(function: ir.Function, node: ir.Node) -> list[tuple[ir.Function, ir.Try | ir.With]]:
    """Those around a lambda or a generator expression count too."""
    structure = structure_of(function)
    found = [(function, one) for one in structure.guards(structure.statement_of(node))]
    is_inline = function.kind in ("lambda", "generator")
    return found + (_guards(function.parent, node) if is_inline and function.parent else [])


def _pure_callees(facts: Facts, found: Iterable[Event]) -> tuple[Step, ...]:
    callees = dict.fromkeys(one.payload.callee for one in found if one.kind == events.CALL)
    steps = []
    for callee in [one for one in callees if one.kind == "def"][:_MAX_CALLEES]:
        source = facts.unit_of(callee).source
        message = f"{facts.name_of(callee)} changes nothing that is seen here, cannot raise and terminates"
        steps.append(Step(source.path, source.line_of(callee.header), message))
    return tuple(steps)


def _untyped_operand(facts: Facts, function: ir.Function, node: ir.Node, found: list[Event]) -> str:
    """The operand to annotate: the first one of unknown type, in the first operation that assumes."""
    culprit = next(
        (one for one in found if facts.hazards(function, node, [one]) & hazards.PLAIN_OPERANDS), None
    )
    anchor = culprit.anchor if culprit else node
    if isinstance(anchor, ir.For | ir.Clause):
        anchor = anchor.iterable
    for root in (anchor, node):
        paths = [one for one in walk(root) if isinstance(one, ir.Name | ir.Attribute)]
        # In `a.b`, an untyped `a` is the cause.
        paths.sort(key=lambda one: (one.start, one.end))
        for is_vague in (_is_untyped, _has_untyped_items):
            for path in paths:
                if is_vague(facts.value(function, path)):
                    return _origin(facts, function, path)
    if culprit is not None and culprit.kind == events.CALL:
        callee = culprit.payload.callee
        inner = (
            _untyped_operand(facts, callee, callee, facts.events(callee)) if callee is not function else ""
        )
        return f"{inner} in `{callee.qualname}`" if inner and " in `" not in inner else inner
    return quoted(anchor) if isinstance(anchor, ir.Expr) else "an operand"


def _origin(facts: Facts, function: ir.Function, path: ir.Name | ir.Attribute) -> str:
    """The variable of a comprehension cannot be annotated, but what it runs over can."""
    if isinstance(path, ir.Name) and "@" in path.name:
        for binder in function.bindings.get(path.name, ()):
            if isinstance(binder, ir.Clause):
                return f"the items of {quoted(binder.iterable)}"
    return quoted(path)


def _is_untyped(value: Value) -> bool:
    return any(one.cls is None or one.basis & hazards.PLAIN_OPERANDS for one, _ in value)


def _has_untyped_items(value: Value) -> bool:
    return any(
        not one.atomic and one.cls and one.cls.library and (one.cls.is_interface or not one.args)
        for one, _ in value
        if one.detail is None
    )


def trailing_text(unit: Unit, node: ir.Node) -> str:
    """The rest of the line on which the node ends."""
    end = unit.source.text.find("\n", node.end)
    return unit.source.text[node.end : end if end >= 0 else None]


def is_excused(unit: Unit, node: ir.Node) -> bool:
    text = unit.source.text[node.start : node.end] + trailing_text(unit, node)
    return any(_EXCUSED.search(comment) for comment, _ in comments(text))


@dataclass(frozen=True, slots=True)
class Removal:
    """A finding whose fix only takes code away."""

    node: ir.Node
    message: str
    # The law, with the facts that it was applied to.
    law: str
    grounds: Grounds
    title: str
    edits: tuple[Edit, ...]

    def diagnostic(self, unit: Unit, function: ir.Function, end: int | None = None) -> Diagnostic:
        grounds, message, source = self.grounds, self.message, unit.source
        assumed = [name for bit, name in hazards.ASSUMPTIONS.items() if grounds.assumed & bit]
        law = self.law + (f"; assumes {' and '.join(assumed)}" if assumed else "")
        line = source.line_of(self.node.start)
        because = [Step(source.path, line, law), *grounds.steps]
        fix = None
        if grounds.obstacle:
            because.append(Step(source.path, line, f"no fix: {grounds.obstacle}"))
        elif self.edits:
            fix = Fix(grounds.safety, self.title, self.edits, function, only_removes=True, about=(self.node,))
        if grounds.assumed & hazards.UNTESTED:
            message += " (if the library does no more than its model says)"
        elif grounds.safety == "unsafe":
            message += f" (a type for {grounds.operand} would {'make the fix safe' if fix else 'prove it'})"
        return Diagnostic(self.node.start, end or self.node.end, message, tuple(because), fix)
