"""Which files a project's imports reach, and the module name of each file.

The layout alone cannot tell a namespace package from a folder of scripts. So a folder without
`__init__.py` is a package only if the code imports it as one, and names are given after loading.
"""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from effectlint.project.discovery import Project
from effectlint.project.survey import Survey, checksum, importable, portable

if TYPE_CHECKING:
    from effectlint.ir.source import Unit

# The folder that an import is made from, and the dotted name, with the dots of a relative import.
Request = tuple[Path, str]


class Modules:
    """Follows imports on disk, and learns from them which folders are packages."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._unsaved = {path for path in project.files if not os.path.exists(path)}
        # Every look at the disk goes through `_names`, so that `survey` is complete.
        self._listings: dict[Path, frozenset[str]] = {}
        self._absent: set[str] = set()
        self._names = cache(self._read_names)
        self._source = cache(self._find_source)
        self._anchor = cache(self._find_anchor)
        self._bases = cache(self._find_bases)
        # Above 0 for a folder that is mostly imported as a package, below 0 for one imported from.
        self._votes: Counter[Path] = Counter()
        self._requests: set[Request] = set()
        for _, name in project.settings.dotted_names():
            self._resolve(project.root, name)
            self._votes.update(self._folders_named(name))

    def imported_by(self, units: Iterable[Unit]) -> set[Path]:
        """The files that these units import, unless an earlier call has asked the same."""
        new = {request for unit in units for request in self._requests_of(unit)} - self._requests
        self._requests |= new
        return {file for folder, name in new for file in self._resolve(folder, name)}

    def survey(self) -> Survey:
        """What all the answers so far rest on, beside the project's own files and settings."""
        root = self._project.root
        is_package = self._source(root, "__init__") or self._votes[root] > 0 or root.name in self._absent
        folders = {portable(folder, root): checksum(names) for folder, names in self._listings.items()}
        return Survey(folders, root.name if is_package else None, frozenset(self._absent))

    def name(self, path: Path) -> str:
        if path.suffix not in (".py", ".pyi"):
            return "__main__"  # It can be run, but not imported.
        base = self._project.followed.get(path) or self._base(path.parent)
        parts = [*path.parts[len(base.parts) : -1], path.stem]
        if parts[-1] == "__init__":
            parts = parts[:-1] or [base.name]
        return ".".join(part.replace(".", "-") for part in parts)

    def _requests_of(self, unit: Unit) -> Iterator[Request]:
        path = unit.source.path
        if path in self._project.followed:
            return
        folder = path.parent
        anchor = self._anchor(folder)
        for each in unit.module.imports:
            name = each.module
            if each.member not in (None, "*"):
                name += f"{'' if name.endswith('.') else '.'}{each.member}"
            yield (folder if name.startswith(".") else anchor), name

    def _read_names(self, folder: Path) -> frozenset[str]:
        self._listings[folder] = importable(folder)
        return self._listings[folder] | {path.name for path in self._unsaved if path.parent == folder}

    def _find_source(self, folder: Path, stem: str) -> Path | None:
        for name in (f"{stem}.py", f"{stem}.pyi"):
            if name in self._names(folder):
                return folder / name
        return None

    def _find_anchor(self, folder: Path) -> Path:
        """Where the absolute imports of a file in this folder are looked for first."""
        root = self._project.root
        if not folder.is_relative_to(root):
            return root
        while folder != root and self._source(folder, "__init__"):
            folder = folder.parent
        return folder

    def _find_bases(self, anchor: Path) -> list[Path]:
        above = (each for each in (anchor, *anchor.parents) if each.is_relative_to(self._project.root))
        return list(dict.fromkeys([*above, *self._project.source_roots]))

    def _folders_named(self, name: str) -> Iterator[Path]:
        parts = name.split(".")
        for folder in self._project.source_roots:
            for part in parts:
                if f"{part}/" not in self._names(folder):
                    break
                yield (folder := folder / part)

    def _resolve(self, folder: Path, name: str) -> list[Path]:
        root = self._project.root
        parts = name.lstrip(".").split(".")
        if level := len(name) - len(name.lstrip(".")):
            packages = [folder, *folder.parents][:level]
            if not packages[-1].is_relative_to(root):
                return []
            self._votes.update(packages)
            return self._descend(packages[-1], parts, inside=True)
        standard = parts[0] in sys.stdlib_module_names
        for base in self._bases(folder):
            if standard and not self._is_module(base, parts[0]):
                continue
            if files := self._descend(base, parts, inside=False):
                # `import logging` beside a `logging.py` is no sign that the folder holds scripts.
                self._votes[base] -= not standard
                return files
        if standard:
            return []
        self._absent.add(parts[0])
        if parts[0] == root.name and (files := self._descend(root, parts[1:], inside=True)):
            self._votes[root] += 1
            return files
        return []

    def _init(self, folder: Path, name: str) -> Path | None:
        return self._source(folder / name, "__init__") if f"{name}/" in self._names(folder) else None

    def _is_module(self, folder: Path, name: str) -> bool:
        return bool(self._init(folder, name) or self._source(folder, name))

    def _descend(self, folder: Path, parts: Sequence[str], *, inside: bool) -> list[Path]:
        """The files that importing `parts` from a folder runs. `inside`: the folder is itself a package."""
        files = [init] if inside and (init := self._source(folder, "__init__")) else []
        passed: list[Path] = []
        for part in parts:
            init = self._init(folder, part)
            if file := init or self._source(folder, part):
                files.append(file)
                self._votes.update(passed)
                passed = []
            if (file and not init) or f"{part}/" not in self._names(folder):
                break
            passed.append(folder := folder / part)
            if init:
                self._votes[passed.pop()] += 1
        return files

    def _base(self, folder: Path) -> Path:
        """The folder from which the files in this one are imported."""
        project, base = self._project, folder
        for each in (folder, *folder.parents):
            votes, is_root = self._votes[each], each in project.source_roots
            if each in project.settings.src or (is_root and each.name == "src" and votes <= 0):
                return each
            if votes > 0 or (not is_root and self._source(each, "__init__")):
                base = each.parent
            elif is_root or votes < 0 or not each.name.isidentifier():
                break
            if each == project.root:
                break
        return base
