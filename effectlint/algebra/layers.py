"""User-defined effects, each declared over the layer below it (Filinski)."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class UserEffect:
    """Functions are given by dotted name. Only the labels in `over` may pass through a handler."""

    name: str
    performed_by: tuple[str, ...]
    handled_by: tuple[str, ...]
    # None where the settings give no layer: then anything may pass.
    over: tuple[str, ...] | None
