"""Messages for misspelt names."""

from __future__ import annotations

from collections.abc import Iterable


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Says that there is no such rule, key or label, and suggests the nearest."""
    from difflib import get_close_matches

    choices = list(known)
    message = f"unknown {kind} `{name}`"
    if nearest := get_close_matches(name.lower(), choices, n=1, cutoff=0.5):
        return f"{message}; did you mean `{nearest[0]}`?"
    if 0 < len(choices) <= 15:
        return f"{message}; choose from {', '.join(choices)}"
    return message
