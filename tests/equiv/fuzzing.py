"""Proves fuzzed programs equal to their mutants, and runs the pairs that are proved."""

import ast
import warnings
from dataclasses import dataclass, replace
from random import Random

from effectlint.deep import run_deep
from effectlint.equiv.prove import prove
from tests.equiv.mutations import mutate
from tests.equiv.proving import analyse
from tests.fuzz.campaign import difference
from tests.fuzz.generator import program


@dataclass(frozen=True)
class Trial:
    seed: int
    mutation: str
    source: str
    mutant: str
    outcome: str
    # How the two behave differently, if they were proved equal and do.
    fault: str | None

    def texts(self):
        """The lines of both, laid out alike."""
        return ast.unparse(ast.parse(self.source)).splitlines(), self.mutant.splitlines()


def trials(seeds, mutants):
    """That many for each seed. The programs are the modules of one project, their mutants of another."""
    programs = [program(seed) for seed in seeds]
    randoms = [Random(seed) for seed in seeds]
    facts, originals = _work_functions([made.source for made in programs])
    for _ in range(mutants):
        with warnings.catch_warnings(action="ignore"):
            changes = [mutate(made, random) for made, random in zip(programs, randoms, strict=True)]
        revised, functions = _work_functions([mutant for _, mutant in changes])
        for made, (mutation, mutant), first, second in zip(
            programs, changes, originals, functions, strict=True
        ):
            verdict = run_deep(lambda sides=(facts, first, revised, second): prove(*sides))
            tried = replace(made, calls=[call for call in made.calls if call.function == "work"])
            fault = difference(tried, mutant) if verdict.proved else None
            yield Trial(made.seed, mutation, made.source, mutant, verdict.outcome, fault)


def _work_functions(sources):
    facts, units = analyse({f"fuzzed{index}": source for index, source in enumerate(sources)})
    return facts, [next(one for one in unit.module.functions if one.qualname == "work") for unit in units]
