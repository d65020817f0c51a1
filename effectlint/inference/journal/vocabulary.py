"""How each kind of object in a journal is taken apart, and put together again in a later run."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any, Final, NamedTuple, TypeVar

from effectlint.algebra.cardinality import Card
from effectlint.algebra.exceptions import ExceptionClass, Guard
from effectlint.algebra.locations import OPAQUE, Location, Root, parameter
from effectlint.inference import interface, values
from effectlint.inference.accesses import Solved
from effectlint.inference.events import PLAIN_CONTEXT, Context
from effectlint.inference.heap import new_site
from effectlint.inference.interpreter import terms
from effectlint.inference.interpreter.lazy import Deferred
from effectlint.inference.journal.entries import Check, Claim, Entry
from effectlint.inference.journal.questions import Log, Question
from effectlint.inference.outline import Outline
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.contract_terms import Contract, Place
from effectlint.inference.program.fields import Field, RecordField
from effectlint.inference.program.hierarchy import Member
from effectlint.inference.program.hooks import Hooks
from effectlint.inference.program.lookups import Fixed, Lookup
from effectlint.inference.program.names import Variable
from effectlint.inference.program.openness.openings import Doubts
from effectlint.inference.program.variables import Traits
from effectlint.inference.solver import Fact, Pass, Solver
from effectlint.inference.views import View
from effectlint.ir import codec
from effectlint.ir import nodes as ir
from effectlint.models.symbols import Symbol

T = TypeVar("T")
# The objects that are known by identity. As 0 and 1 are equal to the two booleans, they come back as those.
SINGLETONS: Final = (
    *(None, False, True, *Card, OPAQUE, PLAIN_CONTEXT, values.UNTYPED, values.NAMESPACE),
    *(interface.NO_ARGUMENTS, interface.NOT_RETURNING, interface.NOTHING_YET, interface.GIVEN_UP),
    interface.ANYTHING_YET,
)
UNHASHABLE: Final = frozenset({list, dict, interface.Arguments, interface.Latent, interface.Interface})
_NAMED_TUPLES: Final = (Context, Doubts, Guard, Hooks, Lookup, Member, Outline, Solved, Variable, View)
_DATACLASSES: Final = (
    *(values.Bound, values.Code, values.Marker, values.ModuleName),
    *(values.Partial, values.Super, values.Suspended, Deferred),
    *(interface.Arguments, interface.Latent),
    *(Contract, ir.Node, Field, Fixed, Pass, Place, RecordField, Traits),
)
# All that is read of a class without asking the hierarchy. With any of it changed, it is another class.
_STRUCTURE: Final = attrgetter(
    *("name", "metaclass", "record", "is_frozen", "has_own_equality", "is_protocol", "is_final"),
    *("is_decorated", "is_instrumented", "builder", "has_own_constructor", "doubts", "made_fields"),
)


class StaleError(Exception):
    """The project no longer has what a term stood for."""


class Pairs:
    """Stands for a tuple of pairs, such as a value. One term for it all keeps the journal small."""


class Word(NamedTuple):
    kind: type
    split: Callable[[Any], Iterable[Any]]
    make: Callable[..., Any]


def _fields(kind: Any) -> Callable[[Any], Sequence[Any]]:
    names = [one.name for one in fields(kind)]
    return attrgetter(*names) if len(names) > 1 else lambda item: (getattr(item, names[0]),)


def _present(found: T | None) -> T:
    if found is None:
        raise StaleError
    return found


def _split_type(one: values.Type) -> Sequence[Any]:
    """`Constant(1) == Constant(True)`, so a constant is spelled out."""
    if type(one.detail) is not values.Constant:
        return one.cls, one.exact, one.basis, one.args, one.home, one.detail
    value: Any = one.detail.value
    spelled = ("", value) if type(value) in (str, bool) else codec.spell(value)
    return one.cls, one.exact, one.basis, one.args, one.home, *spelled


def _type(
    cls: ClassInfo, exact: bool, basis: int, args: Any, home: Location | None, *detail: Any
) -> values.Type:
    if len(detail) == 1:
        return cls.type(exact, int(basis), args, detail[0], home)
    value = codec.read_spelled(list(detail)) if detail[0] else detail[1]
    return cls.type(exact, int(basis), args, values.Constant(value), home)


def _split_interface(one: interface.Interface) -> Sequence[Any]:
    return *_REST_OF_INTERFACE(one), *one.latents


def _interface(*parts: Any) -> interface.Interface:
    named = dict(zip(_BESIDE_LATENTS, parts, strict=False))
    return interface.Interface(**named, latents=parts[len(named) :])


_BESIDE_LATENTS: Final = [one.name for one in fields(interface.Interface) if one.name != "latents"]
_REST_OF_INTERFACE: Final = attrgetter(*_BESIDE_LATENTS)
_PLAIN: Final = (
    Word(tuple, tuple, lambda *items: items),
    Word(Pairs, chain.from_iterable, lambda *parts: tuple(zip(parts[::2], parts[1::2], strict=True))),
    # Their questions are written apart.
    Word(Entry, attrgetter("function", "was_hopeless", "steps", "outcome", "outline"), Entry),
    Word(Check, attrgetter("key", "findings", "claims"), Check),
    Word(list, tuple, lambda *items: list(items)),
    Word(frozenset, tuple, lambda *items: frozenset(items)),
    Word(
        dict,
        lambda one: [*chain(*one.items())],
        lambda *parts: dict(zip(parts[::2], parts[1::2], strict=True)),
    ),
    Word(values.Length, _fields(values.Length), lambda count: values.Length(int(count))),
    Word(interface.Interface, _split_interface, _interface),
    Word(terms.Term, _fields(terms.Term), terms.make),
    Word(values.Type, _split_type, _type),
    *(Word(kind, tuple, kind) for kind in _NAMED_TUPLES),
    *(Word(kind, _fields(kind), kind) for kind in _DATACLASSES),
)


class Vocabulary:
    """The words for the objects of one run."""

    def __init__(self, solver: Solver, log: Log) -> None:
        self._solver, self._program, self.log = solver, solver.program, log
        program, library = solver.program, solver.program.library
        self.words = (
            *_PLAIN,
            Word(Location, self._split_location, self._location),
            Word(ClassInfo, _split_class, self._class),
            Word(ExceptionClass, lambda one: [program.class_of_exception[one]], program.exception_of),
            Word(Symbol, self._split_symbol, lambda *address: _present(library.at(*address))),
            Word(Fact, _split_fact, lambda *key: solver.fact(key if len(key) > 1 else key[0])),
            Word(Question, lambda one: (one.topic.name, one.answer(), *one.arguments), self._question),
        )

    @cached_property
    def _makers_of_sites(self) -> dict[Location, ir.Function]:
        return {site: function for function, sites in self._solver.sites.items() for site in sites.values()}

    def _split_location(self, location: Location) -> Sequence[Any]:
        if location.parent is not None:
            return location.parent, location.field
        if isinstance(location.origin, tuple):
            return self._makers_of_sites[location], *location.origin
        if location.kind is Root.PARAMETER:
            return True, location.field
        return location.origin, location.field

    def _location(self, holder: Any, *key: Any) -> Location:
        if len(key) > 1:
            sites = self._solver.sites[holder]
            return sites.get(key) or sites.setdefault(key, new_site(key))
        name = key[0]
        match holder:
            case Location():
                return holder.child(name)
            case ClassInfo():
                return holder.location
            case ir.Function():
                return self._program.free_location(holder, name)
        return parameter(name) if holder else self._program.global_location(name)

    def _class(self, origin: Any, *structure: object) -> ClassInfo:
        hierarchy = self._program.hierarchy
        if type(origin) is str:
            return hierarchy.named(origin)
        cls = hierarchy.of(origin) if type(origin) is ir.Class else _present(hierarchy.made_by(*origin))
        if _split_class(cls)[1:] != structure:
            raise StaleError
        return cls

    def _split_symbol(self, symbol: Symbol) -> Sequence[str]:
        address = self._program.library.address(symbol)
        if self._program.library.at(*address) is not symbol:
            raise StaleError
        return address

    def _question(self, name: str, answer: object, *arguments: object) -> Question | Claim:
        question = self.log.topic(name)[arguments]
        if question.topic.answer is None or question.topic.needs_facts:
            return Claim(question, answer)
        if question.answer() != answer:
            raise StaleError
        return question


def _split_fact(fact: Fact) -> Sequence[Any]:
    return fact.key if type(fact.key) is tuple else [fact.key]


def _split_class(cls: ClassInfo) -> tuple[Any, ...]:
    origin = cls.node or cls.made_at
    return (origin, *_STRUCTURE(cls), *cls.mro[1:]) if origin else (cls.name,)
