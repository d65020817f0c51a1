"""`# effectlint: ignore[rule, …]` and `# effectlint: ignore-file[rule, …]`."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property

from effectlint.ir import nodes as ir
from effectlint.ir.edits import Edit, Fix, InsertBefore, MoveBefore, Remove, Replace, Unwrap
from effectlint.ir.source import Unit
from effectlint.ir.walk import blocks, statements

# A list that is never closed matches nothing, rather than passing for a bare `ignore`.
_DIRECTIVE = re.compile(
    r"#\s*effectlint:\s*ignore(?P<file>-file)?(?:\s*\[(?P<names>[^\]#]*)\]|(?![\w-]|\s*\[))"
)


@dataclass(eq=False)
class Suppression:
    """One directive, which is all or part of `comment`. Its offsets are into the file's text."""

    comment: ir.Comment
    start: int
    end: int
    line: int
    whole_file: bool
    # None for the bare form, which silences every rule.
    rules: tuple[str, ...] | None
    used: set[str] = field(default_factory=set)

    def names(self, rule: str) -> bool:
        return self.rules is None or rule in self.rules


def _parse(comment: ir.Comment, match: re.Match[str], line: int) -> Suppression:
    names = match["names"]
    rules = None if names is None else tuple(dict.fromkeys(names.replace(",", " ").split()))
    start, end = comment.start + match.start(), comment.start + match.end()
    return Suppression(comment, start, end, line, bool(match["file"]), rules)


def _touched(edit: Edit) -> list[tuple[int, int]]:
    """The spans of text that an edit changes, moves or deletes."""
    match edit:
        case Remove():
            return [(statement.start, statement.end) for statement in edit.statements]
        case Replace():
            return [(edit.start, edit.end)]
        case MoveBefore() | Unwrap():
            return [(edit.statement.start, edit.statement.end)]
        case InsertBefore():
            return []


class Suppressions:
    """The directives of one file, and what each has silenced so far."""

    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self.all = [
            _parse(comment, match, unit.source.line_of(comment.start))
            for comment in unit.module.comments
            for match in _DIRECTIVE.finditer(comment.text)
        ]

    @cached_property
    def _first_lines(self) -> dict[int, int]:
        """For each line on which a simple statement ends, the line on which it begins."""
        line_of = self._unit.source.line_of
        first: dict[int, int] = {}
        for function in self._unit.module.functions:
            if function.kind in ("module", "def"):
                for statement in statements(function.body):
                    if not isinstance(statement, ir.Define) and not blocks(statement):
                        first.setdefault(line_of(statement.end), line_of(statement.start))
        return first

    def _reaches(self, suppression: Suppression, first: int, last: int) -> bool:
        """Whether the directive covers one of these lines."""
        line = suppression.line
        return first <= line and self._first_lines.get(line, line) <= last

    def silence(self, rule: str, start: int) -> bool:
        """Whether the rule's finding at this offset is suppressed. Notes which directives did it."""
        line = self._unit.source.line_of(start)
        found = [s for s in self.all if s.names(rule) and (s.whole_file or self._reaches(s, line, line))]
        for suppression in found:
            suppression.used.add(rule)
        return bool(found)

    def block(self, rule: str, fix: Fix) -> bool:
        """Whether the rule's fix would edit a line that has a directive, whichever rules that names."""
        line_of = self._unit.source.line_of
        spans = [(line_of(start), line_of(end)) for edit in fix.edits for start, end in _touched(edit)]
        found = [s for s in self.all if not s.whole_file and any(self._reaches(s, *span) for span in spans)]
        for suppression in found:
            if suppression.names(rule):
                suppression.used.add(rule)
        return bool(found)
