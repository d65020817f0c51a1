"""Chains of calls, as text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from effectlint.algebra.findings import Finding, Step
from effectlint.report.terminal import Line, prose
from effectlint.report.text import counted, place, visible

MAX_STEPS = 12


def elided(steps: Sequence[Step], limit: int = MAX_STEPS) -> list[Step | int]:
    """The steps, or both ends of a long chain around the number left out."""
    if len(steps) <= limit:
        return list(steps)
    kept = (limit - 1) // 2
    return [*steps[:kept], len(steps) - 2 * kept, *steps[-kept:]]


def gap(count: int) -> str:
    return f"... {counted(count, 'more step')} ..."


def step_line(step: Step | int, cwd: Path, indent: str) -> Line:
    if isinstance(step, int):
        return [indent, (gap(step), "dim")]
    return [indent, (place(step.path, cwd, step.line), "blue"), ": ", *prose(step.message)]


def explanation(finding: Finding, cwd: Path) -> Iterator[str]:
    """The chain and the fix as lines of visible text, for formats with no field for them."""
    for step in elided(finding.because):
        if isinstance(step, int):
            yield f"  {gap(step)}"
        else:
            yield visible(f"  {place(step.path, cwd, step.line)}: {step.message}")
    if finding.fix:
        yield visible(describe_fix(finding))


def describe_fix(finding: Finding) -> str:
    return f"{finding.fix} fix: {finding.fix_title or 'available'}"
