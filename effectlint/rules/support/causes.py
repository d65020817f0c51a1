"""Finds the line that causes a fact, by way of calls that are known to happen.

A summary says what a function *may* do. A finding needs more, so a chain may not pass through a call
that has many possible targets, an override that the receiver cannot have, or a branch that an argument
turns off.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from effectlint.algebra.locations import Root, parameter
from effectlint.inference import events
from effectlint.inference.events import Edge, Event
from effectlint.inference.facts import Facts
from effectlint.inference.values import Constant, Value
from effectlint.inference.witnesses import Fact, Hop, Read, Write
from effectlint.ir import nodes as ir
from effectlint.rules.support.conditions import conditions
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.spelling import argument_of, called_name, receiver_of

# A chain that is one of more ways than this to resolve its calls is a guess.
_MOST_CHOICES = 3
# So is one that turns up only after this many calls in callees: there, nearly everything leads to the fact.
_MOST_CALLS = 250
_NOT_NONE = object()


def find_cause(
    facts: Facts,
    function: ir.Function,
    fact: Fact,
    among: Iterable[Event] | None = None,
    admits: Callable[[Hop], bool] = lambda _: True,
) -> Hop | None:
    """The last hop of a sure chain. `admits` is asked about each call on it, and about the cause."""
    followed = 0

    def is_admitted(hop: Hop) -> bool:
        nonlocal followed
        is_inner_call = hop.caller is not None and hop.event.kind == events.CALL
        followed += is_inner_call
        return not (is_inner_call and followed > _MOST_CALLS) and is_sure(facts, hop) and admits(hop)

    return facts.cause(function, fact, among, is_admitted)


def is_sure(facts: Facts, hop: Hop) -> bool:
    if hop.event.kind == events.CALL:
        if _is_one_of_unknown_many(facts, hop) or _is_foreign_override(facts, hop):
            return False
        if math.prod(_choices(facts, one) for one in hops(hop)) > _MOST_CHOICES:
            return False
    elif hop.event.kind == events.LABEL and _may_be_another_class(facts, hop):
        return False
    # A recursive call may turn the branch on again.
    if hop.caller is None or hop.function in facts.graph.callees[hop.function]:
        return True
    tests = conditions(hop.function, hop.event.anchor)
    return not any(_outcome(hop, test) is (not outcome) for test, outcome in tests)


def hops(cause: Hop) -> Iterator[Hop]:
    """From the cause up to the function that was asked about."""
    hop: Hop | None = cause
    while hop is not None:
        yield hop
        hop = hop.caller


def own_node(event: Event) -> ir.Node:
    """The operation itself, which is in a callee if that left it to its caller."""
    return event.context.via[1] if event.context.via else event.node


def own_function(hop: Hop) -> ir.Function:
    """The function that has `own_node`."""
    return hop.event.context.via[0] if hop.event.context.via else hop.function


def by_anchor(found: Iterable[Event]) -> dict[ir.Node, list[Event]]:
    groups: dict[ir.Node, list[Event]] = defaultdict(list)
    for event in found:
        groups[event.anchor].append(event)
    return groups


def with_marks(facts: Facts, found: Iterable[Event], bits: int) -> list[Event]:
    """The events out of which one of these labels gets."""
    marks = facts.marks
    return [one for one in found if one.kind > events.WRITE and marks.raw(one) & bits & marks.passing(one)]


def _targets(facts: Facts, function: ir.Function) -> dict[object, set[ir.Function]]:
    found: dict[object, set[ir.Function]] = defaultdict(set)
    for call in facts.graph.calls[function]:
        found[call.node, own_node(call)].add(call.payload.callee)
    return found


def _choices(facts: Facts, hop: Hop) -> float:
    """How many targets the call has for each that leads to the fact."""
    targets = per_function(facts, hop.function, _targets)[hop.event.node, own_node(hop.event)]
    rivals = _rivals(hop, targets)
    if isinstance(hop.fact, str):
        bit = facts.marks.bit(hop.fact)
        return len(rivals) / max(1, sum(bool(facts.marks.of[one] & bit) for one in rivals))
    if isinstance(hop.fact, Read | Write) and hop.fact.location.kind is Root.GLOBAL and len(rivals) > 1:
        # One override's use of a global says little of the others, so every one of them has to agree.
        accesses = facts.reads if isinstance(hop.fact, Read) else facts.writes
        is_agreed = all(hop.fact.location in accesses.absolute(one) for one in rivals)
        return 1 if is_agreed and not _overrides_one_of(facts, hop.event.payload.callee, rivals) else math.inf
    return len(rivals)


def _overrides_one_of(facts: Facts, method: ir.Function, others: set[ir.Function]) -> bool:
    bases = facts.program.hierarchy.of(method.owner).mro[1:] if method.owner else []
    return any(other.owner is not None and other.owner is base.node for other in others for base in bases)


def _rivals(hop: Hop, targets: set[ir.Function]) -> set[ir.Function]:
    """One call may run several hooks in turn, such as `__new__` and `__init__`. Those are no alternatives."""
    name = hop.event.payload.callee.name
    return {one for one in targets if one.name == name or not (one.name[:2] == name[:2] == "__")}


def _may_be_another_class(facts: Facts, hop: Hop) -> bool:
    """Whether the receiver may as well be of a library class whose method lacks the label."""
    event = hop.event
    beside = (one for one in facts.events(hop.function, event.anchor) if own_node(one) is own_node(event))
    name = event.payload[1].removesuffix("()").rpartition(".")[2]
    models = {
        one.payload for one in beside if one.kind == events.MODEL and one.payload.name.endswith(f".{name}")
    }
    return len(models) > 1 and any(
        not one.entry.behaviour.effects and not one.entry.variants for one in models
    )


def _is_one_of_unknown_many(facts: Facts, hop: Hop) -> bool:
    """Whether a variable is called that may hold anything, such as an item of a mixed container."""
    event, callee = hop.event, hop.event.payload.callee
    node = own_node(event)
    names = (callee.name, callee.owner.qualname.rpartition(".")[2] if callee.owner else "")
    if not isinstance(node, ir.Call) or called_name(node) in names:
        return False
    return (event.anchor, node) in per_function(facts, hop.function, _untraced_calls)


def _untraced_calls(facts: Facts, function: ir.Function) -> set[tuple[ir.Node, ir.Node]]:
    found = facts.record(function).events
    return {(one.anchor, own_node(one)) for one in found if type(one.payload) is events.Untraced}


def _is_foreign_override(facts: Facts, hop: Hop) -> bool:
    """Whether `self.method()` is resolved to a class that the caller's object does not belong to."""
    owner, params = hop.event.payload.callee.owner, hop.function.params
    receiver = receiver_of(hop.event.node)
    if hop.caller is None or owner is None or hop.event.context.via or not isinstance(receiver, ir.Name):
        return False
    if hop.function.owner is None or not params or receiver.name != params[0].name:
        return False
    given = _given(hop.caller.event.payload, receiver.name)
    classes = []
    for one, _ in given:
        if one.cls is None or one.cls.node is None:
            return False
        classes += [one.cls] if one.exact else facts.program.hierarchy.family(one.cls)
    hierarchy, name = facts.program.hierarchy, hop.event.payload.callee.name
    members = [hierarchy.member(cls, name) for cls in classes]
    return bool(members) and all(member and member.owner.node is not owner for member in members)


def _given(edge: Edge, name: str) -> Value:
    return edge.known.get(parameter(name), ())


def _outcome(hop: Hop, test: ir.Expr) -> bool | None:
    """What a test of the function's parameters gives on the caller's arguments, if they decide it."""
    match test:
        case ir.Op(op="not", operands=[operand]):
            return None if (inner := _outcome(hop, operand)) is None else not inner
        case ir.Logic(op=op, operands=operands):
            outcomes, deciding = {_outcome(hop, one) for one in operands}, op == "or"
            return deciding if deciding in outcomes else None if None in outcomes else not deciding
        case ir.Compare(ops=["is" | "is not" | "==" | "!=" as op], operands=[left, ir.Const(value=right)]):
            known = _constants(hop, left)
            if _NOT_NONE in known and right is not None:
                return None
            outcomes = {(one == right) == (op in ("is", "==")) for one in known}
        case _:
            outcomes = {None if one is _NOT_NONE else bool(one) for one in _constants(hop, test)}
    return outcomes.pop() if len(outcomes) == 1 else None


def _constants(hop: Hop, expr: ir.Expr | None) -> list[object]:
    """All that a parameter may be when `expr` reads it. Empty if that is not known."""
    function, caller = hop.function, hop.caller
    if caller is None or not isinstance(expr, ir.Name) or expr.scope is not ir.Scope.LOCAL:
        return []
    bindings = function.bindings.get(expr.name, [])
    if not bindings or not isinstance(bindings[0], ir.Param):
        return []
    if any(one.end <= expr.start for one in bindings[1:]):
        return []
    call = caller.event.node
    if isinstance(call, ir.Call) and caller.event.context.via is None:
        # The caller may be handing on a parameter of its own.
        index = function.params.index(bindings[0]) - (function.owner is not None)
        if handed_on := _constants(caller, argument_of(call, index, expr.name)):
            return handed_on
    found: list[object] = []
    for one, _ in _given(caller.event.payload, expr.name):
        if one.cls is None:
            return []
        is_none = one.cls.name == "types.NoneType"
        found.append(None if is_none else one.detail.value if type(one.detail) is Constant else _NOT_NONE)
    return found
