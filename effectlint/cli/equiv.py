"""Proves that two functions have the same results, exceptions, writes and effects, in the same order."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from effectlint.api import equivalence
from effectlint.cli.common import add_run_options, analysing, function_target, read_stdin
from effectlint.equiv.verdict import DEFAULT_BUDGET
from effectlint.report.equivalence import FORMATS, write_verdict


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "Exit code 0: proved. 1: not proved, which is no proof that they differ. 2: bad usage."
    parser.add_argument("first", metavar="PATH::NAME", help="a function, such as shop/cart.py::Cart.add")
    parser.add_argument("second", metavar="PATH::NAME", help="the function to compare it with")
    parser.add_argument("--format", choices=FORMATS, default="full", help="default: full")
    parser.add_argument(
        "--budget",
        type=int,
        default=DEFAULT_BUDGET,
        metavar="STATES",
        help=f"give up an attempt after this many states; default: {DEFAULT_BUDGET}",
    )
    add_run_options(parser)


def run(arguments: Namespace) -> int:
    first, second = function_target(arguments.first), function_target(arguments.second)
    paths = list(dict.fromkeys([first[0], second[0]]))
    with analysing(paths, arguments, read_stdin(arguments)) as analysis:
        found = equivalence(analysis, first, second, budget=arguments.budget)
    names = found.first, found.second
    write_verdict(found.verdict, names, format=arguments.format, stream=sys.stdout, cwd=Path.cwd())
    return 0 if found.proved else 1
