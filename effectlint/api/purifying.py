"""Translates one function into pure form, and checks the result by analysing it again."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from effectlint.algebra.findings import Step
from effectlint.api.analysis import Analysis, PathLike, analyse
from effectlint.api.changes import Change
from effectlint.api.options import Options, Progress
from effectlint.deep import run_deep
from effectlint.frontend.kinds import UNMARKED, is_marked_as_python
from effectlint.purify.refusal import Refused

if TYPE_CHECKING:
    from effectlint.inference.facts import Facts
    from effectlint.ir.source import Unit


@dataclass(frozen=True, slots=True)
class Purified:
    """`code` is the pure function, after those of its callees. `change` adds them and the wrapper."""

    name: str
    code: str
    change: Change
    # What the translation takes on trust, beyond the assumptions of a safe fix.
    assumptions: tuple[Step, ...]


def purify(
    path: PathLike,
    name: str,
    options: Options | None = None,
    *,
    data: bytes | None = None,
    progress: Progress = lambda phase, total: lambda steps: None,
) -> Purified:
    """Writes nothing. `data` stands in for the file.

    Raises `Refused` if the result might behave differently, or would not be pure.
    """
    from effectlint.purify.translate import translate
    from effectlint.rewrite.verify import newer_syntax

    def analysed(content: bytes | None) -> Analysis:
        overlays = None if content is None else {path: content}
        return analyse(path, options, overlays=overlays, progress=progress)

    before = analysed(data)
    # Of several definitions under one name, the last is the one that stays bound.
    summary = before.named(path, name)[-1]
    unit, facts = before.unit(path), before.program(path).facts
    if not is_marked_as_python(unit.source):
        raise Refused(UNMARKED)
    function = next(one for one in reversed(unit.module.functions) if facts.name_of(one) == summary.name)
    version = before.program(path).target_version
    translation = run_deep(lambda: translate(facts, function, version))

    after = analysed(translation.data)
    if failures := after.failures():
        raise Refused(f"the result failed verification: {failures[0].message}")
    new_unit, new_facts = after.unit(path), after.program(path).facts
    if problem := run_deep(lambda: translation.problem_with(new_unit)):
        raise Refused(f"the result failed verification: {problem}")
    if problem := newer_syntax(unit.source, new_unit.source, version):
        raise Refused(problem)
    run_deep(lambda: _require_pure(new_facts, new_unit, translation.qualname))
    change = Change(unit.source, new_unit.source, ())
    return Purified(
        f"{summary.name}_pure", "\n\n".join(translation.definitions), change, translation.assumptions
    )


def _require_pure(facts: Facts, unit: Unit, qualname: str) -> None:
    function = next(one for one in unit.module.functions if one.qualname == qualname)
    behaviour = facts.behaviour(function)
    if left := [*behaviour.writes, *behaviour.labels, *facts.whole.changing_reads(function)]:
        raise Refused(f"the result would not be pure: it would still depend on `{left[0]}`")
    if behaviour.unknown:
        call = behaviour.unknown[0]
        raise Refused(f"the result would make the unknown call `{call}`; annotate the variables that it uses")
