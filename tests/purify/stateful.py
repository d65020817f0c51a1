"""Makes programs whose function `work` uses globals, closure variables and containers, from a seed.

Many are built to be refused: they raise after a write, or are called with one object under two names.
"""

import re
import warnings
from contextlib import suppress
from random import Random

from tests.fuzz.generator import Call, Program

_GLOBALS = {
    "count": ("int", "1"),
    "TOTAL": ("int", "0"),
    "_last": ("str", '"a"'),
    "LOG": ("list[int]", "[1]"),
    "TABLE": ("dict[int, int]", "{0: 1, 2: 3}"),
    "SEEN": ("set[int]", "{1}"),
    "RATE": ("int", "3"),
}
_PARAMETERS = {
    "n": ("int", ["0", "1", "2", "3", "-1"]),
    "m": ("int", ["0", "2", "5"]),
    "xs": ("list[int]", ["[]", "[1]", "[3, 0, 2]", "[2, 2, 1, 4]"]),
    "ys": ("list[int]", ["[]", "[1, 2]"]),
    "d": ("dict[int, int]", ["{}", "{1: 2}", "{2: 0, 0: 1, 1: 1}", "defaultdict(int, {0: 2})"]),
    "words": ("list[str]", ["[]", '["b", "a"]']),
}
_KINDS = {"int": "$int", "list[int]": "$list", "dict[int, int]": "$dict", "set[int]": "$set", "str": "$str"}
_RULES = {
    "e": [
        *["$int"] * 5,
        *["$n"] * 3,
        *["$call"] * 2,
        *["($e + $e) % 7", "$int - $e", "$e + $int", "$int * 2 % 5", "-$int", "len($list)", "sum($list) % 9"],
        *["len($dict)", "$dict.get($int, $n)", "($e if $c else $e)", "max($e, $e)", "len($str)", "len($set)"],
        *["sum(v + $int for v in $list) % 5", "len([v for v in $list if v > $int])", "$risk"],
        *["sorted([1, 2], key=lambda v: v * $int)[0]", "len(f'{$int}-{$e}')", "(w := $e)"],
        *["sum($e + u for u in (1, 2)) % 7", "len([$e for u in $list[:2] if $c])", "($e and $e or $call)"],
        *["sum({u: $e for u in range($n)}.values()) % 7"],
    ],
    "risk": ["$list[$n]", "$dict[$int]", "6 // $int", "$list.pop()", "int($str, 16)", "max($list)"],
    "c": [
        *["$e > $n", "$int == $e", "$int % 2", "$list", "not $dict", "$int in $dict", "$int in $list"],
        *["$c and $c", "$c or $c", "not ($c)", "$int not in $set", "0 < $int < $e", "$e"],
    ],
    "s": [
        *["$var = $e", "$var += $e", "$var -= 1", "$var = ($var + $e) % 11", "t = $e", "$do"] * 3,
        *["$var, t = $e, $e", "$var, $var = $int, $int", "$var = t = $e", "t += $e", "$svar = str($e)"],
        *["$list.append($e)", "$dict[$int] = $e", "$set.add($int % 8)", "$dict[$e] = $int"] * 2,
        *["$list.reverse()", "$list.sort()", "$list.clear()", "$list.insert(0, $e)", "$list[:1] = [$e, 1]"],
        *["$list.extend($list[:2])", "$list.extend([$e, $e])", "$list += [$e]", "$list[$n] = $e"],
        *["$list.extend(6 // v for v in (1, $int))", "$dict.pop($int, None)", "$dict.clear()"],
        *["$dict.setdefault($int, $e)", "$dict.update({$n: $e})", "$dict[$int] += $e", "del $dict[$int]"],
        *["$set.discard($int)", "$var = $e; $do", "$list.remove($int)", "$dict[$n] = $dict.get($n, 0) + 1"],
        *["own = [$e]\npush(own, $e)\nt = len(own)", "alias = $list\nalias.append(1)", "$list = [$e]"],
        *["if $c: $do", "if $c: return $r", "assert $c", "if $c:\n    raise ValueError($int)"],
        *[
            "if $list1:\n    $gap\n    $var += $list1.pop()",
            "if $int1 in $dict1:\n    $gap\n    $dict1[$int1] += 1",
        ],
        *[
            "if $int1:\n    $gap\n    t = 6 // $int1",
            "if $int1 in $list1:\n    $gap\n    $list1.remove($int1)",
        ],
        *["for i in range(1, len($list1) - 1):\n    $gap\n    $list1[i - 1] = $list1[i + 1]"],
        *["t = len($list1)\n$gap\nfor i in range(t):\n    $list1[i] = i", "$var1 += 1\n$gap\nt = 6 // $var1"],
        *["if len($list1) > 1:\n    $list1.pop()\n    $gap\n    $list1.pop()", "$dict[0] += 1"],
        *["for i in range(len($list1)):\n    $gap\n    $list1[i] += 1  # each"],
        *["for k in list($dict1):\n    $gap\n    if $dict1[k] > 1:\n        del $dict1[k]"],
    ],
    "b": [
        *["if $c:\n    $block", "if $c:\n    $block\nelse:\n    $block", "if $c:\n    $block\n    return $r"]
        * 2,
        "if $c:\n    $block\nelif $c:\n    # otherwise\n    $block\nelif $c:\n    $block\nelse:\n    $block",
        *["for i in range($n):\n    $block", "for i in $list[:3]:\n    $block\n    t += i"],
        *["for i in $list:\n    fuel -= 1\n    if fuel < 0:\n        break\n    t += i\n    $do"],
        *[
            "for $var in (1, 2):\n    $block",
            "for i in (0, 1):\n    if $c:\n        continue\n    $block\nelse:\n    $block",
        ],
        *["while $c:\n    fuel -= 1\n    if fuel < 0:\n        break\n    $block"] * 2,
        *["try:\n    $block\n    t = $risk\nexcept $error:\n    $block"] * 2,
        *["try:\n    $block\nfinally:\n    $block", "with suppress($error):\n    $block\n    t = $risk"],
        "match $e:\n    case 0:\n        $block\n    case 1 | 2 if $c:\n        $block",
    ],
    "n": ["0", "1", "2", "3"],
    "error": ["Exception", "LookupError", "(ValueError, ZeroDivisionError)"],
}
_HOLE = re.compile(r"\$([a-z]+)(\d?)")


class _Writer:
    def __init__(self, random, shared, keyword):
        self._random, self._shared, self._keyword = random, shared, keyword
        # The calls that can be made of the functions so far, with and without a result.
        self._calls, self._commands = [], []

    def function(self, name, parameters, is_typed):
        random = self._random
        types = {one: _GLOBALS[one][0] for one in self._shared} | {
            one: _PARAMETERS[one][0] for one in parameters
        }
        self._names = {hole: [one for one in types if types[one] == kind] for kind, hole in _KINDS.items()}
        self._names["$var"] = [one for one in self._names["$int"] if one != "RATE"] or ["t"]
        self._names["$svar"] = list(self._names["$str"])
        self._names["$int"].append("t")
        gives = random.random() < 0.6
        self._rules = _RULES | {"r": ["$e", "$e", "$e", "$int, $e", "$list"] if gives else [""]}
        if name != "work":
            self._rules["r"] = self._rules["r"][:1]
        self._rules |= {"call": self._calls or ["$n"], "do": self._commands or ["$var += 1"]}
        body = self._block(0, random.randint(1, 4)) + ([self._fill("return $r", {}, 0)] if gives else [])
        text = "\n".join(body)
        body[:0] = [
            f"{one} = {value}" for one, value in (("t", 0), ("fuel", 3)) if re.search(rf"\b{one}\b", text)
        ]
        if bound := [
            one for one in self._shared if re.search(rf"\b{one}\b(?:, \w+)? (?:[-+]?=|in \()", text)
        ]:
            body.insert(0, f"{self._keyword} {', '.join(bound)}")
        header = ", ".join(
            f"{one}: {types[one]}" if is_typed or one not in "nm" else one for one in parameters
        )
        given = ("$e" if one in "nm" else _KINDS.get(types[one], "[]") for one in parameters)
        call = f"{name}({', '.join(given)})"
        self._calls += [call] * gives
        self._commands += [call, call]
        return [f"def {name}({header}):", *_indented(body)]

    def _block(self, depth, size):
        lines = []
        while size:
            template = self._random.choice(
                self._rules["b" if depth < 2 and self._random.random() < 0.3 else "s"]
            )
            try:
                lines += self._statement(template, depth)
                size -= 1
            except IndexError:  # The function has no variable of that type.
                continue
        return lines

    def _statement(self, template, depth):
        lines, chosen = [], {}
        for line in template.split("\n"):
            if line.strip() in ("$block", "$gap"):
                size = self._random.choice((1, 1, 2) if "block" in line else (0, 0, 1))
                lines += [line.partition("$")[0] + one for one in self._block(depth + 1, size)]
            else:
                lines.append(self._fill(line, chosen, 0, is_strict=True).rstrip())
        return lines

    def _fill(self, text, chosen, depth, is_strict=False):
        def expand(hole):
            if hole[2] and hole[0] in chosen:
                return chosen[hole[0]]
            options = self._names.get(f"${hole[1]}", self._rules.get(hole[1]))
            if depth > 2 and hole[1] in "ec":
                options = ["$int", "$n"]
            chosen[hole[0]] = self._fill(
                self._random.choice(options), {}, depth + 1, is_strict=depth > 2 or not options
            )
            return chosen[hole[0]]

        for _ in range(1 if is_strict or depth else 100):
            try:
                return _HOLE.sub(expand, text)
            except IndexError:
                continue
        raise IndexError(text)


def _indented(lines):
    return [f"    {line}" for line in lines]


def program(seed):
    """The program, and the qualified name of `work`."""
    random = Random(seed)
    while True:
        made, name = _attempt(seed, random)
        # Some holes cannot be filled with everything: an f-string's with another, an iterable's with `:=`.
        with suppress(SyntaxError), warnings.catch_warnings(action="ignore"):
            compile(made.source, "fuzzed", "exec")
            return made, name


def _attempt(seed, random):
    is_closure, is_typed = random.random() < 0.2, random.random() < 0.8
    shared = [one for one in _GLOBALS if random.random() < 0.45] or ["count"]
    writer = _Writer(random, shared, "nonlocal" if is_closure else "global")
    lines = [f"{one}{f': {_GLOBALS[one][0]}' * is_typed} = {_GLOBALS[one][1]}" for one in shared]
    lines += ["def push(items: list[int], item: int):", "    if item > 5:", "        raise ValueError(item)"]
    lines += ["    items.append(item)"]
    for name in ("step", "tick")[: random.choice((0, 1, 1, 2))]:
        lines += writer.function(name, random.choice(([], [], ["n"], ["n"], ["xs", "n"], ["d"])), is_typed)
    parameters = [one for one in _PARAMETERS if random.random() < (0.15 if one == "ys" else 0.4)]
    lines += writer.function("work", parameters, is_typed)

    def arguments(**fixed):
        return ", ".join(fixed.get(one) or random.choice(_PARAMETERS[one][1]) for one in parameters)

    calls = [Call("work", arguments()) for _ in range(6)]
    if "xs" in parameters and "ys" in parameters:
        calls.append(Call("work", arguments(xs="(both := [1, 2])", ys="both")))
    # The program itself passes a shared container, or keeps it under a second name.
    exposes = random.random() < 0.2
    own = {name: one for name, one in (("xs", "LOG"), ("d", "TABLE")) if one in shared and exposes}
    lines += ["def main():", f"    return work({arguments(**own)})"]
    lines += ["def peek():", f"    return repr([{', '.join(f'str({one})' for one in shared)}])"]
    if is_closure:
        lines = ["def make():", *_indented([*lines, "return work, main, peek"]), "work, main, peek = make()"]
    calls = [each for call in [*calls, Call("main", "")] for each in (call, Call("peek", ""))]
    source = "\n".join(["from contextlib import suppress", *lines, ""])
    return Program(seed, source, tuple(calls), float(is_typed)), "make.work" if is_closure else "work"
