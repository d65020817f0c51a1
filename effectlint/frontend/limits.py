"""The limits on a file, all far above what real code has. A file past one gets a finding, and no IR."""

from __future__ import annotations

import re
from itertools import accumulate

from effectlint.frontend.errors import SourceError

MAX_BYTES = 10_000_000
# Of characters outside strings, comments and white space. LibCST needs up to 750 bytes for each.
MAX_CODE = 2_000_000
# Of brackets inside brackets. This is CPython's own limit, as is that of 100 levels of indentation.
MAX_BRACKETS = 200
# Of expressions inside expressions. Each operator of `a + b + c` and each link of `a.b().c` is a level.
MAX_DEPTH = 3000
# Of string literals side by side. This is LibCST's limit.
MAX_ADJACENT_STRINGS = 3000

_NOT_CODE = r"""(?s)\s+|#[^\n]*|("{3}|'{3}|"|')[^"'\\]*(?:(?:\\.|(?!\1)["'])[^"'\\]*)*\1?"""
_STEPS = dict.fromkeys(b"([{", 1) | dict.fromkeys(b")]}", -1)
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in _STEPS)


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise SourceError.skip(
            f"the file is too large: it has {size:,} bytes, and the limit is {MAX_BYTES:,}"
        )


def check_code_size(text: str) -> None:
    if len(text) > MAX_CODE and len(re.sub(_NOT_CODE, "", text)) > MAX_CODE:
        raise SourceError.skip(f"the file is too large: the limit is {MAX_CODE:,} characters of code")


def seconds_for(text: str) -> float:
    """How long a worker may spend on a text: some fifty times what it needs."""
    return 30 + len(text) / 20_000


def rough_bracket_depth(text: str) -> int:
    """Quick, but it counts the brackets in strings and comments too."""
    return max(accumulate(map(_STEPS.__getitem__, text.encode().translate(None, _NOT_BRACKETS))), default=0)
