"""A module's text to its IR."""

from __future__ import annotations

from typing import TYPE_CHECKING

from effectlint.deep import run_deep

if TYPE_CHECKING:
    from effectlint.ir import nodes as ir


def lower(text: str) -> ir.Module:
    """Raises SourceError. `text` is as in `Source.text`. LibCST is imported on the first call."""
    return run_deep(lambda: _lower(text))


def _lower(text: str) -> ir.Module:
    # Importing these registers their handlers.
    from effectlint.frontend import (  # noqa: F401
        comprehensions,
        definitions,
        expressions,
        imports,
        patterns,
        statements,
        strings,
    )
    from effectlint.frontend.context import Lowering
    from effectlint.frontend.parse import parse
    from effectlint.ir.nodes import Module

    cx = Lowering(text)
    cx.top.body = cx.suite(parse(text))
    cx.resolve()
    lazy = any(name.module == "__future__" and name.member == "annotations" for name in cx.imports)
    return Module(cx.top, cx.scopes.functions, cx.scopes.classes, cx.imports, cx.comments, lazy)
