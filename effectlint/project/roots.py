"""Which project a folder belongs to."""

from __future__ import annotations

import os
from pathlib import Path

from effectlint.errors import UsageError
from effectlint.project.ignores import is_package, is_repository, lies_apart
from effectlint.project.settings import PYPROJECT, read_table


def has_pyproject(folder: Path) -> bool:
    return os.path.isfile(folder / PYPROJECT)


def _has_settings(folder: Path) -> bool:
    try:
        return has_pyproject(folder) and read_table(folder / PYPROJECT) is not None
    except UsageError:
        return True  # It may have some. Loading them reports what is wrong.


def enclosing_root(folder: Path) -> Path | None:
    """The nearest folder with a `pyproject.toml`, or else the root of the git repository.

    A `pyproject.toml` that says nothing of effectlint gives way to one further up in the same
    repository that does, so a workspace needs its settings only once.
    """
    upward = (folder, *folder.parents)
    repository = next((each for each in upward if is_repository(each)), None)
    nearest = next((each for each in upward if has_pyproject(each)), None)
    if nearest is None:
        return repository
    for outer in (nearest, *nearest.parents):
        if _has_settings(outer):
            return nearest if lies_apart(nearest, outer) else outer
        if outer == repository:
            break
    return nearest


def project_root(folder: Path) -> Path | None:
    """The root of the project that the folder is part of; None for loose files."""
    root = enclosing_root(folder)
    if root is not None and lies_apart(folder, root):
        inside = (each for each in (folder, *folder.parents) if root in each.parents)
        root = next((each for each in inside if is_repository(each) and not lies_apart(folder, each)), None)
    return root


def is_too_wide(root: Path) -> bool:
    """Whether the folder holds the home directory, and so much that is no part of one project."""
    return root == root.parent or Path(os.path.expanduser("~")).is_relative_to(root)


def top_package(folder: Path) -> Path | None:
    """The outermost package of the unbroken chain that ends in this folder."""
    top = None
    while is_package(folder) and folder != folder.parent:
        top, folder = folder, folder.parent
    return top
