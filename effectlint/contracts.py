"""The contract decorators. `effectlint check` reads them from the source; at run time they do nothing."""

from __future__ import annotations

# Not taken from `typing`, which would cost the user's program more to import than all the rest.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Literal, TypeAlias, TypeVar

    # Unbounded, so that a property or a class method keeps its type too.
    Decorated = TypeVar("Decorated")
    Cardinality: TypeAlias = Literal["0", "1", "01", "1+", "N"]


def pure(function: Decorated, /) -> Decorated:
    """Declares that the function writes nothing, has no effect label and reads no global that changes."""
    return function


def effects(
    *labels: str,
    writes: Sequence[str] = (),
    reads: Sequence[str] | None = None,
    raises: Sequence[type[BaseException] | str] | None = None,
    card: Cardinality | None = None,
    yields: Cardinality | None = None,
) -> Callable[[Decorated], Decorated]:
    """Declares the most that the function may do.

    Labels and writes that are not given are forbidden. The rest is checked only where it is given.
    """
    if not all(isinstance(label, str) for label in labels):
        # A bare `@effects` would otherwise replace the function in silence.
        raise TypeError('effects() takes labels as strings, as in @effects("io.db"); for none, @effects()')
    return pure
