"""Texts that between them hold every construct, laid out awkwardly."""

CLASSIC = r'''
"""A docstring with a # and a (."""
from __future__ import annotations
import os.path, a.b as c  # import (os
from .. import (d,  # d, e
    e as f,)
from .m import *
é = ﬁ = "é#" 'x\N{BULLET}\x41\101\
' ; g: int ; h.i: "j" = -1, - 2.5, -3j, 1_0, 0xF, 1e999, b'\xff\u' rb'\n', ..., not é
@ (dec)  # @other
@dec.two(1)
async def outer(p, /, q=(1), *r: int, s, t: str = "t", **u) -> (None):
    global g
    v = [w for w in p if (x := w) for y in w async for z in y]
    async with (a) as b, c as (d, [e, *f]), g:
        await (p) ** -q
    async for k.l, k[0] in r: continue
    else: g += 1
    def inner():
        nonlocal v
        v = yield
        del v, (p.a, [p[1:2, ::3]])
        yield from [(n for n in x), (n async for n in x)]
    return lambda a=p, *, b: (yield a), ((o := m) for m in s) and 0
class __Private(Base, *more, metaclass=M, **options):
    __slot = 1
    names = {__slot: n for n in __slot}, {*a}, {**a, 1: 2}
    def __method(self, __p):
        import __mod
        return self.__slot, __p, __class__, super().f(k=1, *a, **b), f(x for x in __p)
while a < b <= c is not d not  in e:
    if (a) : break
    elif b if c else d: pass
    else:
        if c: raise E from None
else:
    assert a or b or (c or d) and e, "m"
try: a[:], a[b,], a[*b] = (), (1,), [(2)]
except (A, B) as error: raise
except: pass
else: a @= b // c << d | e ^ f & ~g
finally: (a).b(c)((d))[(e)]
try: (1).real, (-1) ** 2, (a - b) - (c - d), (a ** b) ** c, (not a) == b, (lambda: 1)()
except* A: pass
match a, b:
    case 1 | -2 | 1+2j | "s" "t" | None | a.b: pass
    case (x) if x: pass
    case [first, *_, (last as again)] | (first, last, *again): pass
    case {"k": v, **rest}: pass
    case P(1, y=[]), _,: pass
with (open(a) as b, c): print(f"{a!r:>{w}} {{x}} {b = } {c:d}" "tail", rf"\{d}")
x = \
	1  # effectlint: ignore
'''

# Python 3.12 and later.
GENERIC = """
type Pair[T: int, *Ts, **P] = tuple[T, *Ts]
def first[T](items: list[T]) -> T:
    kind = T
    type Later = kind
    return f"{items[0]!s:{"x"}} {f"{kind}"} {kind = # why
    }"
class Box[T](Base[T]):
    def get[U](self) -> U: return T, U
"""

# Python 3.14 and later.
NEWEST = """
def render[T = int](name):
    try: return t"a {name!r:>3} b"
    except A, B: pass
"""
