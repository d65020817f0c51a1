"""Which classes and modules become values, and so may be the target of a replacement that is not traced."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.openness.mentions import CLASS_FINDERS, MEMBER_FINDERS, MODULE_FINDERS
from effectlint.inference.program.openness.origins import Origin, Vague
from effectlint.inference.program.openness.tracing import ITEM, Origins
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit

_COLLECTIONS = ("__subclasses__", "mro", "__mro__", "__bases__", "globals", "modules")


class Exposure:
    def __init__(self, units: list[Unit], origins: Origins) -> None:
        self._units, self._origins, self._mentions = units, origins, origins.mentions

    def _found_by(self, *finders: str) -> Iterator[Origin]:
        for finder, site in self._mentions.reflections(*finders):
            yield from self._origins.of(site, *(ITEM,) * (finder in _COLLECTIONS))

    @cached_property
    def _found_modules(self) -> set[Origin]:
        return set(self._found_by(*MODULE_FINDERS))

    def _reads_a_module(self) -> bool:
        """Whether it takes the members of one by `getattr` or the like."""
        calls = (
            site.at(one)
            for _, site in self._mentions.reflections(*MEMBER_FINDERS)
            for one in getattr(site.expr, "args", ())[:1]
        )
        return any(
            isinstance(one, ModuleName) or one is Vague.SOME_MODULE
            for site in calls
            for one in self._origins.of(site)
        )

    @cached_property
    def classes(self) -> frozenset[ClassInfo]:
        """Those that are named as values, or that something is given when they are made."""
        return frozenset(filter(self._is_given_away, self._origins.hierarchy.classes))

    @cached_property
    def modules(self) -> frozenset[str]:
        modules = (ModuleName(unit.name, unit.module.top) for unit in self._units)
        return frozenset(
            one.name
            for one in modules
            if one in self._found_modules or self._mentions.is_passed_on(one, one.name.rpartition(".")[2])
        )

    @cached_property
    def finds_classes(self) -> bool:
        """Whether it also gets at classes without naming them."""
        has_hook = any(one.name == "__set_name__" for one in self._origins.names.unit_of)
        found = (
            one is Vague.UNTRACED or isinstance(one, ClassInfo) for one in self._found_by(*CLASS_FINDERS)
        )
        return has_hook or any(found) or self._reads_a_module()

    @property
    def finds_modules(self) -> bool:
        return Vague.SOME_MODULE in self._found_modules

    def _is_given_away(self, cls: ClassInfo) -> bool:
        node = cls.node
        assert node is not None
        return (
            cls.is_decorated
            or bool(cls.metaclass and cls.metaclass.library is None)
            or self._mentions.is_passed_on(node, node.qualname.rpartition(".")[2])
            or any(map(self._passes_on_its_class, node.body))
        )

    def _passes_on_its_class(self, statement: ir.Stmt) -> bool:
        method = statement.function if type(statement) is ir.Define else None
        if method is None or not method.params or not self._origins.functions.takes_class(method):
            return False
        return self._mentions.is_local_passed_on(method, method.params[0].name)
