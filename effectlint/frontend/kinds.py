"""Whether a file is Python source. Parsing cannot tell: most JSON is one valid expression."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path

from effectlint.frontend.errors import SourceError
from effectlint.ir.source import Source

UNMARKED = "neither its suffix nor a shebang marks the file as Python source"

_SUFFIXES = (".py", ".pyw", ".pyi")
_SHEBANG = re.compile(
    r"""\#![ \t]*
    (?:(?:\S*/)?env[ \t]+(?:-u[ \t]+\w+[ \t]+|-\S+[ \t]+|\w+=\S*[ \t]+)*)?
    (?:\S*/)?
    (?:(?:python|pypy)[\d.]*[dmtw]*(?:\.exe)?|(?:uv|pipx)[ \t]+run)(?!\S)""",
    re.VERBOSE,
)
# Formats of which some files parse as Python.
_FORMATS = {
    ".ipynb": "a Jupyter notebook",
    **dict.fromkeys((".json", ".jsonc", ".jsonl", ".json5", ".ndjson"), "JSON"),
    **dict.fromkeys((".yaml", ".yml"), "YAML"),
    **dict.fromkeys((".csv", ".tsv"), "a table"),
    **dict.fromkeys((".md", ".rst"), "a document"),
    ".toml": "TOML",
    ".ini": "an INI file",
    ".js": "JavaScript",
    ".sh": "a shell script",
}


def is_marked_as_python(source: Source) -> bool:
    """Only such a file is ever rewritten. For a link, the file that would be written decides."""
    return _has_suffix(Path(os.path.realpath(source.path))) or _SHEBANG.match(source.text) is not None


def reject_other_formats(source: Source) -> None:
    """Raises SourceError for a file that is plainly something else."""
    if _has_suffix(source.path) or is_marked_as_python(source):
        return
    if kind := _FORMATS.get(source.path.suffix.lower()) or _format_of(source.text):
        raise SourceError.skip(f"this is {kind}, not Python source")


def _has_suffix(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def _format_of(text: str) -> str | None:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return "JSON" if isinstance(value, dict | list) else "data"
