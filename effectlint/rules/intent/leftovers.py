"""What a fix would leave behind that nobody would have written."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.algebra import labels
from effectlint.frontend.comments import surviving
from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Fix, MoveBefore, Remove, Replace, Unwrap
from effectlint.ir.source import Unit
from effectlint.rules.intent.purposes import words_in
from effectlint.rules.support.dead_locals import Store, stored_names
from effectlint.rules.support.deletion import trailing_text
from effectlint.rules.support.proofs import quoted
from effectlint.rules.support.salvage import salvage
from effectlint.rules.support.sameness import is_same
from effectlint.rules.support.structure import Place, structure_of

# A call with no effect but these is made for its result.
_ONLY_LOOKS = ("clock", "order", "random", "blocks", "io.env", "io.fs.read", "io.db.read")
_PLANS = frozenset({"todo", "fixme", "xxx"})


def leftover_of(facts: Facts, fix: Fix) -> str | None:
    return next(_leftovers(facts, fix), None)


def _leftovers(facts: Facts, fix: Fix) -> Iterator[str]:
    function, unit = fix.function, facts.unit_of(fix.function)
    removed = [one for edit in fix.edits if isinstance(edit, Remove) for one in edit.statements]
    removed += (edit.statement for edit in fix.edits if isinstance(edit, Unwrap) and not edit.block)
    gone = {*removed, *(edit.statement for edit in fix.edits if isinstance(edit, MoveBefore))}
    places = structure_of(function).places
    # A fix may reach into an inner function.
    for statement in gone & places.keys():
        place = places[statement]
        if gone.issuperset(place.block) and not _is_bare_else(facts, function, place):
            yield "a lone `pass`"
    unwrapped = [edit.statement for edit in fix.edits if isinstance(edit, Unwrap)]
    if any(_has_comment(unit, one) for one in (*removed, *unwrapped)) or any(
        _is_described(unit, function, one) for one in removed if one in places
    ):
        yield "a comment without its code"
    for name in (name for one in removed if isinstance(one, Store) for name in stored_names(one)):
        left = [one for one in function.bindings.get(name.name, ()) if one not in gone]
        if left and all(isinstance(one, ir.Assign) and one.value is None for one in left):
            yield "a bare annotation"
    for edit in fix.edits if fix.only_removes and not removed else ():
        if isinstance(edit, Replace):
            yield from _remains_of(facts, function, fix.about[0], edit)


def _is_bare_else(facts: Facts, function: ir.Function, place: Place) -> bool:
    """The rewriter drops an empty `else`, unless it has a comment."""
    owner = place.parent
    if not isinstance(owner, ir.If | ir.For | ir.While | ir.Try) or place.block is not owner.orelse:
        return False
    before = owner.arms[-1] if isinstance(owner, ir.If) else getattr(owner, "handlers", owner.body)[-1]
    text = facts.unit_of(function).source.text
    return "#" not in text[text.find("\n", before.end) : place.block[0].start]


def _has_comment(unit: Unit, statement: ir.Stmt) -> bool:
    """In it, or at the end of its line. A pragma there goes with it."""
    return bool(surviving(unit.source.text[statement.start : statement.end] + trailing_text(unit, statement)))


def _is_described(unit: Unit, function: ir.Function, statement: ir.Stmt) -> bool:
    """By a string below it, or by comments above that are not about the next statement just as much."""
    source, later = unit.source, next(structure_of(function).following(statement), None)
    match later, statement:
        case ir.Eval(value=ir.Const(value=str())), _:
            return True
        case ir.Assign(targets=again), ir.Assign(targets=targets) if is_same(source.text, again, targets):
            return False
    starts = source.line_starts
    top = own = source.line_of(statement.start) - 1
    while top and source.text[starts[top - 1] : starts[top]].lstrip().startswith("#"):
        top -= 1
    if top == own:
        return False
    if later is None or source.line_of(later.start) > source.line_of(statement.end) + 1:
        return True
    names = " ".join(one.name for one in stored_names(statement)) if isinstance(statement, Store) else ""
    return not names or bool((words_in(names) | _PLANS) & words_in(source.text[starts[top] : starts[own]]))


def _remains_of(facts: Facts, function: ir.Function, store: ir.Node, edit: Replace) -> Iterator[str]:
    """Of an assignment that is cut down."""
    if not isinstance(store, ir.Assign) or store.value is None or edit.start != store.start:
        return
    parts = salvage(facts, function, store.value)
    kept = parts.kept if parts else ()
    if not kept:
        yield "a bare annotation"
    for call in kept:
        # What its arguments do does not explain a library's call: `",".join(render(x))`.
        own = [one for one in facts.events(function, call) if one.anchor is call]
        is_of_library = any(one.kind == events.MODEL for one in own)
        effect = facts.effect(function, call, own if is_of_library else None, reads=False)
        if not effect.writes and all(labels.covered(one, _ONLY_LOOKS) for one in effect.labels):
            yield f"{quoted(call)} on its own, as if it were called for an effect"
