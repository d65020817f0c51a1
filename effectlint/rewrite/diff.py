"""A fix as a patch."""

from __future__ import annotations

import os
import re
from difflib import diff_bytes
from difflib import unified_diff as diff_lines
from io import BytesIO

from effectlint.ir.source import Source

_NEEDS_ESCAPE = re.compile(rb'[\x00-\x1f\x7f"\\]')


def unified_diff(name: str, before: Source, after: bytes) -> bytes:
    """A patch for `git apply` or `patch -p1`, in the file's own bytes. Empty if nothing changed."""
    # Both tools end lines at line feeds only.
    old, new = BytesIO(before.data).readlines(), BytesIO(after).readlines()
    lines = diff_bytes(diff_lines, old, new, _label(f"a/{name}"), _label(f"b/{name}"))
    return b"".join(
        line if line.endswith(b"\n") else line + b"\n\\ No newline at end of file\n" for line in lines
    )


def _label(name: str) -> bytes:
    """The name as git writes it."""
    raw = os.fsencode(name.replace(os.sep, "/"))
    escaped = _NEEDS_ESCAPE.sub(lambda match: b"\\%03o" % ord(match.group()), raw)
    if escaped != raw:
        return b'"' + escaped + b'"'
    return raw + b"\t" if b" " in raw else raw
