"""Which globals and closure variables something writes. Reading any other is reading a constant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property
from typing import NamedTuple

from effectlint.algebra.locations import ANYTHING, Location, Root, in_order, same_field
from effectlint.inference.accesses import Accesses
from effectlint.inference.program.names import Variable
from effectlint.inference.program.program import Program
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements


class _Index(NamedTuple):
    # For each root, the locations below it that are written, and by whom.
    writers: dict[Location, dict[Location, list[ir.Function]]]
    # Who assigns a closure variable of each name, or changes its items.
    cell_writers: dict[str, list[ir.Function]]


class Changes:
    def __init__(self, program: Program, functions: Iterable[ir.Function], writes: Accesses) -> None:
        self._program, self._functions, self._writes = program, functions, writes
        self._found: dict[Location, list[ir.Function]] = {}
        self.among = cache(self._among)

    @cached_property
    def _index(self) -> _Index:
        index = _Index(defaultdict(lambda: defaultdict(list)), defaultdict(list))
        for function in self._functions:
            free = [one for one in self._writes.relative(function) if one.kind is Root.FREE]
            for one in free:
                if one.depth == _is_item(one):
                    index.cell_writers[f"${one.root.field}"].append(function)
            for location in (*self._writes.own_absolute(function), *free):
                if location.kind is not Root.OPAQUE:
                    index.writers[location.root][_past_bound_methods(location)].append(function)
        return index

    def _among(self, locations: frozenset[Location]) -> list[Location]:
        """Those of the locations that something writes."""
        return sorted(filter(self.writers, locations), key=in_order)

    def is_definition(self, function: ir.Function, location: Location) -> bool:
        """Whether this write is only a module's top level giving one of its globals its value."""
        if function.kind != "module" or location.parent is not None:
            return False
        unit = self._program.names.unit_of[function]
        module, _, name = location.field.rpartition(".")
        is_own = module == unit.name and name in function.bindings
        return is_own and not self._program.variables.traits(Variable(unit, name)).is_reassigned

    def writers(self, location: Location) -> list[ir.Function]:
        """The functions that write the location, something above it or something in it."""
        found = self._found.get(location)
        if found is None:
            written = self._index.writers.get(location.root, {})
            met = ((one, at) for at, writers in written.items() if _meet(location, at) for one in writers)
            every = {one for one, at in met if not self.is_definition(one, at)}
            # Two closures that globals hold may share a variable.
            cell = location.parent if _is_item(location) else location
            if location.kind is Root.GLOBAL and cell is not None:
                every.update(self._index.cell_writers.get(cell.field, ()))
            found = self._found[location] = sorted(
                every, key=lambda one: (self._program.name_of(one), one.start)
            )
        return found

    def may_change(self, location: Location, reader: ir.Function) -> bool:
        if self.writers(location):
            return True
        owner = location.root.origin
        return (
            location.kind is Root.FREE
            and isinstance(owner, ir.Function)
            and _is_rebound(owner, location.root.field, reader)
        )


def _past_bound_methods(written: Location) -> Location:
    """The receiver of a method that an object keeps may be in any other field of that object too."""
    receiver = written.parent
    if receiver is not None and receiver.field == "$self" and receiver.depth > 1:
        return receiver.ancestor(receiver.depth - 2).child(ANYTHING)
    return written


def _is_item(location: Location) -> bool:
    return location.field[0] == "[" and location.parent is not None


def _meet(one: Location, other: Location) -> bool:
    """Whether two paths from one root agree as far as the shorter goes."""
    depth = min(one.depth, other.depth)
    left: Location | None = one.ancestor(depth)
    right: Location | None = other.ancestor(depth)
    while left is not right and left is not None and right is not None:
        if not same_field(left.field, right.field):
            return False
        left, right = left.parent, right.parent
    return True


def _is_rebound(owner: ir.Function, name: str, reader: ir.Function) -> bool:
    """Whether the owner may assign the variable again once the reader exists."""
    bindings = owner.bindings.get(name, [])
    if len(bindings) > 1 and any(one.start > reader.end for one in bindings):
        return True
    loops = [
        one
        for one in statements(owner.body)
        if isinstance(one, ir.For | ir.While) and one.start < reader.start < one.end
    ]
    return any(loop.start <= one.start < loop.end for loop in loops for one in bindings)
