"""Whether a global is what its name resolves to, or something else may bind it: a star import, or a patch."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.inference.program.circles import CircularMemo
from effectlint.inference.program.names import Definition, Names, Variable, effective
from effectlint.inference.program.openness.openings import Openings
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit


class Rivals:
    def __init__(self, names: Names, openings: Openings) -> None:
        self._names, self._openings = names, openings
        self.doubts = CircularMemo(self._doubts, 0)

    def _doubts(self, unit: Unit, name: str) -> int:
        own = effective(unit.module.top.bindings.get(name, []))
        found = self._openings.of_global(unit, name)
        for one in own:
            if type(one) is ir.Imported and one.member is not None:
                found |= self._on_the_way(self._names.source_of(one, unit), one.member)
            elif (
                type(one) is not ir.Imported
                and unit.is_package
                and self._names.modules.named(f"{unit.name}.{name}")
            ):
                # Importing the submodule binds the name again.
                found |= hazards.REPLACEABLE
        return found | (self._of_star_imports(unit, name, own) if self._names.star_imports(unit) else 0)

    def _on_the_way(self, module: Definition, name: str) -> int:
        """A name that a module only passes on resolves past it, and so past the doubts that it has there."""
        if not isinstance(module, ModuleName) or module.top is None or name in module.top.bindings:
            return 0
        return self.doubts(self._names.unit_of[module.top], name)

    def _of_star_imports(self, unit: Unit, name: str, own: list[ir.Node]) -> int:
        """Each one after the last statement that is sure to bind the name may bind it too."""
        stars = self._names.star_imports(unit)
        plain = {
            each for one in unit.module.top.body for each in (one.names if type(one) is ir.Import else [one])
        }
        given = {one: self._names.starred(module, name, unit) for one, module in stars.items()}
        sure = [
            *own,
            *(one for one, found in given.items() if found and not self._computes_exports(stars[one])),
        ]
        last = max((one.start for one in sure if one in plain), default=-1)
        later = {one: module for one, module in stars.items() if one.start >= last}
        rivals = {self._names.definition(found) for one in later if (found := given[one])}
        if own and rivals:
            rivals.add(self._names.definition(Variable(unit, name)))
        doubts = hazards.REPLACEABLE | hazards.OPEN if len(rivals) > 1 else 0
        for module in later.values():
            if not isinstance(module, ModuleName):
                doubts |= hazards.REPLACEABLE
            elif module.top is not None and name in (self._names.listed_exports(module.top) or [name]):
                doubts |= self._on_the_way(module, name)
        return doubts

    def _computes_exports(self, module: Definition) -> bool:
        top = module.top if isinstance(module, ModuleName) else None
        return top is not None and "__all__" in top.bindings and self._names.listed_exports(top) is None
