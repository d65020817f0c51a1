"""Each program prints the same after `f` is purified, and the new text has the lines that follow `#>`."""

import re

import pytest

from tests.purify.translating import printed, translated

PROGRAMS = """
## takes only what it reads, and returns what it writes
rate, last, unused = 2, 0, 0
LIMIT = 9
def f(n: int) -> int:
    global last
    last = min(n * rate, LIMIT)
    return last + 1
rate = 3
print(f(2), last)
#> def f_pure(rate: int, n: int) -> tuple[int, int]:
#>     result, last = f_pure(rate, n)

## a variable that is written only sometimes is passed in
best = None
def f(n: int):
    global best
    if best is not None and n < best:
        return
    best = n
f(2); f(1)
print(best)
#> def f_pure(best: int | None, n: int) -> int | None:
#>         return best

## only reads
_RATES = {"a": 2}
def f(code: str) -> int:
    return _RATES[code]
_RATES["b"] = 3
print(f("b"))
#> def f_pure(rates: dict[str, int], code: str) -> int:
#>     return f_pure(_RATES, code)

## containers are written back in place
from collections import Counter, deque
def f(xs: list[int], d: dict[str, int], s: set[int], q: deque[int]) -> None:
    xs += [1]
    d["a"] = d.get("a", 0) + 1
    s.discard(1)
    q.append(2)
xs, d, s, q = held = [0], Counter(a=1, b=5), {1, 2}, deque([1], maxlen=1)
f(xs, d, s, q)
print(held)
#>     xs[:], new_d, new_s, new_q = f_pure(xs, d, s, q)

## a set keeps its order
def f(s: set[int], n: int):
    if n:
        s.discard(n)
s = set([1, 9, 1, 3, 17])
for n in (0, 3):
    f(s, n)
    print(s)

## a loop over a dict that the function updates goes on undisturbed
def f(d: dict[int, int], k: int):
    d[k] = 0
d = dict.fromkeys(range(5), 1)
del d[0]
for k in d:
    f(d, k)
print(d)

## returns the container that it was given
def f(xs: list[int], n: int = 2) -> list[int]:
    xs.append(n)
    return xs
xs = []
print(f(xs) is xs, xs)
#> def f_pure(xs: list[int], n: int = 2) -> list[int]:

## a mutable default stays the wrapper's
def f(n: int = 1, seen: list[int] = [], *rest: int, key: int = 0, **more: int) -> int:
    global calls
    calls += 1
    seen.append(n)
    return len(seen) + len(rest) + key + len(more)
calls = 0
print(f(), f(1, [], 2, key=3, calls=4), f(), calls)

## closure variables
def make(step: int):
    total = 0
    seen: list[int] = []
    def f(n: int) -> int:
        nonlocal total
        total += n * step
        seen.append(n)
        return total + len(seen)
    return f
f = make(2)
print(f(1), f(2))
#>     def f_pure(total: int, seen: list[int], n: int) -> tuple[int, int, list[int]]:

## methods
made = 0
class Base:
    size = 2
    def f(self, __n: int) -> int:
        global made
        made += __n
        return made * self.size
print(Base().f(2), made)
#>         result, made = Base.f_pure(self, made, __n)

## static methods
made = 0
class Base:
    @staticmethod
    def f():
        global made
        made += 1
Base.f()
print(made)

## a decorator that calls at once
n = 0
def now(function):
    function()
    return function
# About f.
@now
def f():
    global n
    n += 1
print(n)
#> # About f.\\n@now

## recursion
calls = 0
def f(n: int) -> int:
    global calls
    calls += 1
    if n < 2:
        return n
    return f(n - 1) + f(n - 2)
print(f(6), calls)
#>     f_result_2, calls = f_pure(calls, n - 2)

## what is evaluated before a call is saved
n = 1
def bump() -> int:
    global n
    n *= 2
    return n
def f():
    global n
    pair = n + 1, n, bump()
    n += bump()
    n -= 1 + bump()
    return pair, n
print(f(), n)
#>     n = old_n_2 + bump_result_2

## calls in tests
queue = [3, 2, 1, 0, 5, 6]
def take() -> int:
    return queue.pop(0) if queue else -1
def f():
    total = 0
    while take() > 1:  # drain
        total += 1
    if total == 0:
        return 0
    elif take() == 1:
        return 1
    elif take() == 5:
        text = '''a
        b'''
        return text
    else:
        return 3
print(f(), queue)
#>     while True:  # drain

## a callee's global has the name of a local
n = 0
def bump():
    global n
    n += 1
def f():
    n = 0
    for n in range(3):
        bump()
    return n
print(f(), n)

## readers are called anywhere
scale = 1
def scaled(values) -> int:
    return scale
def f(xs: list[int]):
    return sorted((scaled(v for v in xs) * x for x in xs), key=lambda v: -scaled(()) * v)
scale = 2
print(f([1, 2]))

## a helper is given the copy, or is translated if it may raise
def push(xs: list[int], n: int):
    xs.append(n)
def checked(xs: list[int], n: int):
    if n < 0:
        raise ValueError(n)
    xs.append(n)
def f(xs: list[int], n: int):
    checked(xs, n)
    push(xs, n)
xs = []
f(xs, 1)
print(xs)
#>     xs = checked_pure(xs, n)\\n    push(xs, n)

## an exception before any write, or one that is caught
stock = {"a": 1}
sold = 0
def f(name: str, text: str):
    global sold
    if stock[name] < 1:
        raise ValueError(name)
    stock[name] -= 1
    try:
        sold += int(text)
    except ValueError:
        sold = -1
for name in "aab":
    try:
        f(name, "x")
    except Exception as error:
        print(repr(error), stock, sold)

## lookups that cannot fail
def f(xs: list[int], d: dict[int, int]):
    for i in range(len(xs)):
        xs[i] *= 2
    while xs:
        x = xs.pop()
        if x not in d:
            d[x] = 0
        d[x] += 1
    for k in list(d):
        if d[k] > 1:
            del d[k]
    return sum(d) / len(d) if d else 0
xs, d = [1, 1, 2], {}
print(f(xs, d), xs, d)

## a bubble sort
def f(xs: list[int]):
    size = len(xs)
    for i in range(size):
        for j in range(size - i - 1):
            if xs[j] > xs[j + 1]:
                xs[j], xs[j + 1] = xs[j + 1], xs[j]
xs = [3, 1, 2]
f(xs)
print(xs)

## a stack that is known to be deep enough
stack = [1, 2, 3]
def f():
    if len(stack) < 2:
        raise ValueError
    stack.append((stack.pop() + stack.pop()) % 2**31)
f()
print(stack)

## a counter that is never negative, and keys that are never removed
count = 0
stats = {"sum": 0.0, "seen": 0}
def f(x: float) -> float:
    global count
    count += 1
    stats["sum"] += x
    stats["seen"] += 1
    return stats["sum"] / count
print(f(1), f(2), stats)

## a memo
memo: dict[int, int] = {}
def f(n: int) -> int:
    if n not in memo:
        memo[n] = n if n < 2 else f(n - 1) + f(n - 2)
    return memo[n]
print(f(9), memo)

## calls that are made only sometimes, or many times
n = 0
def bump() -> int:
    global n
    n += 1
    return n
def f(flag: bool, words: tuple[str, ...]):
    if flag and bump() > 1 or bump():
        ids = [bump() for word in words if word]
    else:
        ids = []
    named = {key: bump() for key in words}
    return ids, named, sum(bump() for _ in range(2))
print(f(True, ("a", "", "b")), f(False, ()), n)
#>         for word in words:\\n            if word:

## a swap
def f(xs: list[int], i: int, j: int):
    xs[i], xs[j] = xs[j], xs[i]
xs = [1, 2]
f(xs, 0, 1)
print(xs)

## a defaultdict
from collections import defaultdict
counts = defaultdict(int)
def f(words: list[str]):
    for word in words:
        counts[word] += 1
f(["a", "a"])
print(counts)

## untyped code
total, log = 0, []
def f(xs):
    global total
    for x in xs:
        total += x
        log.append(x)
f([1, 2])
print(total, log)

## a global that is kept apart from the argument
log: list[str] = []
def f(names: list[str]):
    for name in names:
        log.append(name)
f(["a"])
print(log)

## an annotation that is not yet defined
def f():
    global head
    head = head.following or head
class Node:
    following: "Node | None" = None
head: Node = Node()
f()
#> def f_pure(head: "Node") -> "Node":

## an f-string that shows the name
COUNT = 0
def f():
    global COUNT
    COUNT += 1
    return f"{COUNT=}"
print(f())

## code that never runs
n, log = 0, []
def note(): log.append(n)
def f(x: int):
    global n
    n = x
    if x or 1:
        return
    note()
f(1)
print(n, log)

## on one line
n = 0
def g(): global n; n += 1
def f(): "Doc."; g(); return n, 1
print(f(), f.__doc__)

## a class's attribute is read
class Config:
    rate = 1
def f(n: int):
    return n * Config.rate
Config.rate = 2
print(f(2))
#>     return f_pure(Config.rate, n)

## a method is given any object
n = 0
class Base:
    def f(self):
        global n
        n += 1
class Other:
    borrowed = Base.f
Other().borrowed()
Base.f(None)
print(n)

## a method runs while its class is made
n = 0
class Plugin:
    def __init_subclass__(cls):
        cls().f()
class Base(Plugin):
    def f(self):
        global n
        n += 1
print(n)
#>         n = __class__.f_pure(self, n)

## a header is not evaluated twice
from typing import Annotated
class Settings:
    def __class_getitem__(cls, item):
        return print("item") or cls
    @property
    def step(self):
        return print("step") or 1
settings, n = Settings(), 0
def f(step: Annotated[int, print("note")] = settings.step, *, other: Settings[int] = None):
    global n
    n += step
f()

## an annotation that was never evaluated
import itertools
def make():
    source: itertools.count[int] | None = None
    def f(new: bool):
        nonlocal source
        if new:
            source = None
    return f
print(make()(True))

## a library's class may be a function
from threading import RLock
Count = int
lock, n = None, 0
if __name__:
    lock = RLock()
total: Count = 0
del Count
def f(resets: bool):
    global lock, total
    if resets:
        lock = None
    total += 1
f(False)

## a word in an annotation decides nothing
class Finalist: pass
best: Finalist = Finalist()
def f(other: Finalist, wins: bool):
    global best
    if wins:
        best = other
#> def f_pure(best: Finalist, other: Finalist, wins: bool) -> Finalist:

## the built-ins that a wrapper needs may be hidden
def f(d: dict[int, int], id: int):
    d.pop(id, 0)
d = {1: 1, 2: 2}
f(d, 1)
print(d)
#>     import builtins

## a helper that only looks is given the copy
def total(xs: list[int], start: int) -> int:
    return sum(xs[start:]) + total(xs, start + 1) if start < len(xs) else 0
def f(xs: list[int]):
    xs.append(1)
    return total(xs, 0)
print(f([2]))
"""
CASES = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", PROGRAMS, re.MULTILINE))


@pytest.mark.parametrize("title", CASES)
def test_it_behaves_the_same_and_is_pure(title):
    before = re.sub("#>.*\n", "", CASES[title])
    name = {"make(": "make.f", "class Base": "Base.f"}
    _, after, verdict = translated(before, next((name[one] for one in name if one in before), "f"))
    assert (verdict, printed(after)) == ("pure", printed(before)), after
    for line in re.findall("#> (.*)", CASES[title]):
        assert f"\n{line}\n".replace("\\n", "\n") in f"\n{after}", after


def test_the_whole_layout():
    _, after, _ = translated('''
        HISTORY: list[str] = []
        _balance = 0


        def note(text: str) -> None:
            HISTORY.append(text)


        # Called by the till.
        def f(amount: int, *, reason: str = "sale") -> bool:  # noqa: D401
            """Books an amount."""
            global _balance  # in cents

            # Refunds go elsewhere.
            if amount < 0:
                return False
            _balance += amount
            note(reason)  # for the audit
            return True
            # That is all.


        print(f(1))
        ''')
    assert after.split("\n\n\n")[2:5] == [
        "def note_pure(history: list[str], text: str) -> list[str]:\n"
        '    """Pure form of `note`: returns the new `history`."""\n'
        "    history = history.copy()\n"
        "    history.append(text)\n"
        "    return history",
        "# Called by the till.\n"
        'def f(amount: int, *, reason: str = "sale") -> bool:  # noqa: D401\n'
        '    """Books an amount."""\n'
        "    global _balance\n"
        "    result, HISTORY[:], _balance = f_pure(HISTORY, _balance, amount, reason=reason)\n"
        "    return result",
        "def f_pure(\n"
        '    history: list[str], balance: int, amount: int, *, reason: str = "sale"\n'
        ") -> tuple[bool, list[str], int]:\n"
        '    """Pure form of `f`: returns its result, then the new `history` and `balance`."""\n'
        "    # in cents\n"
        "\n"
        "    # Refunds go elsewhere.\n"
        "    if amount < 0:\n"
        "        return False, history, balance\n"
        "    balance += amount\n"
        "    history = note_pure(history, reason)  # for the audit\n"
        "    return True, history, balance\n"
        "    # That is all.",
    ]


@pytest.mark.parametrize(
    ("first_line", "version", "header"),
    [
        ("", (3, 8), '(names: "list[str]", last: "str | None") -> "tuple[list[str], str | None]"'),
        ("", (3, 9), '(names: list[str], last: "str | None") -> "tuple[list[str], str | None]"'),
        ("", (3, 10), "(names: list[str], last: str | None) -> tuple[list[str], str | None]"),
        ("SIZES: list[int] = []", (3, 8), '(names: list[str], last: "str | None")'),
        ("from __future__ import annotations", (3, 7), "(names: list[str], last: str | None)"),
    ],
)
def test_annotations_suit_the_target_version(first_line, version, header):
    text = "names = ['']\nlast = None\ndef f():\n    global last\n    if names: last = names.pop()\n"
    after = translated(f"{first_line}\n{text}", version=version)[1]
    assert header in after.replace("(\n    ", "(").replace("\n)", ")")


def test_another_modules_variable():
    text = "import config\n\ndef f():\n    config.HITS += 1\n"
    _, after, verdict = translated(text, others={"config": "HITS = 0\n"})
    assert (verdict, "    config.HITS = f_pure(config.HITS)\n" in after) == ("pure", True)


@pytest.mark.parametrize("order", ["f g step", "step f g", "f step g"])
def test_functions_are_purified_one_after_another_and_share_their_callee(order):
    before = text = (
        "seen = {1: 1}\nn = 0\n\ndef step(k: int) -> int:\n    global n\n    n += 1  # count\n"
        "    seen.pop(k, 0)\n    return n\n\ndef f():\n    step(1)\n\ndef g():\n    return step(2) + 1\n\n"
        "print(f(), g(), step(3), n, seen)\n"
    )
    for name in order.split():
        _, text, verdict = translated(text, name)
        assert verdict == "pure"
    assert (text.count("def step_pure"), text.count("# count"), printed(text)) == (1, 1, printed(before))
