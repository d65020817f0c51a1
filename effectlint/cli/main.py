"""Picks the command, and turns every way that it can end into an exit code."""

from __future__ import annotations

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from effectlint import __version__

# Each is a module of this package with `configure(parser)` and `run(arguments) -> exit code`.
COMMANDS = {
    "check": "report findings, and fix them",
    "show": "print what each function reads, writes, performs and raises",
    "why": "print the chain of calls behind a function's effects",
    "diff": "print what functions have gained or lost since a git revision",
    "purify": "translate a function into pure, state-passing form",
    "rule": "list the rules, or explain one",
    "equiv": "prove that two functions behave the same",
}

_FAILED, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141
# Most objects of a run live to its end, so collecting as often as Python does is wasted.
_YOUNG_OBJECTS = 200_000


def _dispatch(argv: Sequence[str]) -> int:
    if argv and argv[0] in COMMANDS:
        name = argv[0]
        command = import_module(f"effectlint.cli.{name}")
        parser = argparse.ArgumentParser(
            f"effectlint {name}", description=command.__doc__, allow_abbrev=False
        )
        command.configure(parser)
        # Paths may stand on both sides of an option. That parser mistakes what follows `--`, though.
        parse = parser.parse_args if "--" in argv else parser.parse_intermixed_args
        code: int = command.run(parse(argv[1:]))
        return code
    parser = argparse.ArgumentParser(
        "effectlint",
        description="Infers what Python functions do, reports the bugs that reveals, and fixes them safely.",
        epilog="Exit code 0: clean, or all fixed. 1: findings remain. 2: bad usage or settings, or a fault.",
    )
    parser.add_argument("--version", action="version", version=f"effectlint {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    parser.parse_args(argv or ["--help"])
    return parser.error("the command must come first")


def run(argv: Sequence[str]) -> int:
    """Runs a command line, and returns its exit code."""
    try:
        try:
            code = _dispatch(argv)
        except SystemExit as stop:  # argparse has printed the help or an error.
            code = int(stop.code or 0) if argv else _FAILED
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    except Exception as error:
        from effectlint.cli.messages import report_error

        with suppress(OSError):
            report_error(error)
        return _FAILED
    return code


def main() -> NoReturn:
    gc.set_threshold(_YOUNG_OBJECTS)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "utf-8", "backslashreplace"))
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    code = run(sys.argv[1:])
    with suppress(OSError):
        sys.stderr.flush()
    # Freeing a large project's IR object by object would take longer than a cached run.
    os._exit(code)
