"""Proves that two functions behave the same."""

from __future__ import annotations

import os
from dataclasses import dataclass

from effectlint.api.analysis import Analysis, PathLike
from effectlint.deep import run_deep
from effectlint.equiv.verdict import DEFAULT_BUDGET, Verdict
from effectlint.errors import UsageError


@dataclass(frozen=True, slots=True)
class Equivalence:
    # The dotted names of the two functions.
    first: str
    second: str
    verdict: Verdict

    @property
    def proved(self) -> bool:
        return self.verdict.proved


def equivalence(
    analysis: Analysis,
    first: tuple[PathLike, str],
    second: tuple[PathLike, str],
    *,
    revised: Analysis | None = None,
    budget: int = DEFAULT_BUDGET,
) -> Equivalence:
    """Each function is given by its file and its name. The second is looked up in `revised`, if given."""
    from effectlint.equiv.prove import prove

    if budget < 1:
        raise UsageError(f"the budget must be 1 or more, not {budget}")
    sides = []
    for home, (path, name) in ((analysis, first), (revised or analysis, second)):
        # Of several definitions under one name, the last is the one that stays bound.
        summary, unit = home.named(path, name)[-1], home.unit(path)
        qualname = summary.name.removeprefix(f"{unit.name}.")
        functions = [one for one in unit.module.functions if one.qualname == qualname and one.kind == "def"]
        if not functions:
            raise UsageError(f"{os.fspath(path)}: `{name}` is a module's top level, not a function")
        sides.append((summary.name, home.program(path).facts, functions[-1]))
    verdict = run_deep(lambda: prove(*sides[0][1:], *sides[1][1:], budget=budget))
    return Equivalence(sides[0][0], sides[1][0], verdict)
