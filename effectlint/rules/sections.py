"""Splits a file into pieces to check one by one. An edit elsewhere then costs only those it reaches."""

from __future__ import annotations

from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.walk import outermost
from effectlint.rules.suppression import Suppressions

Section = tuple[ir.Function, ...]
# Each section costs a little to start and to store.
_LEAST_CHARACTERS = 1000


def sections_of(unit: Unit) -> list[Section]:
    """The top level, then runs of `def`s. A function stays with those that may run it in place."""
    functions = unit.module.functions
    # Whether a suppression is unused depends on the findings of the whole file.
    if len(unit.source.text) < 2 * _LEAST_CHARACTERS or Suppressions(unit).all:
        return [tuple(functions)]
    sections: list[list[ir.Function]] = [[]]
    section_of: dict[ir.Function, list[ir.Function]] = {}
    size = _LEAST_CHARACTERS
    for function in functions:
        outer = outermost(function)
        if outer.kind == "def" and outer not in section_of:
            if size >= _LEAST_CHARACTERS:
                sections.append([])
                size = 0
            section_of[outer] = sections[-1]
            size += outer.end - outer.start
        section_of.get(outer, sections[0]).append(function)
    return [tuple(one) for one in sections]
