"""An `assert` that changes something, which `python -O` would skip."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from effectlint.algebra.findings import Step
from effectlint.algebra.locations import Location, Root
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.witnesses import Hop, Write
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.intent.purposes import is_test_file
from effectlint.rules.support.causes import find_cause, hops, own_function, own_node, with_marks
from effectlint.rules.support.conditions import conditions
from effectlint.rules.support.memoising import fills_cache, is_found_empty
from effectlint.rules.support.spelling import called_name, quote, receiver_of, shown
from effectlint.rules.support.structure import contains, structure_of

# Each label that may change the world outside: how to say so, and the calls that do, if not all of them.
_OUTSIDE = {
    "io.fs.write": ("writes to a file", ""),
    "io.process": ("runs a process", "run call check_call system Popen"),
    "io.net": ("sends data", "post put patch delete send sendall sendto sendmail send_mail"),
    "io.db": ("writes to a database", "save create update delete commit get_or_create update_or_create"),
}
# An assertion that can change more than this calls half the program, and the first few tell enough.
_MOST_WRITES = 24
_ADVICE = "which `python -O` would skip; do that in a statement of its own, and assert on the result"


def check(context: Context) -> Iterator[Diagnostic]:
    unit = context.unit
    if is_test_file(unit):
        return
    for function in context.functions:
        for statement in structure_of(function).statements:
            if not isinstance(statement, ir.Assert) or _is_for_debugging(function, statement):
                continue
            for what, because in _changes(context, function, statement):
                yield Diagnostic(statement.start, statement.end, f"this assertion {what}, {_ADVICE}", because)
                break


def _is_for_debugging(function: ir.Function, statement: ir.Assert) -> bool:
    tests = (test for test, outcome in conditions(function, statement) if outcome)
    return any(isinstance(test, ir.Name) and test.name == "__debug__" for test in tests)


def _changes(
    context: Context, function: ir.Function, statement: ir.Assert
) -> Iterator[tuple[str, tuple[Step, ...]]]:
    facts, test = context.facts, statement.test
    for node in walk(test):
        if isinstance(node, ir.Bind) and _is_needed_later(function, node.target):
            yield f"binds {quote(context.unit, node.target)}", ()
    found = facts.events(function, test)
    effect = facts.effect(function, test, found, reads=False)
    written = sorted(
        (one for one in effect.writes if _is_state(facts, one)), key=lambda one: (one.depth, repr(one))
    )
    for location in written[:_MOST_WRITES]:
        if _is_spent(facts, function, statement, location):
            continue
        if cause := find_cause(facts, function, Write(location), found, partial(_is_lasting, facts)):
            yield f"changes {_name(context, location, cause)}", facts.steps(cause)
    for label, (what, calls) in _OUTSIDE.items():
        among = with_marks(facts, found, facts.marks.bit(label))
        if cause := find_cause(facts, function, label, among, partial(_is_one_of, calls.split())):
            yield what, facts.steps(cause)


def _is_needed_later(function: ir.Function, target: ir.Name) -> bool:
    """Whether code other than assertions reads what `:=` binds."""
    if target.scope is not ir.Scope.LOCAL and function.kind != "module":
        return True
    structure = structure_of(function)
    uses = (one for one in walk(*function.body) if isinstance(one, ir.Name) and one.name == target.name)
    return target.name in function.cells or any(
        one.start > target.end and not isinstance(structure.statement_of(one), ir.Assert) for one in uses
    )


def _is_spent(facts: Facts, function: ir.Function, statement: ir.Assert, location: Location) -> bool:
    """Whether it is the function's own `iter(...)`, and the assertion is the last to look at it."""
    origin, record = location.root.origin, facts.record(function)
    maker = origin[0] if location.kind is Root.FRESH and isinstance(origin, tuple) else None
    if maker is None or called_name(maker) != "iter" or location.root in record.heap.shared:
        return False
    loops = (loop for loop in structure_of(function).loops(statement) if not contains(loop, maker))
    later = (one for one in walk(*function.body) if isinstance(one, ir.Name) and one.start >= statement.end)
    held = (place for one in later for _, place in facts.value(function, one))
    return not any(loops) and location.root not in record.heap.reachable(held)


def _is_state(facts: Facts, location: Location) -> bool:
    if location.kind is Root.OPAQUE or location.field == "*":
        return False
    # Every `await` writes the event loop.
    return location.root.field not in ("asyncio.loop", "threading.threads")


def _is_lasting(facts: Facts, hop: Hop) -> bool:
    """Leaves out the writes of caches, and those that are undone or merely part of looking."""
    event, node = hop.event, own_node(hop.event)
    if event.kind == events.CALL:
        is_hook = event.payload.callee.name in ("__getattr__", "__getattribute__", "__missing__")
        return not (
            event.payload.is_cached or is_hook or isinstance(node, ir.WithItem) or _initialises(facts, hop)
        )
    function = own_function(hop)
    statement = structure_of(function).statement_of(node)
    is_look_up = isinstance(node, ir.Subscript | ir.Attribute) and not _is_target(statement, node)
    if is_look_up or isinstance(node, ir.WithItem | ir.Suspend):
        return False
    if hop.caller is None and event.context.via is None:
        return True
    if called_name(node) in ("acquire", "release") or _is_restored(function, node):
        return False
    # Whatever a property or an operator stores is a cache, unless it counts.
    calls = (one.event.node for one in hops(hop) if one is not hop)
    if any(isinstance(one, ir.Attribute | ir.Subscript | ir.Compare) for one in calls):
        return isinstance(statement, ir.AugAssign) and hop.caller is not None and hop.caller.caller is None
    return not fills_cache(function, node)


def _initialises(facts: Facts, hop: Hop) -> bool:
    """Whether a callee is called only because something that it writes is still empty."""
    assert isinstance(hop.fact, Write)
    written = (hop.fact.location, *facts.writes.relative(hop.event.payload.callee))
    names = {str(one).rpartition(".")[2] for one in written} if hop.caller else ()
    return any(is_found_empty(hop.function, hop.event.anchor, name) for name in names)


def _is_target(statement: ir.Stmt, node: ir.Node) -> bool:
    if isinstance(statement, ir.AugAssign):
        return node is statement.target
    targets = statement.targets if isinstance(statement, ir.Assign | ir.Delete) else []
    return any(one is node or (isinstance(one, ir.Display) and contains(one, node)) for one in targets)


def _is_restored(function: ir.Function, node: ir.Node) -> bool:
    """Whether the change is in a `finally`, or comes just before or inside a `try` that has one."""
    structure = structure_of(function)
    statement = structure.statement_of(node)
    around = (*structure.ancestors(statement), next(structure.following(statement), None))
    return any(
        isinstance(one, ir.Try) and one.final and not (contains(one, node) and node.end <= one.body[-1].end)
        for one in around
    )


def _is_one_of(calls: list[str], hop: Hop) -> bool:
    if hop.event.kind == events.CALL:
        return not hop.event.payload.is_cached
    return not calls or hop.event.payload[1].removesuffix("()").rpartition(".")[2] in calls


def _name(context: Context, location: Location, cause: Hop) -> str:
    if location.kind is not Root.FRESH:
        return f"`{location}`"
    *_, first = hops(cause)
    node = shown(first.event.node)
    operands = [receiver_of(node), *node.args] if isinstance(node, ir.Call) else [node]
    for operand in operands:
        value = context.facts.value(first.function, operand) if isinstance(operand, ir.Expr) else ()
        if operand and any(place is location.root for _, place in value):
            return quote(context.unit, operand)
    return f"an object through {quote(context.unit, node)}"


RULE = Rule(
    name="effect-in-assert",
    summary="An `assert` that writes state, which `python -O` would skip.",
    why="Optimised Python leaves assertions out, and with them whatever they change: an object, a global, "
    "a name bound with `:=`, a file, or something a request or a process alters. Filling a cache does not "
    "count. `test_*.py`, `*_test.py` and `conftest.py` are not checked.",
    example="""\
def take(queue: list[int]) -> int:
    return queue.pop()


def skip_header(queue: list[int]) -> None:
    assert take(queue) == 0
""",
    instead="""\
def take(queue: list[int]) -> int:
    return queue.pop()


def skip_header(queue: list[int]) -> None:
    header = take(queue)
    assert header == 0
""",
    check=check,
)
