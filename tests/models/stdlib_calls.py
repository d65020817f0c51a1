"""Runs trials, and notes what the library does with the arguments."""

import ast
import contextlib
import copy
import enum
import functools
import gc
import inspect
import io
import itertools
import logging
import random
import sys
import types
import warnings
from collections.abc import Iterator, MappingView
from dataclasses import dataclass, field
from pathlib import PurePath
from xml.etree import ElementTree

from tests.models import spies
from tests.models.stdlib_entries import modules_of, runtime
from tests.models.stdlib_values import CATALOGUE

ROUNDS = 10
# Objects that belong to everyone, or have no state.
_UNFOLLOWED = (type, types.ModuleType, types.CodeType, types.BuiltinFunctionType, logging.Logger)
_UNFOLLOWED += (str, bytes, int, float, complex, types.NoneType)
_HOLDERS = (list, set, dict, bytearray, io.IOBase, ElementTree.Element, ast.AST)
_ran = set()


@dataclass
class Observed:
    """Each fact is a tuple. Numbers stand for parameters, and -1 for the result.

    ("runs", "Item.__eq__"), ("raises", ValueError), ("label", "io.log"), ("changes", 0), ("keeps", 0),
    ("holds", -1, 0) for the parameter itself, and ("holds part", -1, 0) for something in it.
    """

    at_once: set = field(default_factory=set)
    # When the result is iterated too.
    in_all: set = field(default_factory=set)
    returned: bool = False


def _noting(name, function):
    def method(*args, **kwargs):
        _ran.add(name)
        return function(*args, **kwargs)

    return method


for _cls in [each for each in vars(spies).values() if isinstance(each, type)]:
    for _name, _method in list(vars(_cls).items()):
        if isinstance(_method, types.FunctionType) and _name != "__init__":
            setattr(_cls, _name, _noting(_method.__qualname__, _method))


class _Log(logging.Handler):
    def emit(self, record):
        _ran.add("io.log")
        with contextlib.suppress(Exception):
            record.getMessage()


class _Console(io.StringIO):
    def write(self, text):
        _ran.add("io.console")
        return len(text)


@contextlib.contextmanager
def staged(folder):
    """A working folder, and a console and a log that note their use."""
    root, state = logging.root, random.getstate()
    handlers, level = root.handlers, root.level
    with contextlib.chdir(folder), warnings.catch_warnings(action="ignore"):
        root.handlers = [_Log()]
        root.setLevel(logging.DEBUG)
        gc.disable()
        try:
            with contextlib.redirect_stdout(_Console()), contextlib.redirect_stderr(_Console()):
                yield
        finally:
            gc.enable()
            root.handlers = handlers
            root.setLevel(level)
            random.setstate(state)


def _function(trial, expression, **names):
    parameters = ", ".join(f"p{index}" for index in range(len(trial.parameters)))
    return eval(f"lambda {parameters}: {expression}", {"spies": spies, **modules_of(expression), **names})


def _draws(trial, rounds):
    rng = random.Random(str(trial))
    return ([each.make(rng) for each in trial.parameters] for _ in range(rounds))


def observe(trial):
    seen, function = Observed(), _function(trial, trial.expression)
    is_plain = all(each.annotation in ("str", "int", "float", "bytes") for each in trial.parameters)
    least = ROUNDS * 3 if is_plain else ROUNDS
    for count, arguments in enumerate(_draws(trial, ROUNDS * 10), 1):
        _Call(function, arguments, seen).run()
        if count >= least and (seen.returned or seen.at_once == {("raises", TypeError)}):
            break
    return seen


class _Call:
    def __init__(self, function, arguments, seen):
        self._function, self._arguments, self._seen = function, arguments, seen
        self._mutable = [index for index, each in enumerate(arguments) if _is_mutable(each)]
        self._states = {index: _state(arguments[index]) for index in self._mutable}
        self._parts = {index: _parts(arguments[index]) for index in self._mutable}

    def run(self):
        counts, seen = self._counts(), self._seen
        self._call()
        # CPython leaks a reference on some paths of failure.
        if self._has_returned and self._counts() != counts:
            gc.collect(0)
            for (index, key), count in self._counts().items():
                if count > counts[index, key] and key not in self._held:
                    seen.at_once.add(("keeps", index))

    def _counts(self):
        parts = self._parts.items()
        return {(index, key): sys.getrefcount(part) for index, each in parts for key, part in each.items()}

    def _call(self):
        seen = self._seen
        result = self._step(seen.at_once, lambda: _awaited(self._function(*self._arguments)))
        if isinstance(result, Iterator | MappingView) and not isinstance(result, io.IOBase):
            self._step(seen.in_all, lambda: [*itertools.islice(result, 4)])

    def _step(self, facts, action):
        result, self._has_returned = None, False
        _ran.clear()
        try:
            result = action()
            self._seen.returned = self._has_returned = True
        except (Exception, SystemExit) as error:
            facts.add(("raises", type(error)))
        facts.update(("label" if name.startswith("io.") else "runs", name) for name in _ran)
        holders = {index: _parts(self._arguments[index]) for index in self._mutable}
        changed = [
            index
            for index, parts in holders.items()
            if list(parts) != list(self._parts[index])
            or _state(self._arguments[index]) != self._states[index]
        ]
        facts.update(("changes", index) for index in changed)
        # What an argument has taken in is not kept out of sight.
        self._held = {key for index in changed for key in holders[index]}
        for holder, inside in (holders | {-1: _parts(result) if self._parts else {}}).items():
            for index, parts in self._parts.items():
                shared = (inside.keys() & parts.keys()) - self._parts.get(holder, {}).keys()
                whole = id(self._arguments[index])
                facts.update(("holds" if key == whole else "holds part", holder, index) for key in shared)
        return result


def _awaited(result):
    while isinstance(result, types.CoroutineType):
        try:
            result.send(None)
        except StopIteration as end:
            return end.value
    return result


@functools.cache
def _has_state(cls):
    node = CATALOGUE.find(f"{cls.__module__}.{cls.__qualname__}")
    return not issubclass(cls, _UNFOLLOWED) and not (node and CATALOGUE.class_model(node).immutable)


def _is_mutable(value):
    return _has_state(type(value))


def _parts(value):
    """The objects that it refers to and whose identity matters, itself too, by that identity."""
    found, level, seen = {}, [value], set()
    while level := [each for each in level if id(each) not in seen and not isinstance(each, _UNFOLLOWED)]:
        seen.update(map(id, level))
        for each in level:
            is_own = each is value and _is_mutable(each) and type(each) not in (tuple, frozenset)
            if is_own or type(each).__module__ == spies.__name__ or type(each) in _HOLDERS:
                found[id(each)] = each
        level = [inner for each in level for inner in _referents(each)]
    return found


def _referents(value):
    if isinstance(value, types.FunctionType):
        return value.__closure__ or ()
    # Reading `__dict__` would make one, and what is in it counts as in the object.
    found = gc.get_referents(value)
    if type(value) is dict or not type(value).__dictoffset__:
        return found
    return [one for each in found for one in (each.values() if each is value.__dict__ else [each])]


def _state(value):
    if isinstance(value, io.StringIO | io.BytesIO):
        return value.closed or (value.getvalue(), value.tell())
    if isinstance(value, ElementTree.Element):
        return [(each.tag, dict(each.attrib), each.text, each.tail) for each in value.iter()]
    if isinstance(value, ast.AST):
        return ast.dump(value, include_attributes=True)
    if isinstance(value, random.Random):
        return type(value) is random.Random and hash(value.getstate())
    if type(value) is spies.Item:
        return value.answer
    if hasattr(value, "digest"):
        return value.digest()
    return repr(value), repr(getattr(value, "__dict__", None))


def hooks(trial):
    """The methods of a subclass that the call runs. None if the class has subclasses that cannot be tried."""
    constructs, has_receiver = trial.for_subclass.startswith("Spy("), trial.for_subclass.startswith("Base.")
    base = runtime(f"{trial.table}.{trial.name}" if constructs else trial.table)
    if not trial.for_subclass or not isinstance(base, type) or (spy := _subclass(base)) is None:
        return set()
    function, found = _function(trial, trial.for_subclass, Base=base, Spy=spy), None
    for arguments in _draws(trial, ROUNDS // 2):
        if has_receiver:
            receiver = _function(trial, trial.parameters[0].passed.format("p0"))(*arguments)
            try:
                arguments[0] = _converted(receiver, base, spy)
            except Exception:
                continue
        _ran.clear()
        with contextlib.suppress(Exception):
            result = function(*arguments)
            if isinstance(result, Iterator | MappingView):
                [*itertools.islice(result, 4)]
        found = (found or set()) | {name.removeprefix("Spy.") for name in _ran if name.startswith("Spy.")}
    own = {"__init__", "__new__"} if constructs else {trial.name}
    return None if found is None else (found | _named(base, spy, own)) - own


def _named(base, spy, methods):
    """The methods that these mention, if they are written in Python. No sample need reach such a call."""
    found, pending = set(), list(methods)
    while pending:
        function = getattr(base, pending.pop(), None)
        code = getattr(getattr(function, "__func__", function), "__code__", None)
        names = set(code.co_names if code else ()) & vars(spy).keys() - found
        pending += [name for name in names if not name.endswith("__")]
        found.update(pending)
    return found


_UNSPIED = {
    "__class__",
    "__getattribute__",
    "__setattr__",
    "__del__",
    "__init_subclass__",
    "__subclasshook__",
}


@functools.cache
def _subclass(base):
    """It overrides every method. Those that are abstract are passed on to a plain container."""

    def override(name):
        def method(self, *args, **kwargs):
            holder = self.inner if name in getattr(base, "__abstractmethods__", ()) else super(spy, self)
            return getattr(holder, name)(*args, **kwargs)

        return _noting(f"Spy.{name}", method)

    def of_class(name):
        return classmethod(_noting(f"Spy.{name}", lambda cls, *args: getattr(super(spy, cls), name)(*args)))

    members = {}
    for name in set(dir(base)) - _UNSPIED:
        member = inspect.getattr_static(base, name)
        if isinstance(member, types.FunctionType | types.WrapperDescriptorType | types.MethodDescriptorType):
            members[name] = override(name)
        elif isinstance(member, classmethod):
            members[name] = of_class(name)
    if base.__new__ is not object.__new__:
        members["__new__"] = _noting("Spy.__new__", base.__new__)
        if base.__init__ is object.__init__:
            members["__init__"] = _noting("Spy.__init__", lambda *_, **__: None)
    if inspect.isabstract(base):
        members["__init__"] = _noting("Spy.__init__", lambda self, items=(): setattr(self, "inner", {*items}))
    if "__getitem__" in members and "keys" in members:
        members["__missing__"] = _noting("Spy.__missing__", lambda self, key: {}[key])
    if issubclass(base, enum.Enum):
        members = {name: override(name) for name in ("__str__", "__repr__", "__format__", "__eq__")} | {
            "A": 2
        }
    if issubclass(base, PurePath) and hasattr(base(), "_flavour"):
        members["_flavour"] = base()._flavour
    try:
        spy = types.new_class(
            "Spy", (base,), exec_body=lambda body: [*map(body.__setitem__, members, members.values())]
        )
    except TypeError:
        return None
    return spy


def _converted(value, base, spy):
    """The value as an instance of the subclass."""
    if inspect.isabstract(base):
        made = spy()
        made.inner = value
        return made
    if isinstance(value, enum.Enum):
        return spy.A
    if isinstance(value, logging.Logger):
        return spy("trial")
    if type(value) is base and base.__module__ == "builtins" and base is not object:
        return spy(value)
    make, arguments, *state = value.__reduce_ex__(2)
    arguments = [spy if each is type(value) else each for each in arguments]
    return copy._reconstruct(value, None, spy if make is type(value) else make, arguments, *state)
