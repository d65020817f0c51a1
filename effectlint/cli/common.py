"""What the commands that analyse code share."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from effectlint.api import Analysis, Options, UsageError, analyse
from effectlint.cli.messages import warn
from effectlint.report.progress import progress

STDIN = "-"


def add_run_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("running")
    group.add_argument("--stdin-filename", metavar="PATH", help="read this file's text from standard input")
    group.add_argument("--no-cache", action="store_true", help="neither read nor write the cache")
    group.add_argument(
        "--cache-dir", type=Path, metavar="DIR", help="default: .effectlint_cache in the project"
    )
    group.add_argument("--jobs", "-j", type=int, metavar="N", help="worker processes; default: one a core")


def split_target(target: str) -> tuple[str, str | None]:
    """`PATH::NAME` as its two parts. There is no name in a plain path."""
    path, separator, name = target.rpartition("::")
    return (path, name) if separator and not os.path.exists(target) else (target, None)


def function_target(target: str) -> tuple[str, str]:
    path, name = split_target(target)
    if not name:
        raise UsageError(f"{target}: name a function, as in shop/cart.py::Cart.add")
    return path, name


def read_stdin(arguments: Namespace) -> dict[str, bytes]:
    """The overlay that `--stdin-filename` asks for, if it does."""
    name = arguments.stdin_filename
    if name is None:
        return {}
    if os.path.isdir(name or "."):
        raise UsageError(f"--stdin-filename: `{name}` is a folder")
    if sys.stdin is None:
        raise UsageError("--stdin-filename: standard input is closed")
    return {name: sys.stdin.buffer.read()}


@contextmanager
def analysing(
    paths: Sequence[str], arguments: Namespace, overlays: dict[str, bytes], options: Options | None = None
) -> Iterator[Analysis]:
    """Shows progress while the block runs, so print the results after it."""
    if STDIN in paths and not overlays:
        raise UsageError("to read standard input, give the file's name with --stdin-filename")
    paths = [path for path in paths if path != STDIN] or list(overlays) or ["."]
    options = replace(
        options or Options(), cache=not arguments.no_cache, cache_dir=arguments.cache_dir, jobs=arguments.jobs
    )
    with progress() as bar:
        analysis = analyse(paths, options, overlays=overlays, progress=bar.phase)
        yield analysis
    if not analysis.files and any(os.path.isdir(path) for path in paths):
        warn("there are no Python files at the given paths, apart from ignored and excluded ones")
