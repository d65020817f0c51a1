"""What a search for source files passes over: git's ignore files, environments and build products."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from effectlint.project.patterns import Patterns

_NEVER_SOURCE = frozenset(
    {".git", ".hg", ".svn", ".bzr", ".tox", ".nox", ".eggs", ".venv", ".direnv", ".pixi", ".pytype"}
    | {".ipynb_checkpoints", ".mypy_cache", ".pytest_cache", ".ruff_cache", ".effectlint_cache"}
    | {".hypothesis", "__pycache__", "__pypackages__", "node_modules", "site-packages", "dist-packages"}
)
# Real packages bear these names too.
_SOURCE_ONLY_AS_PACKAGE = frozenset({"build", "_build", "dist", "venv"})
# A folder without any of these entries is no project, repository or environment, and ignores nothing.
MARKERS = frozenset({".git", ".gitignore", "pyproject.toml", "pyvenv.cfg", "conda-meta"})


def is_package(folder: Path) -> bool:
    return os.path.isfile(folder / "__init__.py") or os.path.isfile(folder / "__init__.pyi")


def is_repository(folder: Path) -> bool:
    return os.path.exists(folder / ".git")


def is_generated(parent: str | Path, name: str) -> bool:
    """Whether a folder's name says that a tool has made it."""
    if name in _SOURCE_ONLY_AS_PACKAGE:
        return not (is_package(Path(parent, name)) or is_package(Path(parent)))
    return name in _NEVER_SOURCE


def is_environment(folder: Path) -> bool:
    return os.path.isfile(f"{folder}/pyvenv.cfg") or os.path.isdir(f"{folder}/conda-meta")


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text("utf-8-sig", "surrogateescape").split("\n") if path.is_file() else []
    except OSError:
        return []


def _git_folder(repository: Path) -> Path:
    git = repository / ".git"
    # In a linked work tree or a submodule, `.git` is a file that says where the real folder is.
    return repository / pointer[0].removeprefix("gitdir:").strip() if (pointer := _lines(git)) else git


def _private_excludes(repository: Path) -> list[str]:
    git = _git_folder(repository)
    if common := _lines(git / "commondir"):
        git /= common[0]
    return _lines(git / "info" / "exclude")


def is_tracked(path: Path) -> bool:
    """Whether git's index names the path, or something below it. Asking git would slow a cached run."""
    repository = next((each for each in path.parents if is_repository(each)), None)
    if repository is None:
        return False
    try:
        index = (_git_folder(repository) / "index").read_bytes()
    except OSError:
        return False
    name = os.fsencode(path.relative_to(repository).as_posix())
    if index[4:8] == b"\0\0\0\4":  # this version leaves out the start that a path shares with the last
        name = os.fsencode(path.name)[len(path.name) // 4 :]
    return name + b"/" in index or name + b"\0" in index


@dataclass(frozen=True, slots=True)
class Ignores:
    """The ignore files in force in one folder, innermost first, each with the way down to that folder."""

    layers: tuple[tuple[Patterns, str], ...] = ()

    @staticmethod
    def at(folder: Path) -> Ignores:
        """Those of the folder's repository, but none from above a folder that they would hide."""
        top = next((each for each in (folder, *folder.parents) if is_repository(each)), folder)
        ignores = Ignores().enter(top)
        for name in folder.relative_to(top).parts:
            top /= name
            ignores = (Ignores() if ignores.hide(name, is_folder=True) else ignores).enter(top)
        return ignores

    def enter(self, folder: Path) -> Ignores:
        """Those in force in `folder`, which is directly inside this one."""
        lines, outer = _lines(folder / ".gitignore"), self.descend(folder.name).layers
        if is_repository(folder):
            lines, outer = [*_private_excludes(folder), *lines], ()
        return Ignores(((Patterns(lines), ""), *outer) if lines else outer)

    def descend(self, name: str) -> Ignores:
        """The same, for a folder that is known to have no `MARKERS`."""
        if not self.layers:
            return self
        return Ignores(tuple([(patterns, f"{way}{name}/") for patterns, way in self.layers]))

    def hide(self, name: str, *, is_folder: bool) -> bool:
        for patterns, way in self.layers:
            if (verdict := patterns.verdict(way + name, is_folder=is_folder)) is not None:
                return verdict
        return False


def lies_apart(folder: Path, root: Path) -> bool:
    """Whether the way from `root` down to `folder` enters an ignored folder that no package holds."""
    ignores = Ignores.at(root)
    for name in folder.relative_to(root).parts:
        inner = root / name
        is_junk = is_generated(root, name) or is_environment(inner)
        if (is_junk or ignores.hide(name, is_folder=True)) and not is_package(root):
            return True
        root, ignores = inner, ignores.enter(inner)
    return False
