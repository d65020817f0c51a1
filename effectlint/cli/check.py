"""Reports findings in the given files. The whole project around them is analysed."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

from effectlint.api import Analysis, Finding, FindingFilter, Fixed, Options, UsageError
from effectlint.api.analysis import in_order
from effectlint.cli.common import STDIN, add_run_options, analysing, read_stdin
from effectlint.cli.messages import complain, warn, warn_unread
from effectlint.report.findings import FORMATS, STATISTICS_FORMATS, write_findings, write_statistics
from effectlint.report.terminal import write_lines
from effectlint.report.text import counted, relative, require_format
from effectlint.rules.registry import SYNTAX_ERROR, load_rules


def _names(text: str) -> list[str]:
    return text.replace(",", " ").split()


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("paths", nargs="*", metavar="PATH", help="files and folders; default: .")
    add = parser.add_argument_group("fixing").add_argument
    add("--fix", action="store_true", help="apply the safe fixes")
    add("--unsafe-fixes", action="store_true", help="with --fix or --diff: the unsafe ones too")
    add("--diff", action="store_true", help="print the fixes as a diff, and write nothing")
    add = parser.add_argument_group(
        "rules", "RULES is a comma-separated list of names, or `all`."
    ).add_argument
    add("--select", type=_names, action="extend", metavar="RULES", help="enable just these")
    add("--extend-select", type=_names, action="extend", metavar="RULES", help="enable these too")
    add("--ignore", type=_names, action="extend", metavar="RULES", help="disable these")
    add = parser.add_argument_group("reporting").add_argument
    add("--format", choices=FORMATS, default="full", help="default: full")
    add("--statistics", action="store_true", help="print only how many findings each rule has")
    add("--baseline", type=Path, metavar="FILE", help="neither report nor fix the findings recorded here")
    add("--write-baseline", type=Path, metavar="FILE", help="record all findings here")
    add("--exit-zero", action="store_true", help="exit with 0 even if findings remain")
    add("--exit-non-zero-on-fix", action="store_true", help="exit with 1 if anything was fixed")
    add_run_options(parser)


def _reject_conflicts(arguments: Namespace) -> None:
    if arguments.statistics:
        require_format(arguments.format, STATISTICS_FORMATS, "statistics")
    if arguments.diff and (arguments.statistics or arguments.format not in ("full", "concise")):
        raise UsageError("--diff prints a diff; it cannot go with --statistics or another --format")
    if arguments.write_baseline and (arguments.fix or arguments.diff or arguments.baseline):
        raise UsageError(
            "--write-baseline records all findings; it cannot go with --fix, --diff or --baseline"
        )
    if arguments.stdin_filename is not None and set(arguments.paths) - {STDIN, arguments.stdin_filename}:
        raise UsageError("--stdin-filename checks that one file; give no other path")


def run(arguments: Namespace) -> int:
    _reject_conflicts(arguments)
    options = Options(arguments.select, arguments.extend_select or (), arguments.ignore or ())
    only: FindingFilter | None = None
    if arguments.baseline:
        from effectlint.report.baseline import Baseline

        only = Baseline.load(arguments.baseline).new_findings
    overlays = read_stdin(arguments)
    with analysing(arguments.paths, arguments, overlays, options) as analysis:
        if arguments.fix or arguments.diff:
            result = analysis.fix(unsafe=arguments.unsafe_fixes, only=only)
        else:
            result = Fixed((), tuple(_findings(analysis, only)))
    warn_unread(analysis.unchecked())
    for warning in result.warnings:
        warn(warning)
    if arguments.write_baseline:
        return _record(arguments.write_baseline, result.remaining, analysis)
    if arguments.diff:
        return _print_diff(result, arguments)

    unwritten: set[Path] = set()
    if overlays and arguments.fix:
        sys.stdout.buffer.write(
            result.changes[0].after.data if result.changes else b"".join(overlays.values())
        )
    else:
        unwritten = _write(result)
    written = {change.path: change for change in result.changes if change.path not in unwritten}
    remaining = [finding for finding in result.remaining if finding.path not in unwritten]
    if unwritten:
        remaining = in_order([*remaining, *(f for f in _findings(analysis, only) if f.path in unwritten)])
    fixed = [finding for change in written.values() for finding in change.fixed]

    def text(path: Path) -> str | None:
        return written[path].after.text if path in written else analysis.text(path)

    _report(remaining, fixed, analysis.files, text, arguments)
    if unwritten:
        return 2
    return int(bool((remaining and not arguments.exit_zero) or (written and arguments.exit_non_zero_on_fix)))


def _findings(analysis: Analysis, only: FindingFilter | None) -> Sequence[Finding]:
    return only(analysis.findings(), analysis.text) if only else analysis.findings()


def _write(result: Fixed) -> set[Path]:
    """Returns the files that could not be written."""
    problems = {change.path: problem for change in result.changes if (problem := change.write())}
    for problem in problems.values():
        complain(problem)
    return set(problems)


def _record(path: Path, findings: Sequence[Finding], analysis: Analysis) -> int:
    from effectlint.report.baseline import write_baseline

    write_baseline(path, findings, analysis.text)
    write_lines([[f"Recorded {counted(len(findings), 'finding')} in {path}."]], sys.stderr)
    return 0


def _print_diff(result: Fixed, arguments: Namespace) -> int:
    for change in result.changes:
        sys.stdout.buffer.write(change.diff(relative(change.path, Path.cwd())))
    sys.stdout.flush()
    warn_unread(finding for finding in result.remaining if finding.rule == SYNTAX_ERROR)
    fixed = counted(sum(len(change.fixed) for change in result.changes), "finding")
    files = counted(len(result.changes), "file")
    write_lines([[f"Would fix {fixed} in {files}; {len(result.remaining):,} would remain."]], sys.stderr)
    return int(bool(result.changes or result.remaining) and not arguments.exit_zero)


def _report(
    findings: Sequence[Finding],
    fixed: Sequence[Finding],
    checked: Sequence[Path],
    text: Callable[[Path], str | None],
    arguments: Namespace,
) -> None:
    # Standard output then holds the fixed text, and nothing else.
    stream = sys.stderr if arguments.fix and arguments.stdin_filename is not None else sys.stdout
    if arguments.statistics:
        write_statistics(findings, format=arguments.format, stream=stream)
        return
    write_findings(
        findings,
        format=arguments.format,
        stream=stream,
        cwd=Path.cwd(),
        sources=text,
        # Only SARIF describes the rules, and loading them would slow a cached run.
        rules=load_rules() if arguments.format == "sarif" else {},
        fixed=fixed,
        checked=checked,
    )
