"""Which locals of a function something other than its own plain reads may see."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.inference.facts import Facts
from effectlint.inference.surveys import survey
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk
from effectlint.rules.support.evaluation import parts_of
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.spelling import nodes_naming
from effectlint.rules.support.structure import contains

_READ_THE_FRAME = frozenset({"locals", "eval", "exec", "breakpoint"})
_READ_IT_WITHOUT_ARGUMENTS = frozenset({"vars", "dir"})
_FRAME_ATTRIBUTES = frozenset({"locals", "f_locals", "_getframe", "currentframe", "set_trace"})
_IN_TRACEBACKS = ("tb_frame", "walk_tb", "capture_locals", "show_locals")
_IN_GENERATORS = ("gi_frame", "cr_frame", "ag_frame", "getgeneratorlocals", "getcoroutinelocals")
_WORD = re.compile(r"[^\W\d]\w*")


class Frame:
    """The limits of the assumption `no-hidden-frames`, for one function. Get it from `frame_of`."""

    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self._facts, self._function = facts, function

    @cached_property
    def is_exposed(self) -> bool:
        """Whether all its locals may be looked at, so that none may be added, removed or changed."""
        function, facts = self._function, self._facts
        if facts.marks.of.get(function, 0) & hazards.READS_FRAMES:  # side: a callee inspects frames
            return True
        if self._is_seen_from_outside():  # side: a traceback or a suspended frame is inspected
            return True
        return any(_reads_frame(node) for node in self._nodes)

    def _is_seen_from_outside(self) -> bool:
        """Whether its file looks into tracebacks and it may raise, or into generators and it is one."""
        function, facts = self._function, self._facts
        file = facts.unit_of(function).name
        tracebacks, suspended = (file in _inspecting(facts, one) for one in (_IN_TRACEBACKS, _IN_GENERATORS))
        bits = facts.marks.of.get(function, 0)
        may_raise = bits & (hazards.MAY_FAIL | hazards.UNKNOWN) or bits >> hazards.COUNT
        return bool(
            (tracebacks and may_raise) or (suspended and (function.is_generator or function.is_async))
        )

    def is_named(self, name: str) -> bool:
        """Whether something may look the local up by its name, as pandas does for `query("a > @limit")`."""
        return (
            _is_dunder(name)  # side: a dunder local
            or name in self._words  # side: named in a string
        )

    def has_unseen_uses(self, name: str) -> bool:
        """Whether more than its plain reads may get at its value. A word that is only printed is no use."""
        return (
            self.is_exposed
            or _is_dunder(name)
            or name in self._in_annotations  # side: an annotation reads it
            or name in self._words_for_unseen_code  # side: a library is told its name
        )

    @cached_property
    def _words_for_unseen_code(self) -> set[str]:
        facts, function, unseen = self._facts, self._function, hazards.UNKNOWN | hazards.UNTESTED
        words = self._words_of(one for one in self._calls if facts.hazards(function, one) & unseen)
        return words.intersection(function.bindings)

    def is_captured(self, name: str) -> bool:
        """Whether an inner function, a lambda or a generator expression may use it, at any time."""
        return name in self._cells

    def is_observable(self, name: str) -> bool:
        return (
            self.is_captured(name)  # side: read by a closure
            or self.is_named(name)
            or name in self._in_annotations  # side: named in an annotation
            or name == self._receiver  # side: `super()` reads it
            or self.is_exposed
        )

    @cached_property
    def _receiver(self) -> str | None:
        params = self._function.params
        has_super = any(type(node) is ir.Name and node.name == "super" for node in self._nodes)
        return params[0].name if params and has_super else None

    @cached_property
    def _in_annotations(self) -> set[str]:
        found: list[ir.Expr | None] = []
        for statement in statements(self._function.body):
            if isinstance(statement, ir.Assign):
                found.append(statement.annotation)
            elif isinstance(statement, ir.Define):
                found += [statement.function.returns, *(one.annotation for one in statement.function.params)]
        parts = [part for one in found if one is not None for part in parts_of(one)]
        quoted = (part.value for part in parts if type(part) is ir.Const and isinstance(part.value, str))
        return {part.name for part in parts if type(part) is ir.Name}.union(*map(_WORD.findall, quoted))

    @cached_property
    def _cells(self) -> frozenset[str]:
        return frozenset(self._function.cells)

    @cached_property
    def _nodes(self) -> list[ir.Node]:
        return list(_with_inner_expressions(self._function))

    @cached_property
    def _calls(self) -> list[ir.Call]:
        return [node for node in self._nodes if type(node) is ir.Call]

    @cached_property
    def _words(self) -> set[str]:
        return self._words_of(self._calls)

    def _words_of(self, calls: Iterable[ir.Call]) -> set[str]:
        """The words of the strings that go into the calls, at once or by way of a variable."""
        words: set[str] = set()
        passed: set[str] = set()
        for call in calls:
            for argument in call.args:
                self._collect(argument, words, passed)
        for name in list(passed):
            for binder in self._function.bindings.get(name, ()):
                if isinstance(binder, ir.Assign | ir.AugAssign) and binder.value is not None:
                    self._collect(binder.value, words, set())
        return words

    @staticmethod
    def _collect(root: ir.Expr, words: set[str], names: set[str]) -> None:
        for node in walk(root):
            if type(node) is ir.Const and isinstance(node.value, str):
                words.update(_WORD.findall(unicodedata.normalize("NFKC", node.value)))
            elif type(node) is ir.Name:
                names.add(node.name)


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


@survey
def _inspecting(facts: Facts, words: tuple[str, ...]) -> frozenset[str]:
    """The modules that use one of the words, or that call a function which does."""
    found: set[str] = set()
    for unit in facts.program.units:
        for node in nodes_naming(unit, words):
            users = (one for one in unit.module.functions if one.kind == "def" and contains(one, node))
            callers = (caller for one in users for caller in facts.graph.callers(one))
            found.update([unit.name], (facts.unit_of(one).name for one in callers))
    return frozenset(found)


def _with_inner_expressions(function: ir.Function) -> Iterator[ir.Node]:
    for node in walk(*function.body):
        yield node
        if type(node) is ir.Lambda or type(node) is ir.Generator:
            yield from _with_inner_expressions(node.function)


def _reads_frame(node: ir.Node) -> bool:
    """By its spelling, which also covers what the inference cannot resolve, such as `run = eval`."""
    if type(node) is ir.Name:
        return node.name in _READ_THE_FRAME and node.scope is not ir.Scope.LOCAL
    if type(node) is ir.Call and type(node.func) is ir.Name:
        is_bare = all(type(argument) is ir.Starred for argument in node.args)
        return is_bare and node.func.name in _READ_IT_WITHOUT_ARGUMENTS
    return type(node) is ir.Attribute and node.name in _FRAME_ATTRIBUTES


def frame_of(facts: Facts, function: ir.Function) -> Frame:
    return per_function(facts, function, Frame)
