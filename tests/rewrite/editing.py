"""Builds units, and states edits by the text that they apply to."""

import textwrap
from pathlib import Path

from effectlint.frontend.decode import decode
from effectlint.frontend.lower import lower
from effectlint.ir.edits import Fix, InsertBefore, MoveBefore, Remove, Replace, Unwrap
from effectlint.ir.source import Unit
from effectlint.rewrite.outline import inner_blocks
from effectlint.rewrite.plan import apply_fixes, text_edits
from effectlint.rewrite.verify import verify


def unit_of(code):
    source = decode(Path("sample.py"), code if isinstance(code, bytes) else code.encode())
    return Unit("sample", source, lower(source.text))


def dedent(code):
    return textwrap.dedent(code).removeprefix("\n")


def all_statements(block):
    for each in block:
        yield each
        for inner in inner_blocks(each):
            yield from all_statements(inner)


def find(unit, start):
    """The one statement whose text has this start."""
    (found,) = (
        s for s in all_statements(unit.module.top.body) if unit.source.text.startswith(start, s.start)
    )
    return found


def remove(*starts):
    return lambda unit: Remove(tuple(find(unit, start) for start in starts))


def replace(old, new):
    """Replaces the last occurrence."""
    return lambda unit: Replace(at := unit.source.text.rindex(old), at + len(old), new)


def insert(text, before, origin=None):
    return lambda unit: InsertBefore(find(unit, before), text, origin and find(unit, origin))


def move(start, before):
    return lambda unit: MoveBefore(find(unit, start), find(unit, before))


def unwrap(start, block=0):
    return lambda unit: Unwrap(found := find(unit, start), tuple(inner_blocks(found)[block]))


def fix_of(unit, edits):
    return Fix("safe", "edit", tuple(edits), unit.module.top)


def with_text_edits(source, edits):
    text = source.text
    for edit in reversed(edits):
        start = source.line_starts[edit.line - 1] + edit.column - 1
        end = source.line_starts[edit.end_line - 1] + edit.end_column - 1
        text = text[:start] + edit.text + text[end:]
    return text


def rewritten(unit, edits):
    """The unit after the edits, or None if they are declined. Both forms of a fix must agree."""
    fix = fix_of(unit, edits)
    data, applied = apply_fixes(unit, [fix])
    as_text = text_edits(unit, fix)
    if not applied:
        assert (data, as_text) == (unit.source.data, None)
        return None
    after = unit_of(data)
    assert with_text_edits(unit.source, as_text) == after.source.text
    return after


def edited(code, *edits):
    """The verified result, as text or bytes like `code`; or None if the edits are declined."""
    unit = unit_of(code)
    after = rewritten(unit, [edit(unit) for edit in edits])
    if after is None:
        return None
    assert verify(unit, after) is None
    return after.source.data if isinstance(code, bytes) else after.source.data.decode()
