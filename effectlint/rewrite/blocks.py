"""What edits do to blocks as a whole: none may be left empty, or gain or lose a docstring."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from effectlint.frontend.comments import comments
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, InsertBefore, MoveBefore, Remove, Replace, Unwrap
from effectlint.rewrite.inline import kept_apart, spliced
from effectlint.rewrite.lines import Declined
from effectlint.rewrite.outline import Block, Outline, Span, inner_blocks, string_value
from effectlint.rewrite.reflow import parse


@dataclass(slots=True)
class Changes:
    """Edits sorted by what they do, with the repairs that they call for."""

    replacements: list[Replace] = field(default_factory=list)
    removed: set[ir.Stmt] = field(default_factory=set)
    moved: set[ir.Stmt] = field(default_factory=set)
    unwrapped: dict[ir.Stmt, tuple[ir.Stmt, ...]] = field(default_factory=dict)
    arrivals: dict[ir.Stmt, list[InsertBefore | MoveBefore]] = field(default_factory=dict)
    # Statements at whose place a `pass` goes, and `else` clauses that go entirely.
    stubs: set[ir.Stmt] = field(default_factory=set)
    dropped_clauses: list[Span] = field(default_factory=list)


def changes_for(outline: Outline, edits: Iterable[Edit]) -> Changes:
    changes = _sorted_out(edits)
    changes.replacements = [kept_apart(outline.text, each) for each in changes.replacements]
    if changes.moved & changes.removed or changes.removed & changes.unwrapped.keys():
        raise Declined("edits overlap")
    for statement, block in changes.unwrapped.items():
        if not any(list(block) == inner for inner in inner_blocks(statement)):
            raise Declined("not a block of the statement")
    touched = [*changes.removed, *changes.moved, *changes.unwrapped, *changes.arrivals]
    for block_touched in {outline.place(statement)[0] for statement in touched}:
        _repair(outline, changes, block_touched)
    for replacement in changes.replacements:
        _check_first_statement(outline, changes, replacement)
    return changes


def _sorted_out(edits: Iterable[Edit]) -> Changes:
    changes = Changes()
    for edit in edits:
        match edit:
            case Replace():
                changes.replacements.append(edit)
            case Remove():
                changes.removed.update(edit.statements)
            case Unwrap(block=()):
                changes.removed.add(edit.statement)
            case Unwrap():
                changes.unwrapped[edit.statement] = edit.block
            case MoveBefore() if edit.statement in changes.moved:
                raise Declined("a statement is moved twice")
            case InsertBefore() | MoveBefore():
                changes.arrivals.setdefault(edit.anchor, []).append(edit)
                if isinstance(edit, MoveBefore):
                    changes.moved.add(edit.statement)
    changes.replacements.sort(key=lambda replacement: (replacement.start, replacement.end))
    return changes


def _first(changes: Changes, statements: Sequence[ir.Stmt]) -> ir.Stmt | InsertBefore | None:
    """What the statements start with once they are edited."""
    for statement in statements:
        if statement in changes.arrivals:
            arrival = changes.arrivals[statement][0]
            return arrival.statement if isinstance(arrival, MoveBefore) else arrival
        if statement in changes.unwrapped:
            if first := _first(changes, changes.unwrapped[statement]):
                return first
        elif statement not in changes.removed and statement not in changes.moved:
            return statement
    return None


def _repair(outline: Outline, changes: Changes, block: Block) -> None:
    if block.owner in changes.unwrapped:
        _repair(outline, changes, outline.place(block.owner)[0])
        return
    statements = block.statements
    first = _first(changes, statements)
    if block.takes_docstring and first is not statements[0]:
        if string_value(statements[0]) is not None:
            raise Declined("the docstring would go")
        inserts_string = isinstance(first, InsertBefore) and _is_string(first.text)
        if inserts_string or (isinstance(first, ir.Stmt) and string_value(first) is not None):
            if statements[0] in changes.arrivals:
                raise Declined("a string would become the docstring")
            changes.stubs.add(statements[0])
    if first is not None:
        return
    if block.owner is None:
        raise Declined("no code would be left in the file")
    if block.is_else and changes.removed.issuperset(statements) and (clause := _bare_clause(outline, block)):
        changes.removed.difference_update(statements)
        changes.dropped_clauses.append(clause)
    else:
        changes.stubs.add(statements[-1])


def _bare_clause(outline: Outline, block: Block) -> Span | None:
    """The rows of an `else` clause, if no comment or page break is in it or introduces it."""
    start = outline.clause_start(block)
    end = outline.past_comments(outline.rows(block.statements[-1])[1], outline.row_indent(start))
    above = outline.lines[outline.line_number(start) - 1]
    introduced = above.text.lstrip().startswith("#") and len(above.indent) <= len(outline.row_indent(start))
    text = outline.text[start:end]
    return None if introduced or "\f" in text or any(comments(text)) else (start, end)


def _check_first_statement(outline: Outline, changes: Changes, replacement: Replace) -> None:
    """Declines where `x = "text"` at the head of a body would become `"text"`."""
    statement = outline.starting_at(replacement.start)
    if statement is None or replacement.end > statement.end or string_value(statement) is not None:
        return
    block = outline.place(statement)[0]
    if block.takes_docstring and _first(changes, block.statements) is statement:
        inside = [r for r in changes.replacements if statement.start <= r.start and r.end <= statement.end]
        if _is_string(spliced(outline.text, statement.start, statement.end, inside)):
            raise Declined("a string would become the docstring")


def _is_string(statement: str) -> bool:
    tree = parse(statement)
    return tree is not None and ast.get_docstring(tree) is not None
