"""effectlint's findings as mypy errors. Load it with `plugins = ["effectlint_mypy"]`."""

from __future__ import annotations

import re
import sys
from importlib import import_module
from typing import NoReturn, TypeVar

from effectlint import __version__

__all__ = ["OLDEST_MYPY", "__version__", "plugin", "reveal_effects"]

# Earlier ones refuse a plugin's error codes in `--disable-error-code`.
OLDEST_MYPY = "1.19"

T = TypeVar("T")


def reveal_effects(function: T, /) -> T:
    """Has mypy print the function's summary as a note. At run time it only returns its argument."""
    return function


def stop(problem: str) -> NoReturn:
    """Ends the run. mypy would show any other exception as a crash of its own."""
    print(f"error: effectlint_mypy {problem}", file=sys.stderr)
    raise SystemExit(2)


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]


def plugin(version: str) -> type:
    """mypy's entry point."""
    if _release(version) < _release(OLDEST_MYPY):
        stop(f"needs mypy {OLDEST_MYPY} or later, not {version}")
    # Were this an import statement, mypy would read its own source for any user of `reveal_effects`.
    hooks: type = import_module("effectlint_mypy.hooks").EffectlintPlugin
    return hooks
