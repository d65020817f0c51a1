"""What the syntax tells of a global: whether it is surely bound, and whether it can change."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from operator import attrgetter

from effectlint.inference.program.names import Definition, Names, Variable, effective
from effectlint.inference.program.openness.openings import Openings
from effectlint.inference.program.openness.rivals import Rivals
from effectlint.inference.program.stores import StoreIndex
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.walk import statements, walk

_START = attrgetter("start")
_SIMPLE = (ir.Assign, ir.Define, ir.Import)


@dataclass(frozen=True, slots=True)
class Traits:
    # The function, class or import that is its only binding at the top level.
    definition: Definition | None
    annotation: ir.Expr | None
    # It certainly has a value, from an offset on. Only its own file is concerned with which.
    is_bound: bool
    bound_from: int = field(compare=False)
    rebinders: tuple[ir.Function, ...]
    # The top level gives it one value after another, not just one of several alternatives.
    is_reassigned: bool
    # An attribute of that name is assigned somewhere, perhaps on its module.
    is_assignable: bool
    # The hazards of its being replaced in a way that is not followed.
    doubts: int

    @property
    def may_change(self) -> bool:
        return bool(self.rebinders or self.is_reassigned or self.is_assignable or self.doubts)


class Variables:
    def __init__(self, units: list[Unit], names: Names, stores: StoreIndex, openings: Openings) -> None:
        self._units, self._names, self._stores, self._openings = units, names, stores, openings
        self.traits = cache(self._traits)
        self._rivals = Rivals(names, openings)
        self._own_calls = cache(lambda unit: sorted([*_own_calls(unit), *self._own_imports(unit)]))

    def is_literal(self, node: ir.Node) -> bool:
        """Whether it is one of the displays that make up a constant global."""
        variable = self._holders.get(node)
        return variable is not None and not self.traits(variable).may_change

    @cached_property
    def _holders(self) -> dict[ir.Node, Variable]:
        found: dict[ir.Node, Variable] = {}
        for unit in self._units:
            for name, bindings in unit.module.top.bindings.items():
                match effective(bindings):
                    case [ir.Assign(targets=[ir.Name()], value=ir.Expr() as value)]:
                        found |= dict.fromkeys(_displays(value), Variable(unit, name))
        return found

    def runs_own_code(self, unit: Unit, start: int, end: int) -> bool:
        """Whether the top level may call a function of its file between the two offsets."""
        calls = self._own_calls(unit)
        return bisect_right(calls, start) < bisect_right(calls, end)

    def _own_imports(self, unit: Unit) -> Iterator[int]:
        """Where the top level imports another file of the project, which may import this one and call it."""
        for one in (each for each in statements(unit.module.top.body) if type(each) is ir.Import):
            modules = (self._names.source_of(each, unit) for each in one.names)
            if any(isinstance(each, ModuleName) and each.top for each in modules):
                yield one.end

    def _traits(self, variable: Variable) -> Traits:
        unit, name = variable.unit, variable.name
        body = unit.module.top.body
        bindings = effective(variable.bindings)
        holders = [body[bisect_right(body, one.start, key=_START) - 1] for one in bindings]
        rebinders = tuple(self._stores.rebinders.get((unit, name), ()))
        is_deleted = any(isinstance(one, ir.Delete | ir.Handler) for one in bindings) or any(
            _deletes(function, name) for function in rebinders
        )
        plain = [
            holder.end
            for one, holder in zip(bindings, holders, strict=True)
            if (one is holder and not isinstance(one, ir.For | ir.With)) or isinstance(holder, ir.Import)
        ]
        annotations = (one.annotation for one in variable.bindings if isinstance(one, ir.Assign))
        bound_from = None if is_deleted else min(plain, default=None)
        return Traits(
            self._definition(bindings, variable),
            next(filter(None, annotations), None),
            bound_from is not None,
            bound_from or 0,
            rebinders,
            _is_reassigned(bindings, holders),
            self._openings.is_stored(name),
            self.doubts(unit, name),
        )

    def doubts(self, unit: Unit, name: str) -> int:
        """The hazards of taking a global, or a built-in in that file, for what its name resolves to."""
        return self._rivals.doubts(unit, name)

    def doubts_of_member(self, top: ir.Function, name: str) -> int:
        return self.doubts(self._names.unit_of[top], name)

    def _definition(self, bindings: list[ir.Node], variable: Variable) -> Definition | None:
        match bindings:
            case [ir.Define(function=function)]:
                return function
            case [ir.DefineClass(cls=cls)]:
                return cls
            case [ir.Imported() as imported]:
                found = self._names.imported(imported, variable.unit)
                return None if self._leads_back(found, variable) else found
        return None

    def _leads_back(self, found: Definition, start: Variable) -> bool:
        """Two modules may each import a name from the other."""
        seen = {start}
        while isinstance(found, Variable) and found not in seen:
            seen.add(found)
            match effective(found.bindings):
                case [ir.Imported() as imported]:
                    found = self._names.imported(imported, found.unit)
                case _:
                    return False
        return isinstance(found, Variable)


def _displays(value: ir.Expr) -> Iterator[ir.Expr]:
    if type(value) is ir.Comprehension:
        yield value
    elif type(value) is ir.Display:
        yield value
        for item in value.items:
            yield from _displays(item.operands[1] if type(item) is ir.Op and item.op == "pair" else item)


def _own_calls(unit: Unit) -> list[int]:
    """Where the top level mentions one of the file's functions, or calls one of its classes."""
    bindings, found = unit.module.top.bindings, []
    nodes = list(walk(*unit.module.top.body))
    defined = {node.target for node in nodes if type(node) is ir.Define}
    for node in nodes:
        named = node.func if type(node) is ir.Call else node
        while type(named) is ir.Attribute:
            named = named.value
        kind = ir.DefineClass if type(node) is ir.Call else ir.Define
        if type(named) is ir.Name and named not in defined:
            found += [node.start for one in bindings.get(named.name, ())[:1] if type(one) is kind]
    return found


def _deletes(function: ir.Function, name: str) -> bool:
    deleted = (
        one for each in statements(function.body) if isinstance(each, ir.Delete) for one in each.targets
    )
    return any(isinstance(one, ir.Name) and one.name == name for one in deleted)


def _is_reassigned(bindings: list[ir.Node], holders: list[ir.Stmt]) -> bool:
    if len(bindings) == 1 and isinstance(holders[0], _SIMPLE):
        return False
    for one, holder in zip(bindings, holders, strict=True):
        loops = (each for each in statements([holder]) if isinstance(each, ir.For | ir.While))
        if one is not holder and not isinstance(holder, ir.Import):
            if any(loop.start <= one.start < loop.end for loop in loops):
                return True
        elif isinstance(one, ir.For):
            return True
    return len(set(holders)) > 1 and not all(isinstance(one, ir.Imported) for one in bindings)
