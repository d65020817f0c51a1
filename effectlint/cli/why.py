"""Prints the chain of calls that causes a function's effects, writes and exceptions."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from effectlint.api import Witness
from effectlint.cli.common import add_run_options, analysing, function_target, read_stdin
from effectlint.cli.messages import warn
from effectlint.report.summaries import WITNESS_FORMATS, write_witnesses


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("target", metavar="PATH::NAME", help="a function, such as shop/cart.py::Cart.add")
    parser.add_argument(
        "fact",
        nargs="?",
        metavar="FACT",
        help="a label, location, exception or callee, or one of effects, writes, reads, raises, unknown "
        "and diverges; default: all",
    )
    parser.add_argument("--format", choices=WITNESS_FORMATS, default="full", help="default: full")
    add_run_options(parser)


def _explains(witness: Witness, fact: str) -> bool:
    """A label or location covers those below it, and a dotted name may be given by its end."""
    found = witness.fact
    if fact in (found, witness.kind) or found.startswith((f"{fact}.", f"{fact}[")):
        return True
    return found.endswith(f".{fact}")


def run(arguments: Namespace) -> int:
    path, name = function_target(arguments.target)
    fact, offered = arguments.fact, []

    def is_wanted(witness: Witness) -> bool:
        offered.append(witness.fact or witness.kind)
        return fact is None or _explains(witness, fact)

    with analysing([path], arguments, read_stdin(arguments)) as analysis:
        # Of several definitions under one name, the last is the one that stays bound.
        summary = analysis.named(path, name)[-1]
        chosen = analysis.witnesses(summary, only=is_wanted)
    write_witnesses(
        summary, chosen, format=arguments.format, stream=sys.stdout, cwd=Path.cwd(), sources=analysis.text
    )
    if fact is not None and not chosen:
        facts = ", ".join(dict.fromkeys(offered)) or "none"
        warn(f"`{fact}` is not among the facts of {summary.name}; it has {facts}")
        return 1
    return 0
