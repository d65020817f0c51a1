"""The bundled entries that a test has run with spy arguments. Only these can carry a safe fix."""

from __future__ import annotations

import tomllib
from functools import cache
from pathlib import Path

# No subclass could be tried.
ANY_HOOK = "*"
LISTING = Path(__file__).with_name("tested.toml")


@cache
def _tables() -> dict[str, str]:
    return tomllib.loads(LISTING.read_text(encoding="utf-8"))


@cache
def listed(table: str) -> dict[str, tuple[str, ...]]:
    """Its tested entries, each with the methods of a subclass that it was seen to run, or `ANY_HOOK`."""
    words = (word.rstrip(")").partition("(") for word in _tables().get(table, "").split())
    return {name: tuple(hooks.split(",")) if hooks else () for name, _, hooks in words}
