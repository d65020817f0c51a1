"""Runs a fuzzed program and records all that its caller can see."""

import gc
import random
import signal
import sys
import warnings
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from types import FunctionType, GeneratorType, ModuleType

_SECONDS = 1
# Leads the line of output that stands for an exception in a finaliser.
IGNORED = "ignored"


@dataclass(frozen=True)
class Observation:
    """Of one call. Values are given by `describe`."""

    call: str
    output: tuple[str, ...]
    # ("returns", value) or ("raises", class name, arguments).
    outcome: tuple
    # The arguments, the globals and the next random number, after the call.
    state: tuple


class Endless(BaseException):
    """The program ran far longer than any generated one does."""


def observe(source, calls, *, seed=0, seconds=_SECONDS):
    """Makes the calls one after another in one fresh module. Equal lists mean equal behaviour."""
    with Session(source, seed, seconds=seconds) as session:
        return [session.observe(call) for call in calls]


def describe(value, seen=None):
    """A value as plain data that shows which mutable objects are shared. No code of the program runs."""
    seen = {} if seen is None else seen
    kind = type(value).__name__
    if value is None or isinstance(value, int | float | str):
        return repr(value)
    if isinstance(value, tuple):
        return (kind, *(describe(each, seen) for each in value))
    if id(value) in seen:
        return f"same as {seen[id(value)]}"
    seen[id(value)] = len(seen)
    if isinstance(value, list):
        return (kind, *(describe(each, seen) for each in list.__iter__(value)))
    if isinstance(value, set):
        return (kind, *(describe(each, seen) for each in value))
    if isinstance(value, dict):
        return (kind, *((key, describe(each, seen)) for key, each in value.items()))
    if hasattr(value, "__length_hint__"):
        return (kind, value.__length_hint__())
    if isinstance(value, FunctionType | type | ModuleType) or not hasattr(value, "__dict__"):
        return kind
    return (kind, *((key, describe(each, seen)) for key, each in vars(value).items()))


class Session:
    """One fresh module. `output` collects what it prints."""

    def __init__(self, source, seed=0, name="fuzzed", seconds=_SECONDS):
        with warnings.catch_warnings(action="ignore"):
            self._code = compile(source, name, "exec")
        self._seed, self._seconds = seed, seconds
        self.output = []
        self.namespace = {"__name__": name, "print": self._print}
        self._props = _props(self._print)

    def __enter__(self):
        self._guard = _guarded(self._seed, self._seconds, self._note_ignored)
        self._guard.__enter__()
        try:
            exec(self._code, self.namespace)
        except BaseException:
            self._guard.__exit__(None, None, None)
            raise
        return self

    def __exit__(self, *error):
        self._guard.__exit__(None, None, None)

    def _print(self, *values):
        self.output.append(" ".join(str(describe(each)) for each in values))

    def _note_ignored(self, unraisable):
        self.output.append(f"{IGNORED} {unraisable.exc_type.__name__}")

    def arguments(self, call):
        return eval(f"[{call.arguments}]", self.namespace | self._props)

    def variables(self):
        """The module's data by dotted name: its globals, its classes' numbers and its functions' defaults."""
        found = {}
        for name, value in self.namespace.items():
            if isinstance(value, type):
                found |= {f"{name}.{key}": each for key, each in vars(value).items() if key == "made"}
            elif isinstance(value, FunctionType) and name == "remember":
                found[f"{name}.seen"] = value.__defaults__[0]
            elif not (name.startswith("__") or callable(value) or isinstance(value, ModuleType)):
                found[name] = value
        return found

    def observe(self, call):
        arguments = self.arguments(call)
        result = None
        try:
            result = self._finish(self.namespace[call.function](*arguments), arguments)
            failure = None
        except Exception as error:
            failure = ("raises", type(error).__name__, describe(error.args))
        # Described together, so that sharing between the result and the state shows.
        seen = {}
        outcome = failure or ("returns", describe(result, seen))
        state = (describe(tuple(arguments), seen), describe(self.variables(), seen), random.random())
        output, self.output[:] = tuple(self.output), []
        return Observation(str(call), output, outcome, state)

    def _finish(self, result, arguments):
        """Runs a returned generator or function, looking at the arguments and changing them on the way."""
        if isinstance(result, FunctionType):
            first = result(1)
            _meddle(arguments)
            return first, result(2)
        if not isinstance(result, GeneratorType):
            return result
        for item in result:
            self._print("yielded", (item, *arguments, self.variables()))
            _meddle(arguments)
        return "exhausted"


def _meddle(arguments):
    for each in arguments:
        if type(each) is list and each and type(each[0]) is int:
            each[0] += 1


@contextmanager
def _guarded(seed, seconds, on_ignored):
    """Seeds `random`, keeps the collector from running finalisers, and stops a program that does not end."""

    def stop(number, frame):
        raise Endless

    state, was_collecting = random.getstate(), gc.isenabled()
    handler = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 0.1)
    hook, sys.unraisablehook = sys.unraisablehook, on_ignored
    random.seed(seed)
    gc.disable()
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
        sys.unraisablehook = hook
        random.setstate(state)
        if was_collecting:
            gc.enable()


def _props(say):
    """What the arguments of a call may mention beside the program's own names."""

    def noisy(value):
        say("noisy", value)
        return value

    def loud(base, names):
        def method(name):
            def speak(self, *others):
                say(name)
                return getattr(base, name)(self, *others)

            return speak

        return type(f"Loud{base.__name__.title()}", (base,), {name: method(name) for name in names.split()})

    def holding(box_class, items):
        box = box_class(1)
        box.items = items
        return box

    def overridden(box_class):
        methods = {"size": lambda self: noisy(5), "refuse": lambda self: noisy(0)}
        return type("Outsider", (box_class,), methods)

    return {
        "noisy": noisy,
        "holding": holding,
        "overridden": overridden,
        "defaultdict": defaultdict,
        "LoudInt": loud(int, "__add__ __radd__ __sub__ __mul__ __mod__ __gt__ __lt__ __bool__ __abs__"),
        "LoudList": loud(list, "__iter__ __len__ __getitem__ __contains__"),
    }
