"""A comparison as JSON. `docs/diff.md` describes the fields."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from effectlint.diff.result import Comparison, FactChange, FunctionChange, SourceEdit
from effectlint.report.text import relative, to_json

VERSION = 1


def document(comparison: Comparison, fail_on: Sequence[str], cwd: Path) -> str:
    name = cache(lambda path: relative(path, cwd))

    def edit(found: SourceEdit) -> dict[str, object]:
        return {
            "path": name(found.path),
            "line": found.line,
            "added": found.added,
            "old_path": name(found.old_path),
            "old_line": found.old_line,
            "removed": found.removed,
            "direct": found.is_direct,
        }

    def change(found: FactChange) -> dict[str, object]:
        return {
            "kind": found.kind,
            "before": found.before,
            "after": found.after,
            "edit": found.edit and edit(found.edit),
            "because": [
                {"path": name(one.path), "line": one.line, "message": one.message} for one in found.because
            ],
        }

    def function(found: FunctionChange) -> dict[str, object]:
        return {
            "name": found.name,
            "path": name(found.path),
            "line": found.line,
            "status": found.status,
            "old_name": found.old_name,
            "old_verdict": found.old_verdict,
            "verdict": found.verdict,
            "equivalent": found.equivalent,
            "not_proved": found.not_proved or None,
            "fails": bool(found.gains(fail_on)),
            "changes": [change(one) for one in found.changes],
        }

    head = {
        "version": VERSION,
        "revision": comparison.revision,
        "commit": comparison.commit,
        "not_analysed": [name(one.path) for one in comparison.failures],
    }
    # One function to a line, as in `show`.
    functions = ",".join(f"\n  {to_json(function(one))}" for one in comparison.functions)
    return f'{to_json(head).removesuffix("}")}, "functions": [{functions}\n]}}\n'
