"""How many items a generator produces."""

from __future__ import annotations

from dataclasses import dataclass, field

from effectlint.algebra import hazards
from effectlint.algebra.cardinality import Card
from effectlint.inference.marks import HAZARDS
from effectlint.inference.program.circles import CircularMemo
from effectlint.inference.spans import Spans
from effectlint.inference.values import Constant, Length, Suspended
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children, walk

# The numbers of items so far on the paths that lead to a point. 2 stands for any more than 1.
Counts = frozenset[int]
_NONE: Counts = frozenset()
_ANY: Counts = frozenset({0, 1, 2})


def _plus(counts: Counts, more: Counts) -> Counts:
    return frozenset(min(one + other, 2) for one in counts for other in more)


@dataclass(slots=True)
class _Exits:
    returned: Counts = _NONE
    raised: Counts = _NONE
    broke: Counts = _NONE
    continued: Counts = _NONE
    # A loop that never ends is seen to yield for ever.
    stuck: set[int] = field(default_factory=set)


class Yields:
    def __init__(self, spans: Spans) -> None:
        self.spans = spans
        self.counts = CircularMemo(self._counts, (_ANY, _ANY))

    def of(self, function: ir.Function, *, if_it_finishes: bool = False) -> Card:
        finished, interrupted = self.counts(function)
        return Card.covering(finished if if_it_finishes and finished else finished | interrupted)

    def _counts(self, function: ir.Function) -> tuple[Counts, Counts]:
        """When it runs to its end, and when it raises or never ends."""
        counter = _Counter(self, function)
        end = counter.block(function.body, frozenset({0}))
        return end | counter.exits.returned, counter.exits.raised | frozenset(counter.exits.stuck)

    def items(self, function: ir.Function, iterable: ir.Expr) -> Counts:
        """How many items an iterable gives, when iterating it does not raise."""
        if isinstance(iterable, ir.Display) and not any(
            isinstance(one, ir.Starred) for one in iterable.items
        ):
            size = min(len(iterable.items), 2)
            # Equal items of a set or a dict count once.
            return frozenset({size} if iterable.kind in ("list", "tuple") else {min(size, 1), size})
        values = self.spans.record(function).values
        match iterable:
            case ir.Call(func=ir.Name(name="range"), args=[ir.Const(value=int(size))]):
                if all(str(one.cls) == "range" for one, _ in values.get(iterable, ())):
                    return frozenset({max(0, min(size, 2))})
        found = _NONE
        for one, _ in values.get(iterable, ()):
            detail = one.detail
            if one.basis & (hazards.GUESSED | hazards.REPLACEABLE):
                return _ANY
            if type(detail) is Suspended:
                finished, interrupted = self.counts(detail.function)
                # What it yields before it raises is given too.
                most = max(finished, default=-1)
                whole = finished | {count for count in interrupted if count > most}
                # One that is not made on the spot may have been consumed in part.
                found |= (
                    whole
                    if isinstance(iterable, ir.Call | ir.Generator) and self._is_new(function, iterable)
                    else frozenset(range(max(whole, default=0) + 1))
                )
            elif type(detail) is Length:
                found |= {min(detail.count, 2)}
            elif type(detail) is Constant and isinstance(detail.value, str | bytes):
                found |= {min(len(detail.value), 2)}
            else:
                return _ANY
        return found or _ANY

    def _is_new(self, function: ir.Function, call: ir.Expr) -> bool:
        places = [place for _, place in self.spans.record(function).values[call]]
        return all(place and isinstance(place.origin, tuple) and place.origin[0] is call for place in places)


class _Counter:
    def __init__(self, yields: Yields, function: ir.Function) -> None:
        self._yields, self._function = yields, function
        self._record = yields.spans.record(function)
        self.exits = _Exits()

    def block(self, block: list[ir.Stmt], counts: Counts) -> Counts:
        for statement in block:
            if not counts:
                break
            counts = self._statement(statement, counts)
            if statement in self._record.stops:
                return _NONE
        return counts

    def _may_raise(self, node: ir.Node, only_itself: bool = False) -> bool:
        spans = self._yields.spans
        found = [one for one in spans.events(self._function, node) if not only_itself or one.anchor is node]
        bits = spans.bits(found, node.start)
        return bool(
            (bits & ~HAZARDS and spans.effect(self._function, node, found, with_reads=False).raises)
            or bits & hazards.UNKNOWN
        )

    def _part(self, node: ir.Node | None, counts: Counts) -> Counts:
        """A simple statement, or the header of a compound one."""
        if node is None:
            return counts
        after = self._expression(node, counts)
        if self._may_raise(node):
            self.exits.raised |= counts | (after if _yields_before_end(node) else _NONE)
        return after

    def _expression(self, node: ir.Node, counts: Counts) -> Counts:
        if isinstance(node, ir.Choice):
            counts = self._expression(node.test, counts)
            return self._expression(node.then, counts) | self._expression(node.otherwise, counts)
        if isinstance(node, ir.Comprehension) and node.kind == "generator":
            each = frozenset({1})
            for clause in reversed(node.clauses):
                each = _repeated(
                    self._yields.items(self._function, clause.iterable),
                    each | ({0} if clause.tests else _NONE),
                )
            return _plus(counts, each)
        skipped = _NONE
        for index, child in enumerate(children(node)):
            if index and isinstance(node, ir.Logic | ir.Compare | ir.Assert):
                skipped |= counts
            counts = self._expression(child, counts)
        if isinstance(node, ir.Suspend) and node.kind != "await":
            is_many = node.kind == "yield from" and node.value is not None
            counts = _plus(
                counts,
                self._yields.items(self._function, node.value) if is_many and node.value else frozenset({1}),
            )
        return counts | skipped

    def _statement(self, statement: ir.Stmt, counts: Counts) -> Counts:
        exits = self.exits
        match statement:
            case ir.If():
                end = _NONE
                for arm in statement.arms:
                    counts = self._part(arm.test, counts)
                    is_known = isinstance(arm.test, ir.Const)
                    holds = isinstance(arm.test, ir.Const) and bool(arm.test.value)
                    end |= self.block(arm.body, _NONE if is_known and not holds else counts)
                    counts = _NONE if holds else counts
                return end | self.block(statement.orelse, counts)
            case ir.For() | ir.While():
                return self._loop(statement, counts)
            case ir.Try():
                return self._try(statement, counts)
            case ir.With():
                for item in statement.items:
                    counts = self._part(item, counts)
                outer, exits.raised = exits.raised, _NONE
                end = self.block(statement.body, counts)
                swallowed = exits.raised if statement in self._record.suppressing else _NONE
                exits.raised |= outer | (end if any(map(self._may_raise, statement.items)) else _NONE)
                return end | swallowed
            case ir.Match():
                counts = self._part(statement.subject, counts)
                ends = [
                    self.block(case.body, self._part(case.guard, self._part(case.pattern, counts)))
                    for case in statement.cases
                ]
                last = statement.cases[-1]
                is_total = last.guard is None and last.pattern.kind == "capture" and not last.pattern.parts
                return _NONE.union(*ends, _NONE if is_total else counts)
            case ir.Jump(kind="break"):
                exits.broke |= counts
            case ir.Jump():
                exits.continued |= counts
            case ir.Return():
                exits.returned |= self._part(statement, counts)
            case ir.Raise():
                exits.raised |= self._part(statement, counts)
            case _:
                return self._part(statement, counts)
        return _NONE

    def _loop(self, loop: ir.For | ir.While, counts: Counts) -> Counts:
        exits = self.exits
        outer = exits.broke, exits.continued
        exits.broke = _NONE
        if isinstance(loop, ir.For):
            counts = self._part(loop.iterable, counts)
            rounds = self._yields.items(self._function, loop.iterable)
        else:
            rounds = _NONE if isinstance(loop.test, ir.Const) and loop.test.value else _ANY
        finished = _NONE
        # The counts stop at 2, so a few rounds reach all that any number of them can.
        for number in range(5):
            if isinstance(loop, ir.While):
                counts = self._part(loop.test, counts)
            elif self._may_raise(loop, only_itself=True) or self._may_raise(loop.target):
                exits.raised |= counts
            if min(number, 2) in rounds:
                finished |= counts
            if rounds and number >= max(rounds) and max(rounds) < 2:
                break
            exits.continued = _NONE
            counts = self.block(loop.body, counts)
            counts |= exits.continued
        if isinstance(loop, ir.While):
            exits.stuck |= counts if not rounds else _NONE
        broke = exits.broke
        exits.broke, exits.continued = outer
        return broke | self.block(loop.orelse, finished)

    def _try(self, statement: ir.Try, counts: Counts) -> Counts:
        outer, self.exits = self.exits, _Exits(stuck=self.exits.stuck)
        inner = self.exits
        end = self.block(statement.body, counts)
        # A handler may catch what no summary lists, such as an exception thrown in at a `yield`.
        interrupted = inner.raised | counts | end
        if statement.handlers and not self._may_raise(statement):
            inner.raised = _NONE
        end = self.block(statement.orelse, end)
        for handler in statement.handlers:
            end |= self.block(handler.body, interrupted)
        self.exits = outer
        for kind in ("returned", "raised", "broke", "continued"):
            after = self.block(statement.final, getattr(inner, kind))
            setattr(outer, kind, getattr(outer, kind) | after)
        return self.block(statement.final, end)


def _repeated(rounds: Counts, each: Counts) -> Counts:
    twice = _plus(each, each)
    return _NONE.union(*((frozenset({0}), each, twice)[number] for number in rounds))


def _yields_before_end(node: ir.Node) -> bool:
    """Whether something in it may still raise after it has yielded."""
    value = node.value if isinstance(node, ir.Eval) else None
    if isinstance(value, ir.Suspend) and value.kind == "yield":
        return any(isinstance(one, ir.Suspend) for one in walk(*children(value)))
    return True
