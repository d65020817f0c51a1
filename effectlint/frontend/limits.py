"""The limits on a file, all far above what real code has."""

from __future__ import annotations


def seconds_for(text: str) -> float:
    """How long a worker may spend on a text."""
    return 30 + len(text) / 20_000
