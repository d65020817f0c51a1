"""Loops, and chains of assignments, that compute nothing but values which nobody reads."""

from __future__ import annotations

from effectlint.algebra.locations import Location
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.inference.heap import Heap, is_site
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk
from effectlint.rules.support.dead_locals import Locals, Store, locals_of, stored_names
from effectlint.rules.support.deletion import Grounds, deletable, is_excused, where_it_stands
from effectlint.rules.support.evaluation import parts_of
from effectlint.rules.support.lifetimes import Lifetime, lifetime
from effectlint.rules.support.liveness import target_names
from effectlint.rules.support.local_stores import is_immutable_update, removal_of
from effectlint.rules.support.memo import per_function
from effectlint.rules.support.stopping import gives_nothing
from effectlint.rules.support.structure import Loop, contains, structure_of

# Each round of fixes infers the project anew, so a chain of this many goes in one.
_LONG_CHAIN = 4
_FILLERS = frozenset({"append", "extend", "insert", "add", "update", "setdefault"})
_HARMLESS = (ir.Assign, ir.AugAssign, ir.Eval, ir.If, ir.For, ir.While, ir.Jump, ir.Nop)


class IdleLoops:
    """The outermost loops that do nothing. What is `inside` them needs no finding of its own."""

    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self.found: dict[Loop, Grounds] = {}
        self.inside: set[ir.Node] = set()
        values = facts.record(function).values
        for loop in structure_of(function).statements if function.kind == "def" else ():
            if not isinstance(loop, Loop) or loop in self.inside or not _may_be_idle(function, loop):
                continue
            is_reached = (loop.iterable if isinstance(loop, ir.For) else loop.test) in values
            if is_reached and (grounds := _idle_loop(facts, function, loop)):
                self.inside.update(statements(loop.body + loop.orelse))
                is_empty = all(isinstance(one, ir.Nop) for one in loop.body)
                if is_empty or not (isinstance(loop, ir.For) and gives_nothing(facts, function, loop)):
                    self.found[loop] = grounds


def idle_loops(facts: Facts, function: ir.Function) -> IdleLoops:
    return per_function(facts, function, IdleLoops)


def _may_be_idle(function: ir.Function, loop: Loop) -> bool:
    """By its syntax: it has no statement that leaves the function, defines, imports or handles anything."""
    for statement in statements(loop.body + loop.orelse):
        if not isinstance(statement, _HARMLESS):  # side: a `return` in the loop
            return False
        if isinstance(statement, ir.Nop) and statement.kind != "pass":  # side: a `global` in the loop
            return False
        if type(statement) is ir.Eval and _is_deliberate(function, statement.value):  # side: a stub or call
            return False
    return True


def _idle_loop(facts: Facts, function: ir.Function, loop: Loop) -> Grounds | None:
    variables = locals_of(facts, function)
    inside = list(statements(loop.body + loop.orelse))
    bound = [name for one in (loop, *inside) for name in _assigned(one)]
    if any(name.scope is not ir.Scope.LOCAL for name in bound):
        return None
    if any(variables.liveness.is_live_after(loop, name.name) for name in bound):  # side: read after the loop
        return None
    scratch = _scratch(facts, function, loop)
    seen = [
        one
        for one in facts.events(function, loop)
        if one.kind != events.WRITE or one.payload.parent not in scratch
    ]
    if not (grounds := deletable(facts, function, loop, seen)):
        return None
    for statement in inside:
        if type(statement) is ir.Jump and not _is_own(variables, statement, loop):  # side: a jump out of it
            return None
        if isinstance(statement, ir.AugAssign) and not is_immutable_update(facts, function, statement):
            return None
    if any(type(node) is ir.Bind for node in parts_of(loop)):  # side: `:=` in the loop
        return None
    for name in bound:
        if (
            not variables.is_private(name.name)  # side: a loop variable is observable
            or not variables.stays_local(name.name)  # side: the loop makes a name local
            or variables.released_by(loop, name.name)  # side: the loop releases an object
            or lifetime(facts, function, facts.value(function, name)) is Lifetime.MATTERS
        ):
            return None
    if any(lifetime(facts, function, facts.value(function, name)) for name in (*bound, *scratch.values())):
        grounds |= _kept_alive(variables, loop, grounds)
    is_empty = all(isinstance(one, ir.Nop | ir.Jump) for one in inside)
    if is_empty and grounds.safety == "unsafe":  # side: it is there to exhaust an iterator
        return None
    return (
        None if is_excused(facts.unit_of(function), loop) else where_it_stands(facts, function, loop, grounds)
    )


def _kept_alive(variables: Locals, loop: Loop, grounds: Grounds) -> Grounds:
    if variables.is_held_elsewhere(loop, loop, is_plain=grounds.safety == "unsafe"):
        return Grounds()
    return Grounds(obstacle="one of its variables may be what keeps an object alive")


def _assigned(statement: ir.Stmt) -> list[ir.Name]:
    if isinstance(statement, ir.For):
        return target_names(statement.target)
    return stored_names(statement) if isinstance(statement, ir.Assign | ir.AugAssign) else []


def _is_own(variables: Locals, jump: ir.Jump, loop: Loop) -> bool:
    """A jump in the loop's `else` belongs to the loop around it."""
    target = variables.structure.places[jump].loop
    return target is not None and contains(loop, target)


def _is_deliberate(function: ir.Function, value: ir.Expr) -> bool:
    """`...` holds a place, and a call as a statement is for `discarded-result`, unless it fills a list."""
    match value:
        case ir.Call(func=ir.Attribute(value=ir.Name(name=name, scope=ir.Scope.LOCAL), name=method)):
            return method not in _FILLERS or _maker(function, name) is None
    return isinstance(value, ir.Call) or (isinstance(value, ir.Const) and value.value is ...)


def _maker(function: ir.Function, name: str) -> ir.Assign | None:
    match function.bindings.get(name):
        case [ir.Assign(targets=[ir.Name()], value=ir.Display() | ir.Call(args=[])) as binder]:
            return binder
    return None


def _scratch(facts: Facts, function: ir.Function, loop: Loop) -> dict[Location, ir.Name]:
    """The new containers that nothing but this loop ever looks at, each with a use of its variable."""
    variables, found = locals_of(facts, function), {}
    uses = {one.name: one for one in walk(loop) if type(one) is ir.Name and one.scope is ir.Scope.LOCAL}
    for name, use in uses.items():
        if (maker := _maker(function, name)) is None or maker.value is None:
            continue
        reads = variables.liveness.reads.get(name, ())
        if not all(contains(loop, one) for one in reads):  # side: the container is read
            continue
        if not variables.is_private(name):  # side: the container is observable
            continue
        for one, location in facts.value(function, maker.value):
            is_plain = one.exact and str(one.cls) in ("list", "set", "dict")
            if is_plain and location and _is_loose(facts.record(function).heap, location):
                found[location] = use
    return found


def _is_loose(heap: Heap, site: Location) -> bool:
    """Whether the object is the function's own, and nothing but plain variables has it."""
    held = (place for cells in heap.cells.values() for value in cells.values() for _, place in value)
    return (
        is_site(site)
        and site not in (*heap.shared, *heap.escaped)  # side: its maker keeps it
        and site not in held  # side: another object has the container
    )


def idle_updates(facts: Facts, function: ir.Function) -> list[tuple[list[ir.AugAssign], Grounds]]:
    """For each variable that only its own `+=` reads, those statements. They can only go together."""
    variables, found = locals_of(facts, function), []
    for name, reads in variables.liveness.reads.items():
        updates = [one for one in function.bindings.get(name, ()) if isinstance(one, ir.AugAssign)]
        if len(updates) != len(reads):  # side: the counter is read
            continue
        if name.startswith("_") or not variables.is_private(name):  # side: the counter is observable
            continue
        removals = [
            removal_of(facts, function, one) if variables.is_reached(one) else None for one in updates
        ]
        grounds = Grounds()
        for removal in removals:
            if removal is None or not removal.goes_whole:  # side: an update has an effect
                break
            grounds |= removal.grounds
        else:
            found.append((updates, grounds))
    return found


def chain_before(facts: Facts, function: ir.Function, last: Store) -> list[ir.Stmt]:
    """The earlier assignments of its block that are dead once this one has gone, if there are many."""
    variables = locals_of(facts, function)
    place = variables.structure.places[last]
    needed: set[str] = set()
    chain: list[ir.Stmt] = []
    for statement in reversed(place.block[: place.index]):
        if isinstance(statement, ir.Assign | ir.AugAssign) and _is_link(
            facts, function, statement, last, needed
        ):
            chain.append(statement)
            continue
        nodes = list(walk(statement))
        if any(type(node) is ir.Jump for node in nodes):  # side: a jump leads to a read
            break
        needed.update(node.name for node in nodes if type(node) is ir.Name)
    return chain[::-1] if sum(one not in variables.dead for one in chain) >= _LONG_CHAIN else []


def _is_link(facts: Facts, function: ir.Function, statement: Store, last: Store, needed: set[str]) -> bool:
    variables = locals_of(facts, function)
    targets = statement.targets if isinstance(statement, ir.Assign) else [statement.target]
    name = targets[0]
    if len(targets) > 1 or type(name) is not ir.Name or name.scope is not ir.Scope.LOCAL:
        return False
    if (
        name.name in needed  # side: a statement that stays reads the link
        or variables.liveness.is_live_after(last, name.name)  # side: the link is read later
        or not variables.is_private(name.name)  # side: the link is observable
        or name.name.startswith("_")
        or not (variables.is_reached(statement) and variables.is_surely_bound(name.name))
    ):
        return False
    removal = removal_of(facts, function, statement)
    is_whole = removal is not None and removal.goes_whole and removal.grounds.safety == "safe"
    return is_whole and (isinstance(statement, ir.AugAssign) or statement.annotation is None)
