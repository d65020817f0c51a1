"""Effect labels: a tree of dotted names, in which a parent covers its children."""

from __future__ import annotations

from collections.abc import Iterable

BUILT_IN = (
    "io",
    "io.console",
    "io.fs",
    "io.fs.read",
    "io.fs.write",
    "io.net",
    "io.db",
    "io.process",
    "io.env",
    "io.log",
    "clock",
    "random",
    "order",
    "blocks",
)


def covers(parent: str, label: str) -> bool:
    return label == parent or label.startswith(parent + ".")


def covered(label: str, parents: Iterable[str]) -> bool:
    return any(covers(parent, label) for parent in parents)


def granted(label: str, grants: Iterable[str]) -> bool:
    """Whether a contract or a layer admits the label. Any `io` label grants `blocks`."""
    return any(covers(grant, label) or (label == "blocks" and covers("io", grant)) for grant in grants)
