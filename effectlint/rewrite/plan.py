"""Chooses the fixes of one round, and applies them to a file's bytes."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence

from effectlint.algebra.findings import TextEdit
from effectlint.ir.edits import Fix, InsertBefore, MoveBefore, Remove, Replace, Unwrap
from effectlint.ir.nodes import Function, Stmt
from effectlint.ir.source import Unit
from effectlint.rewrite.lines import Declined, joined
from effectlint.rewrite.outline import Span, outline_of
from effectlint.rewrite.render import render
from effectlint.rewrite.splice import codec, to_bytes, to_text_edits


def text_edits(unit: Unit, fix: Fix) -> tuple[TextEdit, ...] | None:
    """One fix alone, as edits to `unit.source.text`. None if it cannot be made, or changes nothing."""
    outline = outline_of(unit)
    try:
        revision = render(outline, fix.edits)
        if codec(unit.source) != "utf-8":
            to_bytes(outline, revision)
        joined(revision.lines).encode()
    except (Declined, UnicodeError):
        return None
    return to_text_edits(outline, revision)


def apply_fixes(unit: Unit, fixes: Sequence[Fix]) -> tuple[bytes, list[Fix]]:
    """The file after one round, and the fixes that went into it, in source order."""
    chosen = _compatible(unit, fixes)
    if (data := _applied(unit, chosen)) is not None:
        return data, chosen
    # Each is possible alone, but not all of them together.
    result, applied = unit.source.data, list[Fix]()
    for fix in chosen:
        if (data := _applied(unit, [*applied, fix])) is not None:
            result = data
            applied.append(fix)
    return result, applied


def _applied(unit: Unit, fixes: list[Fix]) -> bytes | None:
    outline = outline_of(unit)
    try:
        return to_bytes(outline, render(outline, [edit for fix in fixes for edit in fix.edits]))
    except Declined:
        return None


def _compatible(unit: Unit, fixes: Sequence[Fix]) -> list[Fix]:
    def priority(fix: Fix) -> tuple[bool, bool, list[Span], str]:
        return not fix.only_removes, fix.safety != "safe", _footprint(fix), fix.title

    chosen = []
    # For each `def` that has a fix, whether all of them keep to a region.
    busy: dict[Function, bool] = {}
    taken: list[Span] = []
    removed: set[Stmt] = set()
    for fix in sorted(fixes, key=priority):
        scope, footprint = _outermost(fix.function), _footprint(fix)
        may_join = fix.only_removes or (fix.region is not None and busy.get(scope))
        if (scope in busy and not may_join) or any(_overlaps(taken, span) for span in footprint):
            continue
        if text_edits(unit, fix) is not None and not _empty_a_block(unit, removed, fix):
            chosen.append(fix)
            removed |= _removed(fix)
            busy[scope] = fix.region is not None
            for span in footprint:
                insort(taken, span)
    return sorted(chosen, key=_footprint)


def _removed(fix: Fix) -> set[Stmt]:
    return {one for edit in fix.edits if isinstance(edit, Remove) for one in edit.statements}


def _empty_a_block(unit: Unit, removed: set[Stmt], fix: Fix) -> bool:
    """Whether a safe fix and those chosen would do so between them. It is judged anew in the next round."""
    own = _removed(fix) if fix.safety == "safe" else set()
    blocks = {outline_of(unit).place(one)[0] for one in own}
    return any(
        all(one in own or one in removed for one in block.statements) and not own.issuperset(block.statements)
        for block in blocks
    )


def _outermost(function: Function) -> Function:
    """The outermost `def` or lambda around the function, or else the top level."""
    outermost = None
    while function.parent is not None:
        if function.kind != "generator":
            outermost = function
        function = function.parent
    return outermost or function


def _footprint(fix: Fix) -> list[Span]:
    """The text that the fix changes or holds on to, as sorted spans that do not overlap."""
    merged: list[Span] = []
    for start, end in sorted(_spans(fix)):
        if merged and start < merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _spans(fix: Fix) -> Iterator[Span]:
    if fix.region is not None:
        yield fix.region
    for edit in fix.edits:
        if isinstance(edit, Remove):
            yield from ((statement.start, statement.end) for statement in edit.statements)
        if isinstance(edit, Replace):
            yield edit.start, max(edit.end, edit.start + 1)
        if isinstance(edit, MoveBefore | Unwrap):
            yield edit.statement.start, edit.statement.end
        if isinstance(edit, MoveBefore | InsertBefore):
            yield edit.anchor.start, edit.anchor.start + 1


def _overlaps(taken: list[Span], span: Span) -> bool:
    before = bisect_left(taken, (span[1],))
    return before > 0 and taken[before - 1][1] > span[0]
