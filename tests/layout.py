"""Lays out files for a test."""

import textwrap


def lay_out(root, files):
    """`files` maps relative paths to text or bytes; a list of paths stands for empty files."""
    for name, content in (files if isinstance(files, dict) else dict.fromkeys(files, "")).items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
    return root
