"""The documentation of rules, for the terminal and as Markdown."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TextIO

from effectlint.report.outcome import RuleInfo
from effectlint.report.terminal import Line, prose, write_lines

_WIDTH = 88
_NO_FIX = "This rule has no automatic fix."
_INTRODUCTION = """\
# Rules

`effectlint rule` lists the rules, and `effectlint rule NAME` prints one. This page is generated from
the rules' own definitions.

Turn a rule on with `--extend-select NAME` and off with `--ignore NAME`. `# effectlint: ignore[NAME]`
silences one line, and `# effectlint: ignore-file[NAME]` a file."""


class _Block(NamedTuple):
    """Prose, or code in the language named."""

    text: str
    language: str = ""


def _sections(rule: RuleInfo) -> dict[str, list[_Block]]:
    default = "On by default." if rule.default else f"Off by default: use `--extend-select {rule.name}`."
    example = [_Block(rule.example, "python")]
    if rule.settings:
        example += [_Block("With these settings in `pyproject.toml`:"), _Block(rule.settings, "toml")]
    sections = {
        "What it reports": [_Block(rule.summary), _Block(default)],
        "Why": [_Block(rule.why)],
        "Example": example,
        "Instead": [_Block(rule.instead, "python")],
        "Fix safety": [_Block(rule.fix or _NO_FIX)],
    }
    return {
        heading: [_Block(textwrap.dedent(text).strip("\n"), language) for text, language in blocks]
        for heading, blocks in sections.items()
    }


def write_rule_list(rules: Iterable[RuleInfo], *, stream: TextIO) -> None:
    listed = list(rules)
    width = max((len(rule.name) for rule in listed), default=0)
    lines: list[Line] = [[(f"{'Rule':<{width}}  Default  Fix  Reports", "dim")]]
    for rule in listed:
        flags = f"  {'on' if rule.default else 'off':<9}{'yes' if rule.fix else '':<5}"
        lines.append([(rule.name.ljust(width), "bold"), flags, *prose(_one_line(rule.summary))])
    write_lines([*lines, [], prose("`effectlint rule NAME` explains one.")], stream)


def write_rule(rule: RuleInfo, *, stream: TextIO) -> None:
    lines: list[Line] = [[(rule.name, "bold red")]]
    for heading, blocks in _sections(rule).items():
        lines += [[], [(heading, "bold")]]
        for index, block in enumerate(blocks):
            lines += [[]] if index else []
            lines += _indented(block)
    write_lines(lines, stream)


def _indented(block: _Block) -> Iterator[Line]:
    if block.language:
        yield from ([(f"    {line}".rstrip(), "cyan")] for line in block.text.split("\n"))
        return
    for index, paragraph in enumerate(block.text.split("\n\n")):
        if index:
            yield []
        for item in re.split(r"\n(?=- )", paragraph):
            for line in textwrap.wrap(
                _one_line(item), _WIDTH, break_long_words=False, break_on_hyphens=False
            ):
                yield prose(f"  {line}")


def markdown_page(rule: RuleInfo) -> str:
    parts = [f"## {rule.name}"]
    for heading, blocks in _sections(rule).items():
        parts += [f"### {heading}", *map(_markdown, blocks)]
    return "\n\n".join(parts)


def _markdown(block: _Block) -> str:
    if not block.language:
        return block.text
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", block.text))])
    return f"{fence}{block.language}\n{block.text}\n{fence}"


def reference(rules: Iterable[RuleInfo]) -> str:
    """The text of `docs/rules.md`."""
    listed = list(rules)
    table = ["| Rule | Reports | Default | Fix |", "|---|---|---|---|"]
    for rule in listed:
        summary = _one_line(rule.summary).replace("|", r"\|")
        flags = f"{'on' if rule.default else 'off'} | {'yes' if rule.fix else 'no'}"
        table.append(f"| [`{rule.name}`](#{rule.name}) | {summary} | {flags} |")
    return "\n\n".join([_INTRODUCTION, "\n".join(table), *map(markdown_page, listed)]) + "\n"


def _one_line(text: str) -> str:
    return " ".join(text.split())
