"""Prints what each function's effects have gained or lost since a git revision, and the edits behind it."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from effectlint.api import Options, diff
from effectlint.cli.messages import complain, warn, warn_unread
from effectlint.report.comparison import COMPARISON_FORMATS, write_comparison
from effectlint.report.progress import progress
from effectlint.report.text import relative


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("revision", metavar="REV", help="a commit, branch or tag, to compare the work tree with")
    add("paths", nargs="*", metavar="PATH", help="the files or folders to report on; default: .")
    add("--format", choices=COMPARISON_FORMATS, default="full", help="default: full")
    add(
        "--fail-on",
        action="append",
        default=[],
        metavar="LABEL",
        help="exit with 1 if a function gains this effect, or any of: effects, writes, raises, unknown; "
        "may be repeated or comma-separated",
    )
    add("--merge-base", action="store_true", help="compare with the last commit that REV and HEAD share")
    group = parser.add_argument_group("running")
    group.add_argument("--no-cache", action="store_true", help="keep no cache, even with --cache-dir")
    group.add_argument("--cache-dir", type=Path, metavar="DIR", help="default: none is kept")
    group.add_argument("--jobs", "-j", type=int, metavar="N", help="worker processes; default: one a core")


def run(arguments: Namespace) -> int:
    fail_on = [label.strip() for given in arguments.fail_on for label in given.split(",")]
    options = Options(cache=not arguments.no_cache, cache_dir=arguments.cache_dir, jobs=arguments.jobs)
    with progress() as bar:
        comparison = diff(
            arguments.revision,
            arguments.paths,
            options,
            merge_base=arguments.merge_base,
            fail_on=fail_on,
            progress=bar.phase,
        )
    warn_unread(comparison.failures)
    for message in comparison.warnings:
        warn(message)
    cwd = Path.cwd()
    write_comparison(comparison, format=arguments.format, fail_on=fail_on, stream=sys.stdout, cwd=cwd)
    if any(function.gains(fail_on) for function in comparison.functions):
        return 1
    if fail_on and comparison.unjudged:
        name = relative(comparison.unjudged[0], cwd)
        complain(f"--fail-on cannot vouch for {name}, which has changed and was not analysed")
        return 2
    return 0
