"""Writes what functions do, for `show` and `why`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

from effectlint.algebra.summary import Resolution, Summary, Witness
from effectlint.report.chains import elided, step_line
from effectlint.report.excerpt import SourceLines, Sources, excerpt
from effectlint.report.formats.json import steps_data
from effectlint.report.terminal import Line, Span, encoding_of, write_lines
from effectlint.report.text import counted, place, relative, require_format, to_json

SUMMARY_FORMATS = ("full", "json", "html")
WITNESS_FORMATS = ("full", "json")

_VERDICT_STYLES = {"pure": "green", "impure": "red", "unknown": "yellow"}
_LISTED_FACTS = 8
_LISTED_UNKNOWN = 10
# `why` is asked for the chain, so it shows more of it than `check` does.
_WHY_STEPS = 60


def write_summaries(
    summaries: Sequence[Summary],
    *,
    format: str,
    stream: TextIO,
    cwd: Path,
    resolution: Resolution,
    witnesses: Callable[[Summary], Sequence[Witness]],
) -> None:
    """Only `html` calls `witnesses`."""
    require_format(format, SUMMARY_FORMATS, "summaries")
    if format == "html":
        from effectlint.report.page import page

        stream.write(page(summaries, cwd, resolution, witnesses))
    elif format == "json":
        # One function to a line: a large project's report stays small, and can be searched with grep.
        functions = ",".join(f"\n  {to_json(_data(summary, cwd))}" for summary in summaries)
        totals = {
            "calls": resolution.calls,
            "resolved": resolution.resolved,
            "unknown": [{"name": name, "count": count} for name, count in resolution.unknown],
        }
        stream.write(f'{{"version": 1, "functions": [{functions}\n], "resolution": {to_json(totals)}}}\n')
    else:
        write_lines(_lines(summaries, cwd, resolution), stream)


def _data(summary: Summary, cwd: Path) -> dict[str, object]:
    return {
        "name": summary.name,
        "path": relative(summary.path, cwd),
        "line": summary.line,
        "verdict": summary.verdict,
        "reads": summary.reads,
        "writes": summary.writes,
        "effects": summary.effects,
        "raises": summary.raises,
        "card": summary.card.value,
        "yields": None if summary.yields is None else summary.yields.value,
        "terminates": summary.terminates,
        "calls": summary.calls,
        "latent": summary.latent,
        "unknown": summary.unknown,
        "assumes": summary.assumes,
        "result": summary.result,
    }


def _lines(summaries: Sequence[Summary], cwd: Path, resolution: Resolution) -> Iterator[Line]:
    limit = None if len(summaries) == 1 else _LISTED_FACTS
    for summary in summaries:
        yield _heading(summary, cwd)
        yield from _facts(summary, limit)
    if summaries:
        yield []
    yield _verdicts(summaries)
    yield from _resolution(resolution)


def _heading(summary: Summary, cwd: Path) -> Line:
    verdict = (summary.verdict, f"bold {_VERDICT_STYLES[summary.verdict]}")
    return [(place(summary.path, cwd, summary.line), "blue"), ": ", (summary.name, "bold"), " is ", verdict]


def one_line(summary: Summary) -> str:
    parts = (f"{label} {text}" for label, text in _parts(summary, _LISTED_FACTS))
    return "; ".join([f"`{summary.name}` is {summary.verdict}", *parts])


def _facts(summary: Summary, limit: int | None) -> Iterator[Line]:
    for label, text in _parts(summary, limit):
        yield [(f"    {label:<8}", "dim"), " ", text]


def _parts(summary: Summary, limit: int | None) -> Iterator[tuple[str, str]]:
    parts = {
        "effects": summary.effects,
        "writes": summary.writes,
        "reads": summary.reads,
        "raises": summary.raises,
        "latent": summary.latent,
        "unknown": summary.unknown,
        "assumes": summary.assumes,
    }
    for label, facts in parts.items():
        if facts:
            shown = facts[:limit]
            rest = f" and {len(facts) - len(shown):,} more" if len(shown) < len(facts) else ""
            yield label, ", ".join(shown) + rest
    result = [summary.result] if summary.result else []
    result.append(f"card {summary.card}")
    if summary.yields is not None:
        result.append(f"yields {summary.yields}")
    if not summary.terminates:
        result.append("not proved to end")
    yield "result", "; ".join(result)


def _verdicts(summaries: Sequence[Summary]) -> Line:
    if not summaries:
        return [("No functions.", "bold")]
    counts = Counter[str](summary.verdict for summary in summaries)
    line: list[Span] = [(counted(len(summaries), "function"), "bold")]
    for separator, (verdict, style) in zip((": ", ", ", ", "), _VERDICT_STYLES.items(), strict=True):
        share = _percent(counts[verdict], len(summaries))
        line += [separator, (f"{counts[verdict]:,} {verdict}", style), f" ({share})"]
    return [*line, "."]


def _resolution(resolution: Resolution) -> Iterator[Line]:
    if resolution.calls:
        share = _percent(resolution.resolved, resolution.calls)
        yield [f"Resolved {resolution.resolved:,} of {counted(resolution.calls, 'call')} ({share})."]
    if commonest := resolution.unknown[:_LISTED_UNKNOWN]:
        yield ["Commonest unknown callees:"]
        width = len(f"{commonest[0][1]:,}")
        for name, count in commonest:
            yield [f"    {count:>{width},}  ", (name, "yellow")]


def _percent(part: int, whole: int) -> str:
    """Rounded, but never to none or all."""
    share = round(100 * part / whole)
    return f"{min(max(share, 1), 99) if 0 < part < whole else share}%"


def write_witnesses(
    summary: Summary,
    witnesses: Sequence[Witness],
    *,
    format: str,
    stream: TextIO,
    cwd: Path,
    sources: Sources,
) -> None:
    """The chains of calls behind a function's facts."""
    require_format(format, WITNESS_FORMATS, "chains of calls")
    if format == "json":
        chains = [
            {"kind": witness.kind, "fact": witness.fact, "because": steps_data(witness.steps, cwd)}
            for witness in witnesses
        ]
        document = {"version": 1, "function": _data(summary, cwd), "witnesses": chains}
        stream.write(to_json(document, indent=2) + "\n")
        return
    source = SourceLines(sources)
    lines = [_heading(summary, cwd)]
    for witness in witnesses:
        lines += [[], *_chain(witness, cwd, source, encoding_of(stream))]
    write_lines(lines if witnesses else [*lines, ["There is no chain of calls to show."]], stream)


def _chain(witness: Witness, cwd: Path, source: SourceLines, encoding: str) -> Iterator[Line]:
    verbs = {"effects": "has the effect", "unknown": "makes the unknown call", "diverges": "may not end:"}
    verb = verbs.get(witness.kind, witness.kind)
    yield [(f"{verb} " if witness.fact else verb.rstrip(":"), "bold"), (witness.fact, "bold cyan")]
    for step in elided(witness.steps, _WHY_STEPS):
        yield step_line(step, cwd, "  ")
        if not isinstance(step, int) and (code := (source.get(step.path, step.line) or "").strip()):
            yield [("    | ", "blue"), (excerpt(code, 0, 0, encoding).text, "dim")]
