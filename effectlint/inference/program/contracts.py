"""Finds the contracts of a project, in decorators and in comments, and those that a method inherits."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from typing import TYPE_CHECKING

from effectlint.inference.program.contract_terms import Contract, MalformedContractError, TermReader, parse
from effectlint.inference.program.names import Definition, Variable, effective
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.unparse import unparse
from effectlint.ir.walk import walk
from effectlint.project.spelling import unknown_name

if TYPE_CHECKING:
    from effectlint.inference.program.program import Program

_KINDS = ("pure", "effects")
_DECORATORS = {f"effectlint.{module}{kind}": kind for module in ("", "contracts.") for kind in _KINDS}
_DIRECTIVE = re.compile(r"#\s*effectlint:\s*(?!\s|ignore)(?P<text>(?P<word>[\w-]*)[^#]*)")
# Words that explain a directive are set off from it.
_REMARK = re.compile(r"(?<=[\w)])\s+(?:--?|\u2014)\s.*")
# A subclass's constructor is not called in place of its base's.
_CONSTRUCTORS = frozenset({"__init__", "__new__", "__post_init__", "__init_subclass__"})


@dataclass(frozen=True, slots=True)
class Malformed:
    node: ir.Node
    problem: str


@dataclass(slots=True)
class _Declared:
    """The contracts of one file."""

    contracts: dict[ir.Function, Contract] = field(default_factory=dict)
    malformed: list[Malformed] = field(default_factory=list)


class Contracts:
    def __init__(self, program: Program) -> None:
        self._program, self._names = program, program.names
        self._declared: dict[Unit, _Declared] = {}
        self.in_use = cache(self._in_use)

    def _in_use(self) -> bool:
        """Most projects have none, and then pay nothing."""
        program = self._program
        return program.imports("effectlint") or any(has_directive(unit.module) for unit in program.units)

    def own(self, function: ir.Function) -> Contract | None:
        return self._of(self._names.unit_of[function]).contracts.get(function) if self.in_use() else None

    def inherited(self, function: ir.Function) -> list[Contract]:
        """Those of the methods that it overrides, nearest first."""
        if not self.in_use() or function.name in _CONSTRUCTORS:
            return []
        return [found for one in self._program.layers.overridden(function) if (found := self.own(one))]

    def assumed(self, function: ir.Function) -> Contract | None:
        """The contract that stands in for a stub's missing body."""
        if not self.in_use() or function.kind != "def" or not self._program.functions.is_stub(function):
            return None
        return self.own(function) or next(iter(self.inherited(function)), None)

    def malformed(self, unit: Unit) -> list[Malformed]:
        return [*self._of(unit).malformed, *self._misplaced(unit)] if self.in_use() else []

    def _of(self, unit: Unit) -> _Declared:
        if unit not in self._declared:
            declared = self._declared[unit] = _Declared()
            for function, node, text in self._written(unit):
                try:
                    contract = self._read(function, node, text)
                    if contract.function in declared.contracts:
                        raise MalformedContractError("the function has a contract already; merge the two")
                    declared.contracts[contract.function] = contract
                except MalformedContractError as error:
                    declared.malformed.append(Malformed(node, str(error)))
        return self._declared[unit]

    def _written(self, unit: Unit) -> Iterator[tuple[ir.Function | None, ir.Node, str]]:
        """Each decorator and directive that is meant as a contract, with its function and its text."""
        for function in unit.module.functions if self._program.imports("effectlint") else ():
            for decorator in function.decorators:
                if self._decorator(decorator, function.parent or function, function.owner):
                    yield function, decorator, ""
        for comment in unit.module.comments:
            for match in _DIRECTIVE.finditer(comment.text):
                text = match["text"].rstrip()
                node = ir.Node(comment.start + match.start(), comment.start + match.start("text") + len(text))
                commented = _commented(unit, comment)
                # A comment that only starts with the tool's name may be prose.
                is_prose = _stands_alone(unit, comment.start) and text.startswith(f"{match['word']} ")
                is_meant = commented is not None and not is_prose
                if is_meant or get_close_matches(match["word"].lower(), _KINDS, cutoff=0.7):
                    yield commented, node, _REMARK.sub("", text)

    def _read(self, function: ir.Function | None, node: ir.Node, text: str) -> Contract:
        if function is None:
            raise MalformedContractError("it belongs to no function; put it at the end of a `def` line")
        if _is_replaced_overload(self._program, function):
            raise MalformedContractError("an overload has no body to check; put it on the implementation")
        home = None
        if isinstance(node, ir.Expr):
            found = self._decorator(node, function.parent or function, function.owner)
            assert found is not None
            text, home = found
        word = re.split(r"[^\w-]", text)[0]
        if word not in _KINDS:
            raise MalformedContractError(unknown_name("directive", word, [*_KINDS, "ignore"]))
        if word == "pure":
            if text != word:
                raise MalformedContractError("`pure` stands alone; for anything more, use `effects(…)`")
            return Contract(function, node, is_pure=True)
        call = parse(text)
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise MalformedContractError('`effects` must be called, as in `effects("io.db")` or `effects()`')
        contract = TermReader(self._program, function).contract(call, node, home)
        if contract.yields and not (function.is_generator or self._program.functions.is_stub(function)):
            raise MalformedContractError("`yields` is given, but the function is not a generator")
        return contract

    def _decorator(
        self, expr: ir.Expr, scope: ir.Function, cls: ir.Class | None
    ) -> tuple[str, ir.Function | None] | None:
        """A contract decorator as a comment would have it, and the top level that names it, if one does."""
        head = expr.func if isinstance(expr, ir.Call) else expr
        found = self._names.resolve(head, scope, cls)
        if kind := self._kind(found):
            arguments = unparse(expr)[len(unparse(head)) :]
            return kind + arguments, None
        if isinstance(found, Variable) and head is expr:
            match found.bindings:
                case [ir.Assign(value=ir.Call() as call, targets=[ir.Name()])]:
                    named = self._decorator(call, found.unit.module.top, None)
                    if named and named[0].startswith("effects"):
                        return named[0], found.unit.module.top
        return None

    def _kind(self, found: Definition | None) -> str | None:
        if isinstance(found, Variable):
            # The import may have a fallback for where effectlint is not installed.
            imports = [one for one in found.bindings if isinstance(one, ir.Imported)]
            found = self._names.imported(imports[0], found.unit) if imports else None
        return _DECORATORS.get(self._names.dotted(found))

    def _misplaced(self, unit: Unit) -> Iterator[Malformed]:
        """Contracts that are applied to something other than a `def`."""
        if not any(one.module.partition(".")[0] == "effectlint" for one in unit.module.imports):
            return
        for cls in unit.module.classes:
            for decorator in cls.decorators:
                if self._decorator(decorator, cls.parent or unit.module.top, cls.owner):
                    yield Malformed(decorator, "a class cannot have one; put it on each method")
        for node in walk(*unit.module.top.body):
            if isinstance(node, ir.Assign) and isinstance(call := node.value, ir.Call) and call.args:
                found = self._decorator(call.func, unit.module.top, None)
                if found and found[0] != "effects":
                    yield Malformed(call, "it is checked only as a decorator on a `def`")


def has_directive(module: ir.Module) -> bool:
    return any(_DIRECTIVE.search(one.text) for one in module.comments)


def _is_replaced_overload(program: Program, function: ir.Function) -> bool:
    scope = function.owner or function.parent
    if scope is None or "typing.overload" not in program.functions.decorators(function):
        return False
    kept = effective(scope.bindings.get(function.name, []))
    return not any(isinstance(one, ir.Define) and one.function is function for one in kept)


def _stands_alone(unit: Unit, offset: int) -> bool:
    """Whether only white space comes before the offset on its line."""
    source = unit.source
    return not source.text[source.line_starts[source.line_of(offset) - 1] : offset].strip()


def _commented(unit: Unit, comment: ir.Comment) -> ir.Function | None:
    """The function that a comment is about: it stands in its header, right above it or right below it."""
    line_of = unit.source.line_of
    functions = [one for one in unit.module.functions if one.kind == "def"]
    following = next((one for one in functions if one.start > comment.end), None)
    if following is not None and _stands_alone(unit, comment.start):
        between = unit.source.text[comment.end : following.start].split("\n")[1:-1]
        if all(one.lstrip().startswith("#") for one in between):
            return following
    for function in reversed(functions):
        body = function.body[0].start
        is_one_line = not _stands_alone(unit, body) and line_of(comment.start) == line_of(function.end)
        if function.start < comment.start and (comment.start < body or is_one_line):
            return function
    return None
