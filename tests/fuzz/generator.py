"""Makes a program, and calls to try on it, from a seed.

    made = program(7)
    runner.observe(made.source, made.calls) == runner.observe(rewritten_source, made.calls)

The function under test is `work`. `main`, where there is one, passes it the module's own objects.
"""

import ast
import re
import textwrap
from dataclasses import dataclass
from random import Random

from tests.fuzz.definitions import CLOSURE, DEFINITIONS, IMPORTS, MEMBERS, PARAMETERS
from tests.fuzz.expansion import Body
from tests.fuzz.shapes import SHAPES

_WORD = re.compile(r"(?<![\w.\"])[A-Za-z]\w*")
_STORES_COUNT = re.compile(r" +count \+?= ")
_TRIALS = 6


@dataclass(frozen=True)
class Call:
    function: str
    # Source text, evaluated in the program's namespace with the props of `runner.py` added.
    arguments: str
    # Whether it passes objects whose operators, methods or calls have effects that the source does not show.
    is_hostile: bool = False

    def __str__(self):
        return f"{self.function}({self.arguments})"


@dataclass(frozen=True)
class Program:
    seed: int
    source: str
    calls: tuple[Call, ...]
    # The share of functions that keep their annotations: 1, 0.5 or 0.
    typed: float

    @property
    def files(self):
        return {"fuzzed.py": self.source}


def program(seed):
    random = Random(seed)
    typed = random.choice((1, 1, 1, 1, 1, 0.5, 0))
    work, parameters = _work(random)
    functions = [work]
    if random.random() < 0.3:
        own = {"xs": "LOG", "box": "shared", "action": "step", "rows": "[LOG, [1]]", "ys": "shared.items"}
        passed = [own[each] if each in own else _plain(random, each) for each in parameters]
        consumer = "list" if "yield" in work else ""
        functions.append(f"def main():\n    return {consumer}(work({', '.join(passed)}))")
    if ".size(" in work and random.random() < 0.3:
        functions.append("def crate() -> Box:\n    return Crate(2)")
    source = _link(random, functions, typed)
    calls = [_call(random, parameters, source, typed) for _ in range(_TRIALS)]
    if "def main" in source:
        calls.insert(random.randrange(_TRIALS), Call("main", ""))
    return Program(seed, source, tuple(calls), typed)


def _work(random):
    body = Body(random, is_generator=random.random() < 0.12)
    lines = body.fill("$gap", 4, 1)
    for rule in random.sample(list(SHAPES), 2):
        lines += body.shape(rule, 4)
    text = "\n".join([*lines, *body.result(4)])
    words = set(_WORD.findall(text))
    if words & {"own", "nudge"}:
        text = f"{textwrap.indent(CLOSURE, '    ')}\n{text}"
    parameters = [name for name in PARAMETERS if name in words]
    return f"def work({', '.join(f'{name}: {PARAMETERS[name]}' for name in parameters)}):\n{text}", parameters


def _link(random, functions, typed):
    """Adds the definitions that the functions mention, and those that these mention."""
    code = "\n".join(functions)
    found, members = {}, dict(MEMBERS)
    waiting = _WORD.findall(code)
    while waiting:
        if (name := waiting.pop()) in DEFINITIONS and name not in found:
            found[name] = "\n".join(_definition(random, random.choice(DEFINITIONS[name]), 0))
            waiting += _WORD.findall(found[name])
        if "Box" in found and not waiting:
            text = "\n".join([code, *found.values()])
            for pattern in [each for each in members if re.search(each, text)]:
                found["Box"] += "\n" + "\n".join(_definition(random, members.pop(pattern), 4))
            waiting = [word for word in _WORD.findall(found["Box"]) if word in DEFINITIONS.keys() - found]
    if "Crate" in found:
        found["Box"] = found["Box"].removeprefix("@final\n")
    parts = [*(found[name] for name in DEFINITIONS if name in found), *functions]
    parts = [_declare_globals(each if random.random() < typed else _untyped(each)) for each in parts]
    words = set(_WORD.findall("\n".join(parts)))
    imports = "\n".join(line for name, line in IMPORTS.items() if name in words)
    return "\n\n".join([imports, *parts]).lstrip() + "\n"


def _definition(random, template, indent):
    lines = Body(random).fill(template, indent)
    following = [*lines[1:], ""]
    return [
        line
        for before, line, after in zip(["", *lines], lines, following, strict=False)
        if line.strip() != "pass" or (before.endswith(":") and _indent(after) < _indent(line))
    ]


def _indent(line):
    return len(line) - len(line.lstrip())


def _declare_globals(text):
    lines = text.split("\n")
    headers = set()
    for number, line in enumerate(lines):
        if _STORES_COUNT.match(line):
            column = _indent(line)
            while not (_indent(lines[number]) < column and lines[number].lstrip().startswith("def ")):
                column = min(column, _indent(lines[number]))
                number -= 1
            headers.add(number)
    for number in sorted(headers, reverse=True):
        lines.insert(number + 1, " " * (_indent(lines[number]) + 4) + "global count")
    return "\n".join(lines)


class _Unannotate(ast.NodeTransformer):
    def visit_arg(self, node):
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node):
        node.returns = None
        return self.generic_visit(node)

    def visit_AnnAssign(self, node):
        return ast.Assign([node.target], node.value, lineno=node.lineno) if node.value else node


def _untyped(text):
    return ast.unparse(_Unannotate().visit(ast.parse(text))).replace("\n\n", "\n")


def _plain(random, parameter):
    def number():
        return random.choice((0, 0, 1, 1, 2, 3, 4, 8, 9, -1))

    # 0 and 8 collide in a small set, so that its order depends on the order of insertion.
    numbers = [number() for _ in range(random.choice((0, 1, 2, 3, 3, 4)))]
    return {
        "n": f"{number()}",
        "m": f"{number()}",
        "flag": f"{random.random() < 0.5}",
        "text": repr(random.choice(("", "4", "7", "a b"))),
        "xs": f"{numbers}",
        "ys": f"{numbers}",
        "pair": f"{tuple(numbers)}",
        "rows": f"{[numbers, [number()]]}",
        "table": f"{ {key: number() for key in random.sample((0, 1, 1, 1, 2, 3), len(numbers))} }",
        "ratio": random.choice(("0.5", "-0.0", "2", "float('nan')", "float('inf')")),
        "maybe": random.choice(("None", "0", "3")),
        "marks": f"set({numbers})",
        "point": f"Point({number()}, {numbers})",
        "box": f"Box({number()})",
        "stream": f"iter({numbers})",
        "action": "abs",
    }[parameter]


def _call(random, parameters, source, typed):
    passed = {name: _plain(random, name) for name in parameters}
    aliases = {"ys": "first", "rows": "[first, first]", "stream": "iter(first)", "box": "holding(Box, first)"}
    aliases["point"] = "Point(1, first)"
    if "xs" in passed and random.random() < 0.5:
        passed |= {name: text for name, text in aliases.items() if name in passed}
        passed["xs"] = f"(first := {passed['xs']})"
    elif "class Crate" in source and "box" in passed and random.random() < 0.5:
        passed["box"] = "Crate(1)"
    hostile = {"action": "noisy", "stream": "map(noisy, [2, 0, 1])", "table": "defaultdict(int, {1: 2})"}
    if "@final" not in source:
        hostile["box"] = "overridden(Box)(1)"
    if not typed:
        hostile |= {
            "n": "LoudInt(2)",
            "flag": "LoudInt(1)",
            "pair": "LoudList([8, 0])",
            "ys": "LoudList([1])",
        }
    hostile = {name: text for name, text in hostile.items() if name in passed and random.random() < 0.25}
    return Call("work", ", ".join((passed | hostile).values()), bool(hostile))
