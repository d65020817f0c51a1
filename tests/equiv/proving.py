"""Analyses programs in memory, and proves their functions equal."""

import functools
from pathlib import Path

from effectlint.deep import run_deep
from effectlint.equiv.prove import prove
from effectlint.frontend.decode import decode
from effectlint.frontend.lower import lower
from effectlint.inference.facts import Facts
from effectlint.ir.source import Unit
from effectlint.models.library import Library

library = functools.cache(Library)


def analyse(modules):
    """The facts and the units of a project, given as the text of each module by its name."""
    sources = {name: decode(Path("/project", f"{name}.py"), text.encode()) for name, text in modules.items()}
    units = [Unit(name, source, lower(source.text)) for name, source in sources.items()]
    return run_deep(lambda: Facts(units, library())), units


class Project:
    """`main` is the text of the module of that name, and each keyword gives another module."""

    def __init__(self, main, **modules):
        self.facts, units = analyse({"main": main, **modules})
        self.functions = {one.qualname: one for one in units[0].module.functions}

    def prove(self, first, second=None, revised=None, **options):
        """With `revised`, the second function is that project's."""
        other = revised or self
        sides = self.facts, self.functions[first], other.facts, other.functions[second or first]
        return run_deep(lambda: prove(*sides, **options))


def told(verdict):
    steps = [("both", verdict.trace), ("first", verdict.first), ("second", verdict.second)]
    lines = [f"{side} {step.line}: {step.message}" for side, part in steps for step in part]
    return "\n".join([f"{verdict.outcome}: {verdict.reason}", *lines])
