"""Each program's `f` is refused, with a reason that has the words after `##`."""

import re

import pytest

from effectlint.purify.refusal import Refused
from tests.purify.translating import translated

PRELUDE = "n = 0\nlog = []\ndef bump() -> int:\n    global n\n    n += 1\n    return n\n"
PROGRAMS = """
## pure already
def f(x): return x
## io.console
def f(): print(bump())
## clock
import time
def f(): return bump() + time.time()
## unknown
def f(): bump(); mystery()
## unknown call `action()`
def f(action): bump(); action()
## annotate
def f(xs): xs.append(1)
## annotate it as a list
def f(d): d[0] = 1
## generator
def f(): yield bump()
## coroutine
async def f(): bump()
## its own local variables
def f(): bump(); return locals()
## only variables and built-in containers
def f(box): box.size = 1
## not known to be one built-in container
from typing import Iterator
def f(xs: Iterator[int]):
    for x in xs: log.append(x)
## an object inside `rows`
def f(rows: list[list[int]]): rows[0].append(1)
## deletes
def f(): global n; del n
## instances and subclasses
class A: made = 0
def f(): A.made += 1
## ValueError may be raised after `n`
def f(x: int):
    bump()
    if x: raise ValueError
## ValueError may be raised after `log`
def f(xs: tuple[str, ...]):
    for x in xs: log.append(int(x))
## AssertionError may be raised
def f(x: int): bump(); assert x
## ZeroDivisionError may be raised
def f(x): bump(); return 1 / x
## LookupError may be raised
def f(x): bump(); return x[0]
## LookupError may be raised
def first(x): return x[0]
def f(x): bump(); return first(x)
## NameError may be raised
def f(x: int):
    if x: y = 1
    bump()
    return y
## TypeError may be raised
def f(x: int | None): return bump() + x
## ZeroDivisionError may be raised after `xs`
def f(xs: list[int], ys: tuple[int, ...]): xs.extend(1 // y for y in ys)
## may be raised after `n`
def f(x: str):
    try: int(x)
    except ValueError: bump(); raise
## KeyError may be raised
def f(d: dict[int, int], k: int):
    if k in d: d.clear(); d[k] += 1
## IndexError may be raised
def f(xs: list[int]):
    if xs: xs.pop(); xs.pop()
## IndexError may be raised
def f(xs: list[int]):
    for i in range(len(xs)): del xs[i]
## KeyError may be raised
def f(d: dict[int, int], k: int):
    if k in d: bump(); k += 1; return d[k]
## ValueError may be raised after `n`
def g(x: str): bump(); int(x)
def f(x: str):
    try: g(x)
    except ValueError: pass
## `finally`
def f():
    try: return n
    finally: bump()
## a caller catches
def f(x): return bump() + x
try: f(input())
except TypeError: pass
## a caller passes an argument
def f(xs):
    global n
    for x in xs: n += x
def seen():
    yield n
f(seen())
## a caller passes an argument
class Peek:
    def __radd__(self, other): return n
def f(x): return bump() + x
def g(x): return f(x)
g(Peek())
## a caller passes an argument
def f(xs):
    global n
    for x in xs: n += x
f(n + 1 for _ in "ab")
## a caller passes an argument
def f(xs):
    global n
    for x in xs: n += x
def g(): f(map(lambda _: bump(), "ab"))
## a caller passes an argument
def f(xs):
    for x in xs: log.append(x)
def g():
    lazy = (len(log) for _ in "ab")
    f(lazy)
## same object
def f(xs: list[list]): xs.append([]); return len(xs[0])
## a caller loops over `d`
def f(d: dict[int, int]): d.pop(9, 0)
def g(d: dict[int, int]):
    for _ in d: f(d)
## both `a` and `b`
def f(a: list[int], b: list[int]): a.append(1); b.append(2)
## reads `b` after it changes `a`
def f(a: list[int], b: list[int]): a.append(1); return len(b)
## reads `b` after it changes `a`
def f(a: list[int], b): a.append(1); return len(b)
## reads `b` after it changes `a`
def f(a: list[int], b: list[int]): a.extend(x for x in b if x < len(a))
## after it changes `a`
def f(a: list[int], rows: list[list[int]]): a.append(1); return str(rows)
## after it changes `a`
class Box:
    def __init__(self, items: list[int]): self.items = items
    def size(self): return len(self.items)
def f(a: list[int], box: Box): a.append(1); return box.size()
## reads `xs` after it changes `log`
def f(xs: list[int]): log.append(1); return len(xs)
f(log)
## reads `xs` after it changes `log`
def f(xs: list[int]): log.append(1); return len(xs)
## after it changes `log`
same = log
def f(): log.append(1); return len(same)
## same object
same = log
def f(): log.append(1); same.append(2)
## another name
def f(xs: list[int]): ys = xs; ys.append(1)
## second name
def f(xs: list[int]): xs.append(1); return xs, 1
## second name
def f(xs: list[int]): xs.append(1); return iter(xs)
## second name
def f(xs: list[int]): xs.append(1); return id(xs)
## second name
def f(xs: list[int], other: object): found = xs is other; xs.append(1); return found
## second name
def same(x): return x
def f(xs: list[int]): xs.append(1); return same(xs)
## second name
def f(xs: list[int]): global n; xs.append(1); n = xs
## assigns the name
def f(): global log; log.append(1); log = []
## may outlive the call
def f(): bump(); return lambda: n
## may outlive the call
def f(): bump(); return (n for _ in "ab")
## a statement of its own
def f(x: bool): return x and bump()
## a statement of its own
def f(x: int):
    return 0 < x < bump()
## a statement of its own
def f():
    return any(bump() for _ in "ab")
## a statement of its own
def f(x):
    return [bump() for x in "ab"], x
## shows the text of a call
def f(): return f"{bump()=}"
## KeyError may be raised
sizes = {"a": 0}
def f(): bump(); sizes["a"] += 1
def g(): sizes.clear()
## ZeroDivisionError may be raised
count = 0
def f(): global count; count += 1; return 1 / count
def g(): global count; count -= 1
## IndexError may be raised
def f(xs: list[int]):
    for i in range(len(xs)): xs[i] = xs[i + 1]
## IndexError may be raised
def f(xs: list[int]):
    if len(xs) > 1: xs.pop(); xs.pop(); xs.pop()
## during a loop over it
def grow(): log.append(1)
def f():
    for x in log:
        if x: grow()
## it is a method
class A:
    def go(self): bump()
def f(): A().go()
## not called by its name
def f(): step = bump; step()
## bound more than once
def f(): bump()
def swap(): global bump; bump = int
## it is in another file
import other
def f(): other.tick()
## two names for one variable
import other, other as again
def f(): other.ticks += 1; return again.ticks
## may have no value yet
def f(x: bool): global late; late = late + 1 if x else 0
## may have no value yet
def f(x: bool):
    global late
    if x: late += 1
f(False)
late = 0
## means something else
def f(n): return bump()
## the default of `at`
def g(at=[]): return bump()
def f(): g()
## `f_pure` is taken
f_pure = 1
def f(): bump()
## `bump_pure` exists already
def bump_pure(n): return n
def f(): bump()
"""
OTHER = "ticks = 0\ndef tick():\n    global ticks\n    ticks += 1\n"


@pytest.mark.parametrize(
    ("words", "text"), re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", PROGRAMS, re.MULTILINE)
)
def test_it_is_refused_with_the_reason(words, text):
    with pytest.raises(Refused, match=re.escape(words)):
        translated(PRELUDE + text, others={"other": OTHER})


def test_a_global_that_another_module_passes_is_not_kept_apart():
    text = f"{PRELUDE}def f(xs: list[int]):\n    log.append(1)\n    return len(xs)\n"
    assert translated(text, others={"user": "import main\nmain.f([len(main.log)])\n"})[2] == "pure"
    for user in ("import main\nmain.f(main.log)\n", "from main import f, log as it\nf(it)\n"):
        with pytest.raises(Refused, match="same object"):
            translated(text, others={"user": user})


def test_a_pure_method_must_not_override_another():
    classes = "class A:\n    def f(self): bump()\nclass B(A):\n    def f(self): bump(); bump()\n"
    _, text, _ = translated(PRELUDE + classes, "A.f")
    with pytest.raises(Refused, match="would override"):
        translated(text, "B.f")
