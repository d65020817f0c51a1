"""Whose code a frame runs, and whether the tests have replaced something that it names."""

from __future__ import annotations

import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from types import FrameType, FunctionType, MethodType, ModuleType

# The analysed code, a library, the tests with their tools, and the machinery of `import`.
OWN, LIBRARY, OUTSIDE, IMPORT = "own", "library", "outside", "import"
# In a stack, this stands for the tests' code where the frame above names something that they have replaced.
PATCH = "patch"
TEST_FOLDERS = ("test", "tests")
_TEST_TOOLS = frozenset({"_pytest", "pluggy", "mock", "mock.py", "pretend.py"})
_INSTALLED = tuple(sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib"))
_DEEPEST_OWNER = 2


class Origins:
    def __init__(self, packages: Iterable[Path]) -> None:
        self._packages = list(packages)
        self.of = cache(self._of)

    def _of(self, file: str) -> str:
        path = Path(file)
        for package in self._packages:
            if path.is_relative_to(package):
                return OWN if set(path.relative_to(package).parts).isdisjoint(TEST_FOLDERS) else OUTSIDE
        if file.startswith("<frozen importlib"):
            return IMPORT
        if file.startswith(_INSTALLED):
            return LIBRARY if _TEST_TOOLS.isdisjoint(path.parts) else OUTSIDE
        # What is compiled at run time, such as a template or a dataclass's method, is no test's work.
        return OUTSIDE if path.suffix == ".py" else LIBRARY

    def is_patched(self, frame: FrameType) -> bool:
        """Whether a global, a built-in or a member that the frame's code names is now a test's stand-in."""
        names = frame.f_code.co_names
        spaces: list[Mapping[str, object]] = [frame.f_globals, frame.f_builtins]
        spaces += (space for value in frame.f_locals.values() for space in self._members(value))
        for _ in range(_DEEPEST_OWNER + 1):
            values = [space[name] for space in spaces for name in names if name in space]
            if any(map(self._is_stand_in, values)):
                return True
            spaces = [space for value in values for space in self._members(value)]
        return False

    def _members(self, value: object) -> Iterator[Mapping[str, object]]:
        """Where a patch of the value would be. A subclass that overrides a method patches nothing."""
        kind = type(value)
        if kind is ModuleType:
            yield vars(value)
            return
        is_class = issubclass(kind, type)
        classes = [vars(one) for one in (value if is_class else kind).__mro__ if not self._is_stand_in(one)]
        yield from classes
        if not is_class and kind.__dictoffset__:
            # Only what hides a method: any other attribute is there to be set.
            held = object.__getattribute__(value, "__dict__")
            yield {key: held[key] for one in classes for key in held if type(one.get(key)) is FunctionType}

    def _is_stand_in(self, value: object) -> bool:
        if type(value) in (MethodType, staticmethod, classmethod):
            value = value.__func__
        if type(value) is FunctionType:
            return self.of(value.__code__.co_filename) == OUTSIDE
        cls = value if issubclass(type(value), type) else type(value)
        module = sys.modules.get(str(vars(cls).get("__module__")))
        return self.of(getattr(module, "__file__", None) or "") == OUTSIDE
