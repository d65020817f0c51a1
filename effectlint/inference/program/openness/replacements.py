"""A place where the project replaces members at run time, and what the finders of such places share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.openness.mentions import Site, identifier
from effectlint.inference.program.openness.origins import Origin, Text, Vague
from effectlint.inference.program.openness.tracing import Origins
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir

ANY_NAME = (Text(),)
# What these store is the value of an attribute, on behalf of an assignment or a read.
_STORING_HOOKS = ("__set__", "__get__")


class Replacement(NamedTuple):
    targets: Sequence[Origin]
    names: Sequence[Text]
    # store, delete: on the target itself.      assignment: the same, but only on a class or a module.
    # namespace: through a `__dict__`, so not on a class.
    # alias: the `__dict__` is passed on as a mere dict, whose items then are the attributes.
    # class: on the class of the target.        subclass: in a subclass that is made of the target.
    how: Literal["store", "assignment", "delete", "namespace", "alias", "class", "subclass"] = "store"
    # It may put code of the project's there, which would then run in place of what is written.
    brings_code: bool = True
    # It is an ordinary assignment, whose value the inference follows where it knows the target.
    is_followed: bool = False
    # The subclass, if a class statement makes it.
    subclass: ClassInfo | None = None


class Finder(ABC):
    def __init__(self, origins: Origins) -> None:
        self._origins, self._mentions = origins, origins.mentions
        self._hierarchy, self._names = origins.hierarchy, origins.names

    @abstractmethod
    def find(self) -> Iterator[Replacement]: ...

    def _is_code(self, value: Site | None) -> bool:
        if value and value.function.name in _STORING_HOOKS:
            return False
        found = self._origins.of(value) if value else [Vague.UNTRACED]
        return not all(one is Vague.DATA or isinstance(one, Text) for one in found)

    def _of_function(self, function: ir.Function) -> Replacement:
        unit = self._names.unit_of[function]
        holder = (
            self._hierarchy.of(function.owner) if function.owner else ModuleName(unit.name, unit.module.top)
        )
        return Replacement([holder], [Text(function.name, None)])

    def _forwards(self, site: Site, given: list[ir.Expr]) -> bool:
        """A `__setattr__` that stores under the name that it was given does what any assignment would."""
        method = site.function
        if method.name not in ("__setattr__", "__delattr__") or len(method.params) < 2 or len(given) < 2:
            return False
        name = method.params[1].name
        is_same_name = type(given[1]) is ir.Name and given[1].name == name and len(method.bindings[name]) == 1
        holder = given[0]
        is_super = type(holder) is ir.Call and self._mentions.callee(site.at(holder)) == "builtins.super"
        return is_same_name and (is_super or identifier(holder) == method.params[0].name)
