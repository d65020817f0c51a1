"""Random valid programs, laid out as untidily as Python allows."""

import codecs
from itertools import count

_SIMPLE = (
    "v{n} = f({n})",
    "é{n} = 'ü; # {n}' + g('ß')",
    "'text {n}'",
    "pass",
    "import m{n}",
    "f(g({n}), h(x))",
    "v{n} = (f({n}))",
    "v{n} = \\\n{i}      f({n})",
    "v{n} = [  # inner {n}\n{i}    f({n}),\n\n# low {n}\n{i}]",
    "v{n} = f(\n{i}    g({n}) + h(x)\n{i})",
    "v{n} = f('''a {n}\n  # b {n}\n\n{i}c {n}''')",
    "v{n} = 'a {n}\\\n  b {n}'",
    "v{n} = f'{{x!r:#>{{w}}}} {n}'",
    "v{n} = '\u2028\x85\x1c {n}'",
)
_COMPOUND = (
    ("if f({n}):",),
    ("if c{n}:", "else:"),
    ("if (c{n} and  # test {n}\n  f(x)) :", "elif d{n}:", "else :"),
    ("for x in f({n}):", "else:"),
    ("while \\\n c{n}:",),
    ("with m{n}:",),
    ("try:", "except E{n} :", "else:", "finally:"),
    ("def f{n}(x):",),
    ("@d{n}\n{i}async def f{n}():",),
    ("class C{n}:",),
)


class _Writer:
    def __init__(self, rng):
        self._rng, self._numbers = rng, count()
        self._step = rng.choice(["    ", "    ", "  ", "\t"])

    def _filled(self, template, indent):
        return template.format(n=next(self._numbers), i=indent)

    def _sometimes(self, chance, templates, indent=""):
        return self._filled(self._rng.choice(templates), indent) if self._rng.random() < chance else ""

    def _gap(self, indent):
        lines = ("\n", "\n", "  \n", "\f\n", "{i}# own {n}\n", "# margin {n}\n", "{i}      # deep {n}\n")
        return "".join(self._sometimes(0.2, lines, indent) for _ in range(3))

    def _line_end(self):
        return self._sometimes(0.25, ("  # end {n}", "#tight {n}", "  # noqa  # why {n}", " ")) + "\n"

    def _row(self, indent):
        rng = self._rng
        parts = [self._filled(rng.choice(_SIMPLE), indent) for _ in range(rng.choice([1, 1, 1, 2, 3]))]
        joint = rng.choice(["; ", ";", " ; ", "; \\\n  ", " \\\n; "])
        return joint.join(parts) + self._sometimes(0.1, (";", " ;")) + self._line_end()

    def block(self, indent, depth):
        rng, text = self._rng, ""
        for _ in range(rng.randint(1, 3)):
            text += self._gap(indent) + self._sometimes(0.1, ("\f",))
            if depth == 0 or rng.random() < 0.55:
                text += indent + self._row(indent)
                continue
            for header in rng.choice(_COMPOUND):
                text += indent + self._filled(header, indent)
                if rng.random() < 0.25:
                    text += rng.choice([" ", "", " \\\n   "]) + self._row(indent)
                else:
                    text += self._line_end() + self.block(indent + self._step, depth - 1)
        return text + self._gap(indent)


def untidy_program(rng):
    text = _Writer(rng).block("", 2)
    if rng.random() < 0.3:
        text = text.removesuffix("\n")
    ends = rng.choice([["\n"], ["\n"], ["\r\n"], ["\r"], ["\n", "\r\n", "\r"]])
    encoding, head = rng.choice(
        [("utf-8", b""), ("utf-8", codecs.BOM_UTF8), ("latin-1", b"# coding: latin-1\n")]
    )
    *lines, last = text.split("\n")
    return head + ("".join(line + rng.choice(ends) for line in lines) + last).encode(encoding, "ignore")
