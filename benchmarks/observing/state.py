"""Notices changes to a package's globals or to a call's arguments, without running any of its code."""

from __future__ import annotations

import sys
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from operator import is_
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType

from .origins import TEST_FOLDERS

_DEPTH = 2
_ATOMS = (str, int, float, bool, bytes, type(None), FunctionType)
# Of a larger container, the items are watched, but not what they hold.
_MAX_OPENED = 40
# The interpreter and the standard library fill these in by themselves.
_BOOKKEEPING = frozenset({"__warningregistry__", "__slotnames__", "__annotations__", "__builtins__"})

Snapshot = list[tuple[object, ...]]


@dataclass
class _Watched:
    names: list[str]
    # Gives what it holds now.
    values: Callable[[], Iterable[object]]
    namespace: Mapping[str, object] | None
    kind: type


class State:
    """The given modules or objects, and the containers and the package's own objects that they hold."""

    def __init__(self, packages: Collection[str], roots: Mapping[str, object]) -> None:
        self._packages = packages
        self._watched: dict[int, _Watched] = {}
        # Keeps each watched object alive, so that its identity stays its own.
        self._held: list[object] = []
        for name, value in roots.items():
            self._watch(value, name, _DEPTH + (type(value) is ModuleType and self._is_own(name)))

    @classmethod
    def of_globals(cls, packages: Collection[str]) -> State:
        names = sorted(name for name in list(sys.modules) if name.partition(".")[0] in packages)
        return cls(packages, {name: sys.modules[name] for name in names if _is_analysed(name)})

    def _is_own(self, module: object) -> bool:
        return isinstance(module, str) and module.partition(".")[0] in self._packages and _is_analysed(module)

    def _watch(self, value: object, name: str, depth: int) -> None:
        if type(value) in (MethodType, BuiltinMethodType):
            # A summary names the receiver of a bound method by the path to that method.
            value = value.__self__
        if type(value) in _ATOMS:
            return
        if known := self._watched.get(id(value)):
            known.names.append(name)
            return
        kind = type(value)
        namespace = None
        if base := next((one for one in (dict, list, set, deque) if issubclass(kind, one)), None):
            values = partial(dict.values if base is dict else base.__iter__, value)
            items = list(values())
            inner = [(f"{name}[*]", item) for item in items if len(items) <= _MAX_OPENED]
        elif (namespace := self._namespace(value, depth)) is not None:
            values = namespace.values
            inner = [(f"{name}.{key}", item) for key, item in namespace.items() if key not in _BOOKKEEPING]
        else:
            return
        self._held.append(value)
        self._watched[id(value)] = _Watched([name], values, namespace, kind)
        for path, item in inner if depth else ():
            self._watch(item, path, _DEPTH if issubclass(type(item), type) else depth - 1)

    def _namespace(self, value: object, depth: int) -> dict | None:
        kind = type(value)
        if kind is ModuleType:
            return vars(value) if depth > _DEPTH else None
        if issubclass(kind, type):
            return vars(value) if self._is_own(value.__module__) else None
        if not kind.__dictoffset__ or not any(self._is_own(one.__module__) for one in kind.__mro__):
            return None
        return object.__getattribute__(value, "__dict__")

    def snapshot(self) -> Snapshot:
        return [tuple(each.values()) for each in self._watched.values()]

    def changes(self, before: Snapshot, after: Snapshot) -> Iterator[tuple[tuple[str, ...], str]]:
        """For each location that changed, all its names, and the class that fills it in when it is read."""
        # Objects are compared by identity, and not through `id`, which would call the audit hook for each.
        if list(map(len, before)) == list(map(len, after)) and all(map(is_, chain(*before), chain(*after))):
            return
        for each, old, new in zip(self._watched.values(), before, after, strict=True):
            changed = [index for index, item in enumerate(new) if index >= len(old) or item is not old[index]]
            if len(new) < len(old) or (changed and each.namespace is None):
                is_filled = issubclass(each.kind, defaultdict) and changed[:1] == [len(old)]
                yield tuple(sorted(set(each.names))), "defaultdict" * is_filled
            elif changed:
                keys = list(each.namespace)
                for key in (keys[index] for index in changed if keys[index] not in _BOOKKEEPING):
                    is_filled = any(type(vars(one).get(key)) is cached_property for one in each.kind.__mro__)
                    names = tuple(sorted({f"{name}.{key}" for name in each.names}))
                    yield names, "cached_property" * is_filled


def _is_analysed(module: str) -> bool:
    return set(module.split(".")).isdisjoint(TEST_FOLDERS)
