"""Random edits of untidy programs, against the same edits made on the `ast`."""

import codecs
import random

import pytest

from effectlint.ir.edits import Fix, Remove
from effectlint.rewrite.lines import Role, logical_lines, split
from effectlint.rewrite.plan import apply_fixes
from effectlint.rewrite.verify import verify
from tests.rewrite.editing import unit_of
from tests.rewrite.mirror import KINDS, Mirror
from tests.rewrite.programs import untidy_program

PROGRAMS = 120


@pytest.fixture(scope="module")
def units():
    return [unit_of(untidy_program(random.Random(seed))) for seed in range(PROGRAMS)]


def outside(unit, edits):
    """The bytes of each logical line of code that no edit touches."""
    near = set()
    for edit in edits:
        nodes = [getattr(edit, name) for name in ("statement", "anchor") if hasattr(edit, name)]
        for node in getattr(edit, "statements", nodes or [edit]):
            near.update(range(unit.source.line_of(node.start), unit.source.line_of(node.end) + 1))
    raw = unit.source.data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
    for row in logical_lines(split(unit.source.text)):
        # An `else` goes with the last of its statements.
        is_code = row[0].role is Role.CODE and not row[0].text.lstrip().startswith("else")
        if is_code and near.isdisjoint(line.origin + 1 for line in row):
            yield b"".join(raw[line.origin] for line in row)


@pytest.mark.parametrize("kind", KINDS)
def test_one_edit(kind, units):
    rng, made = random.Random(kind), 0
    for unit in units:
        mirror = Mirror(unit, rng)
        edits = getattr(mirror, kind)()
        if after := edits and mirror.check(edits):
            made += 1
            assert after.source.encoding == unit.source.encoding
            assert after.source.text.count("\f") == unit.source.text.count("\f")
            rest = after.source.data
            for line in outside(unit, edits):
                assert line in rest
                rest = rest.partition(line)[2]
            # Random edits do unbind names, but do no other harm.
            assert "would refer to" in (verify(unit, after) or "would refer to")
    assert made > PROGRAMS / 2


def test_many_removals_in_one_round(units):
    rng, made = random.Random(0), 0
    for unit in units:
        mirror = Mirror(unit, rng)
        chosen = [statement for statement in mirror.twins if rng.random() < 0.4]
        fixes = [Fix("safe", "remove", (Remove((each,)),), unit.module.top, True) for each in chosen]
        data, applied = apply_fixes(unit, fixes)
        mirror.removed([fix.edits[0].statements[0] for fix in applied])
        mirror.compare(unit_of(data))
        made += len(applied)
    assert made > 2 * PROGRAMS
