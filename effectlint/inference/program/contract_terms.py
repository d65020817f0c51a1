"""What a contract says: its text, checked and resolved in the scope of its function."""

from __future__ import annotations

import ast
import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeAlias

from effectlint.algebra import labels
from effectlint.algebra.cardinality import Card
from effectlint.algebra.exceptions import ExceptionClass
from effectlint.algebra.locations import ITEMS, Location, parameter
from effectlint.inference.program.names import Definition, Variable
from effectlint.inference.program.stores import receiver_name
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.unparse import unparse
from effectlint.models.symbols import Symbol
from effectlint.project.spelling import unknown_name

if TYPE_CHECKING:
    from effectlint.inference.program.program import Program

_KEYWORDS = ("writes", "reads", "raises", "card", "yields")
_PATH = re.compile(r"\w+(?:\.\w+|\[\*\])*")
_MAX_ALIASES = 8

# A string, None, a list, or a name with what it stands for.
_Term: TypeAlias = "str | list[_Term] | _Named | None"


class MalformedContractError(Exception):
    """The message says what is wrong with it."""


@dataclass(frozen=True, slots=True)
class Place:
    """A location that a contract names, and the other names that a summary may give the same state."""

    location: Location
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Contract:
    """An upper bound on `function`. What is None is not checked."""

    function: ir.Function
    # The decorator or the comment. Where it stands is no part of what it says.
    node: ir.Node = field(compare=False)
    is_pure: bool = False
    labels: tuple[str, ...] = ()
    writes: tuple[Place, ...] = ()
    reads: tuple[Place, ...] | None = None
    raises: tuple[ExceptionClass, ...] | None = None
    card: Card | None = None
    yields: Card | None = None

    def seen_from(self, override: ir.Function) -> Contract:
        """With the parameter names of a method that overrides its function."""
        pairs = zip(_by_position(self.function), _by_position(override), strict=False)
        renamed = {parameter(old): parameter(new) for old, new in pairs}
        for kind in ("*", "**"):
            old, new = (
                [one.name for one in each.params if one.kind == kind] for each in (self.function, override)
            )
            renamed.update(zip(map(parameter, old), map(parameter, new), strict=False))

        def moved(location: Location) -> Location:
            if location.parent is None:
                return renamed.get(location, location)
            return moved(location.parent).child(location.field)

        def places(given: tuple[Place, ...]) -> tuple[Place, ...]:
            return tuple(Place(moved(one.location), one.aliases) for one in given)

        return replace(self, writes=places(self.writes), reads=self.reads and places(self.reads))


def _by_position(function: ir.Function) -> list[str]:
    return [one.name for one in function.params if one.kind in ("positional", "either")]


@dataclass(frozen=True, slots=True)
class _Named:
    text: str
    found: Definition | None


def parse(text: str) -> ast.expr:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise MalformedContractError("it is not a valid call of `effects(…)`") from None


class TermReader:
    """Reads the arguments of `effects(…)` for one function."""

    def __init__(self, program: Program, function: ir.Function) -> None:
        self._program, self._names, self._function = program, program.names, function
        self._unit = program.names.unit_of[function]

    def contract(self, call: ast.Call, node: ir.Node, home: ir.Function | None = None) -> Contract:
        """`home` is the top level that holds the call, if it does not stand at the function."""
        given: dict[str, _Term] = {}
        for keyword in call.keywords:
            if keyword.arg is None:
                raise MalformedContractError("write its keywords out in place of `**`")
            if keyword.arg not in _KEYWORDS:
                raise MalformedContractError(unknown_name("keyword", keyword.arg, _KEYWORDS))
            if keyword.arg in given:
                raise MalformedContractError(f"`{keyword.arg}` is given twice")
            given[keyword.arg] = self._term(keyword.value, home, 0)
        reads, raises = _listed(given, "reads"), _listed(given, "raises")
        return Contract(
            self._function,
            node,
            labels=tuple(self._label(one) for one in self._items(call.args, home, 0)),
            writes=tuple(self._place(one) for one in _listed(given, "writes") or ()),
            reads=None if reads is None else tuple(self._place(one) for one in reads),
            raises=None if raises is None else tuple(self._exception(one) for one in raises),
            card=_cardinality(given, "card"),
            yields=_cardinality(given, "yields"),
        )

    def _term(self, node: ast.expr, home: ir.Function | None, depth: int) -> _Term:
        text = ast.unparse(node)
        if isinstance(node, ast.Constant):
            return node.value if node.value is None or isinstance(node.value, str) else _Named(text, None)
        if isinstance(node, ast.List | ast.Tuple | ast.Set):
            return list(self._items(node.elts, home, depth))
        if not _is_dotted(text):
            raise MalformedContractError(f"`{text}` is computed at run time; write its value out")
        found = self._resolve(text, home)
        if isinstance(found, Variable) and depth < _MAX_ALIASES:
            match found.bindings:
                case [ir.Assign(value=ir.Const() | ir.Display() as value, targets=[ir.Name()])]:
                    return self._term(parse(unparse(value)), found.unit.module.top, depth + 1)
        return _Named(text, found)

    def _items(self, nodes: list[ast.expr], home: ir.Function | None, depth: int) -> Iterator[_Term]:
        for node in nodes:
            if not isinstance(node, ast.Starred):
                yield self._term(node, home, depth)
            elif isinstance(inner := self._term(node.value, home, depth), list):
                yield from inner
            else:
                raise MalformedContractError(f"`{ast.unparse(node)}` is not a constant list; write it out")

    def _resolve(self, dotted: str, home: ir.Function | None) -> Definition | None:
        names, function = self._names, self._function
        first, *rest = dotted.split(".")
        if home is None:
            found = names.resolve_name(first, function.parent or function, function.owner)
        else:
            found = names.resolve_name(first, home, None)
        if found == first and rest and names.member(self._unit, first) is None:
            # In a comment or a string, a full name needs no import.
            return names.find(dotted)
        for name in rest:
            found = found and names.definition(names.attribute(found, name, self._unit))
        return found

    def _label(self, term: _Term) -> str:
        if not isinstance(term, str):
            raise MalformedContractError('each label must be a string, as in `effects("io.db", "clock")`')
        known = [*labels.BUILT_IN, *self._program.functions.user_effects]
        if term not in known:
            raise MalformedContractError(unknown_name("label", term, known))
        return term

    def _exception(self, term: _Term) -> ExceptionClass:
        if isinstance(term, str) and _is_dotted(term):
            term = _Named(term, self._resolve(term, None))
        if not isinstance(term, _Named):
            raise MalformedContractError("`raises` must list exception classes")
        if isinstance(term.found, str) and "." in term.found and self._names.find(term.found) is None:
            top = term.found.partition(".")[0]
            if not self._names.modules.named(top) and self._program.library.module(top) is None:
                return self._program.exception(term.found)
        cls = self._program.hierarchy.class_of(term.found)
        if cls is None or not (cls.is_open or "builtins.BaseException" in cls.ancestry):
            raise MalformedContractError(f"`{term.text}` in `raises` is not an exception class")
        return self._program.exception_of(cls)

    def _place(self, term: _Term) -> Place:
        if not isinstance(term, str) or not _PATH.fullmatch(term):
            raise MalformedContractError('`writes` and `reads` must list paths as strings: `["self.items"]`')
        path = unicodedata.normalize("NFKC", term).replace("[*]", f".{ITEMS}")
        first, *fields = map(self._mangled, path.split("."))
        function = self._function
        if any(param.name == first for param in function.params):
            return self._of_parameter(first, fields)
        scope = function.parent
        while scope is not None and scope.kind != "module":
            if first in scope.bindings:
                root = self._program.free_location(scope, first)
                return Place(_below(root, fields))
            scope = scope.parent
        if place := self._global(first, fields):
            return place
        known = [*(param.name for param in function.params), *self._unit.module.top.bindings]
        raise MalformedContractError(unknown_name("parameter or global", term, known))

    def _mangled(self, name: str) -> str:
        scope: ir.Function | None = self._function
        while scope is not None and scope.owner is None:
            scope = scope.parent
        if scope is None or scope.owner is None or not name.startswith("__") or name.endswith("__"):
            return name
        return f"_{scope.owner.qualname.rpartition('.')[2].lstrip('_')}{name}"

    def _of_parameter(self, name: str, fields: list[str]) -> Place:
        function, location = self._function, _below(parameter(name), fields)
        if function.owner is None or name != receiver_name(function):
            return Place(location)
        # What the receiver finds in its class is known under the name of that class.
        cls = self._program.hierarchy.of(function.owner)
        is_shared = bool(fields) or self._program.functions.takes_class(function)
        classes = [one for one in (*cls.mro, *self._program.hierarchy.family(cls)) if one.node and is_shared]
        return Place(location, tuple(str(_below(one.location, fields)) for one in classes))

    def _global(self, first: str, fields: list[str]) -> Place | None:
        names = self._names
        found: Definition | None = names.member(self._unit, first)
        spelt = [".".join([str(found), *fields])] if found else []
        found = names.definition(found) if found else names.module(first, self._unit)
        if not spelt and isinstance(found, str):
            return None
        while fields and isinstance(found, ModuleName):
            inner = names.definition(names.attribute(found, fields[0], self._unit))
            if isinstance(inner, str) and found.top is not None:
                return None
            found, fields = inner, fields[1:]
        cls = self._program.hierarchy.class_of(found) if isinstance(found, ir.Class | Symbol) else None
        root = cls.location if cls else self._program.global_location(names.dotted(found))
        return Place(_below(root, fields), tuple(spelt))


def _is_dotted(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


def _below(location: Location, fields: list[str]) -> Location:
    for name in fields:
        location = location.child(name)
    return location


def _listed(given: dict[str, _Term], keyword: str) -> list[_Term] | None:
    term = given.get(keyword)
    if term is None or isinstance(term, list):
        return term
    if isinstance(term, _Named) and isinstance(term.found, Variable):
        raise MalformedContractError(f"`{term.text}` is not a constant list; write it out")
    item = f'"{term}"' if isinstance(term, str) else term.text
    raise MalformedContractError(f"`{keyword}` must be a list; write `{keyword}=[{item}]`")


def _cardinality(given: dict[str, _Term], keyword: str) -> Card | None:
    term = given.get(keyword)
    found = next((card for card in Card if card.value == term), None)
    if found is None and term is not None:
        choices = ", ".join(f'"{card}"' for card in Card)
        raise MalformedContractError(f"`{keyword}` must be one of the strings {choices}")
    return found
