"""Text to a LibCST tree."""

from __future__ import annotations

import ast
import importlib
import warnings

import libcst as cst

from effectlint.frontend.errors import SourceError

_native = importlib.import_module("libcst.native")


def parse(text: str) -> cst.Module:
    try:
        tree: cst.Module = _native.parse_module(text)
    except (cst.ParserSyntaxError, cst.CSTValidationError) as error:
        try:
            with warnings.catch_warnings(action="ignore"):
                ast.parse(text)
        except SyntaxError as real:
            raise SourceError(real.msg, real.lineno or 1, real.offset or 1) from None
        raise SourceError.skip(f"LibCST cannot parse this valid file ({error})") from None
    return tree
