"""Keeps the garbage collector out of work that makes many objects and frees few."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_OBJECTS = 10_000
_TOO_MANY_OBJECTS = 500_000


@contextmanager
def collector_paused() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            _age()
            gc.enable()


def sweep() -> None:
    """While the collector is paused, frees the cycles among the new objects, unless those are very many."""
    if gc.get_count()[0] > _TOO_MANY_OBJECTS:
        _age()
    gc.collect(0)


def _age() -> None:
    """Sends the new objects straight to the oldest generation, unless the host has frozen its own."""
    if gc.get_count()[0] > _MANY_OBJECTS > gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()
