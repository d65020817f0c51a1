"""Prints what each function reads, writes, performs and raises."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from effectlint.cli.common import add_run_options, analysing, read_stdin, split_target
from effectlint.cli.messages import warn_unread
from effectlint.deep import run_deep
from effectlint.project.discovery import absolute
from effectlint.report.summaries import SUMMARY_FORMATS, write_summaries

# Up to this many, the page can afford the shortest chain for every fact.
_FEW_FUNCTIONS = 100


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="*", metavar="PATH[::NAME]", help="files, folders or functions; default: ."
    )
    parser.add_argument("--format", choices=SUMMARY_FORMATS, default="full", help="default: full")
    add_run_options(parser)


def run(arguments: Namespace) -> int:
    targets = [split_target(target) for target in arguments.paths]
    with analysing([path for path, _ in targets], arguments, read_stdin(arguments)) as analysis:
        named = {each for path, name in targets if name is not None for each in analysis.named(path, name)}
        whole = [absolute(path) for path, name in targets if name is None]
        narrowed = {each.path for each in named if not any(map(each.path.is_relative_to, whole))}
        summaries = [each for each in analysis.summaries() if each.path not in narrowed or each in named]
        resolution = analysis.resolution(set(analysis.files) - narrowed)
    warn_unread(analysis.failures())
    write = partial(
        write_summaries,
        summaries,
        format=arguments.format,
        stream=sys.stdout,
        cwd=Path.cwd(),
        resolution=resolution,
        witnesses=partial(analysis.witnesses, brief=len(summaries) > _FEW_FUNCTIONS),
    )
    run_deep(write)  # once, and not for each function's chains
    return 0
