"""Fills in the holes of templates, keeping track of the locals that are bound."""

import re
from itertools import count

from tests.fuzz.grammar import CHANGES, CONTROL, EXPRESSIONS, LEAVES
from tests.fuzz.shapes import SHAPES

_HOLE = re.compile(r"\$([a-z_]+)(\d?)")
_STATEMENTS = re.compile(r"\$(block|gap)(\d?)")
_CELLS = ("count", "count", "box.value", "box.value", "shared.value", "box.level", "table[1]", "xs[0]", "own")
_LISTS = ("ys", "ys", "ys", "LOG", "box.items", "rows[0]", "shared.items", "point.items")
_STEMS = {"new": "a", "newlist": "items", "unused": "spare", "inner": "local", "fuel": "turn"}
_DEEPEST_EXPRESSION = 3
_DEEPEST_BLOCK = 2


class Body:
    """Writes the body of one function. It works on few locations, so that its statements meet."""

    def __init__(self, random, *, is_generator=False):
        self._random, self._is_generator = random, is_generator
        self._numbers = count()
        self._cells = random.sample(_CELLS, 2)
        self._given = {"new": ["n", "m"], "newlist": ["xs", "xs", random.choice(_LISTS)]}
        self._bound = []  # (indentation, hole, name)
        self._pending = []
        self._loops = []  # The indentation of each open loop, and the jumps that keep it finite.

    def fill(self, template, indent=0, depth=0):
        lines, chosen = [], {}
        for line in template.split("\n"):
            text = line.lstrip()
            column = indent + len(line) - len(text)
            self._leave_blocks(column)
            if hole := _STATEMENTS.fullmatch(text):
                if not (hole[2] and text in chosen):
                    chosen[text] = self._statements(hole[1], column, depth + 1)
                lines += chosen[text]
                continue
            text = self._expand(text, chosen, 0)
            lines.append(" " * column + text)
            inside = column + 4 * text.endswith(":")
            self._bound += [(inside, hole, name) for hole, name in self._pending]
            self._pending.clear()
            if text.startswith(("for ", "while ")):
                self._loops.append((column, ("break", "break" if text == "while True:" else "continue")))
        return lines

    def shape(self, rule, indent):
        """A statement for the rule, now and then inside a loop, a branch, a `try` or a `with`."""
        template = self._random.choice(SHAPES[rule])
        if self._random.random() < 0.3:
            around = self._random.choice([each for each in CONTROL if "\n    $block" in each])
            around = re.sub(r"(\$[a-z]+)1", r"\g<1>9", around)  # Its names stay apart from the template's.
            nested = "\n    " + template.replace("\n", "\n    ")
            return self.fill(around.replace("\n    $block", nested, 1), indent, 1)
        return self.fill(template, indent)

    def result(self, indent):
        """A last statement that keeps most locals alive."""
        self._leave_blocks(indent)
        names = [name for _, _, name in self._bound if self._random.random() < 0.9]
        values = ", ".join([*names, self._random.choice(["n", "m"])])
        return [" " * indent + (f"yield {values}" if self._is_generator else f"return {values}")]

    def _leave_blocks(self, column):
        self._loops = [each for each in self._loops if each[0] < column]
        # Once in a while a name outlives its block, and so may be unbound where it is read.
        self._bound = [
            (min(indent, column), hole, name)
            for indent, hole, name in self._bound
            if indent <= column or self._random.random() < 0.04
        ]

    def _statements(self, kind, indent, depth):
        lines = []
        for _ in range(self._random.choice((0, 0, 1, 1) if kind == "gap" else (1, 1, 1, 2))):
            draw = self._random.random() if depth < _DEEPEST_BLOCK else 1
            shapes = SHAPES[self._random.choice(list(SHAPES))]
            pool = CONTROL if draw < 0.15 else shapes if draw < 0.22 else CHANGES
            lines += self.fill(self._random.choice(pool), indent, depth)
        return lines

    def _expand(self, text, chosen, depth):
        def filled(hole):
            if not (hole[2] and hole[0] in chosen):
                chosen[hole[0]] = self._production(hole[1], depth)
            return chosen[hole[0]]

        return _HOLE.sub(filled, text)

    def _production(self, hole, depth):
        choice = self._random.choice
        if hole in _STEMS:
            name = f"{_STEMS[hole]}{next(self._numbers)}"
            if hole in self._given:
                self._pending.append((hole, name))
            return name
        if hole in ("var", "listvar"):
            binder = "new" if hole == "var" else "newlist"
            return choice([*self._given[binder], *(name for _, kind, name in self._bound if kind == binder)])
        if hole == "cell":
            return choice(self._cells)
        if hole == "jump":
            return choice(self._loops[-1][1]) if self._loops else "return 0"
        if hole == "emit":
            return self._expand("yield $int" if self._is_generator else "print($var)", {}, depth)
        is_deep = depth >= _DEEPEST_EXPRESSION and hole in LEAVES
        return self._expand(choice((LEAVES if is_deep else EXPRESSIONS)[hole]), {}, depth + 1)
