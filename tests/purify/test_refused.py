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
def f(d: dict[int, int]): d[9] = d.pop(9, 0)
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
## not known to be one built-in container
def f(xs: list[int] | None):
    if xs: xs.pop()
## not known to be one built-in container
def f(d: dict[int, int] | frozenset[int]):
    if isinstance(d, dict): d.clear()
## not known to be one built-in container
def g(xs: list[int]): int("1"); xs.append(1)
def f(xs: list[int] | None):
    if xs is not None: g(xs)
## a caller loops over `q`
from collections import deque
def f(q: deque[int]): q.reverse()
def g(q: deque[int]): return {f(q) for _ in q}
## assigns an item of the deque
from collections import deque
def f(q: deque[int]):
    if q: q[0] = 1
    q.append(2)
## RuntimeError may be raised
from collections import deque
def f(q: deque[int]): return [q.appendleft(x) for x in q]
## the factory of what may be a defaultdict
from collections import defaultdict
def f(d: dict[str, int]): return d["a"] + bump()
f(defaultdict(bump))
## whose factory uses the state
from collections import defaultdict
def f(d: defaultdict[str, int], k: str): return d[k]
def number(d: defaultdict[str, int]): d.default_factory = d.__len__
## same object
from collections import defaultdict
sizes = defaultdict(list)
sizes.default_factory = sizes.copy
def f(): sizes[0]; sizes[1]
## a key that a lookup adds
from collections import defaultdict
def f(d: dict[str, int]):
    assert d["a"]
    d.clear()
def g(d: dict[str, int]): f(d)
g(defaultdict(int))
## whose own methods a copy would not have
class Unique(list):
    def append(self, x): pass
def f(xs: list[int]): xs.append(1)
f(Unique())
## `Key.__eq__`, which has effects
class Key:
    def __eq__(self, other): return bump()
def f(s: set[object]): s.clear()
## `File.__del__`, which has effects
class File:
    def __del__(self): print("closed")
def f(files: list[File]):
    while files: files.pop()
## a weak reference may show
import weakref
class Node: pass
root = Node()
weakref.finalize(root, bump)
def f(): global root; root = None
## from changing size
def f(data: bytearray): data.clear(); bump()
view = memoryview(bytearray())
## may find `f_pure` there
def f(xs: list[int]): xs.clear()
names = sorted(globals())
## may find `f_pure` there
import inspect, sys
def f(xs: list[int]): xs.clear()
def members(module): return inspect.getmembers(module)
members(sys.modules[__name__])
## second name
class Pipe:
    def __ror__(self, xs): return [xs]
def f(xs: list[int], pipe: Pipe): xs.clear(); return xs | pipe
## second name
def fail(xs: list[int]): raise KeyError([xs])
def f(xs: list[int]):
    if not xs: fail(xs)
    xs.clear()
## given it twice
def g(a: list, b: tuple): int("1"); a.append(1)
def f(xs: list): g(xs, xs)
## may be its `__dict__`
class Box: size = 0
def f(fields: dict[str, int], box: Box): fields.clear(); return box.size
box = Box(); box.size = 1
f(vars(box), box)
## `n` under another name
import types
def f(module: types.ModuleType): global n; n = 1; return module.n
## same object
import types
def f(xs: list[int], held: types.SimpleNamespace): xs.clear(); return str(held)
## same object
class A: pass
class B: pass
class Both(A, B): pass
def f(a: set[A], b: set[B]): a.clear(); return len(b)
## ValueError may be raised
def f(data: bytearray):
    for i in range(len(data)): data[i] += 1
## ValueError may be raised
def f(pattern: str): bump(); return pattern % 2
## KeyError may be raised
def f(d: dict[float, int], x: float): d[x * 2] = 0; del d[x * 2]
## a caller catches
def f(x): return bump() + x
try: f(1)
except OverflowError: pass
## a caller catches
import threading
def f(x): return bump() + x
threading.Thread(target=f, args=(1,))
## may be taken apart
def f(): bump()
def tune(function): function.__kwdefaults__ = {}
## may have no value yet
def f(x: bool):
    global late
    if x: late += 1
import other
late = 0
## a loop tests `n`
import signal
signal.signal(signal.SIGTERM, lambda *_: bump())
def f():
    while True:
        if n: return
## a loop tests `n`
import threading
def f(xs: tuple[int, ...]):
    for x in xs:
        if n > x: return x
threading.Thread(target=bump).start()
## a loop tests `log`
import threading
def f():
    while log: log.pop()
threading.Thread(target=print).start()
## whose own methods a copy would not have
import http.cookies
def f(d: dict): d.clear()
f(http.cookies.SimpleCookie())
## the end of `lines`
def lines():
    try: yield
    finally: bump()
reader = lines()
def f(): global reader; reader = None
## second name
def last(first: list[int], **more: list[int]): return more
def f(xs: list[int]): xs.clear(); return last(xs, again=xs)
## second name
class Tag:
    def __radd__(self, xs): return (xs,)
def add(a, b): return a + b
def f(xs: list[int]): xs.clear(); return add(xs, Tag())
## `f_pure` is taken
def f(): bump()
def hide(module): module.f_pure = None
## a caller catches
import heapq
def f(heap: list[object]):
    if heap: heapq.heappop(heap)
try: f([])
except TypeError: pass
## may be taken apart
def f(): bump()
names = f.__code__.co_names
## whatever its annotation says
def f(grows: bool, xs: list[int] = ()):
    if grows: xs.append(1)
## whatever its annotation says
def f(grows: bool, xs: set[int]):
    if grows: xs.add(1)
f(False, frozenset())
## a caller catches
from collections import defaultdict
def f(d: defaultdict[str, int]): return bump() + d["a"]
try: f(defaultdict())
except KeyError: pass
## RuntimeError may be raised
def f(s: set[int]): return {s.discard(x) for x in s}
## RuntimeError may be raised
def f(d: dict[int, int]): return [d.pop(k, 0) for k in d]
## reads `xs` after it changes `_kept`
_kept = []
def f(xs: list[int]): _kept.append(1); return len(xs)
f(globals()["_" + input()])
## puts in place at run time
import other
def f(x: bool): return x and other.ticks
delattr(other, "ticks")
## would capture in its pattern
import other
def f(x: int):
    match x:
        case other.ticks: return 1
## the annotations of `g`
def f():
    bump()
    def g() -> n: pass
## may be a descriptor
class Lazy:
    def __get__(self, instance, owner): return 1
class A: size = 0
def f(x: bool): return x and A.size
A.size = Lazy()
"""
METHOD = "    def f(self, xs: list[int]): xs.clear()\n"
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


@pytest.mark.parametrize(
    "text",
    [
        f"import functools\n@functools.cache\nclass A:\n{METHOD}",
        f"class Meta(type): pass\nclass A(metaclass=Meta):\n{METHOD}",
        f"import cmd\nclass A:\n{METHOD}class B(A, cmd.Cmd): pass\n",
        f"from typing import Protocol\nclass A(Protocol):\n{METHOD}",
        f"class A:\n{METHOD}def names(thing): return dir(thing)\nnames(A())\n",
        f"class A:\n{METHOD}names = A().__dir__()\n",
        f"class A:\n{METHOD}names = [*A.__dict__]\n",
        f"class A:\n{METHOD}names = map(vars, [A])\n",
        f"class A:\n{METHOD}    names = list(locals())\n",
    ],
)
def test_no_method_is_added_where_code_goes_through_them_all(text):
    with pytest.raises(Refused, match="may find `f_pure` there"):
        translated(PRELUDE + text, "A.f")


def test_a_look_at_something_unknown_in_another_file_is_named_as_an_assumption():
    translation, _, _ = translated(PRELUDE, "bump", others={"debug": "def show(thing): return dir(thing)\n"})
    assert [one.message for one in translation.assumptions] == [
        "`dir(thing)` does not come across `bump_pure`"
    ]


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("from other import *\n", "def bump_pure(): pass\n"),
        ("", "def bump_pure(): pass\nfrom main import *\n"),
    ],
)
def test_a_star_import_must_not_replace_a_function_of_the_new_name(text, other):
    with pytest.raises(Refused, match="star import"):
        translated(PRELUDE + text, "bump", others={"other": other})


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("no sure name", f"import typing\nclass A(typing.NamedTuple):\n{METHOD}a = A(); del A\n"),
        (
            "`staticmethod` is taken",
            f"import builtins as b\nstaticmethod = 0\nclass A:\n    @b.staticmethod\n{METHOD}",
        ),
        ("given another class", f"class A:\n    @classmethod\n{METHOD}plain = A.f.__func__\n"),
        ("given another class", f"class A:\n    @classmethod\n{METHOD}plain = A.__dict__['f']\n"),
    ],
)
def test_a_method_needs_the_names_that_lead_to_its_pure_form(words, text):
    with pytest.raises(Refused, match=words):
        translated(text, "A.f")


def test_a_method_that_its_class_body_calls_is_refused():
    with pytest.raises(Refused, match="before its class exists"):
        translated(f"{PRELUDE}class A:\n{METHOD}    first = f(None, [])\n", "A.f")


def test_a_global_is_found_in_another_module_however_it_is_spelt():
    text = f"{PRELUDE}def f(xs: list[int]):\n    log.append(1)\n    return len(xs)\nf([])\n"
    with pytest.raises(Refused, match="same object"):
        translated(text, others={"user": "import main\nmain.f(main.\N{SCRIPT SMALL L}og)\n"})


def test_a_pure_method_must_not_override_another():
    classes = "class A:\n    def f(self): bump()\nclass B(A):\n    def f(self): bump(); bump()\n"
    _, text, _ = translated(PRELUDE + classes, "A.f")
    with pytest.raises(Refused, match="would override"):
        translated(text, "B.f")
