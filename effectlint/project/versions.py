"""The oldest Python that a project supports, from its packaging metadata. Nothing is run."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from effectlint.project.ignores import is_repository

Version = tuple[int, int]

# For a project that does not say.
DEFAULT_TARGET: Version = (3, 8)

_CLAUSE = re.compile(r"(?P<operator>[<>=!~^]*)\s*v?(?P<major>\d{1,3})(?:\.(?P<minor>\d{1,3}))?[\w.*]*")
_IN_SETUP_CFG = re.compile(r"^python[_-]requires[ \t]*[=:]\s*(.+)", re.MULTILINE)
_IN_METADATA = re.compile(r"^Requires-Python:(.+)", re.MULTILINE | re.IGNORECASE)


def lower_bound(specifier: str) -> Version | None:
    """Of `>=3.9,<4`, or of Poetry's `^3.9 || ~2.7`. None if it has none."""
    bounds = []
    for alternative in specifier.split("||"):
        clauses = _CLAUSE.finditer(alternative)
        # `>3.8` admits 3.8.1.
        lower = [one for one in clauses if not one["operator"].startswith(("<", "!"))]
        if not lower:
            return None
        bounds.append(max((int(one["major"]), int(one["minor"] or 0)) for one in lower))
    return min(bounds)


def oldest_supported(root: Path, members: Iterable[Path] = ()) -> Version:
    """The oldest that the distribution around `root` supports, or one of those in the folders inside it."""
    own = None
    for folder in (root, *root.parents):
        if (own := _declared(folder)) or is_repository(folder):
            break
    return min([own or DEFAULT_TARGET, *filter(None, (_declared(one) for one in members if one != root))])


def _declared(folder: Path) -> Version | None:
    for pattern, specifiers in _READERS:
        bounds: list[Version] = []
        for path in folder.glob(pattern):
            # These files are for other tools to complain of.
            with suppress(OSError, ValueError, SyntaxError, RecursionError, MemoryError):
                text = path.read_text("utf-8-sig", "replace") if path.is_file() else ""
                bounds += filter(None, (lower_bound(one) for one in specifiers(text) if isinstance(one, str)))
        if bounds:
            return min(bounds)
    return None


def _in_pyproject(text: str) -> Iterator[object]:
    document = tomllib.loads(text)
    for keys in (("project", "requires-python"), ("tool", "poetry", "dependencies", "python")):
        value: object = document
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        yield value


def _in_setup_py(text: str) -> Iterator[object]:
    """A literal for the keyword, or for a variable that is passed to it."""
    if "python_requires" not in text:
        return
    import ast
    import warnings

    with warnings.catch_warnings(action="ignore"):
        nodes = list(ast.walk(ast.parse(text)))
    given = [one.value for one in nodes if isinstance(one, ast.keyword) and one.arg == "python_requires"]
    names = {one.id for one in given if isinstance(one, ast.Name)}
    for node in nodes:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)], value=value) if name in names:
                given.append(value)
    yield from (one.value for one in given if isinstance(one, ast.Constant))


# The first that gives a bound decides. The last two are what an unpacked sdist and wheel have.
_READERS: tuple[tuple[str, Callable[[str], Iterable[object]]], ...] = (
    ("pyproject.toml", _in_pyproject),
    ("setup.cfg", _IN_SETUP_CFG.findall),
    ("setup.py", _in_setup_py),
    ("PKG-INFO", _IN_METADATA.findall),
    ("*.dist-info/METADATA", _IN_METADATA.findall),
)
