"""Compares what trials did with what effectlint infers of the same calls.

`python -m tests.models.stdlib_claims` lists the entries that can be run in `effectlint/models/tested.toml`.
"""

import re
import shutil
import sys
import tempfile
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

from effectlint import api
from effectlint.algebra import hazards, labels
from effectlint.algebra.locations import ANYTHING, OPAQUE, parameter
from effectlint.inference import events
from effectlint.ir import nodes as ir
from effectlint.models import tested
from tests.models import spies
from tests.models.stdlib_calls import hooks, observe, staged
from tests.models.stdlib_entries import runtime
from tests.models.stdlib_trials import MODULES, canonical, entries, trials

_HEADER = """\
# The entries that tests/models/test_stdlib_calls.py runs with spy arguments, by table. In brackets are the
# methods of a subclass that an entry was seen to run, or `*` for any.
# Written by `python -m tests.models.stdlib_claims`.
"""


@dataclass
class Tried:
    """One entry."""

    table: str
    name: str
    observed: dict = field(default_factory=dict)
    hooks: set = field(default_factory=set)
    # Why it does not count as tested.
    lacks: str = ""


def run(keys):
    with tempfile.TemporaryDirectory() as folder, staged(folder):
        return [_run(*key) for key in keys]


def _run(table, name):
    Path("a.txt").write_text("a\nb\n")
    (calls, wanted), tried = trials(table, name), Tried(table, name)
    tried.observed = {trial: observe(trial) for trial in calls}
    ran = [trial for trial, seen in tried.observed.items() if seen.returned or (table, name) in _ONLY_RAISE]
    # A call that always fails has told nothing, and is most likely of the wrong types.
    tried.observed = {trial: seen for trial, seen in tried.observed.items() if trial in ran or _spied(seen)}
    found = [hooks(trial) for trial in ran]
    tried.hooks = {tested.ANY_HOOK} if None in found else set().union(*found)
    if not ran:
        tried.lacks = "a call that returns"
    elif untried := wanted.difference(*(trial.passes for trial in calls)):
        tried.lacks = f"a value for {', '.join(sorted(untried))}"
    return tried


_ONLY_RAISE = {("sys", "exit"), ("unittest.TestCase", "fail"), ("json.JSONEncoder", "default")}


def _spied(seen):
    return any(fact != ("raises", TypeError) and fact != ("raises", AttributeError) for fact in seen.at_once)


def omissions(tried, folder, model=""):
    """What the trials did and effectlint does not foresee. `model` replaces bundled entries."""
    probes = {}
    for each in tried:
        for trial, seen in each.observed.items():
            for facts, form in ((seen.at_once, "{}"), (seen.in_all, "[item for item in {}]")):
                if facts:
                    probes[f"probe{len(probes)}"] = trial, facts, form.format(_spelt(trial))
    facts, functions = _analyse(probes, Path(folder), model)
    found = {}
    for name, (trial, observed, expression) in probes.items():
        claims = _Claims(facts, functions[name])
        for fact in observed:
            if not claims.foresees(*fact):
                what = " ".join(getattr(part, "__name__", None) or _shown(part) for part in fact)
                found.setdefault(
                    f"{trial.table}.{trial.name} {what}", str(trial).replace(trial.expression, expression)
                )
    return found


def _shown(part):
    return part if isinstance(part, str) else "result" if part < 0 else f"p{part}"


def _spelt(trial):
    return f"await {trial.expression}" if trial.table == "asyncio" else trial.expression


def _analyse(probes, folder, model):
    lines = []
    for name, (trial, _, expression) in probes.items():
        parameters = ", ".join(f"p{index}: {each.annotation}" for index, each in enumerate(trial.parameters))
        lines.append(f"{'async ' * ('await' in expression)}def {name}({parameters}): return {expression}\n")
    source = "".join(lines)
    packages = set(re.findall(r"(?<![\w.])(\w+)\.", source)) & {"spies", *sys.stdlib_module_names}
    imports = "".join(f"import {each}\n" for each in sorted(packages))
    (folder / "main.py").write_text(imports + source, encoding="utf-8")
    shutil.copy(spies.__file__, folder)
    (folder / "model.toml").write_text(f"version = 1\n{model}")
    (folder / "pyproject.toml").write_text('[tool.effectlint]\nmodels = ["model.toml"]\n')
    analysis = api.analyse(folder, api.Options(cache=False, jobs=1))
    functions = analysis.unit(folder / "main.py").module.functions
    return analysis._workspaces[0].program.facts, {each.qualname: each for each in functions}


class _Claims:
    """What effectlint says of one function."""

    def __init__(self, facts, function):
        self._facts, self._function = facts, function
        self._behaviour, self._heap = facts.behaviour(function), facts.record(function).heap

    def foresees(self, kind, *details):
        return bool(self._behaviour.unknown) or getattr(self, f"_{kind.replace(' ', '_')}")(*details)

    def _runs(self, method):
        found, pending = set(), [self._function]
        while pending:
            for event in self._facts.events(pending.pop()):
                if event.kind == events.CALL and event.payload.callee not in found:
                    found.add(event.payload.callee)
                    pending.append(event.payload.callee)
        return any(each.qualname == method for each in found)

    def _raises(self, cls):
        # An operator's short cut may leave it at that. An entry has to list all but these two.
        is_operator = type(self._function.body[0].value) is not ir.Call
        if (is_operator or cls in (TypeError, AttributeError)) and self._behaviour.hazards & hazards.MAY_FAIL:
            return True
        return any(issubclass(cls, runtime(each.name)) for each in self._behaviour.raises)

    def _label(self, label):
        return any(labels.covers(each, label) for each in self._behaviour.labels)

    def _changes(self, index):
        is_inserted = self._behaviour.hazards & hazards.INSERTS
        return is_inserted or any(each.root is parameter(f"p{index}") for each in self._behaviour.writes)

    def _keeps(self, index):
        return any(each.root is parameter(f"p{index}") for each in (*self._heap.escaped, *self._heap.shared))

    def _reachable(self, holder):
        if holder >= 0:
            roots = [each for each in self._heap.cells if each.root is parameter(f"p{holder}")]
        else:
            roots = [place for _, place in self._facts.solver.interface_of(self._function).result]
            roots += [place for _, place in self._facts.value(self._function, self._function.body[0].value)]
        return set(self._heap.reachable(roots))

    def _holds(self, holder, index):
        given = parameter(f"p{index}")
        return self._keeps(index) or not self._reachable(holder).isdisjoint(
            (given, given.child(ANYTHING), OPAQUE)
        )

    def _holds_part(self, holder, index):
        return self._holds(holder, index) or any(
            each.root is parameter(f"p{index}") for each in self._reachable(holder)
        )


def earned(tried):
    """The canonical names of the entries that count as tested, with their hooks."""
    found = {}
    for each in tried:
        if not each.lacks:
            found.setdefault(canonical(each.table, each.name), set()).update(each.hooks)
    return found


def listing(tried):
    tables = {}
    for dotted, seen in earned(tried).items():
        table, _, name = dotted.rpartition(".")
        tables.setdefault(table, {})[name] = f"{name}({','.join(sorted(seen))})" if seen else name
    wrapper = textwrap.TextWrapper(110, break_long_words=False, initial_indent="  ", subsequent_indent="  ")
    lists = {table: wrapper.fill(" ".join(sorted(names.values()))) for table, names in sorted(tables.items())}
    return _HEADER + "".join(f'"{table}" = """\n{names}"""\n' for table, names in lists.items())


def main():
    tried = run([key for module in MODULES for key in entries(module)])
    tested.LISTING.write_text(listing(tried), encoding="utf-8")
    for each in tried:
        if each.lacks:
            print(f"untested: {each.table}.{each.name} lacks {each.lacks}")


if __name__ == "__main__":
    main()
