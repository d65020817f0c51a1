"""A call in `async def` that holds up the event loop."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from effectlint.algebra.locations import Root
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.witnesses import Hop
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.intent.purposes import is_caught_by_name, is_named_as_moved
from effectlint.rules.support.causes import by_anchor, find_cause, hops, own_function, own_node, with_marks
from effectlint.rules.support.conditions import conditions
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.spelling import argument_of, called_name, quote, receiver_of, shown
from effectlint.rules.support.structure import structure_of

# The argument that keeps a call from waiting when it is zero or false, by position and name.
_NO_WAIT = {
    "sleep": (0, "secs"),
    "get": (0, "block"),
    "put": (1, "block"),
    "select": (3, "timeout"),
    "wait": (0, "timeout"),
    "join": (0, "timeout"),
    "result": (0, "timeout"),
    "poll": (0, "timeout"),
    "shutdown": (0, "wait"),
}
# After one of these tests, the answer is already there.
_READINESS = frozenset({"done", "empty", "qsize", "ready", "poll", "select"})
_FETCHES = frozenset({"get", "result", "exception", "recv", "read", "readline", "accept"})
_WOULD_BLOCK = frozenset({"BlockingIOError", "SSLWantReadError", "SSLWantWriteError"})
_INSTEAD = {
    "time.": "use `await asyncio.sleep(...)`",
    "subprocess.": "use `asyncio.create_subprocess_exec`",
    "asyncio.": "await the coroutine",
    "concurrent.futures.Future.": "use `await asyncio.wrap_future(...)`",
    "requests.": "use an asynchronous client, or `await asyncio.to_thread(...)`",
    "httpx.": "use `httpx.AsyncClient`",
    "django.": "use its asynchronous form, or `sync_to_async`",
}


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    bit = facts.marks.bit("blocks")
    for function in context.functions:
        if function.kind != "def" or not function.is_async or not facts.marks.of.get(function, 0) & bit:
            continue
        lines: set[int] = set()
        for anchor, found in by_anchor(with_marks(facts, facts.events(function), bit)).items():
            node = shown(anchor)
            line = unit.source.line_of(node.start)
            if line in lines:
                continue
            if cause := find_cause(facts, function, "blocks", found, partial(_waits_here, facts)):
                lines.add(line)
                yield Diagnostic(node.start, node.end, _message(context, node, cause), facts.steps(cause))


def _message(context: Context, node: ir.Node, cause: Hop) -> str:
    call = cause.event.payload[1]
    is_direct = cause.caller is None and cause.event.context.via is None
    advice = "run it with `await asyncio.to_thread(...)`"
    if is_direct:
        advice = next((text for start, text in _INSTEAD.items() if call.startswith(start)), advice)
    where = "" if is_direct or not call else f" in `{call}`"
    return f"{quote(context.unit, node)} blocks the event loop{where}, so no other task can run; {advice}"


def _waits_here(facts: Facts, hop: Hop) -> bool:
    event = hop.event
    function, node = own_function(hop), own_node(event)
    if event.kind == events.CALL:
        callee = event.payload.callee
        # A coroutine that blocks has a finding of its own.
        return not (callee.is_async and callee.kind == "def") and not _is_moved(facts, hop, callee)
    if function is not hop.function and function.is_async and _blocks_by_itself(facts, function, node):
        return False
    # What a library gives at once cannot be awaited, so a subclass must have made the call asynchronous.
    if isinstance(node, ir.Call) and (_is_told_not_to_wait(node) or _is_awaited(function, node)):
        return False
    return _library_waits(facts, hop, function, node)


def _library_waits(facts: Facts, hop: Hop, function: ir.Function, node: ir.Node) -> bool:
    call = hop.event.payload[1]
    if call.startswith(("socket.socket.", "ssl.")) and _is_non_blocking(facts, function, node):
        return False
    if call.startswith("socket.getaddrinfo"):
        return not _uses_constant(facts, function, "AI_NUMERICHOST", "AI_PASSIVE")
    if call.startswith("concurrent.futures.Future.") and not _is_pending(facts, hop):
        return False
    if call.startswith("asyncio."):
        # Inside a running loop these raise at once, so a test on the way must be keeping them out.
        return not any(map(_is_conditional, hops(hop)))
    fetches = called_name(node) in _FETCHES or call.endswith(("Popen.communicate()", "Popen.__exit__()"))
    return not (fetches and _is_ready(function, node))


def _is_awaited(function: ir.Function, node: ir.Node) -> bool:
    statement = structure_of(function).statement_of(node)
    return any(
        isinstance(one, ir.Suspend) and one.kind == "await" and one.value is node for one in walk(statement)
    )


def _is_moved(facts: Facts, hop: Hop, callee: ir.Function) -> bool:
    """Whether a decorator that is not known may run the function elsewhere, as `sync_to_async` does."""
    functions = facts.program.functions
    if not callee.decorators or functions.wrappers(callee) is not None:
        return False
    return _is_awaited(own_function(hop), own_node(hop.event)) or is_named_as_moved(facts, callee)


def _is_pending(facts: Facts, hop: Hop) -> bool:
    """A future that a helper or a callback is handed is most often done already. One that it made is not."""
    if hop.caller is None and hop.event.context.via is None:
        return True
    receiver = receiver_of(hop.event.node) if hop.event.context.via is None else None
    value = facts.value(hop.function, receiver) if receiver else ()
    return bool(value) and all(place is not None and place.kind is Root.FRESH for _, place in value)


def _is_conditional(hop: Hop) -> bool:
    if hop.caller is None:
        return False
    statement = structure_of(hop.function).statement_of(hop.event.anchor)
    is_fallback = isinstance(structure_of(hop.function).places[statement].parent, ir.Try)
    return is_fallback or any(conditions(hop.function, statement))


def _is_ready(function: ir.Function, node: ir.Node) -> bool:
    """Whether a test on the way has asked if the answer is there."""
    parts = [part for test, _ in conditions(function, node) for part in walk(test)]
    binders = [
        one for part in parts if isinstance(part, ir.Name) for one in function.bindings.get(part.name, ())
    ]
    parts += [one.value for one in binders if isinstance(one, ir.Assign) and one.value]
    return any(called_name(one) in _READINESS for one in parts)


def _blocks_by_itself(facts: Facts, function: ir.Function, node: ir.Node) -> bool:
    return bool(with_marks(facts, facts.events(function, node), facts.marks.bit("blocks")))


def _is_told_not_to_wait(call: ir.Call) -> bool:
    given = [argument_of(call, None, "timeout")]
    if switch := _NO_WAIT.get(called_name(call)):
        given.append(argument_of(call, *switch))
    return any(isinstance(one, ir.Const) and one.value in (0, False) for one in given)


def _is_non_blocking(facts: Facts, function: ir.Function, node: ir.Node) -> bool:
    """Whether the socket may be one that never waits. Its type does not say."""
    if per_function(facts, facts.unit_of(function).module.top, _makes_sockets_that_never_wait):
        return True
    return is_caught_by_name(function, structure_of(function).statement_of(node), *_WOULD_BLOCK)


def _makes_sockets_that_never_wait(facts: Facts, top: ir.Function) -> bool:
    """Whether the module makes one for datagrams, or tells one not to block."""
    for function in facts.unit_of(top).module.functions:
        for node in walk(*function.body):
            if isinstance(node, ir.Call) and called_name(node) == "setblocking":
                flag = argument_of(node, 0, "flag")
                if not (isinstance(flag, ir.Const) and flag.value):
                    return True
        if _uses_constant(facts, function, "SOCK_DGRAM"):
            return True
    return False


def _uses_constant(facts: Facts, function: ir.Function, *constants: str) -> bool:
    """One of the `socket` module, under whatever name it was imported."""
    names = facts.program.names
    paths = (one for one in walk(*function.body) if isinstance(one, ir.Name | ir.Attribute))
    found = (names.dotted(names.resolve(one, function)).split(".") for one in paths)
    return any(parts[0] in ("socket", "_socket") and parts[-1] in constants for parts in found)


RULE = Rule(
    name="blocking-in-async",
    summary="A call in `async def` that blocks, however deep.",
    why="While a coroutine sleeps, or waits for the network, a database, a process or the keyboard "
    "without `await`, the event loop runs nothing else. The finding is in the coroutine that makes the "
    "call, and not again in those that await it. Work handed to a thread or an executor does not count, "
    "nor do local files, logging, and calls that are told not to wait.",
    example="""\
import time


def back_off(attempt: int) -> None:
    time.sleep(2**attempt)


async def retry(attempt: int) -> None:
    back_off(attempt)
""",
    instead="""\
import asyncio


async def back_off(attempt: int) -> None:
    await asyncio.sleep(2**attempt)


async def retry(attempt: int) -> None:
    await back_off(attempt)
""",
    check=check,
)
