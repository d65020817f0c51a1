"""Proves that two functions have the same results, exceptions, writes and effects, in the same order."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from effectlint.api import Equivalence, Step, UsageError, equivalence
from effectlint.cli.common import add_run_options, analysing, function_target, read_stdin
from effectlint.cli.messages import warn
from effectlint.equiv.verdict import DEFAULT_BUDGET
from effectlint.report.equivalence import FORMATS, write_verdict

# A file, and the name of a function in it.
Target = tuple[str, str]


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "Exit code 0: proved. 1: not proved, which is no proof that they differ. 2: bad usage."
    parser.add_argument("first", metavar="PATH::NAME", help="a function, such as shop/cart.py::Cart.add")
    parser.add_argument("second", metavar="PATH::NAME", help="the function to compare it with")
    parser.add_argument(
        "--same-module", action="store_true", help="read the first file as an earlier text of the second"
    )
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
    compare = _compare_revisions if arguments.same_module else _compare
    found = compare(first, second, arguments, read_stdin(arguments))
    names = found.first, found.second
    write_verdict(found.verdict, names, format=arguments.format, stream=sys.stdout, cwd=Path.cwd())
    is_copy = first[1] == second[1] and found.first != found.second
    if is_copy and found.verdict.outcome in ("trace", "signature") and arguments.format == "full":
        warn(
            "each module has its own globals; if one file is an earlier text of the other, use --same-module"
        )
    return 0 if found.proved else 1


def _compare(first: Target, second: Target, arguments: Namespace, unsaved: dict[str, bytes]) -> Equivalence:
    with analysing(list(dict.fromkeys([first[0], second[0]])), arguments, unsaved) as analysis:
        return equivalence(analysis, first, second, budget=arguments.budget)


def _compare_revisions(
    first: Target, second: Target, arguments: Namespace, unsaved: dict[str, bytes]
) -> Equivalence:
    """The project is analysed twice: once with the first file's text in place of the second's."""
    (earlier, name), home = first, second[0]
    try:
        text = unsaved[earlier] if earlier in unsaved else Path(earlier).read_bytes()
    except OSError as error:
        raise UsageError(f"{earlier}: cannot read the file: {error.strerror}") from error
    unsaved = {path: data for path, data in unsaved.items() if path != earlier or path == home}
    with analysing([home], arguments, {**unsaved, home: text}) as old:
        try:
            old.named(home, name)
        except UsageError as error:
            raise UsageError(f"{earlier}, read in place of {error}") from error
    with analysing([home], arguments, unsaved) as new:
        found = equivalence(old, (home, name), second, revised=new, budget=arguments.budget)

    def moved(steps: tuple[Step, ...]) -> tuple[Step, ...]:
        there = Path(earlier).absolute()
        return tuple(replace(one, path=there) if one.path in old.files else one for one in steps)

    verdict = found.verdict
    return replace(found, verdict=replace(verdict, first=moved(verdict.first), trace=moved(verdict.trace)))
