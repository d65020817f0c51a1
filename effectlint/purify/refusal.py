"""Why a function is left as it is."""

from __future__ import annotations

from collections.abc import Iterable

from effectlint.algebra.findings import Step


class Refused(Exception):
    """The translation could change behaviour, or would not be pure. `steps` lead to the lines at fault."""

    def __init__(self, reason: str, steps: Iterable[Step] = ()) -> None:
        super().__init__(reason)
        self.reason = reason
        self.steps = tuple(steps)
