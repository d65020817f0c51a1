"""Prints NAME_pure: the function in pure form, which takes the state it reads and returns what it writes."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from effectlint.api import Options, Refused, UsageError, purify
from effectlint.cli.common import add_run_options, function_target, read_stdin
from effectlint.cli.messages import complain
from effectlint.project.discovery import absolute
from effectlint.report.progress import progress
from effectlint.report.purified import write_assumptions, write_code, write_refusal
from effectlint.report.terminal import write_lines
from effectlint.report.text import place, relative


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("target", metavar="PATH::NAME", help="a function, such as shop/stock.py::reserve")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--write", action="store_true", help="add it to the file, and make NAME call it")
    output.add_argument("--diff", action="store_true", help="print what --write would change")
    add_run_options(parser)


def run(arguments: Namespace) -> int:
    path, name = function_target(arguments.target)
    if arguments.write and arguments.stdin_filename is not None:
        raise UsageError("--write needs the file itself; use --diff with --stdin-filename")
    cwd = Path.cwd()
    if arguments.stdin_filename is not None and absolute(arguments.stdin_filename) != absolute(path):
        raise UsageError(f"--stdin-filename must name the function's own file, {path}")
    data = read_stdin(arguments).get(arguments.stdin_filename)
    options = Options(cache=not arguments.no_cache, cache_dir=arguments.cache_dir, jobs=arguments.jobs)
    try:
        with progress() as bar:
            purified = purify(path, name, options, data=data, progress=bar.phase)
    except Refused as refusal:
        write_refusal(name, refusal.reason, refusal.steps, sys.stderr, cwd)
        return 1
    change = purified.change
    write_assumptions(purified.assumptions, sys.stderr, cwd)
    if arguments.diff:
        sys.stdout.buffer.write(change.diff(relative(change.path, cwd)))
    elif not arguments.write:
        write_code(purified.code, sys.stdout)
    elif problem := change.write():
        complain(problem)
        return 2
    else:
        write_lines([[f"{place(change.path, cwd)}: {name} now calls {purified.name}"]], sys.stderr)
    return 0
