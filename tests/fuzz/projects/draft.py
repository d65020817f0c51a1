"""Collects the pieces of one project. `pieces/` has them, as tables of code with `$holes`."""

import re
import textwrap
import tomllib
from collections import defaultdict
from pathlib import Path

TABLES = {path.stem: tomllib.loads(path.read_text()) for path in Path(__file__).parent.glob("pieces/*.toml")}
HOLE = re.compile(r"\$([a-z]+)")
# The fields of a piece that go to a fixed place, wherever the rest of it goes. `epilogue` ends `lib`;
# those from `decorators` on are parts of the class `Job`.
_PLACES = ("hooks", "backend", "lib", "epilogue", "decorators", "bases", "keywords", "members")


def fill(template, **holes):
    """A hole that is alone on its line takes any number of statements. Holes that are not given stay."""
    lines = []
    for line in template.splitlines():
        hole = HOLE.fullmatch(line.lstrip())
        if hole and hole[1] in holes:
            lines += textwrap.indent(holes[hole[1]], line.removesuffix(hole[0])).splitlines()
        else:
            lines.append(HOLE.sub(lambda found: holes.get(found[1], found[0]), line))
    return "\n".join(lines)


def statements(*parts):
    return "\n".join(part for part in parts if part)


class Draft:
    def __init__(self, random):
        self.random = random
        # The name of each piece that was drawn, after that of its table.
        self.pieces = []
        self._code = defaultdict(list)

    def draw(self, table, fits=lambda piece: True):
        """A piece that fits, and that this project does not have yet."""
        names = [name for name, piece in TABLES[table].items() if fits(piece)]
        name = self.random.choice([each for each in names if f"{table}/{each}" not in self.pieces])
        self.pieces.append(f"{table}/{name}")
        return TABLES[table][name]

    def place(self, piece, **holes):
        """Fills in a piece, and adds the fields that have a fixed place. Returns all its fields of text."""
        filled = {key: fill(text, **holes) for key, text in piece.items() if isinstance(text, str)}
        for place in _PLACES:
            self.add(place, filled.get(place))
        return defaultdict(str, filled)

    def add(self, place, code):
        if code:
            self._code[place].append(code)

    def code(self, place, separator="\n"):
        return separator.join(self._code[place])
