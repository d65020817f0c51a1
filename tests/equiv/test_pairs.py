"""The pairs in `fixtures/equiv/`, each tried both ways round.

A comment on a `def` line compares the function with another. `# equals: name` must be proved. With
`# differs: name` some caller can tell the two apart, so it must not be. `# unproved: name` is a known gap.
"""

import functools
import re
from pathlib import Path

import pytest

from tests.equiv.proving import Project, told

FIXTURES = Path(__file__).parents[2] / "fixtures" / "equiv"
_CLAIM = re.compile(r"def (\w+)\(.*# (equals|differs|unproved): ([\w.]+)$")


@functools.cache
def analysed(path):
    return Project(path.read_text(encoding="utf-8"))


def claims():
    for path in sorted(FIXTURES.glob("*.py")):
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            if found := _CLAIM.search(line):
                yield pytest.param(path, number, found[2], found[3], id=f"{path.stem}-{found[1]}")


@pytest.mark.parametrize(("path", "line", "claim", "other"), list(claims()))
def test_pair(path, line, claim, other):
    project = analysed(path)
    source = project.facts.program.units[0].source
    (name,) = [
        name
        for name, one in project.functions.items()
        if one.kind == "def" and source.line_of(one.header) == line
    ]
    for verdict in (project.prove(other, name), project.prove(name, other)):
        assert verdict.proved == (claim == "equals"), told(verdict)
        assert verdict.outcome != "too-large"
