"""One object passed as two parameters, of which one is written while the other is read.

This is Filliâtre's side condition on application: a function is checked as if its references were distinct.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

from effectlint.algebra.findings import Step
from effectlint.algebra.locations import ITEMS, SIZE, Location, parameter, same_field
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.inference.witnesses import Hop, Write
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.causes import find_cause, is_sure, own_function, own_node
from effectlint.rules.support.identity import is_same_object
from effectlint.rules.support.memoising import fills_cache
from effectlint.rules.support.resizing import is_look_up
from effectlint.rules.support.spelling import called_name, operands_of, path_of, quote, receiver_of
from effectlint.rules.support.structure import contains, structure_of

_ADDS = ("append", "add", "extend", "write")


class _Access(NamedTuple):
    event: Event
    location: Location


def check(context: Context) -> Iterator[Diagnostic]:
    facts = context.facts
    for function in context.functions:
        record = facts.graph.records.get(function)
        reported: set[ir.Node] = set()
        for call, callee in _calls(record.events) if record else ():
            if call not in reported and (found := _finding(context, function, call, callee)):
                reported.add(call)
                yield found


def _calls(found: list[Event]) -> Iterator[tuple[ir.Call, ir.Function]]:
    for event in found:
        if event.kind in (events.CALL, events.DEFER) and event.context.via is None:
            call = event.node
            is_direct = event.kind == events.DEFER or not event.payload.is_resumed
            if is_direct and isinstance(call, ir.Call) and call.args:
                yield call, event.payload if event.kind == events.DEFER else event.payload.callee


def _finding(
    context: Context, function: ir.Function, call: ir.Call, callee: ir.Function
) -> Diagnostic | None:
    facts = context.facts
    mutable = [
        one
        for one in operands_of(call)
        if path_of(one) and any(place is not None for _, place in facts.value(function, one))
    ]
    for one, other in combinations(mutable, 2):
        if not is_same_object(facts, function, one, other) or callee not in facts.graph.records:
            continue
        names = _parameters(facts, function, call, callee)
        if one not in names or other not in names or _compares(callee, names[one], names[other]):
            continue
        for written, read in ((names[one], names[other]), (names[other], names[one])):
            if because := _conflict(facts, function, call, callee, one, written, read):
                message = (
                    f"{quote(context.unit, one)} is passed as both `{written}` and `{read}`, "
                    f"and `{callee.name}` changes `{written}` while it still reads `{read}`; "
                    f"pass a copy as `{read}`"
                )
                return Diagnostic(call.start, call.end, message, because)
    return None


def _parameters(
    facts: Facts, function: ir.Function, call: ir.Call, callee: ir.Function
) -> dict[ir.Expr, str]:
    """The parameter that each operand goes to."""
    slots = [param.name for param in callee.params if param.kind in ("positional", "either")]
    names: dict[ir.Expr, str] = {}
    decorators = facts.program.functions.decorators(callee)
    if callee.owner is not None and slots and "builtins.staticmethod" not in decorators:
        receiver = receiver_of(call)
        value = facts.value(function, receiver) if receiver else ()
        on_class = bool(value) and all(one.cls is facts.program.builtins.type for one, _ in value)
        is_named = isinstance(call.func, ir.Attribute) and call.func.name == callee.name
        if receiver and is_named and not on_class:
            names[receiver] = slots[0]
        if not (on_class and is_named) or facts.program.functions.takes_class(callee):
            del slots[0]
    for argument, name in zip(call.args, slots, strict=False):
        if isinstance(argument, ir.Starred | ir.Keyword):
            break
        names[argument] = name
    keywords = (one for one in call.args if isinstance(one, ir.Keyword) and one.name in callee.bindings)
    return names | {one.value: one.name for one in keywords}


def _compares(callee: ir.Function, one: str, other: str) -> bool:
    """Whether the callee asks if the two are one, and so is ready for it."""
    tests = (node for node in walk(*callee.body) if isinstance(node, ir.Compare))
    return any({f"{one}.", f"{other}."} == set(map(path_of, test.operands)) for test in tests)


def _conflict(
    facts: Facts,
    function: ir.Function,
    call: ir.Call,
    callee: ir.Function,
    shared: ir.Expr,
    written: str,
    read: str,
) -> tuple[Step, ...]:
    outer = facts.events(function, structure_of(function).statement_of(call))
    inside = facts.record(function).heap.reachable(place for _, place in facts.value(function, shared))
    roots = {place.root for place in inside}
    # The operations on untyped parameters that turned out to write the shared object.
    writes = (one for one in outer if one.kind == events.WRITE and one.payload.root in roots)
    changing = {one.context.via[1] for one in writes if one.context.via}
    entry = next((one for one in outer if one.kind == events.CALL and one.payload.callee is callee), None)
    reads = list(_accesses(facts, callee, read, events.READ, changing))
    # A statement that only adds to the parameter does not depend on what is in it.
    adding = {one.event.node for one in _accesses(facts, callee, read, events.WRITE, changing)}
    reads = [one for one in reads if not (one.event.node in adding and called_name(one.event.node) in _ADDS)]
    for write in _accesses(facts, callee, written, events.WRITE, changing):
        later = next((one for one in reads if _overlap(write, one) and _may_follow(callee, write, one)), None)
        if later is None:
            continue
        caller = Hop(function, entry, Write(write.location), None) if entry else None
        hops = (Hop(callee, one.event, Write(write.location), caller) for one in (write, later))
        if not all(is_sure(facts, hop) for hop in hops):
            continue
        if write.event.kind == events.LATENT:
            steps: tuple[Step, ...] = (_step(facts, callee, write.event, f"changes {written}"),)
        elif cause := find_cause(
            facts, callee, Write(write.location), [write.event], partial(_changes_data, facts)
        ):
            steps = facts.steps(cause)
        else:
            continue
        return (
            *steps,
            _step(facts, callee, later.event, f"then reads {later.location}, which has changed too"),
        )
    return ()


def _changes_data(facts: Facts, hop: Hop) -> bool:
    """False for a cache, and for a file or a connection: using one handle for two jobs is normal."""
    function, node = own_function(hop), own_node(hop.event)
    if hop.event.kind == events.CALL:
        return not is_look_up(function, node)
    labels = (
        one.payload[0] for one in facts.events(hop.function, hop.event.anchor) if one.kind == events.LABEL
    )
    return not any(label.startswith("io") for label in labels) and not fills_cache(function, node)


def _accesses(
    facts: Facts, callee: ir.Function, name: str, kind: int, changing: set[ir.Node]
) -> Iterator[_Access]:
    root, heap = parameter(name), facts.record(callee).heap
    for event in facts.events(callee):
        found: list[Location] = []
        if event.kind == kind:
            found = [event.payload]
        elif event.kind == events.CALL:
            found = (facts.reads if kind == events.READ else facts.writes).through(event.payload, heap)
        elif event.kind == events.LATENT and event.payload.kind == "method":
            latent = event.payload
            if (event.node in changing) == (kind == events.WRITE):
                found = [latent.target.child(ITEMS)]
            if kind == events.READ and latent.name in ("extend", "update"):
                found += [
                    place.child(ITEMS) for value in latent.arguments.values() for _, place in value if place
                ]
        yield from (_Access(event, one) for one in found if one.root is root and "*" not in repr(one))


def _overlap(write: _Access, read: _Access) -> bool:
    """Whether the two paths are the same below their parameters."""
    one, other = write.location, read.location
    while one.parent is not None and other.parent is not None:
        if not same_field(one.field, other.field):
            return False
        one, other = one.parent, other.parent
    return one.parent is None and other.parent is None


def _may_follow(callee: ir.Function, write: _Access, read: _Access) -> bool:
    """Whether the read may see the write. `out.x = a.x + 1` reads first, and so works in place."""
    structure = structure_of(callee)
    writer, reader = write.event.anchor, read.event.anchor
    if writer is reader:
        return isinstance(writer, ir.Call)
    statement, other = structure.statement_of(writer), structure.statement_of(reader)
    for loop in structure.loops(statement):
        if contains(loop, reader) and not _is_elementwise(loop, write, read):
            return True
    if other is statement or other.start < statement.start:
        return other is statement and isinstance(writer, ir.Call) and reader.start >= writer.end
    for current in (statement, *structure.ancestors(statement)):
        place = structure.places[current]
        if any(contains(one, reader) for one in structure.following(current)):
            return not _is_elementwise(None, write, read)
        if isinstance(place.block[-1], ir.Return | ir.Raise):
            break
    return False


def _is_elementwise(loop: ir.Stmt | None, write: _Access, read: _Access) -> bool:
    """`out[i] = f(a[i])` in a loop, or `out[0] = ...` before `a[1]`: no item is read after it is replaced."""
    store, load = write.event.anchor, read.event.anchor
    if not isinstance(store, ir.Subscript) or write.location.field == SIZE:
        return False
    if not isinstance(load, ir.Subscript):
        # The loop's own header, or a question about the length.
        return load is loop or called_name(load) == "len"
    if isinstance(store.index, ir.Const) and isinstance(load.index, ir.Const):
        return store.index.value != load.index.value
    if loop is None or path_of(store.index) is None or path_of(store.index) != path_of(load.index):
        return False
    stores = (one for one in walk(loop) if isinstance(one, ir.Assign | ir.AugAssign) and contains(one, store))
    return any(load.end <= one.end for one in stores)


def _step(facts: Facts, callee: ir.Function, event: Event, message: str) -> Step:
    source = facts.unit_of(callee).source
    return Step(source.path, source.line_of(event.anchor.start), message)


RULE = Rule(
    name="aliased-arguments",
    summary="One mutable object passed as two parameters, one of which is written while the other is read.",
    why="A function is written as if its parameters were different objects. Given the same one twice, a "
    "change through one parameter shows through the other, so it reads what it has just overwritten or "
    "emptied. The receiver of a method counts as a parameter. A function that has finished reading before "
    "it writes, that works item by item, or that compares the two parameters is left alone.",
    example="""\
def replace(target: list[int], source: list[int]) -> None:
    target.clear()
    target.extend(source)


def refresh(rows: list[int]) -> None:
    replace(rows, rows)
""",
    instead="""\
def replace(target: list[int], source: list[int]) -> None:
    target.clear()
    target.extend(source)


def refresh(rows: list[int]) -> None:
    replace(rows, rows.copy())
""",
    check=check,
)
