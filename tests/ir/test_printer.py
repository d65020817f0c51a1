import textwrap

import pytest

from effectlint.frontend.lower import lower
from effectlint.ir.printer import show_module, unparse


@pytest.mark.parametrize(
    "text",
    [
        "a - (b - c) * -d ** e",
        "(a or b) and not c in d",
        "(-1) ** (1).real",
        "f(x for x, y in z if x)",
        "f(a, *b, k=(c := 1), **d)",
        "a[1:, ::2][:][b,][()]",
        "{a: [*b], **c}",
        "{x: y async for x in (a if b else c) for y in x}",
        "(lambda a, /, b=1, *, c, **d: (yield))()",
        'f"{{{a!r:>{w}}\\n{ {b}}"',
        "'\\x1b[0m\\n' + b'\\xff'",
        "(1e999, 2j, ..., (None,))",
    ],
)
def test_unparse_gives_tidy_source_back(text):
    assert unparse(lower(text).top.body[0].value) == text


def test_unparse_drops_layout():
    assert unparse(lower("((a) .b( 0x10 , # c\n 'x' \"y\" ))").top.body[0].value) == "a.b(16, 'xy')"


def test_show_module():
    text = """\
        import a.b
        class C(B):
            @d
            def f(self, n: int = 1):
                for x in n:
                    try: yield lambda: x
                    except E as e: break
                match n:
                    case [1, *r] | C(k=r) if r: del r
    """
    assert show_module(lower(textwrap.dedent(text))) == textwrap.dedent("""\
        function <module>():
            # binds: a, C
            import a.b binding global:a
            global:C = class C(global:B):
                @global:d
                class:f = def C.f

        generator C.f(self, n: global:int=1):
            # binds: self, n, x, e, r
            # cells: x
            for x in n:
                try:
                    (yield C.f.<lambda>@102)
                except global:E as e:
                    break
            match n:
                case ([1, *r] | global:C(k=r)) if r:
                    del r

        function C.f.<lambda>@102():
            # free: x of C.f
            return free:x
    """)
