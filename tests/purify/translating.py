"""Translates a program in this process, and compares how it runs before and after."""

import contextlib
import io
import textwrap
from functools import cache
from pathlib import Path

from effectlint.frontend.decode import decode
from effectlint.frontend.lower import lower
from effectlint.inference.facts import Facts
from effectlint.ir.source import Unit
from effectlint.models.library import Library
from effectlint.purify.translate import translate


@cache
def _library():
    return Library((), [], [])


def analysed(data, others=None):
    """The module `main`, and the facts of it and the `others`."""
    units = []
    for name, content in {
        "main": data,
        **{name: text.encode() for name, text in (others or {}).items()},
    }.items():
        source = decode(Path(f"/project/{name}.py"), content)
        units.append(Unit(name, source, lower(source.text)))
    return units[0], Facts(units, _library())


def named(unit, qualname):
    return next(one for one in reversed(unit.module.functions) if one.qualname == qualname)


def translated(text, name="f", others=None, version=(3, 10)):
    """The translation, the new text, and the verdict on the pure function. Raises `Refused`."""
    unit, facts = analysed(textwrap.dedent(text).lstrip("\n").encode(), others)
    translation = translate(facts, named(unit, name), version)
    after, facts = analysed(translation.data, others)
    assert translation.problem_with(after) is None, after.source.text
    return translation, after.source.text, facts.whole.verdict(named(after, translation.qualname))


def printed(text):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(compile(textwrap.dedent(text), "main.py", "exec"), {"__name__": "main"})
    return output.getvalue()
