"""Settles the blank lines where code was taken out or put in, as ruff and black would have them."""

from __future__ import annotations

import re
from collections.abc import Iterator

from effectlint.rewrite.lines import Line, Role

_MARKS = (Role.CUT, Role.JOINT)
_DEFINITION = re.compile(r"\s*(?:@|(?:async\s+)?def\b|class\b)")
_IMPORT = re.compile(r"\s*(?:import|from)\b")
_STRING = re.compile(r"""[rRuU]?["']""")
_CLAUSE = re.compile(r"\s*(?:else|elif|except|finally)\b")


def respaced(lines: list[Line], start: int, end: int) -> list[Line]:
    """`lines[start:end]` without its marks. Code, or an end of the file, lies on both sides of it."""
    result: list[Line] = []
    gap_start = start
    for number in range(start, end + 1):
        if number < end and lines[number].role in (Role.BLANK, Role.COMMENT, *_MARKS):
            continue
        gap = lines[gap_start:number]
        if any(line.role in _MARKS for line in gap):
            below = lines[number] if number < len(lines) else None
            gap = _settled(gap, _enclosing(lines, gap_start, below), below)
        result += gap + lines[number : min(number + 1, end)]
        gap_start = number + 1
    return result


def _enclosing(lines: list[Line], end: int, below: Line | None) -> list[Line]:
    """The last statement before `end`, and then the headers of the blocks that close before `below`."""
    chain: list[Line] = []
    for number in range(end - 1, -1, -1):
        line = lines[number]
        if line.role is Role.CODE and (not chain or len(line.indent) < len(chain[-1].indent)):
            chain.append(line)
            if below is None or len(line.indent) <= len(below.indent):
                break
    return chain


def _settled(gap: list[Line], above: list[Line], below: Line | None) -> list[Line]:
    """A gap is the comments and blank lines between two lines of code."""
    comments = [line for line in gap if line.role is Role.COMMENT]
    opens = not above or (below is not None and len(below.indent) > len(above[0].indent))
    runs = [
        _merged(run, follower, leads=opens and number == 0)
        for number, (run, follower) in enumerate(zip(_runs(gap), [*comments, below], strict=True))
    ]
    if above and below is not None and _is_top_string(above[0]) and not _DEFINITION.match(below.text):
        runs[0] = [line for number, line in enumerate(runs[0]) if number == 0 or "\f" in line.text]
    # Code that was written without blank lines gets none, except around new statements.
    if below is not None and any(line.role in (Role.BLANK, Role.JOINT) for line in gap):
        for number, count in _required(above, comments, runs, below):
            origin = (above[0] if number == 0 else comments[number - 1]).origin
            runs[number] += [Line("", Role.BLANK, origin)] * (count - len(runs[number]))
    result = runs[0]
    for comment, run in zip(comments, runs[1:], strict=True):
        result += [comment, *run]
    return result


def _is_top_string(line: Line) -> bool:
    """One blank line follows a module's docstring."""
    return _STRING.match(line.text) is not None


def _runs(gap: list[Line]) -> list[list[Line]]:
    runs: list[list[Line]] = [[]]
    for line in gap:
        if line.role is Role.COMMENT:
            runs.append([])
        else:
            runs[-1].append(line)
    return runs


def _merged(run: list[Line], follower: Line | None, leads: bool) -> list[Line]:
    """Of the stretches of blank lines that marks divide, keeps one. Form feeds all stay."""
    stretches: list[list[Line]] = [[]]
    for line in run:
        if line.role is Role.BLANK:
            stretches[-1].append(line)
            continue
        if follower is None or len(line.text) > len(follower.indent):
            stretches[-1] = []  # they led to the last statement of a block
        stretches.append([])
    kept = stretches[0] if leads else max(stretches, key=len)
    return [line for line in run if line in kept or "\f" in line.text]


def _required(
    above: list[Line], comments: list[Line], runs: list[list[Line]], below: Line
) -> Iterator[tuple[int, int]]:
    """The runs that need blank lines, and how many."""
    defines = _DEFINITION.match(below.text)
    if not above:
        # A file's heading stands apart from its first definition.
        if defines and (apart := [number for number, run in enumerate(runs) if number and run]):
            yield apart[-1], 2
        return
    if len(below.indent) > len(above[0].indent):
        if defines and not comments and not _DEFINITION.match(above[0].text):
            yield 0, 1
        return
    count = 1 if below.indent or _CLAUSE.match(below.text) else 2
    # Comments that are indented further close the block above.
    between = sum(len(comment.indent) > len(below.indent) for comment in comments)
    if any(_DEFINITION.match(line.text) for line in above):
        yield between, count
    elif _IMPORT.match(above[-1].text) and not _IMPORT.match(below.text):
        yield between, 1
    if defines and not below.indent:
        yield max([between, *(number for number, run in enumerate(runs) if run)]), count
    elif defines:
        yield between, count
