"""Refuses a function in which an exception could leave a write half done.

The pure version hands its writes back when it returns, so an exception loses them, where the original
keeps them. The two agree only if nothing can be raised once something has been written.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import ExceptionClass, escapes
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.values import constants
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children, walk
from effectlint.purify.containers import SEQUENCES, stores_item
from effectlint.purify.flow import Flow
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.refusal import Refused
from effectlint.purify.tree import Tree, method_call
from effectlint.purify.variables import is_target

_PARTIAL_OPERATORS = frozenset({"/", "//", "%", "**", "<<", ">>"})
_TEXTS = frozenset({"builtins.str", "builtins.bytes"})
_HALF_DONE = "{} may be raised after `{}` is written, and the pure version would lose that write"
_UNSURE = hazards.MAY_FAIL | hazards.UNPROVED


@dataclass(frozen=True, slots=True)
class Failure:
    """`raised` is None for an operation that fails only if it is given a value of the wrong type."""

    event: Event
    raised: ExceptionClass | None


class Failures:
    def __init__(self, tree: Tree, flows: Mapping[Plan, Flow]) -> None:
        self._tree, self._flows, self._facts = tree, flows, tree.facts
        self._escaping: dict[Plan, set[ExceptionClass | None]] = {plan: set() for plan in flows}
        # What may get out of each function. Recursion takes more than one round.
        while self._escaping != (found := {plan: self._leaving(plan) for plan in flows}):
            self._escaping = found

    def at(self, plan: Plan, node: ir.Node) -> Iterator[Failure]:
        """What the node's own operation may raise, whether or not it is caught."""
        if node not in self._flows[plan].before:
            return
        for event in self._tree.events(node):
            is_own = event.node is node and event.context.via is None
            excused = self._flows[plan].ruled_out(node) if is_own and event.kind != events.CALL else ()
            for raised in self._raised(plan, event):
                if str(raised) not in excused:
                    yield Failure(event, raised)

    def escaping(self, plan: Plan) -> set[ExceptionClass | None]:
        return self._escaping[plan]

    def _raised(self, plan: Plan, event: Event) -> Iterator[ExceptionClass | None]:
        variable = plan.mentions.get(event.node)
        if (
            event.kind == events.HAZARD
            and event.payload == hazards.MAY_FAIL
            and variable
            and variable.is_shared
        ):
            return  # That it has a value is checked for the wrapper.
        if event.kind == events.HAZARD and event.payload & hazards.INSERTS and self._has_doubtful_factory:
            yield None
        if event.kind == events.RAISE:
            yield event.payload[0]
        elif event.kind == events.READ and _upsets_its_loop(self._tree, plan, event):
            yield self._facts.program.exception("RuntimeError")
        elif event.kind == events.CALL:
            site = plan.sites.get(event.node) if isinstance(event.node, ir.Call) else None
            if site is not None and site.callee.function is event.payload.callee:
                yield from sorted(self._escaping[site.callee], key=str)
            else:
                yield from self._from_summary(event.payload.callee)
        elif event.kind == events.LATENT or (event.kind == events.HAZARD and event.payload & _UNSURE):
            node = event.context.via[1] if event.context.via else event.node
            name = self._untyped(plan, node, event)
            yield self._facts.program.exception(name) if name else None

    @cached_property
    def _has_doubtful_factory(self) -> bool:
        """Whether a lookup in one of the project's `defaultdict`s may raise, as with no factory at all."""
        return any(
            not (call.args and tree.dotted(call.args[0]).startswith(("builtins.", "collections.")))
            for tree, call in self._tree.project_calls("collections.defaultdict")
        )

    def _from_summary(self, callee: ir.Function) -> Iterator[ExceptionClass | None]:
        facts = self._facts
        yield from sorted(facts.behaviour(callee).raises, key=str)
        for function in self._tree.reached_from(callee):
            for event in facts.events(function):
                if event.kind == events.LATENT or (event.kind == events.HAZARD and event.payload & _UNSURE):
                    name = _partial(event.context.via[1] if event.context.via else event.node)
                    raised = facts.program.exception(name) if name else None
                    if raised is None or escapes(raised, event.context.guards):
                        yield raised

    def _untyped(self, plan: Plan, node: ir.Node, event: Event) -> str | None:
        """What an operation on a value of doubtful type may raise even if the type is the intended one."""
        tree = self._tree
        if event.kind == events.HAZARD and event.payload & hazards.MAY_FAIL:
            if event.context.via is not None:
                return _partial(node) or "TypeError"
            if isinstance(node, ir.Name):
                is_unbound = not tree.value(node) or node.scope is ir.Scope.LOCAL
                return "NameError" if is_unbound else None
            operands = [one for one in children(node) if isinstance(one, ir.Expr)]
            operands += [method[0]] if (method := method_call(node)) else []
            uses_them = isinstance(node, ir.Op | ir.AugAssign | ir.Compare | ir.Attribute | ir.Call)
            if uses_them and any("types.NoneType" in tree.classes(one) for one in operands):
                return "TypeError"
        if isinstance(node, ir.Op | ir.AugAssign) and node in tree.parent:
            left = node.target if isinstance(node, ir.AugAssign) else node.operands[0]
            if node.op == "%" and not isinstance(left, ir.Const) and tree.classes(left) & _TEXTS:
                return "ValueError"
            right = node.value if isinstance(node, ir.AugAssign) else node.operands[-1]
            numbers = constants(tree.value(right))
            if numbers and all(isinstance(one, int | float) and one > 0 for one in numbers):
                return None
        return _partial(node)

    def _leaving(self, plan: Plan) -> set[ExceptionClass | None]:
        found = (one for node in self._flows[plan].before for one in self.at(plan, node))
        return {one.raised for one in found if _gets_out(one)}

    def check(self, plan: Plan) -> list[Failure]:
        """Returns the operations that would lose a write if they were given a value of the wrong type."""
        doubts: list[Failure] = []
        for node, state in self._flows[plan].before.items():
            written = state.written | (plan.changes[node] if node in plan.gradual else set())
            lasting = sorted((one for one in written if one.kind != "local"), key=lambda one: one.name)
            if not lasting and node in plan.changes and self._tree.library_name(node).endswith("heappop"):
                # It finds an empty heap before it writes, but compares the items afterwards.
                doubts += (one for one in self.at(plan, node) if one.raised is None)
            for failure in self.at(plan, node) if lasting else ():
                if failure.raised is None:
                    doubts.append(failure)
                elif _gets_out(failure):
                    raise self._half_done(plan, lasting[0], failure.event, failure.raised)
            if lasting and isinstance(node, ir.Raise | ir.Assert) and not self._tree.events(node):
                raise self._tree.refusal(_HALF_DONE.format("an exception", lasting[0].name), node)
        self._check_finally(plan)
        return doubts

    def _half_done(self, plan: Plan, variable: Variable, event: Event, raised: ExceptionClass) -> Refused:
        tree = self._tree
        write = plan.rebound.get(variable) or plan.containers[variable].node
        chain = self._facts.explain(plan.function, raised, [event])
        last = chain or [tree.step(event.anchor, f"{tree.quote(event.anchor)} may raise {raised}")]
        return Refused(
            _HALF_DONE.format(raised, variable.name), [tree.step(write, f"writes {variable.name}"), *last]
        )

    def _check_finally(self, plan: Plan) -> None:
        for statement in walk(*plan.function.body):
            for node in walk(*statement.final) if isinstance(statement, ir.Try) else ():
                site = plan.sites.get(node) if isinstance(node, ir.Call) else None
                variable = plan.mentions.get(node)
                is_rebound = variable in plan.rebound and is_target(self._tree, node)
                if is_rebound or node in plan.changes or (site and site.written):
                    reason = "it writes in a `finally` block, when it may be too late to hand the write back"
                    raise self._tree.refusal(reason, self._tree.statement_of(node))


def _upsets_its_loop(tree: Tree, plan: Plan, read: Event) -> bool:
    """Whether it is a step of a loop over a container that notices when items come or go, and they may."""
    if not isinstance(read.node, ir.For | ir.Clause) or read.node not in tree.parent:
        return False
    loop = read.node if isinstance(read.node, ir.For) else tree.parent[read.node]
    return any(
        loop.start <= operation.start < loop.end and not stores_item(tree, operation)
        for one in plan.containers.values()
        if one.class_name not in SEQUENCES and read.payload.parent in one.locations
        for operation in one.operations
    )


def _gets_out(failure: Failure) -> bool:
    return failure.raised is None or escapes(failure.raised, failure.event.context.guards)


def _partial(node: ir.Node) -> str | None:
    """What the operation raises for some values of the right type."""
    match node:
        case ir.Raise():
            return "BaseException"
        case ir.Subscript(index=ir.Op(op="slice")):
            return None
        case ir.Subscript():
            return "LookupError"
        case ir.Op(op="%", operands=[ir.Const(value=str()), _]):
            return None
        case ir.Op(operands=[_, ir.Const(value=int(number))]) if number > 0:
            return None
        case ir.Op() | ir.AugAssign() if node.op in _PARTIAL_OPERATORS:
            return "ZeroDivisionError"
    return None
