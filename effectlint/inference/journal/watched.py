"""Stand-ins for the program and the facts that note what they are asked.

Each has only what is either noted or the same in every run. Using anything else is an `AttributeError`,
never a stale answer.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, cast

from effectlint.inference.accesses import Accesses
from effectlint.inference.facts import Facts
from effectlint.inference.graph import calls_in
from effectlint.inference.journal.questions import Log, NotedOnce, WatchedTable
from effectlint.inference.marks import HAZARDS
from effectlint.inference.program.program import Program
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit

# These follow from the library, the settings and what the journal checks of each class and function.
_OF_PROGRAM = (
    *("builtins", "library", "signatures", "contents", "constant", "class_value", "name_of", "folds"),
    *("global_location", "free_location", "exception", "exception_of"),
)
_OF_PARTS = {
    "annotations": ("from_hint", "hint", "hint_of"),
    "contracts": (),
    "declarations": (),
    "fields": (),
    "functions": ("handlers", "performers", "user_effects"),
    "hierarchy": ("named",),
    "layers": (),
    "lookups": (),
    "names": ("dotted",),
    "openings": (),
    "variables": (),
}
_OF_DECORATORS = (
    "decorators",
    "wrappers",
    "implicit_wrappers",
    "handled_around",
    "takes_class",
    "is_abstract",
)


def _methods(log: Log, name: str, part: object, unwatched: tuple[str, ...] = ()) -> SimpleNamespace:
    public = {each: getattr(part, each) for each in dir(part) if each[0] != "_"}
    watched = {each: log.watch(f"{name}.{each}", one) for each, one in public.items() if callable(one)}
    return SimpleNamespace(**watched | {each: public[each] for each in unwatched})


def _only_if(matters: Callable[[Any], object], view: object, part: object, name: str) -> None:
    """Leaves out the questions whose first argument settles them. They are very common."""
    watched, plain = getattr(view, name), getattr(part, name)
    setattr(view, name, lambda first, *rest: (watched if matters(first) else plain)(first, *rest))


def watched_program(log: Log, program: Program, digest_of: Callable[[Unit], str]) -> Program:
    view, stores, unit_of = (
        _methods(log, "program", program, _OF_PROGRAM),
        program.stores,
        program.names.unit_of,
    )
    for name, unwatched in _OF_PARTS.items():
        setattr(view, name, _methods(log, name, getattr(program, name), unwatched))
    for name in _OF_DECORATORS:
        _only_if(attrgetter("decorators"), view.functions, program.functions, name)
    _only_if(attrgetter("decorators"), view, program, "function_value")
    _only_if(bool, view.annotations, program.annotations, "of_signature")
    _only_if(lambda _: view.contracts.in_use(), view.contracts, program.contracts, "assumed")

    # Whoever has a function's file may read all of its text.
    text = log.noting("text", digest_of)
    view.names.unit_of = WatchedTable(unit_of, lambda function: text(unit_of[function]), id)
    stored = log.noting("stored", stores.foreign.__contains__)
    view.stores = SimpleNamespace(
        foreign=WatchedTable(stores.foreign, log.noting("storers", stores.foreign.get), stored)
    )
    return cast(Program, view)


class WatchedFacts:
    def __init__(
        self,
        log: Log,
        facts: Facts,
        program: Program,
        origins: Mapping[ir.Function, object],
        survey: Callable[..., object],
    ) -> None:
        """`program` is watched already. `origins` has what each function's record comes from."""
        self._log = log
        # The functions being checked. One question covers the records and marks of them all.
        self._section: Container[ir.Function] = ()
        graph, marks = facts.graph, facts.marks

        def marks_of(function: ir.Function) -> object:
            """The bits are numbered anew in each run."""
            bits = marks.of.get(function)
            return None if bits is None else (bits & HAZARDS, *marks.listed(bits))

        def own(section: tuple[ir.Function, ...]) -> list[object]:
            return [part for one in section for part in (origins.get(one), marks_of(one))]

        self._note_own = log.noting("own", own)
        has_record = self._if_foreign("has_record", origins.__contains__)
        self._records = WatchedTable(graph.records, self._if_foreign("record", origins.get), has_record)
        self._graph = {
            "callees": WatchedTable(
                graph.callees, self._if_foreign("callees", graph.callees.get), has_record
            ),
            "callers": log.watch("callers", graph.callers),
            "are_in_one_cycle": log.watch("are_in_one_cycle", graph.are_in_one_cycle),
        }
        watched_marks: Any = copy(marks)
        self._marks = watched_marks
        self._marks.of = WatchedTable(marks.of, self._if_foreign("marks", marks_of), has_record)
        self._marks.unknown_below = log.watch("unknown_below", marks.unknown_below)
        self._parts = {
            "program": program,
            "solver": SimpleNamespace(interface_of=log.watch("interface", facts.solver.interface_of)),
            "reads": _accesses(log, "reads", facts.reads),
            "writes": _accesses(log, "writes", facts.writes),
            "changes": _methods(log, "changes", facts.changes),
            "survey": log.watch("survey", survey),
        }

    def _if_foreign(
        self, name: str, answer: Callable[[ir.Function], object]
    ) -> Callable[[ir.Function], None]:
        note = self._log.noting(name, answer)
        return lambda function: None if function in self._section else note(function)

    @contextmanager
    def checking(self, section: Sequence[ir.Function]) -> Iterator[Facts]:
        """For the rules on some functions of one file, or with none for a search."""
        outer, self._section, facts = self._section, set(section), self._anew()
        try:
            if section:
                self._note_own(tuple(section))
                facts.unit_of(section[0])
            yield facts
        finally:
            self._section = outer

    def _anew(self) -> Facts:
        """What was remembered for one check would go unnoted for the next."""
        records, marks = NotedOnce(self._records), copy(self._marks)
        marks.of = NotedOnce(marks.of)
        graph = SimpleNamespace(**self._graph, records=records, calls=calls_in(records))
        facts = Facts.of_parts(self._parts | {"graph": graph, "marks": marks})
        vars(facts)["unit_of"] = NotedOnce(facts.program.names.unit_of).__getitem__
        return facts


def _accesses(log: Log, name: str, accesses: Accesses) -> SimpleNamespace:
    view: Any = _methods(log, name, accesses)
    view.through = lambda edge, heap: Accesses.through(view, edge, heap)
    return cast(SimpleNamespace, view)
