"""The opinion of the running interpreter's own parser. Nothing is compiled or run."""

from __future__ import annotations

import ast
import warnings


def objection(text: str) -> SyntaxError | RecursionError | MemoryError | None:
    """None if it parses. The two other errors mean that it is nested too deeply to tell."""
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(text)
    except (SyntaxError, RecursionError, MemoryError) as error:
        return error
    except ValueError as error:
        return SyntaxError(str(error))
    return None
