"""Replacements by assignment, `setattr` and their kin, and by library calls that fill in a class."""

from __future__ import annotations

import builtins
from collections.abc import Iterator, Sequence
from functools import cached_property

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.openness.mentions import Site, identifier
from effectlint.inference.program.openness.origins import Instance, Text, Vague
from effectlint.inference.program.openness.replacements import ANY_NAME, Finder, Replacement
from effectlint.inference.program.stores import is_own_attribute
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk

# Each adds members to the class that it is given.
_CLASS_CHANGERS = (
    "dataclasses.dataclass",
    "functools.total_ordering",
    "attr.s",
    "attr.define",
    "attrs.define",
)
# Stores to these change which code runs. Other special names, such as `__doc__`, only describe.
_CHANGING_CLASS = frozenset({"__class__", "__bases__"})
_CHANGING_FUNCTION = frozenset({"__code__", "__defaults__", "__kwdefaults__"})
_BINDINGS = frozenset({"static", "class", "cache"})


class Assigned(Finder):
    def find(self) -> Iterator[Replacement]:
        yield from self._assignments()
        yield from self._setters()
        yield from self._setters_passed_on()
        yield from self._functions_remade()
        yield from self._states_restored()
        yield from self._reloads()
        yield from self._classes_changed()
        yield from self._wrappers_updated()
        yield from self._unfinished()
        yield from self._modules_swapped()

    def _assignments(self) -> Iterator[Replacement]:
        """`x.name = value`, where that may replace a global or something in a class."""
        defined = {name for one in self._names.unit_of if one.kind == "module" for name in one.bindings}
        defined.update(dir(builtins))
        for cls in self._hierarchy.classes:
            defined.update(*((cls.node.bindings, self._origins.stores.own[cls.node]) if cls.node else ()))
        for function, unit in self._names.unit_of.items():
            for target in function.attribute_stores:
                is_special = target.name.endswith("__")
                if is_special or (target.name in defined and not self._is_on_self(function, target)):
                    yield from self._assignment(self._mentions.site(target, unit), target)

    @cached_property
    def _definitions(self) -> set[str]:
        """The names of functions, classes, what is imported, and properties that take no store."""
        wrappers = self._origins.functions.wrappers
        functions = (
            one for one in self._names.unit_of if not one.decorators or (wrappers(one) or set()) <= _BINDINGS
        )
        classes = (one.name.rpartition(".")[2] for one in self._hierarchy.classes)
        units = dict.fromkeys(self._names.unit_of.values())
        imported = (
            one.target.name for unit in units for one in unit.module.imports if one.target and one.member
        )
        return {*(one.name for one in functions), *classes, *imported, *self._read_only()}

    def _read_only(self) -> set[str]:
        """No instance of the project's classes takes a store to these, so one that works is on a class."""
        wrappers = self._origins.functions.wrappers
        decorated = [(one.name, wrappers(one) or ()) for one in self._names.unit_of if one.decorators]
        found = {name for name, kinds in decorated if "property" in kinds}
        found -= {name for name, kinds in decorated if "property" not in kinds}
        for node in (cls.node for cls in self._hierarchy.classes if cls.node):
            found.difference_update(self._origins.stores.own[node])
        return found

    def _is_on_self(self, function: ir.Function, target: ir.Attribute) -> bool:
        return is_own_attribute(function, target) and not (
            self._is_in_metaclass(function) or self._origins.functions.takes_class(function)
        )

    def _is_in_metaclass(self, function: ir.Function) -> bool:
        return function.owner is not None and "builtins.type" in self._hierarchy.of(function.owner).ancestry

    def _assignment(self, site: Site, target: ir.Attribute) -> Iterator[Replacement]:
        holder, value = site.at(target.value), self._mentions.stored.get(target)
        is_on_receiver = is_own_attribute(site.function, target) and not self._is_in_metaclass(site.function)
        is_plain = is_on_receiver or isinstance(self._mentions.resolve(holder), ModuleName | ir.Class)
        names, stored = [Text(target.name, None)], site.at(value) if value else None
        statement = None if value else self._mentions.parents(site.function).get(target)
        is_deleted = type(statement) is ir.Delete
        if type(statement) is ir.AugAssign:
            stored = site.at(statement.value)
        if target.name.endswith("__") and not is_deleted:
            yield from self._store(holder, names, stored, is_plain)
            return
        if target.name in self._definitions and not is_plain and not is_deleted:
            yield from self._store(holder, names, stored)
            return
        # An instance's own attribute is followed by its name, wherever it is assigned.
        targets = [one for one in self._origins.of(holder) if not isinstance(one, Instance)]
        is_traced = any(isinstance(one, ClassInfo | ModuleName) for one in targets)
        yield Replacement(
            targets, names, "assignment", is_traced and self._is_code(stored), is_plain and not is_deleted
        )

    def _store(
        self, holder: Site, names: Sequence[Text], value: Site | None, is_followed: bool = False
    ) -> Iterator[Replacement]:
        targets = self._origins.of(holder)
        wholes = {one.whole for one in names}
        if wholes & _CHANGING_CLASS:
            yield Replacement(targets, ANY_NAME, "class")
        elif wholes & _CHANGING_FUNCTION:
            yield from (self._of_function(one) for one in targets if isinstance(one, ir.Function))
        elif "__dict__" in wholes:
            is_copy = value is not None and any(
                getattr(one, "name", "") == "__dict__" for one in walk(value.expr)
            )
            yield Replacement(targets, ANY_NAME, "namespace", brings_code=not is_copy)
            yield Replacement(
                [one for one in targets if isinstance(one, Instance)], ANY_NAME, "delete", False
            )
        else:
            yield Replacement(targets, names, "store", self._is_code(value), is_followed)

    def _setters(self) -> Iterator[Replacement]:
        """`setattr` and its kin, which may be a method: `object.__setattr__`, `monkeypatch.setattr`."""
        for call, site in self._mentions.calls("setattr", "delattr", "__setattr__", "__delattr__"):
            name, callee = identifier(call.func), self._mentions.resolve(site.at(call.func))
            dotted = self._names.dotted(callee)
            if isinstance(callee, ir.Function) and not name.endswith("__"):
                continue
            deletes = "delattr" in (dotted or name)
            given = [one for one in call.args if type(one) is not ir.Keyword]
            if len(given) == 2 - deletes and type(call.func) is ir.Attribute:
                if not name.endswith("__"):
                    continue  # it takes a dotted name, as a patch does
                given.insert(0, call.func.value)
            if not given or self._forwards(site, given):
                continue
            names = self._origins.texts(site.at(given[1])) if given[1:] else ANY_NAME
            if deletes:
                yield Replacement(self._origins.of(site.at(given[0])), names, "delete")
            else:
                yield from self._store(site.at(given[0]), names, site.at(given[-1]))

    def _setters_passed_on(self) -> Iterator[Replacement]:
        """What is done with them is not followed."""
        for name in ("setattr", "delattr", "vars", "exec"):
            for site in self._mentions.as_values(name):
                if self._names.dotted(self._mentions.resolve(site)) == f"builtins.{name}":
                    yield Replacement([Vague.UNTRACED], ANY_NAME)
        for site in self._mentions.as_values("__setattr__"):
            if type(site.expr) is ir.Attribute and site.cls is None:
                holders = self._origins.of(site.at(site.expr.value))
                yield Replacement(
                    [Vague.UNTRACED if isinstance(one, ClassInfo) else one for one in holders], ANY_NAME
                )

    def _functions_remade(self) -> Iterator[Replacement]:
        """`FunctionType(f.__code__, names)` runs the code of `f` on other globals."""
        for call, site in self._mentions.calls("FunctionType"):
            code = call.args[0] if call.args else None
            for one in self._origins.of(site.at(code.value)) if type(code) is ir.Attribute else ():
                if isinstance(one, ir.Function):
                    unit = self._names.unit_of[one]
                    yield Replacement([ModuleName(unit.name, unit.module.top)], ANY_NAME, brings_code=False)

    def _reloads(self) -> Iterator[Replacement]:
        for call, site in self._mentions.calls("reload"):
            if call.args and self._mentions.callee(site) == "importlib.reload":
                modules = [
                    one
                    for one in self._origins.of(site.at(call.args[0]))
                    if isinstance(one, ModuleName) and one.top
                ]
                yield Replacement(modules, ANY_NAME, brings_code=False)

    def _states_restored(self) -> Iterator[Replacement]:
        """A copy gets what `__getstate__` gives for its `__dict__`, unless `__setstate__` takes it."""
        for cls in self._hierarchy.classes:
            if self._hierarchy.binds(cls, "__getstate__") and not self._hierarchy.defines(
                cls, True, "__setstate__"
            ):
                yield Replacement([Instance(cls)], ANY_NAME, "namespace", brings_code=False)

    def _classes_changed(self) -> Iterator[Replacement]:
        for call, site in self._mentions.calls(*(one.rpartition(".")[2] for one in _CLASS_CHANGERS)):
            if self._mentions.callee(site) in _CLASS_CHANGERS:
                parent = self._mentions.parents(site.function).get(call)
                is_made = type(parent) is ir.Call and parent.func is call
                given = parent.args if is_made and type(parent) is ir.Call else call.args
                if given and type(given[0]) is not ir.Keyword:
                    yield Replacement(self._origins.of(site.at(given[0])), ANY_NAME, "class")

    def _wrappers_updated(self) -> Iterator[Replacement]:
        """`update_wrapper` copies attributes, usually onto a function that is made for the purpose."""
        for call, site in self._mentions.calls("update_wrapper"):
            if call.args and self._mentions.callee(site) == "functools.update_wrapper":
                targets = self._origins.of(site.at(call.args[0]))
                yield Replacement(
                    [one for one in targets if one is not Vague.UNTRACED or call.args[2:]],
                    ANY_NAME,
                    brings_code=bool(call.args[2:]),
                )

    def _unfinished(self) -> Iterator[Replacement]:
        """An instance that is made by `__new__` alone lacks what its constructor sets."""
        for call, site in self._mentions.calls("__new__"):
            if site.function.name != "__new__" and call.args:
                made = self._origins.of(site.at(call.args[0]))
                yield Replacement(
                    [Instance(one) for one in made if isinstance(one, ClassInfo)], ANY_NAME, "delete", False
                )

    def _modules_swapped(self) -> Iterator[Replacement]:
        """`sys.modules[name] = …`: later imports get something else."""
        for site in self._mentions.item_stores("sys.modules"):
            yield Replacement(
                [one for one in self._origins.of(site) if isinstance(one, ModuleName)], ANY_NAME
            )
        for call, site in self._mentions.calls("update", "dict", "setdefault"):
            holders = [getattr(call.func, "value", call.func), *call.args[:1]]
            if identifier(call.func) and any(
                identifier(one) == "modules"
                and self._names.dotted(self._mentions.resolve(site.at(one))) == "sys.modules"
                for one in holders
            ):
                unit = self._names.unit_of[site.function]
                swapped = (self._names.module(one, unit) for one in _keys(call))
                yield Replacement(
                    [one for one in swapped if isinstance(one, ModuleName) and one.top], ANY_NAME
                )


def _keys(call: ir.Call) -> Iterator[str]:
    """The keys that a call which fills a dict has written out."""
    for one in walk(*call.args):
        if type(one) is ir.Keyword:
            yield one.name
        elif type(one) is ir.Const and isinstance(one.value, str):
            yield one.value
