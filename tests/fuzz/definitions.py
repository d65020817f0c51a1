"""What a fuzzed function may mention. A program gets those definitions whose names stand in it."""

import re

from tests.fuzz.grammar import templates

IMPORTS = {
    "random": "import random",
    "Callable": "from collections.abc import Callable",
    "Iterator": "from collections.abc import Iterator",
    "contextmanager": "from contextlib import contextmanager",
    "dataclass": "from dataclasses import dataclass",
    "lru_cache": "from functools import lru_cache",
    "suppress": "from contextlib import suppress",
    "final": "from typing import final",
}

# A function takes the parameters that it mentions.
PARAMETERS = {
    "n": "int",
    "m": "int",
    "flag": "bool",
    "ratio": "float",
    "maybe": "int | None",
    "text": "str",
    "xs": "list[int]",
    "ys": "list[int]",
    "pair": "tuple[int, ...]",
    "rows": "list[list[int]]",
    "table": "dict[int, int]",
    "marks": "set[int]",
    "point": "Point",
    "box": "Box",
    "stream": "Iterator[int]",
    "action": "Callable[[int], int]",
}

# Opens a function that mentions the variable `own`, or the closure that changes it.
CLOSURE = """own = 1
def nudge() -> int:
    nonlocal own
    own += 1
    return own"""


def _by_name(text):
    named = {}
    for template in templates(text):
        named.setdefault(re.search(r"^(?:def |class )?(\w+)", template, re.MULTILINE)[1], []).append(template)
    return named


# In the order in which they are printed. A name that stands more than once has variants.
DEFINITIONS = _by_name("""
class Box:
    def __init__(self, value: int) -> None:
        self.value = value
        self.items = [value, 2]

@final
class Box:
    def __init__(self, value: int) -> None:
        self.value = value
        self.items: list[int] = [value, 2]

class Box:
    def __init__(self, value: int) -> None:
        self.value = value
        self.items = [value, 2]
    def __setattr__(self, name: str, value: object) -> None:
        print("set", name)
        super().__setattr__(name, value)

class Box:
    def __init__(self, value: int) -> None:
        self.value: int = value
        self.items = [value]

@dataclass
class Point:
    x: int
    items: list[int]

class Crate(Box):
    def size(self) -> int:
        $side
        return 4

class Token:
    def __init__(self, tag: int) -> None:
        self.tag = tag
    def __del__(self) -> None:
        print("released", self.tag)

class Token:
    def __init__(self, tag: int) -> None:
        self.tag = tag
    def __del__(self) -> None:
        LOG[:1] = [sum(LOG) % 7 + self.tag]

class Guard:
    def __enter__(self) -> None:
        $aside
    def __exit__(self, kind, error, trace) -> bool:
        $aside
        return kind is ValueError

class Guard:
    def __enter__(self) -> None:
        $aside
    def __exit__(self, kind, error, trace) -> None:
        $aside

LIMIT = 3

count = 0

count: int = 1

LOG = [3, 1]

LOG: list[int] = [8, 0, 2]

shared = Box(1)

@contextmanager
def scope():
    try:
        yield
    except $caught:
        $aside

@contextmanager
def scope():
    $aside
    yield
    $aside

def weigh(values: list[int]) -> int:
    total = 0
    for v in values:
        total = total * 2 + v
    $twist
    return total

def gauge(values: list[int]) -> int:
    total = sum(v + 1 for v in values)
    $twist
    return total

def doubled(values: list[int]) -> list[int]:
    $aside
    return [v * 2 for v in values]

def doubled(values: list[int]) -> list[int]:
    return values if len(values) < 3 else sorted(values)

def triangle(k: int) -> int:
    $aside
    return sum(range(k % 5))

def triangle(k: int) -> int:
    return k + triangle(k - 1) if 0 < k < 5 else 0

def produce(values: list[int]) -> Iterator[int]:
    for v in values:
        $aside
        yield v

@contextmanager
def lent(values: list[int]):
    yield values
    values[:1] = [sum(values) % 7 + 1]

def produce(values: list[int]) -> Iterator[int]:
    try:
        yield 1
        yield from values
    finally:
        print("closed")

def produce(values: list[int]) -> Iterator[int]:
    try:
        yield from values
    finally:
        values[:1] = [sum(values) % 7 + 1]

def nothing(values: list[int]) -> Iterator[int]:
    $aside
    return
    yield

def nothing(values: list[int]) -> Iterator[int]:
    yield from ()

def nothing(values: list[int]) -> Iterator[int]:
    if len(values) > 2:
        yield 1

def fold(apply: Callable[[int], int], values: list[int]) -> int:
    return sum(apply(v) for v in values)

def fold(apply: Callable[[int], int], values: list[int]) -> int:
    total = apply(1)
    $twisted
    return total + apply(2)

def draining(values: list[int]) -> Iterator[int]:
    for _ in range(3):
        if values:
            yield values.pop()

def total_of(source):
    return sum(v for v in source)

def span(point: Point) -> int:
    return sum(v + point.x for v in point.items)

def logged() -> list[int]:
    return LOG

def logged() -> list[int]:
    return sorted(LOG)

def attempt(values: list[int]) -> int:
    try:
        return max(values) // values[-1]
    except $caught:
        return 0

@lru_cache
def memo(k: int) -> int:
    $aside
    return sum(range(k))

def remember(k: int, seen: list[int] = [0]) -> int:
    seen[0] += 1
    return sum(seen) + k

def hook(values: list[int]) -> int:
    return sum(v % 3 for v in values)

def rewire() -> int:
    global hook
    hook = lambda values: shown(len(values))
    return 0

def around(function):
    def wrapper(values: list[int]) -> int:
        $aside
        return function(values)
    return wrapper

@around
def wrapped(values: list[int]) -> int:
    return sum(v - 1 for v in values)

def same(values: list[int]) -> list[int]:
    return values

def poke(values: list[int]) -> None:
    values[:1] = [len(values) + 4]

def step(k: int) -> int:
    $aside
    return k + 1

def shown(k: int) -> int:
    print("shown", k)
    return k

def checked(k: int) -> int:
    if k == 2 or k < 0:
        raise ValueError(k)
    return k

def fail(k: int):
    $aside
    raise $error(k)

def fail(k: int):
    checked(k)

def fail(k: int):
    raise ValueError(k)

def tick() -> int:
    count += 1
    return count

def peek() -> int:
    return $state
""")

# The members of `Box`, each with a pattern for the code that would use it.
MEMBERS = {
    r"Box\.made": "made = 0",
    r"\.size\(": "def size(self) -> int:\n    $aside\n    return sum(self.items) + self.value",
    r"\.bump\(": "def bump(self) -> None:\n    self.value += 1\n    self.items[:1] = [self.value]",
    r"\.refuse\(": "def refuse(self):\n    raise ValueError(self.value)",
    r"\.level\b": (
        "@property\ndef level(self) -> int:\n    $aside\n    return self.value\n"
        "@level.setter\ndef level(self, value: int) -> None:\n    $aside\n    self.value = value + 1"
    ),
    r"box \+": "def __add__(self, other: int) -> int:\n    $aside\n    return self.value + other",
    r"box ==": "def __eq__(self, other: object) -> bool:\n    $aside\n    return self.value == 1",
    r"box\[": "def __getitem__(self, index: int) -> int:\n    $aside\n    return self.items[index]",
    r"\{box\}": "def __format__(self, spec: str) -> str:\n    $aside\n    return str(self.value)",
    r"len\(box\)|(if|or|and) box\b(?![.\[])": (
        "def __len__(self) -> int:\n    $aside\n    return len(self.items)"
    ),
    r"(in |\()box\b(?![.\[])": "def __iter__(self) -> Iterator[int]:\n    $aside\n    yield from self.items",
}
