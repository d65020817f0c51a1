"""The HTML report: one page that holds its data, its style and its script."""

from __future__ import annotations

import base64
import hashlib
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Generic, TypeVar

from effectlint import __version__
from effectlint.algebra.findings import Step
from effectlint.algebra.summary import Resolution, Summary, Witness
from effectlint.report.chains import elided, gap
from effectlint.report.text import relative, to_json, visible

MAX_WITNESSES = 24
MAX_CHAIN = 40
_LISTED_UNKNOWN = 25
_NONE = -1
# The lists of a summary, in the order that `report.js` reads them.
_PARTS = ("effects", "writes", "reads", "raises", "unknown", "latent", "assumes", "calls")
_EXPLAINED = ("effects", "writes", "reads", "raises", "unknown")
_NO_MARKUP = str.maketrans({"<": r"\u003c", ">": r"\u003e", "&": r"\u0026"})

T = TypeVar("T", bound=Hashable)


class _Table(dict[T, int], Generic[T]):
    """Numbers each value the first time it is looked up."""

    def __missing__(self, value: T) -> int:
        self[value] = len(self)
        return self[value]


class _Packer:
    """Stores each string, list and step once. Chains are linked lists, so callers share their callees'."""

    def __init__(self, cwd: Path) -> None:
        self.strings = _Table[str]()
        self.lists = _Table[tuple[str, ...]]()
        self.steps = _Table[tuple[int, int, int]]()
        self.links = _Table[tuple[int, int]]()
        self.path = cache(lambda path: self.strings[relative(path, cwd)])

    def function(self, summary: Summary, witnesses: Sequence[Witness]) -> list[object]:
        strings = self.strings
        chains = [
            number
            for witness in _capped(witnesses)
            for number in (strings[witness.kind], strings[witness.fact], self._chain(witness.steps))
        ]
        return [
            strings[summary.name],
            self.path(summary.path),
            summary.line,
            strings[summary.verdict],
            strings[summary.result],
            strings[summary.card.value],
            strings["" if summary.yields is None else summary.yields.value],
            int(summary.terminates),
            [self.lists[getattr(summary, part)] for part in _PARTS],
            chains,
            max(len(witnesses), sum(len(getattr(summary, part)) for part in _EXPLAINED)),
        ]

    def _chain(self, steps: Sequence[Step]) -> int:
        link = _NONE
        for step in reversed(elided(steps, MAX_CHAIN)):
            if isinstance(step, int):
                packed = (_NONE, 0, self.strings[gap(step)])
            else:
                packed = (self.path(step.path), step.line, self.strings[step.message])
            link = self.links[self.steps[packed], link]
        return link

    def tables(self) -> dict[str, object]:
        lists = [[self.strings[text] for text in texts] for texts in self.lists]
        return {
            "lists": lists,
            "steps": [number for step in self.steps for number in step],
            "links": [number for link in self.links for number in link],
            "strings": [visible(text) for text in self.strings],
        }


def _capped(witnesses: Sequence[Witness]) -> Sequence[Witness]:
    """Every effect first, then the other kinds in turn, so that no kind crowds out another."""
    if len(witnesses) <= MAX_WITNESSES:
        return witnesses
    seen: Counter[str] = Counter()

    def turn(witness: Witness) -> int:
        seen[witness.kind] += 1
        return 0 if witness.kind == "effects" else seen[witness.kind]

    return sorted(witnesses, key=turn)[:MAX_WITNESSES]


def page(
    summaries: Sequence[Summary],
    cwd: Path,
    resolution: Resolution,
    witnesses: Callable[[Summary], Sequence[Witness]],
) -> str:
    packer = _Packer(cwd)
    data = {
        "project": visible(cwd.name),
        "calls": resolution.calls,
        "resolved": resolution.resolved,
        "unknown": [(visible(name), count) for name, count in resolution.unknown[:_LISTED_UNKNOWN]],
        "functions": [packer.function(summary, witnesses(summary)) for summary in summaries],
        **packer.tables(),
    }
    style, script = _asset("report.css"), _asset("report.js")
    return Template(_asset("report.html")).substitute(
        version=__version__,
        style=style,
        style_hash=_hash(style),
        script=script,
        script_hash=_hash(script),
        data=to_json(data, compact=True).translate(_NO_MARKUP),
    )


def _asset(name: str) -> str:
    return (files("effectlint.report") / "assets" / name).read_text(encoding="ascii")


def _hash(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
