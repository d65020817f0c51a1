"""Follows a function's control flow, and notes what has happened to the state at each operation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from effectlint.ir import nodes as ir
from effectlint.ir.walk import children, walk
from effectlint.purify.certainties import Certainties, Certainty
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.rounds import Rounds
from effectlint.purify.state import State, join
from effectlint.purify.tree import Tree, inside
from effectlint.purify.variables import is_target


class Flow:
    def __init__(self, tree: Tree, plan: Plan, invariants: frozenset[Certainty] = frozenset()) -> None:
        self._tree, self._plan = tree, plan
        self._certainties = Certainties(tree, invariants)
        # A jump through `finally` is not followed, so nothing is taken as certain in such a function.
        self._is_plain = not any(isinstance(one, ir.Try) and one.final for one in walk(*plan.function.body))
        self._loops: list[tuple[list[State], list[State]]] = []
        self._watchers: list[list[State]] = []
        self._heads: dict[ir.Node, State | None] = {}
        #: The state just before each node's own operation, which comes after those of its parts.
        self.before: dict[ir.Node, State] = {}
        #: The variables whose value at the call may be read, or given back.
        self.needed: set[Variable] = set()
        end = self._block(plan.function.body, State())
        self.falls_through = end is not None
        self._leave(end)
        # Code that never runs is translated with the rest, so the names that it uses must exist.
        for node in walk(*plan.function.body):
            if node not in self.before and isinstance(node, ir.Expr) and not is_target(tree, node):
                self._read(self._used_by(node), State())

    def ruled_out(self, node: ir.Node) -> tuple[str, ...]:
        """What it cannot raise, as the key, the item or the divisor that it needs is certain to be there."""
        if not self._certainties.excuses(node, self.before[node].known):
            return ()
        if isinstance(node, ir.Op | ir.AugAssign):
            return ("ZeroDivisionError",)
        return ("LookupError", "KeyError", "IndexError", *["ValueError"] * isinstance(node, ir.Call))

    def _leave(self, state: State | None) -> None:
        if state is not None:
            self.needed.update(set(self._plan.outputs) - state.assigned)

    def _note(self, node: ir.Node, state: State) -> None:
        self.before[node] = join(self.before.get(node), state) or state
        for watcher in self._watchers:
            watcher.append(state)

    @contextmanager
    def _watching(self, start: State) -> Iterator[list[State]]:
        """Collects the states in which the block may be left by an exception."""
        self._watchers.append([start])
        yield self._watchers[-1]
        self._watchers.pop()

    def _learn(self, state: State, found: Iterable[Certainty]) -> State:
        return replace(state, known=state.known.union(found)) if self._is_plain else state

    # Expressions

    def _read(self, found: Iterable[Variable | None], state: State) -> None:
        self.needed.update(one for one in found if one is not None and one not in state.assigned)

    def _used_by(self, node: ir.Node) -> Iterator[Variable | None]:
        """The variables that the node names, passes to a callee, or captures."""
        for part in [
            node,
            *(inside(*node.function.body) if isinstance(node, ir.Lambda | ir.Generator) else ()),
        ]:
            yield self._plan.mentions.get(part)
            if isinstance(part, ir.Call) and part in self._plan.sites:
                yield from self._plan.sites[part].callee.inputs

    def _operate(self, node: ir.Node, state: State) -> State:
        """Carries out the node's own operation."""
        plan = self._plan
        self._note(node, state)
        written = set(plan.changes.get(node, ()))
        if isinstance(node, ir.Call) and (site := plan.sites.get(node)):
            self._read(site.callee.inputs, state)
            written.update(site.written)
            state = State(state.assigned | (written & plan.rebound.keys()), state.written)
        if state.known:
            state = replace(state, known=self._certainties.surviving(node, state.known))
        if written:
            state = replace(state, written=state.written | written)
            for watcher in self._watchers:
                watcher.append(state)
        return self._learn(state, self._certainties.from_success(node))

    def _evaluate(self, node: ir.Node | None, state: State) -> State:
        if node is None:
            return state
        if isinstance(node, ir.Logic | ir.Choice):
            return self._operate(node, join(*self._branch(node, state)) or state)
        if isinstance(node, ir.Comprehension):
            return self._operate(node, self._clauses(node, 0, state))
        if isinstance(node, ir.Bind):
            return self._store(node.target, self._evaluate(node.value, state))
        if not isinstance(node, ir.Call):  # its callee reads once the arguments are evaluated
            self._read(self._used_by(node), state)
        for index, child in enumerate(children(node)):
            after = self._evaluate(child, state)
            # A chain of comparisons may stop after any link.
            state = (join(state, after) if isinstance(node, ir.Compare) and index > 1 else None) or after
        return self._operate(node, state)

    def _branch(self, test: ir.Expr, state: State | None) -> tuple[State | None, State | None]:
        """The states after the test has come out true, and false."""
        if state is None:
            return None, None
        match test:
            case ir.Const(value=value):
                return (state, None) if value else (None, state)
            case ir.Op(op="not", operands=[operand]):
                true, false = self._branch(operand, state)
                self._note(test, join(true, false) or state)
                return false, true
            case ir.Logic(op=op):
                left: list[State | None] = []
                going: State | None = state
                for operand in test.operands:
                    going, stopped = self._branch(operand, going)[:: 1 if op == "and" else -1]
                    left.append(stopped)
                self._note(test, join(going, *left) or state)
                return (going, join(*left)) if op == "and" else (join(*left), going)
            case ir.Choice():
                arms = map(self._branch, (test.then, test.otherwise), self._branch(test.test, state))
                trues, falses = zip(*arms, strict=True)
                self._note(test, join(*trues, *falses) or state)
                return join(*trues), join(*falses)
        after, shown = self._evaluate(test, state), self._certainties.from_test
        return self._learn(after, shown(test, True)), self._learn(after, shown(test, False))

    def _store(self, target: ir.Expr | None, state: State) -> State:
        if target is None:
            return state
        if isinstance(target, ir.Display | ir.Starred):
            self._note(target, state)
            for part in target.items if isinstance(target, ir.Display) else [target.value]:
                state = self._store(part, state)
            return state
        if isinstance(target, ir.Name) or target in self._plan.mentions:
            return self._rebind(target, state)
        return self._evaluate(target, state)

    def _rebind(self, target: ir.Expr, state: State) -> State:
        name = target.name if isinstance(target, ir.Name) else None
        variable = {self._plan.mentions.get(target)} & self._plan.rebound.keys()
        rebound = frozenset(filter(None, variable))
        known = frozenset(one for one in state.known if name not in one.names)
        return State(state.assigned | rebound, state.written | rebound, known)

    def _clauses(self, node: ir.Comprehension, index: int, state: State) -> State:
        if index == len(node.clauses):
            return self._evaluate(node.element, state)
        clause = node.clauses[index]
        head = self._evaluate(clause.iterable, state)
        while True:
            going: State | None = self._store(clause.target, self._operate(clause, head))
            skipped = []
            for test in clause.tests:
                going, failed = self._branch(test, going)
                skipped.append(failed)
            again = join(head, *skipped, going and self._clauses(node, index + 1, going)) or head
            if again == head:
                return head
            head = again

    # Statements

    def _block(self, block: list[ir.Stmt], state: State | None) -> State | None:
        for statement in block:
            state = state and self._statement(statement, state)
        return state

    def _statement(self, node: ir.Stmt, state: State) -> State | None:
        match node:
            case ir.Assign():
                state = self._evaluate(node.value, state)
                for target in node.targets if node.value else ():
                    state = self._store(target, state)
                return self._learn(state, self._certainties.from_assignment(node, state.known))
            case ir.AugAssign():
                return self._learn(
                    self._augmented(node, state), self._certainties.from_assignment(node, state.known)
                )
            case ir.If():
                ends = []
                rest: State | None = state
                for arm in node.arms:
                    taken, rest = self._branch(arm.test, rest)
                    ends.append(self._block(arm.body, taken))
                return join(*ends, self._block(node.orelse, rest))
            case ir.While() | ir.For():
                return self._loop(node, state)
            case ir.Try():
                return self._try(node, state)
            case ir.With():
                return self._with(node, state)
            case ir.Match():
                return self._match(node, state)
            case ir.Jump():
                self._loops[-1][node.kind == "continue"].append(state)
                return None
            case ir.Assert():
                # `python -O` skips it.
                passed, failed = self._branch(node.test, state)
                if failed is not None:
                    self._note(node, self._evaluate(node.message, failed))
                return join(state, passed)
        state = self._evaluate(node, state)
        for part in walk(node):
            if isinstance(part, ir.Name) and is_target(self._tree, part):
                state = self._rebind(part, state)
        if isinstance(node, ir.Return):
            self._leave(state)
        return None if isinstance(node, ir.Return | ir.Raise) else state

    def _augmented(self, node: ir.AugAssign, state: State) -> State:
        target = node.target
        loaded = self._evaluate(target, state)
        # The store comes last. It cannot fail where the load has not.
        state = replace(loaded, written=loaded.written - (self._stored_by(target) - state.written))
        state = self._operate(node, self._evaluate(node.value, state))
        if isinstance(target, ir.Name) or target in self._plan.mentions:
            return self._rebind(target, state)
        return replace(state, written=state.written | loaded.written)

    def _stored_by(self, target: ir.Expr) -> set[Variable]:
        """The containers that only the store of `x[i] += …` changes: not the load, nor a call in `i`."""
        plan = self._plan
        others = [one for one in walk(target) if one is not target]
        if any(one in plan.changes or one in plan.sites for one in others):
            return set()
        found = plan.changes.get(target, set())
        return {one for one in found if plan.containers[one].class_name != "collections.defaultdict"}

    def _loop(self, node: ir.While | ir.For, state: State) -> State | None:
        each_round: set[Certainty] = set()
        if isinstance(node, ir.For):
            state = self._evaluate(node.iterable, state)
            each_round = Rounds(self._tree, self._certainties, state.known).of(node)
        # Starting from what an earlier visit found keeps nested loops from taking exponential time.
        head = join(state, self._heads.get(node)) or state
        while True:
            if isinstance(node, ir.For):
                advanced = self._store(node.target, self._operate(node, head))
                entered, ended = join(self._learn(advanced, each_round)), join(head)
            else:
                entered, ended = self._branch(node.test, head)
            self._loops.append(([], []))
            end = self._block(node.body, entered)
            breaks, continues = self._loops.pop()
            again = self._heads[node] = join(head, end, *continues) or head
            if again == head:
                return join(self._block(node.orelse, ended), *breaks)
            head = again

    def _try(self, node: ir.Try, state: State) -> State | None:
        with self._watching(state) as anywhere:
            with self._watching(state) as in_body:
                end = self._block(node.body, state)
            caught = join(*in_body) or state
            ends = [self._block(node.orelse, end)]
            for handler in node.handlers:
                entered = self._store(handler.target, self._evaluate(handler.type, caught))
                ends.append(self._block(handler.body, entered))
        if node.final:
            self._block(node.final, join(*anywhere, *ends))
        return self._block(node.final, join(*ends))

    def _with(self, node: ir.With, state: State) -> State | None:
        with self._watching(state) as anywhere:
            for item in node.items:
                state = self._store(item.target, self._operate(item, self._evaluate(item.manager, state)))
            end = self._block(node.body, state)
        leaving = join(end, *anywhere) or state
        for item in node.items:
            self._note(item, leaving)
        suppressing = self._tree.facts.record(self._plan.function).suppressing
        return end if suppressing.isdisjoint([node, *node.items]) else leaving

    def _match(self, node: ir.Match, state: State) -> State | None:
        rest: State | None = self._evaluate(node.subject, state)
        ends = []
        for case in node.cases:
            if rest is None:
                break
            self._note(node, rest)
            matched = rest
            for part in walk(case.pattern):
                if isinstance(part, ir.Pattern):
                    self._note(part, matched)
                    for expr in part.exprs:
                        matched = self._evaluate(expr, matched)
                    matched = self._store(part.target, matched)
            taken, failed = self._branch(case.guard, matched) if case.guard else (matched, None)
            ends.append(self._block(case.body, taken))
            is_certain = case.pattern.kind == "capture" and not case.pattern.parts
            rest = join(None if is_certain else rest, failed)
        return join(*ends, rest)
