"""For each fixing rule, statements of the shape it looks for. What fills the holes decides if a fix holds."""

from pathlib import Path

from tests.fuzz.grammar import templates

SHAPES = {
    path.stem: templates(path.read_text())
    for path in sorted(Path(__file__).with_name("templates").glob("*.txt"))
}
FIXING_RULES = tuple(SHAPES)
