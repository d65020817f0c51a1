"""Which assignments to a function's locals nothing reads: one backward pass over its statements."""

from __future__ import annotations

from typing import NamedTuple

from effectlint.algebra import hazards
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children
from effectlint.rules.support.structure import Loop

_UNSURE = hazards.GUESSED | hazards.REPLACEABLE | hazards.UNPROVED


class _Exits(NamedTuple):
    """The variables that are live where each kind of exit leads, as bits."""

    raised: int = 0
    returned: int = 0
    broke: int = 0
    continued: int = 0


def may_swallow(facts: Facts, function: ir.Function, statement: ir.With) -> bool:
    """Whether the code after a `with` may run although its body has raised."""
    return (
        statement in facts.record(function).suppressing  # side: a manager that swallows
        or any(facts.hazards(function, item) & _UNSURE for item in statement.items)
    )


def target_names(target: ir.Expr) -> list[ir.Name]:
    """The variables that an assignment to the target binds."""
    if type(target) is ir.Starred:
        return target_names(target.value)
    if type(target) is ir.Display:
        return [name for item in target.items for name in target_names(item)]
    return [target] if type(target) is ir.Name else []


class Liveness:
    """Of plain reads only: `frames` knows what else can see a local. Any statement may raise."""

    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self._facts, self._function = facts, function
        self._bits = {name: 1 << index for index, name in enumerate(function.bindings)}
        self._uses: dict[ir.Node, int] = {}
        self._is_recording = True
        # The reads of each variable, `del` and `+=` included.
        self.reads: dict[str, list[ir.Name]] = {}
        # The assignments whose targets are all locals that no path reads, last first.
        self.dead: list[ir.Assign | ir.AugAssign] = []
        # The variables that are live after each loop and each dead assignment.
        self._after: dict[ir.Stmt, int] = {}
        self._block(function.body, 0, _Exits())

    def is_live_after(self, statement: ir.Stmt, name: str) -> bool:
        return bool(self._after[statement] & self._bits.get(name, 0))

    def _used(self, node: ir.Node | None) -> int:
        """The variables that an expression, a pattern or a simple statement reads."""
        if node is None:
            return 0
        if (bits := self._uses.get(node)) is None:
            bits, stack = 0, [node]
            while stack:
                part = stack.pop()
                if type(part) is ir.Name:
                    if part.scope is ir.Scope.LOCAL:
                        bits |= self._bits.get(part.name, 0)
                        self.reads.setdefault(part.name, []).append(part)
                elif type(part) is ir.Attribute:
                    stack.append(part.value)
                elif type(part) is not ir.Const:
                    stack += _read_parts(part)
            self._uses[node] = bits
        return bits

    def _bound(self, target: ir.Expr) -> int:
        names = (name for name in target_names(target) if name.scope is ir.Scope.LOCAL)
        return sum({self._bits.get(name.name, 0) for name in names})

    def _stored(self, target: ir.Expr, live: int) -> int:
        """Goes back over one target. `a, a.b = …` reads the new `a`, which counts as reading the old one."""
        if type(target) is ir.Name:
            return live & ~self._bits.get(target.name, 0) if target.scope is ir.Scope.LOCAL else live
        live &= ~self._bound(target)
        for part in _target_reads(target):
            live |= self._used(part)
        return live

    def _block(self, block: list[ir.Stmt], live: int, exits: _Exits) -> int:
        for statement in reversed(block):
            live = self._statement(statement, live | exits.raised, exits)
        return live | exits.raised

    def _statement(self, statement: ir.Stmt, live: int, exits: _Exits) -> int:
        match statement:
            case ir.Assign(value=None):
                target = statement.targets[0]
                return live if type(target) is ir.Name else live | self._used(target)
            case ir.Assign():
                self._note(statement, statement.targets, live)
                for target in reversed(statement.targets):
                    live = self._stored(target, live)
                return live | self._used(statement.value)
            case ir.AugAssign():
                self._note(statement, [statement.target], live)
            case ir.If():
                before = self._block(statement.orelse, live, exits)
                for arm in reversed(statement.arms):
                    before |= self._block(arm.body, live, exits) | self._used(arm.test)
                return before
            case ir.Return():
                live = exits.returned
            case ir.Raise():
                live = 0
            case ir.Jump():
                return exits.broke if statement.kind == "break" else exits.continued
            case ir.For() | ir.While():
                return self._loop(statement, live, exits)
            case ir.Try():
                return self._try(statement, live, exits)
            case ir.With():
                return self._with(statement, live, exits)
            case ir.Match():
                before = live
                for case in reversed(statement.cases):
                    before |= self._block(case.body, live, exits)
                    before |= self._used(case.guard) | self._used(case.pattern)
                return before | self._used(statement.subject)
        return live | self._used(statement)

    def _note(self, statement: ir.Assign | ir.AugAssign, targets: list[ir.Expr], live: int) -> None:
        if self._is_recording and all(_is_local(one) and not self._bound(one) & live for one in targets):
            self.dead.append(statement)
            self._after[statement] = live

    def _loop(self, loop: Loop, live: int, exits: _Exits) -> int:
        is_endless = isinstance(loop, ir.While) and type(loop.test) is ir.Const and bool(loop.test.value)
        head = self._block(loop.orelse, live, exits) if loop.orelse or not is_endless else 0
        head |= self._used(loop.test) if isinstance(loop, ir.While) else 0
        # One pass finds what is live at the head. A second takes that round the loop, to record the body.
        was_recording, self._is_recording = self._is_recording, False
        entry = self._block(loop.body, head, exits._replace(broke=live, continued=head))
        head |= self._stored(loop.target, entry) if isinstance(loop, ir.For) else entry
        self._is_recording = was_recording
        if was_recording:
            self._after[loop] = live
            self._block(loop.body, head, exits._replace(broke=live, continued=head))
        return head | (self._used(loop.iterable) if isinstance(loop, ir.For) else 0)

    def _try(self, statement: ir.Try, live: int, exits: _Exits) -> int:
        if statement.final:
            # Every way out leads through `finally`, and from there on to any of them.
            onward = live | exits.returned | exits.broke | exits.continued
            live = self._block(statement.final, onward, exits)
            exits = _Exits(live, live, live, live)
        caught = 0
        for handler in reversed(statement.handlers):
            # After one `except*`, the next may run too.
            inner = exits._replace(raised=exits.raised | caught) if statement.is_star else exits
            caught |= self._block(handler.body, live, inner) | self._used(handler.type)
        finished = self._block(statement.orelse, live, exits)
        return self._block(statement.body, finished, exits._replace(raised=exits.raised | caught))

    def _with(self, statement: ir.With, live: int, exits: _Exits) -> int:
        if may_swallow(self._facts, self._function, statement):
            exits = exits._replace(raised=exits.raised | live)
        live = self._block(statement.body, live, exits)
        for item in reversed(statement.items):
            live = live if item.target is None else self._stored(item.target, live)
            live |= self._used(item.manager) | exits.raised
        return live


def _is_local(target: ir.Expr) -> bool:
    if type(target) is ir.Display:
        return all(map(_is_local, target.items))
    if type(target) is ir.Starred:
        return _is_local(target.value)
    return type(target) is ir.Name and target.scope is ir.Scope.LOCAL


def _target_reads(target: ir.Expr) -> list[ir.Expr]:
    if type(target) is ir.Display:
        return [part for item in target.items for part in _target_reads(item)]
    if type(target) is ir.Starred:
        return _target_reads(target.value)
    return [] if type(target) is ir.Name else [target]


_BINDERS = (ir.Bind, ir.Pattern, ir.Imported, ir.Define, ir.DefineClass, ir.TypeAlias)


def _read_parts(node: ir.Node) -> list[ir.Node]:
    """Its children without the names that it binds, which it may not get to."""
    parts = children(node)
    if isinstance(node, _BINDERS):
        return [part for part in parts if part is not node.target]
    return parts
