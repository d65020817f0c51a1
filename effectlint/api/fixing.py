"""Applies fixes in memory, round after round, until none is left."""

from __future__ import annotations

import gc
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from effectlint.algebra.findings import Finding
from effectlint.api.changes import Change, FindingFilter, Fixed
from effectlint.api.program import Program
from effectlint.api.workspace import Workspace
from effectlint.deep import run_deep
from effectlint.errors import InternalError
from effectlint.ir.source import Unit
from effectlint.project.pool import Loader
from effectlint.report.text import place
from effectlint.rewrite.plan import apply_fixes
from effectlint.rewrite.verify import verify
from effectlint.rules.runner import Checked

# A round may apply just one fix to a function. This only stops fixes that undo or feed each other.
MAX_ROUNDS = 1000
_FEW_FILES = 50


class Fixer:
    """Each round infers the project from nothing. The journal may only tell that no round is needed."""

    def __init__(self, workspace: Workspace, *, unsafe: bool, only: FindingFilter | None) -> None:
        self._workspace, self._engine = workspace, workspace.engine
        self._allowed = ("safe", "unsafe") if unsafe else ("safe",)
        self._only = only
        self._units = dict(self._engine.loaded.units)
        self._fixed: list[Finding] = []
        self._earlier: dict[Path, set[int]] = {}
        self._refused: set[tuple[object, ...]] = set()
        self._warnings: list[str] = []
        # The last round left some of its fixes to the next.
        self._has_put_off = False

    def run(self) -> Fixed:
        engine, workspace = self._engine, self._workspace
        if not engine.has_program:
            workspace.release()
            self._make_room()
        with engine.loader() as loader:
            changed = self._round(loader, engine.program, self._fixable(workspace.findings))
            if not changed:
                return self._result(workspace.findings)
            workspace.release()
            for _ in range(MAX_ROUNDS):
                self._make_room()
                if (findings := self._findings_by_journal()) is not None:
                    if not self._fixable(self._counted(findings)):
                        return self._result(findings)
                    self._make_room()
                program = engine.infer(dict(self._units))
                # All files are checked only once those that last changed are done.
                if not (changed := self._round(loader, program, changed)):
                    by_file = engine.findings(program, workspace.project.selected, workspace.rules_for)
                    findings = self._listed(by_file)
                    if not (changed := self._round(loader, program, self._fixable(findings))):
                        return self._result(findings)
                del program
        raise InternalError(self._fixed[-1].path, f"fixes have not settled after {MAX_ROUNDS} rounds")

    def _make_room(self) -> None:
        if len(self._units) > _FEW_FILES:
            gc.collect()  # the facts that were inferred last are one large cycle

    def _listed(self, by_file: Mapping[Path, Sequence[Finding]]) -> list[Finding]:
        return [*self._workspace.unlisted, *chain.from_iterable(by_file.values())]

    def _findings_by_journal(self) -> list[Finding] | None:
        by_file = None if self._has_put_off else self._workspace.findings_of_drafts(dict(self._units))
        return None if by_file is None else self._listed(by_file)

    def _is_wanted(self, finding: Finding) -> bool:
        return finding.fix in self._allowed and not self._is_refused(finding)

    def _fixable(self, findings: Sequence[Finding]) -> list[Path]:
        return list(dict.fromkeys(finding.path for finding in findings if self._is_wanted(finding)))

    def _text(self, path: Path) -> str | None:
        return self._units[path].source.text if path in self._units else None

    def _counted(self, findings: Sequence[Finding]) -> Sequence[Finding]:
        return self._only(findings, self._text) if self._only else findings

    def _identity(self, finding: Finding) -> tuple[object, ...]:
        """What stays the same of a finding while other fixes move its line."""
        source = self._units[finding.path].source
        start = source.line_starts[finding.line - 1]
        return finding.path, finding.rule, finding.function, source.text[start:].partition("\n")[0]

    def _is_refused(self, finding: Finding) -> bool:
        return bool(self._refused and finding.fix and self._identity(finding) in self._refused)

    def _round(self, loader: Loader, program: Program, paths: Sequence[Path]) -> list[Path]:
        """Returns the files that changed."""
        rewritten: dict[Path, Unit] = {}
        self._has_put_off = False
        check = self._engine.checker(program, paths, self._workspace.rules_for)
        for path in paths:
            found = check(path, program.facts, ())
            wanted = [each for each in found if self._is_wanted(each.finding)]
            if wanted:
                counted = set(self._counted([each.finding for each in found]))
                wanted = [each for each in wanted if each.finding in counted]
            if wanted and (after := self._rewrite(loader, self._units[path], wanted)):
                rewritten[path] = after
        moves = {path: _line_map(self._units[path], after) for path, after in rewritten.items()}
        self._fixed = [_moved(finding, moves) for finding in self._fixed]
        self._units |= rewritten
        return list(rewritten)

    def _rewrite(self, loader: Loader, unit: Unit, wanted: list[Checked]) -> Unit | None:
        """Applies what one round can. If the result is refused, applies the first fix that passes alone."""
        for batch in [wanted, *([each] for each in wanted if len(wanted) > 1)]:
            after, applied = self._attempt(loader, unit, batch)
            if isinstance(after, Unit):
                self._fixed += applied
                self._has_put_off |= len(applied) < len(wanted)
                return after
            if len(batch) == 1:
                finding = batch[0].finding
                self._refused.add(self._identity(finding))
                where = place(finding.path, Path.cwd(), finding.line)
                self._warnings.append(f"{where}: left out the fix for {finding.rule}: {after}")
        return None

    def _attempt(self, loader: Loader, unit: Unit, batch: list[Checked]) -> tuple[Unit | str, list[Finding]]:
        """The rewritten file, or why it is refused; and the findings that it fixes."""
        path = unit.source.path
        data, applied = run_deep(lambda: apply_fixes(unit, [each.fix for each in batch if each.fix]))
        earlier = self._earlier.setdefault(path, {hash(unit.source.data)})
        if hash(data) in earlier:
            return "it changes nothing, or undoes another fix", []
        units, failures = loader.load([(unit.name, path)], {path: data}, None)
        target = self._workspace.project.target_version
        if problem := failures[0].message if failures else run_deep(lambda: verify(unit, units[0], target)):
            return problem, []
        earlier.add(hash(data))
        done = {id(fix) for fix in applied}
        return units[0], [each.finding for each in batch if id(each.fix) in done]

    def _result(self, findings: Sequence[Finding]) -> Fixed:
        fixed: dict[Path, list[Finding]] = {}
        for finding in sorted(self._fixed, key=lambda each: (each.line, each.column)):
            fixed.setdefault(finding.path, []).append(finding)
        changes = [
            Change(before.source, self._units[path].source, tuple(fixed.get(path, ())))
            for path, before in self._engine.loaded.units.items()
            if self._units[path] is not before
        ]
        remaining = [
            replace(finding, fix=None, fix_title="", edits=()) if self._is_refused(finding) else finding
            for finding in self._counted(self._workspace.shown(findings))
        ]
        return Fixed(tuple(changes), tuple(remaining), tuple(self._warnings))


def _line_map(before: Unit, after: Unit) -> Callable[[int], int]:
    """Where each line has gone. A deleted one maps to the line that now stands in its place."""
    from difflib import SequenceMatcher

    old, new = (unit.source.text.removesuffix("\n").split("\n") for unit in (before, after))
    same = next((index for index, (a, b) in enumerate(zip(old, new, strict=False)) if a != b), 0)
    lines = list(range(same + 1))
    for _, start, end, new_start, new_end in SequenceMatcher(None, old[same:], new[same:]).get_opcodes():
        last = max(new_start, new_end - 1)
        lines += [same + 1 + min(new_start + step, last) for step in range(end - start)]
    return lambda line: min(lines[min(line, len(old))], len(new))


def _moved(finding: Finding, moves: dict[Path, Callable[[int], int]]) -> Finding:
    because = tuple(replace(s, line=moves[s.path](s.line)) if s.path in moves else s for s in finding.because)
    if finding.path not in moves:
        return replace(finding, because=because)
    move = moves[finding.path]
    line = move(finding.line)
    return replace(finding, line=line, end_line=max(line, move(finding.end_line)), because=because, edits=())
