"""Lays out a revision's Python files in a scratch folder, under today's settings."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from effectlint.diff.git import LINK, SUBMODULE, Entry, Repository
from effectlint.project.ignores import is_repository
from effectlint.project.settings import PYPROJECT, Settings

_SUFFIXES = (".py", ".pyi")
_ENVIRONMENTS = (".venv", "venv")


class Mirror:
    """Each file is at its whole absolute path below `folder`, so that relative paths mean the same."""

    def __init__(self, folder: Path, repository: Repository) -> None:
        self._folder, self._repository = folder, repository
        self._links: dict[Path, Path] = {}
        #: Submodules whose commit is not at hand.
        self.missing: list[Path] = []

    def old(self, path: Path) -> Path:
        return self._folder.joinpath(*path.parts[1:])

    def real(self, path: Path) -> Path:
        if not path.is_relative_to(self._folder):
            return path
        return Path(self._repository.root.anchor, path.relative_to(self._folder))

    def export(self, commit: str, also: Iterable[Path]) -> None:
        """`also` are files to take whatever their suffix."""
        self._export(self._repository, commit, set(also))

    def _export(self, repository: Repository, commit: str, also: set[Path]) -> None:
        root = repository.root
        (self.old(root) / ".git").mkdir(parents=True, exist_ok=True)
        # A damaged tree may have names that lead out of the folder.
        entries = [one for one in repository.entries(commit) if _is_plain(one.name)]
        wanted = [
            one for one in entries if one.mode != SUBMODULE and (_is_wanted(one) or root / one.name in also)
        ]
        for entry, data in zip(wanted, repository.contents(wanted), strict=True):
            path = root / entry.name
            if entry.mode != LINK:
                self.write(path, _without_settings(data) if path.name == PYPROJECT else data)
            elif b"\0" not in data:
                target = Path(os.path.normpath(path.parent / os.fsdecode(data)))
                self._links[path] = self.old(target) if target.is_relative_to(root) else target
        for entry in (one for one in entries if one.mode == SUBMODULE):
            path = root / entry.name
            inner = Repository(path) if is_repository(path) else None
            if inner is not None and inner.root == path and inner.find_commit(entry.object):
                self._export(inner, entry.object, also)
            elif inner is not None:
                (self.old(path) / ".git").mkdir(parents=True, exist_ok=True)
                self.missing.append(path)

    def write(self, path: Path, data: bytes) -> None:
        self.old(path).parent.mkdir(parents=True, exist_ok=True)
        self.old(path).write_bytes(data)

    def adopt(self, root: Path, settings: Settings) -> None:
        """The revision's own settings may be invalid by now, and changing them changes no code."""
        self.old(root).mkdir(parents=True, exist_ok=True)
        if settings.path is not None:
            self.write(settings.path, settings.path.read_bytes())
        for folder in settings.src:
            self.old(folder).mkdir(parents=True, exist_ok=True)
        for model in settings.models:
            for file in model.rglob("*.toml") if model.is_dir() else [model]:
                self.write(file, file.read_bytes())
            if model.is_dir():
                self.old(model).mkdir(parents=True, exist_ok=True)
        if settings.follow or settings.models:
            self._links |= {root / name: root / name for name in _ENVIRONMENTS if (root / name).is_dir()}

    def finish(self) -> None:
        """Links come last, so that nothing is written through one."""
        for path in self._links:
            with suppress(OSError):
                self.old(path).parent.mkdir(parents=True, exist_ok=True)
        for path, target in self._links.items():
            # Where links cannot be made, git has not made them in the work tree either.
            with suppress(OSError):
                if self._links.keys().isdisjoint(path.parents):
                    self.old(path).symlink_to(target)


def _is_plain(name: str) -> bool:
    parts = name.replace(os.sep, "/").split("/")
    return not os.path.splitdrive(name)[0] and not {"", ".", "..", ".git"} & set(parts)


def _is_wanted(entry: Entry) -> bool:
    is_marker = entry.name.rpartition("/")[2] in (PYPROJECT, ".gitignore", "pyvenv.cfg")
    return entry.name.endswith(_SUFFIXES) or is_marker or entry.mode == LINK


def _without_settings(data: bytes) -> bytes:
    """A `pyproject.toml` that marks the same project root, and sets nothing."""
    return b"[tool.effectlint]\n" if b"tool.effectlint" in data else b""
