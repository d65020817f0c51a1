"""Runs rules on one file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from effectlint.algebra.findings import Finding, Step, TextEdit
from effectlint.errors import InternalError, UsageError
from effectlint.frontend.kinds import UNMARKED, is_marked_as_python
from effectlint.ir.edits import Fix
from effectlint.ir.source import Unit
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.intent.leftovers import leftover_of
from effectlint.rules.intent.slips import slip_hidden_by
from effectlint.rules.registry import UNUSED_IGNORE
from effectlint.rules.support.evaluation import evaluation_of
from effectlint.rules.support.memo import forget
from effectlint.rules.support.structure import structure_of
from effectlint.rules.suppression import Suppressions
from effectlint.rules.unused_ignore import unused_ignores

# Gives a fix as edits of the text, or None if the rewriter declines it.
Planner = Callable[[Unit, Fix], tuple[TextEdit, ...] | None]


@dataclass(frozen=True, slots=True)
class Checked:
    """A finding, with its fix as the rewriter takes it."""

    finding: Finding
    fix: Fix | None


def run_rules(context: Context, rules: Mapping[str, Rule], plan: Planner) -> list[Checked]:
    """The findings that no comment suppresses, in source order."""
    unit = context.unit
    suppressions = Suppressions(unit)
    found: dict[tuple[int, int, str, str], Checked] = {}

    def add(rule: str, diagnostic: Diagnostic) -> None:
        key = (diagnostic.start, diagnostic.end, rule, diagnostic.message)
        if key not in found:
            fix = diagnostic.fix
            edits = plan(unit, fix) if fix else None
            if fix and edits:
                fix, reason = _held_back(context, rule, fix)
                if reason:
                    step = Step(unit.source.path, unit.source.line_of(diagnostic.start), reason)
                    diagnostic = replace(diagnostic, because=(*diagnostic.because, step))
            found[key] = _checked(unit, rule, diagnostic, fix if edits else None, (fix and edits) or ())

    name = ""
    try:
        for name, rule in rules.items():
            for diagnostic in rule.check(context) if rule.check else ():
                if not suppressions.silence(name, diagnostic.start):
                    if diagnostic.fix and suppressions.block(name, diagnostic.fix):
                        diagnostic = replace(diagnostic, fix=None)
                    add(name, diagnostic)
        if (name := UNUSED_IGNORE) in rules:
            for diagnostic in unused_ignores(unit, suppressions, rules):
                add(name, diagnostic)
    except (InternalError, UsageError):
        raise
    except Exception as error:
        raise InternalError(unit.source.path, f"{type(error).__name__} in rule {name}: {error}") from error
    finally:
        # The next file has little use for these.
        forget(context.facts)
        structure_of.cache_clear()
        evaluation_of.cache_clear()
    return [found[key] for key in sorted(found)]


def _held_back(context: Context, rule: str, fix: Fix) -> tuple[Fix | None, str]:
    """What is offered of a fix that a rule has proved, and why if that is less."""
    if not is_marked_as_python(context.unit.source):
        return None, f"no fix: {UNMARKED}"
    if not fix.about:
        return fix, ""
    lead = "the fix is left to you, as it" if fix.safety == "safe" else "the fix also"
    if slip := slip_hidden_by(context.facts, rule, fix):
        return replace(fix, safety="unsafe"), f"{lead} could hide a mistake: {slip}"
    if leftover := leftover_of(context.facts, fix):
        return replace(fix, safety="unsafe"), f"{lead} would leave {leftover}"
    return fix, ""


def _checked(
    unit: Unit, rule: str, diagnostic: Diagnostic, fix: Fix | None, edits: tuple[TextEdit, ...]
) -> Checked:
    finding = Finding(
        rule,
        unit.source.path,
        *unit.source.position(diagnostic.start),
        *unit.source.position(diagnostic.end),
        message=diagnostic.message,
        because=diagnostic.because,
        function=f"{unit.name}.{_enclosing(unit, diagnostic.start)}",
        fix=fix.safety if fix else None,
        fix_title=fix.title if fix else "",
        edits=edits,
    )
    return Checked(finding, fix)


def _enclosing(unit: Unit, offset: int) -> str:
    """The innermost `def` around an offset, or else the top level."""
    for function in reversed(unit.module.functions):
        if function.kind == "def" and function.start <= offset < function.end:
            return function.qualname
    return unit.module.top.qualname
