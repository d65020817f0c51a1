"""The Duplicated Computation law of Benton et al., with the state laws GetGet and PutGet."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.algebra.findings import Step
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, Fix, InsertBefore, Remove, Replace
from effectlint.project.versions import Version
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support import control
from effectlint.rules.support.computations import Doubts
from effectlint.rules.support.costliness import cost_of, costly_nodes
from effectlint.rules.support.evaluation import Evaluation, Window
from effectlint.rules.support.frames import frame_of
from effectlint.rules.support.interference import interference_of
from effectlint.rules.support.naming import names_of
from effectlint.rules.support.placement import comes_first, may_be_bound_sooner, takes_new_locals
from effectlint.rules.support.premises import premises_of
from effectlint.rules.support.proofs import finding, fix_of, inputs_of, quoted, source_of, step
from effectlint.rules.support.repeats import Repeat, Series, series_in
from effectlint.rules.support.results import may_be_kept


def check(context: Context) -> Iterator[Diagnostic]:
    # A lambda that is run in place is seen twice: in the function around it, and by itself.
    reported: set[ir.Node] = set()
    for function in context.functions:
        for series in series_in(context.facts, function):
            if reported.isdisjoint(repeat.computation.node for repeat in series.repeats):
                reported.update(repeat.computation.node for repeat in series.repeats)
                yield from _findings(series, context.policy.target_version)


def _findings(series: Series, target: Version) -> Iterator[Diagnostic]:
    timeline = series.first.timeline
    source = timeline.facts.unit_of(timeline.function).source
    safe = [repeat for repeat in series.repeats if not repeat.doubts]
    safe_fix = _fix(series, safe, target) if safe else (None, ())
    whole_fix = _fix(series, series.repeats, target) if len(safe) < len(series.repeats) else safe_fix
    for repeat in series.repeats:
        node = repeat.computation.node
        assert isinstance(node, ir.Expr)
        fix, doubts = whole_fix if repeat.doubts else safe_fix
        runs_once = timeline.function.kind == "module" and not any(control.repeaters(timeline.order, node))
        if fix is None and runs_once:
            continue
        line = source.line_of(series.first.node.start)
        where = "earlier on this line" if line == source.line_of(node.start) else f"on line {line}"
        verb = "may have been" if series.branching else "was"
        message = f"{quoted(node)} {verb} computed {where}, with the same result"
        yield finding(timeline, node, message, _reasons(series, repeat), repeat.doubts or doubts, fix)


def _reasons(series: Series, repeat: Repeat) -> Iterator[Step]:
    first, timeline = series.first, series.first.timeline
    facts, function = timeline.facts, timeline.function
    yield cost_of(facts, function, costly_nodes(facts, function)[series.core])
    yield step(timeline, first.node, "it writes nothing and has at most one result (Duplicated Computation)")
    for put in repeat.puts:
        yield step(timeline, put, f"{quoted(put.targets[0])} still holds what is stored here (PutGet)")
    yield step(
        timeline, repeat.computation.node, f"it reads {inputs_of(first)}, unchanged in between (GetGet)"
    )


def _fix(series: Series, repeats: list[Repeat], target: Version) -> tuple[Fix | None, Doubts]:
    timeline, first = series.first.timeline, series.first.node
    facts, function, order = timeline.facts, timeline.function, timeline.order
    doubts = next((repeat.doubts for repeat in repeats if repeat.doubts), ())
    nodes = [repeat.computation.node for repeat in repeats]
    edits: list[Edit] = []
    if (name := _holder(series, repeats)) is None:
        kept = may_be_kept(series.first)
        if kept is None or series.core is not first or not takes_new_locals(facts, function):
            return None, ()
        doubts = doubts or kept
        name = _later_name(series, nodes) or names_of(facts, function).fresh(series.core)
        edits = _naming(series, name, doubts, target)
        if not edits:
            return None, ()
    edits += (_reuse(order, node, name) for node in nodes)
    outermost = [control.fork(order, first, node)[1] for node in nodes]
    start = (series.branching or order.statement(first)).start
    region = start, max(order.statement(node).end for node in outermost)
    title = f"Reuse the first result, as `{name}`"
    return fix_of(timeline, title, edits, doubts, region, [first, *nodes]), doubts


def _holder(series: Series, repeats: list[Repeat]) -> str | None:
    """The variable that is given the first result, and still has it at each repeat."""
    timeline, first = series.first.timeline, series.first.node
    order, function = timeline.order, timeline.function
    match order.parents[first]:
        case ir.Assign(targets=[ir.Name() as target, *_]) | ir.Bind(target=target) if not series.branching:
            variable = order.variable(target)
        case _:
            return None
    window = Window(order.time(target), max(repeat.window.closes for repeat in repeats))
    if order.is_rebound(variable, window):  # side: the variable is given another value
        return None
    if variable.owner is None:
        program, unit = timeline.facts.program, timeline.facts.unit_of(function)
        location = program.global_location(f"{unit.name}.{target.name}")
        is_steady = (
            function.kind == "module"
            and interference_of(timeline.facts, function).is_constant(location)
            and not program.variables.doubts(unit, target.name)  # side: a star import may replace it
        )
    else:
        is_steady = target.scope is ir.Scope.LOCAL and target.name not in variable.owner.rebound_cells
    if not is_steady or frame_of(timeline.facts, function).is_exposed:  # side: other code may assign it
        return None
    if any(order.shadows(repeat.computation.node, target.name) for repeat in repeats):  # side: it is shadowed
        return None
    # A private name is mangled in the IR.
    return timeline.facts.unit_of(function).source.text[target.start : target.end]


def _later_name(series: Series, nodes: list[ir.Node]) -> str | None:
    """The variable that a repeat is assigned to, if the first result can go straight into it."""
    timeline = series.first.timeline
    for node in nodes:
        match statement := timeline.order.parents[node]:
            case ir.Assign(targets=[ir.Name(scope=ir.Scope.LOCAL, name=name)], annotation=None):
                users = [series.first.node, *nodes]
                if "__" not in name and may_be_bound_sooner(timeline, statement, name, users):
                    return name
    return None


def _naming(series: Series, name: str, doubts: Doubts, target: Version) -> list[Edit]:
    """Binds the first result to the name: in a statement of its own if that is harmless, or else by `:=`."""
    timeline, first = series.first.timeline, series.core
    order, source = timeline.order, timeline.facts.unit_of(timeline.function).source
    statement = order.statement(first)
    anchor = series.branching or statement
    if series.branching or _may_lead(series, statement, doubts):
        text = f"{name} = {source_of(order, source.text, first)}"
        return [InsertBefore(anchor, text, statement), Replace(first.start, first.end, name)]
    if target < (3, 8):  # side: the target Python has no `:=`
        return []
    for child, parent in order.ancestors(first):
        if isinstance(parent, ir.Define | ir.DefineClass) and target < (3, 9):  # side: `:=` in a decorator
            return []
        if isinstance(parent, ir.Clause | ir.Generator) and child is parent.iterable:
            return []
    parent = order.parents[first]
    is_bare = isinstance(parent, ir.Arm | ir.While | ir.Match) or first in getattr(parent, "args", ())
    text = f"{name} := {source.text[first.start : first.end]}"
    return [Replace(first.start, first.end, text if is_bare else f"({text})")]


def _may_lead(series: Series, statement: ir.Stmt, doubts: Doubts) -> bool:
    """Whether the first evaluation can come before all else in its statement, with no further doubt."""
    first, timeline = series.first, series.first.timeline
    order = timeline.order
    if timeline.function.kind != "def":
        return False
    if not control.always_runs(order, first.node, statement):  # side: it is evaluated on some paths only
        return False
    if control.repeaters_since(order, statement, first.node):  # side: it is the test of a loop
        return False
    before = Window(order.spans[statement].opens, order.spans[first.node].opens)
    stable = interference_of(timeline.facts, timeline.function).is_stable(first, before)
    if stable is None or (stable and not doubts):  # side: its statement first changes what it reads
        return False
    passed = () if first.is_total and premises_of(first) == () else comes_first(first, statement)
    return passed is not None and (bool(doubts) or not passed)


def _reuse(order: Evaluation, node: ir.Node, name: str) -> Edit:
    match statement := order.parents[node]:
        case ir.Assign(targets=[ir.Name(name=target)], annotation=None) if target == name:
            return Remove((statement,))
    return Replace(node.start, node.end, name)


RULE = Rule(
    name="duplicate-computation",
    summary="Something costly is evaluated again, though nothing that it reads has changed.",
    why=(
        "A computation that writes nothing and has at most one result gives the same result each time, "
        "until something writes what it reads. The second evaluation only costs time. Costly means a call "
        "of a project function that loops or calls on, or an operation that grows with its input, such as "
        "`sorted`, `sum`, `join` or a comprehension."
    ),
    example="""\
def score(marks: list[int]) -> int:
    return sum(mark * mark for mark in marks)


def describe(marks: list[int]) -> str:
    if score(marks) > 50:
        return f"passed with {score(marks)}"
    return "failed"


print(describe([5, 6]))
""",
    instead="""\
def score(marks: list[int]) -> int:
    return sum(mark * mark for mark in marks)


def describe(marks: list[int]) -> str:
    marks_score = score(marks)
    if marks_score > 50:
        return f"passed with {marks_score}"
    return "failed"


print(describe([5, 6]))
""",
    check=check,
    fix=(
        "Uses the variable that holds the first result, or else gives that result a name. A mutable result "
        "is shared only if at most one use changes or keeps it. The fix is unsafe if it rests on operations "
        "on a value of unknown type, or if the two stand side by side like a slip of the pen. No name is "
        "added to a module, or to a function that calls `locals()`, and no `:=` for a Python before 3.8."
    ),
)
