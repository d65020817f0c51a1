"""Code after a statement with no result, and the body of a loop over what yields nothing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from effectlint.algebra import hazards
from effectlint.algebra.findings import Step
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, Remove, Unwrap
from effectlint.ir.walk import statements, walk
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.dead_locals import locals_of
from effectlint.rules.support.deletion import Grounds, Removal, deletable, where_it_stands
from effectlint.rules.support.evaluation import evaluation_of, parts_of
from effectlint.rules.support.frames import frame_of
from effectlint.rules.support.liveness import target_names
from effectlint.rules.support.proofs import quoted
from effectlint.rules.support.salvage import binds_a_name
from effectlint.rules.support.stopping import causes_of_stop, gives_nothing
from effectlint.rules.support.structure import structure_of

_KEYWORDS = {ir.Return: "return", ir.Raise: "raise", ir.While: "while"}
_MAX_CAUSES = 3


def check(context: Context) -> Iterator[Diagnostic]:
    for function in context.functions:
        if function.kind in ("def", "module"):
            yield from _Finder(context.facts, function).findings()


class _Finder:
    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self._facts, self._function, self._unit = facts, function, facts.unit_of(function)
        self._structure = structure_of(function)
        self._tails: list[tuple[ir.Stmt, list[ir.Stmt]]] = []
        self._loops: list[ir.For] = []
        stops, end = facts.record(function).stops, -1
        for statement, place in self._structure.places.items():
            if statement.start < end:
                continue
            if place.index and place.block[place.index - 1] in stops:
                self._tails.append((place.block[place.index - 1], place.block[place.index :]))
                end = place.block[-1].end
            elif type(statement) is ir.For and gives_nothing(facts, function, statement):
                self._loops.append(statement)
                end = statement.body[-1].end

    def findings(self) -> Iterator[Diagnostic]:
        for stopper, tail in self._tails:
            causes = causes_of_stop(self._facts, self._function, stopper)
            if causes is not None and (code := [one for one in tail if not self._is_marker(one)]):
                yield self._after(causes, tail, code[0])
        for loop in self._loops:
            if not all(map(self._is_marker, loop.body)):
                yield self._over_nothing(loop)

    def _after(self, causes: list[ir.Stmt], tail: list[ir.Stmt], first: ir.Stmt) -> Diagnostic:
        steps = [step for cause in causes[:_MAX_CAUSES] for step in self._explained(cause)]
        reason = _reason(causes[0]) if len(causes) == 1 else "no branch of the statement before goes on"
        edits, grounds = self._without(tail)
        law = "Fail: what follows a computation with no result never runs"
        removal = Removal(
            first,
            f"this never runs: {reason}",
            law,
            grounds | Grounds(steps=tuple(steps)),
            "remove it",
            edits,
        )
        return removal.diagnostic(self._unit, self._function, self._end_of_line(first))

    def _over_nothing(self, loop: ir.For) -> Diagnostic:
        facts, function = self._facts, self._function
        edits, grounds = self._without(loop.body)
        header = [one for one in facts.events(function, loop) if one.anchor is loop]
        idle = deletable(facts, function, loop, facts.events(function, loop.iterable) + header)
        idle = idle and where_it_stands(facts, function, loop, idle)
        if (
            idle is not None
            and idle.safety == "safe"
            and not idle.obstacle
            and edits == (Remove(tuple(loop.body)),)
            and not binds_a_name(loop.iterable)  # side: `:=` in the iterable
            and not any(map(self._needs_binding, target_names(loop.target)))  # side: its target is a local
        ):
            edits, grounds = (Unwrap(loop, tuple(loop.orelse)),), grounds | Grounds(idle.assumed)
        message = f"the body of this loop never runs: {quoted(loop.iterable)} yields nothing"
        law = "Fail: a loop over what yields 0 runs only its iterable and its `else`"
        removal = Removal(loop, message, law, grounds, "remove what never runs", edits)
        return removal.diagnostic(self._unit, function, loop.iterable.end)

    def _end_of_line(self, statement: ir.Stmt) -> int:
        end = self._unit.source.text.find("\n", statement.start, statement.end)
        return statement.end if end < 0 else end

    def _explained(self, cause: ir.Stmt) -> Iterator[Step]:
        source = self._unit.source
        yield Step(source.path, source.line_of(cause.start), _reason(cause))
        if isinstance(cause, ir.Eval | ir.Assign) and cause.value is not None:
            for callee in self._facts.callees(self._function, cause.value):
                if isinstance(callee, ir.Function):
                    source = self._facts.unit_of(callee).source
                    message = f"{self._facts.name_of(callee)} has card 0: no path through it returns"
                    yield Step(source.path, source.line_of(callee.header), message)

    def _is_marker(self, statement: ir.Stmt) -> bool:
        """Whether it was never meant to run: it declares something, or says that it cannot be reached."""
        match statement:
            case ir.Nop() | ir.Assign(value=None) | ir.Assert(test=ir.Const(value=False | 0)):
                return True
            case ir.Eval(value=ir.Const()):
                return True
            case ir.Eval(value=ir.Suspend(kind="yield" | "yield from")):
                return not self._yields_elsewhere
            case ir.Raise(exception=ir.Name(name=name) | ir.Call(func=ir.Name(name=name))):
                return name == "AssertionError"
            case ir.Eval(value=ir.Call(func=ir.Name(name=name) | ir.Attribute(name=name))):
                return name == "assert_never"
        return False

    def _without(self, block: list[ir.Stmt]) -> tuple[tuple[Edit, ...], Grounds]:
        """Removes what the compiler does not need. The rest stays where it is, and still never runs."""
        if frame_of(self._facts, self._function).is_exposed:  # side: the names show in the frame
            return (), Grounds(obstacle="the function's variables are inspected")
        gone = self._removable(block)
        if all(map(self._is_marker, gone)):
            return (), Grounds(obstacle="it decides the scope of a name, or makes the function a generator")
        return (Remove(gone),), Grounds()

    def _removable(self, block: list[ir.Stmt]) -> tuple[ir.Stmt, ...]:
        kept = {one for one in block if self._is_needed(one)}
        mentioned: set[str] = set()
        pending = list(kept)
        while pending:
            mentioned.update(node.name for one in pending for node in parts_of(one) if type(node) is ir.Name)
            mentioned -= locals_of(self._facts, self._function).anchored
            # What stays must find its names in the same scopes.
            pending = [
                one
                for one in block
                if one not in kept and any(name.name in mentioned for name in self._bound[one])
            ]
            kept.update(pending)
        return tuple(one for one in block if one not in kept)

    def _is_needed(self, statement: ir.Stmt) -> bool:
        declares = any(type(one) is ir.Nop and one.names for one in statements([statement]))
        nodes = list(walk(statement))
        return (
            declares  # side: `global` and `nonlocal` hold wherever they stand
            or (any(map(_is_yield, nodes)) and not self._yields_elsewhere)  # side: it makes a generator
            or any(map(self._needs_binding, self._bound[statement]))  # side: it makes a local
        )

    @cached_property
    def _dead(self) -> dict[ir.Stmt, None]:
        """All that never runs, which may go in one round."""
        regions = [*(tail for _, tail in self._tails), *(loop.body for loop in self._loops)]
        return dict.fromkeys(one for region in regions for one in region)

    @cached_property
    def _alive(self) -> list[ir.Node]:
        """The nodes of the function that are outside that."""
        dead = {node for one in self._dead for node in walk(one)}
        dead.update(name for loop in self._loops for name in target_names(loop.target))
        return [node for node in walk(*self._function.body) if node not in dead]

    @cached_property
    def _yields_elsewhere(self) -> bool:
        return any(map(_is_yield, self._alive))

    @cached_property
    def _bound(self) -> dict[ir.Stmt, list[ir.Name]]:
        """For each statement that never runs, the names that it binds."""
        order = evaluation_of(self._function)
        return {
            one: [node for node in parts_of(one) if type(node) is ir.Name and order.is_stored(node)]
            for one in self._dead
        }

    def _needs_binding(self, name: ir.Name) -> bool:
        """Whether code that stays uses the name, and nothing else may be left to give it its scope."""
        function = self._function
        if name.scope is ir.Scope.CLASS or (name.scope is ir.Scope.GLOBAL and function.kind == "module"):
            return True
        return name.name in self._unanchored

    @cached_property
    def _unanchored(self) -> set[str]:
        """The locals with a use in code that stays that may find no value, or in an inner function."""
        facts, function = self._facts, self._function
        variables, alive = locals_of(facts, function), set(self._alive)
        values = facts.record(function).values
        found = {
            name
            for name, reads in variables.liveness.reads.items()
            for read in reads
            if read in alive and (read not in values or facts.hazards(function, read) & hazards.MAY_FAIL)
        }
        inner = (
            node.function for node in self._alive if isinstance(node, ir.Define | ir.Lambda | ir.Generator)
        )
        found.update(name for one in inner for name, owner in one.free.items() if owner is function)
        return found - variables.anchored


def _is_yield(node: ir.Node) -> bool:
    return type(node) is ir.Suspend and node.kind != "await"


def _reason(cause: ir.Stmt) -> str:
    if isinstance(cause, ir.Eval | ir.Assign) and cause.value is not None:
        return f"{quoted(cause.value)} never returns"
    if isinstance(cause, ir.While):
        return "the loop before it never ends"
    return f"it comes after `{cause.kind if isinstance(cause, ir.Jump) else _KEYWORDS[type(cause)]}`"


RULE = Rule(
    name="unreachable",
    summary="The first statement after one that never goes on, or a loop over what yields nothing.",
    why="Code that cannot run misleads its readers, and is often meant to run. effectlint follows calls, "
    "so it sees that a helper always raises, or that a generator has nothing to give.",
    example="def fail(text):\n    raise SystemExit(text)\n\n\n"
    'def load(path):\n    if not path:\n        fail("no path")\n        print("giving up")\n'
    "    return open(path)\n",
    instead="def fail(text):\n    raise SystemExit(text)\n\n\n"
    'def load(path):\n    if not path:\n        fail("no path")\n    return open(path)\n',
    check=check,
    fix="Removes the rest of the block. A loop over nothing gives way to its `else`; if the generator has "
    "effects, only the body goes. A `yield` that makes the function a generator, a `global` or `nonlocal`, "
    "and an assignment that makes a name local all stay. The fix is unsafe for code that looks switched "
    "off, and for a defensive `return`. A method that may be overridden, a function that raises "
    "`NotImplementedError` and a skipped test stop nothing.",
)
