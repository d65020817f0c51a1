"""Digests of effectlint as installed, for cache keys. An install from git changes with no new version."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec

from effectlint.project.cache import Cache

_PACKAGE = os.path.dirname(os.path.dirname(__file__))


@cache
def front_end_digest() -> str:
    """Of all that decides a file's IR."""
    return _digest([*_sources("frontend"), *_sources("ir"), *_installed("libcst", "_version.py")])


@cache
def analyser_digest() -> str:
    """Of all that decides facts and findings."""
    versions = [*_installed("libcst", "_version.py"), *_installed("typeshed_client", "__init__.py")]
    return _digest([*_sources(""), *versions])


def _sources(part: str) -> list[str]:
    found = []
    for folder, folders, names in os.walk(os.path.join(_PACKAGE, part)):
        folders[:] = set(folders) - {"__pycache__"}
        found += [os.path.join(folder, name) for name in names if name.endswith((".py", ".toml"))]
    return sorted(found)


def _installed(package: str, name: str) -> list[str]:
    """The file that holds a package's version. Reading it is much quicker than importing the package."""
    spec = find_spec(package)
    path = spec and spec.origin and os.path.join(os.path.dirname(spec.origin), name)
    return [path] if path and os.path.isfile(path) else []


def _digest(paths: Iterable[str]) -> str:
    contents = []
    for path in paths:
        with open(path, "rb", buffering=0) as file:
            contents.append(file.readall())
    return Cache.key(repr(sys.version_info[:2]), *contents)
