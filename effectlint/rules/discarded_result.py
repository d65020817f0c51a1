"""A call made as a statement whose only product is its result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.algebra.effect import Effect
from effectlint.algebra.findings import Step
from effectlint.algebra.locations import Root
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import Suspended, Value
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements
from effectlint.models.symbols import Symbol
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.intent import purposes
from effectlint.rules.support.laziness import lazy_kind
from effectlint.rules.support.spelling import (
    argument_of,
    called_name,
    operands_of,
    path_of,
    quote,
    receiver_of,
)
from effectlint.rules.support.structure import structure_of

_NEVER_RUN = {
    "generator": "makes a generator that nothing consumes, so its body never runs; loop over it",
    "iterator": "makes a lazy iterator that nothing consumes, so it does nothing; write a loop instead",
    "coroutine": "makes a coroutine that is never awaited, so it never runs; await it, or make it a task",
    "context manager": "makes a context manager that is never entered; use it in a `with` statement",
}
_MAY_HAVE_EFFECT = hazards.UNKNOWN | hazards.HIDDEN_STATE | hazards.READS_FRAMES
# The usual ways to make a lazy object of some other class do its work.
_FORCING = frozenset({"list", "tuple", "set", "dict", "deque", "len", "bool", "all", "any", "str", "repr"})
# These look at the system, change nothing there, and do not fail.
_LOOKS_ONLY = ("os.path.", "os.getenv", "os._Environ.get", "pathlib.Path.expanduser", "pathlib.Path.absolute")


def check(context: Context) -> Iterator[Diagnostic]:
    facts = context.facts
    none = facts.program.builtins.none
    for function in context.functions:
        for statement in structure_of(function).statements if function.kind in ("def", "module") else ():
            if not isinstance(statement, ir.Eval):
                continue
            whole = call = statement.value
            if isinstance(whole, ir.Suspend) and whole.kind == "await" and whole.value is not None:
                call = whole.value
            if isinstance(whole, ir.Generator):
                message = f"{quote(context.unit, whole)} {_NEVER_RUN['generator']}"
                yield Diagnostic(whole.start, whole.end, message)
            elif isinstance(call, ir.Call) and any(
                one.cls is not none for one, _ in facts.value(function, whole)
            ):
                dropped = _Dropped(context, function, statement, call)
                if advice := dropped.fault():
                    message = f"{quote(context.unit, call)} {advice}"
                    yield Diagnostic(whole.start, whole.end, message, dropped.because())


@dataclass
class _Dropped:
    """A call whose result, which may be more than `None`, is thrown away."""

    context: Context
    function: ir.Function
    statement: ir.Eval
    call: ir.Call

    def __post_init__(self) -> None:
        self.facts = self.context.facts
        self.result: Value = self.facts.value(self.function, self.statement.value)

    @cached_property
    def events(self) -> list[Event]:
        """Those of the call itself, without those of its arguments."""
        whole = self.statement.value
        return [one for one in self.facts.events(self.function, whole) if one.anchor in (whole, self.call)]

    @cached_property
    def effect(self) -> Effect:
        return self.facts.effect(self.function, self.statement.value, self.events, reads=False)

    @cached_property
    def callees(self) -> list[ir.Function | Symbol]:
        return self.facts.callees(self.function, self.call)

    @cached_property
    def functions(self) -> list[ir.Function]:
        return [one for one in self.callees if isinstance(one, ir.Function)]

    def fault(self) -> str | None:
        if purposes.is_named_as_marker(called_name(self.call)):
            return None
        advice = self._never_run() or self._unused()
        if advice is None or purposes.expects_failure(self.function, self.statement):
            return None
        return None if purposes.is_measured(self.facts, self.function, self.statement) else advice

    def _never_run(self) -> str | None:
        kinds = {lazy_kind(self.facts, one) for one, _ in self.result}
        if len(kinds) != 1 or (kind := kinds.pop()) is None:
            return None
        heap = self.facts.record(self.function).heap
        for _, place in self.result:
            is_new = place and isinstance(place.origin, tuple) and place.origin[0] is self.call
            if not place or not is_new or place in heap.shared or place in heap.escaped:
                return None
        if any(one.kind == events.CALL and one.payload.is_resumed for one in self.events):
            return None
        # A generator that a function makes and returns may have been checked, or stored, on the way.
        if (
            any(one.kind == events.CALL for one in self.events)
            and kind != "coroutine"
            and not self._is_idle()
        ):
            return None
        is_probe = purposes.is_caught_by_name(self.function, self.statement, "TypeError")
        return None if is_probe else _NEVER_RUN[kind]

    def _unused(self) -> str | None:
        # A hook that is handed on counts too.
        run = (
            one.payload.callee
            for one in self.events
            if one.kind == events.CALL and one.payload.callee.kind == "def"
        )
        if not self._is_idle() or not all(map(self._computes, (*self.functions, *run))) or self._forces():
            return None
        if self._is_courtesy():
            return None
        made = self._class_made()
        if made and "builtins.BaseException" in made.ancestry:
            is_tried = purposes.is_in_test(self.facts, self.function)
            return None if is_tried else "makes an exception, but does not raise it; add `raise`"
        if self._is_check() or self._is_probe() or self._is_smoke_test():
            return None
        if made:
            return "makes an object that nothing uses; assign it, or remove the call"
        if subject := self._changed_copy():
            name = quote(self.context.unit, subject)
            return f"returns a new value and leaves {name} as it is; assign the result"
        return "has no effect, and its result is not used; assign or return the result, or remove the call"

    def _is_idle(self) -> bool:
        """Whether it is known to do nothing but work out its result."""
        marks = self.facts.marks
        for event in self.events:
            if event.kind == events.UNKNOWN or marks.raw(event) & _MAY_HAVE_EFFECT:
                return False
        effect = self.effect
        harmless = {"clock", "order"}
        if self.callees and all(
            isinstance(one, Symbol) and one.name.startswith(_LOOKS_ONLY) for one in self.callees
        ):
            harmless |= {"io.env", "io.fs.read"}
        # A loop that watches something change is waiting for it.
        waits = effect.has(hazards.DIVERGES) and effect.has(hazards.VARIES)
        return not (effect.has(_MAY_HAVE_EFFECT) or effect.writes or effect.labels - harmless or waits)

    def _computes(self, callee: ir.Function) -> bool:
        """False for a hook or a placeholder, which returns a constant or what it was given."""
        if callee.name in ("__init__", "__new__", "__post_init__") or callee.is_generator:
            return True
        given = {param.name for param in callee.params}
        results = [one.value for one in statements(callee.body) if isinstance(one, ir.Return) and one.value]
        if callee.kind == "lambda" or self.facts.program.functions.is_stub(callee):
            return callee.kind == "lambda" and not all(isinstance(one, ir.Const) for one in results)
        if all(isinstance(one, ir.Const) for one in results):
            return len({repr(one.value) for one in results if isinstance(one, ir.Const)}) > 1
        return not all(
            isinstance(one, ir.Name) and one.name in given and len(callee.bindings[one.name]) == 1
            for one in results
        )

    def _is_courtesy(self) -> bool:
        """A protocol is passed on to a base class or a wrapped object, whatever that makes of it today."""
        name, receiver = called_name(self.call), receiver_of(self.call)
        is_inherited = receiver is not None and called_name(receiver) == "super"
        return name.startswith("__") or (is_inherited and not self.functions)

    def _forces(self) -> bool:
        """Whether it may be there to run a lazy object, such as a query set, or someone else's hook."""
        latents = [one.payload for one in self.events if one.kind == events.LATENT]
        if any(one.kind in ("set", "method") and self.functions for one in latents):
            return True
        is_vague = bool(latents) or self.effect.has(hazards.PLAIN_OPERANDS)
        return is_vague and called_name(self.call) in _FORCING

    def _class_made(self) -> ClassInfo | None:
        match self.facts.value(self.function, self.call.func) or self.result:
            case [(one, _)] if type(one.detail) is ClassInfo and not one.detail.name.startswith("builtins."):
                return one.detail
        classes = {one.cls for one, _ in self.result}
        cls = classes.pop() if len(classes) == 1 else None
        if cls is None or cls.name.rpartition(".")[2] != called_name(self.call):
            return None
        return (
            cls if "builtins.BaseException" in cls.ancestry or not cls.name.startswith("builtins.") else None
        )

    def _is_check(self) -> bool:
        """Whether it may be called to see if it raises."""
        if any(one.entry and one.entry.validates for one in self.callees if isinstance(one, Symbol)):
            return not _encodes_as_utf8(self.call)
        name = called_name(self.call)
        if not self.effect.raises or not any(one.kind == events.CALL for one in self.events):
            return not self.callees and bool(self.effect.raises) and name != "replace"
        if purposes.is_named_as_check(name) or purposes.is_named_as_check(self.function.name):
            return True
        if self.functions and receiver_of(self.call) and self._changed_copy() and self._is_new_object():
            return False
        return purposes.can_reject(self.facts, self.function, self.events, self.effect.raises)

    def _is_new_object(self) -> bool:
        return all(place is not None and place.kind is Root.FRESH for _, place in self.result)

    def _is_probe(self) -> bool:
        """Whether a handler around it may be waiting for it to fail."""
        for attempt in purposes.probing_tries(self.function, self.statement):
            if purposes.is_short(attempt, self.statement):
                return True
            uncaught = self.facts.effect(self.function, attempt, self.events, reads=False).raises
            if any(str(one) != "Exception" for one in self.effect.raises - uncaught):
                return True
        return False

    def _is_smoke_test(self) -> bool:
        """A test may call something only to see that it works. A library's copying method is not on trial."""
        if not purposes.is_in_test(self.facts, self.function):
            return False
        runs_project = any(one.kind == events.CALL for one in self.events)
        is_last = next(structure_of(self.function).following(self.statement), None) is None
        return runs_project or is_last or self._changed_copy() is None

    def _changed_copy(self) -> ir.Expr | None:
        """The operand that the result is a changed form of, and that the author may think has changed."""
        classes = {one.cls for one, _ in self.result} - {None, self.facts.program.builtins.none}
        for operand in operands_of(self.call)[:2]:
            if path_of(operand) and any(
                one.cls in classes for one, _ in self.facts.value(self.function, operand)
            ):
                return operand
        return None

    def because(self) -> tuple[Step, ...]:
        made = [one.detail.function for one, _ in self.result if type(one.detail) is Suspended]
        steps = []
        for callee in (made or self.functions)[:1]:
            source, name = self.facts.unit_of(callee).source, self.facts.name_of(callee)
            what = "runs only when it is consumed" if made else "changes nothing, and only gives a result"
            steps.append(Step(source.path, source.line_of(callee.header), f"{name} {what}"))
        return tuple(steps)


def _encodes_as_utf8(call: ir.Call) -> bool:
    """That hardly ever fails, so it tests nothing."""
    codec = argument_of(call, 0, "encoding")
    is_utf8 = codec is None or (isinstance(codec, ir.Const) and str(codec.value).lower() in ("utf-8", "utf8"))
    return called_name(call) == "encode" and is_utf8


RULE = Rule(
    name="discarded-result",
    summary="A call made as a statement whose only product is its result; a generator never consumed.",
    why="The call changes nothing, so an assignment, a `return`, a `raise` or an `await` is most likely "
    "missing: `name.strip()`, `frame.dropna()` and `query.filter(...)` return a changed copy, and a "
    "generator, a coroutine or `map(...)` does nothing until it is consumed. There is no fix, since removing "
    "the call would hide the mistake. Calls made for another reason are left alone: a validator, a probe "
    "in `try` or `pytest.raises`, a smoke test, a benchmark, and the warming of a cache. "
    "Assign to `_` to say that a result is dropped on purpose.",
    example="""\
def tidy(name: str) -> str:
    name.strip()
    return name
""",
    instead="""\
def tidy(name: str) -> str:
    name = name.strip()
    return name
""",
    check=check,
)
