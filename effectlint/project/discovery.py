"""From the paths that a user gives to projects and their files."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path

from effectlint.errors import UsageError
from effectlint.project import environment
from effectlint.project.ignores import MARKERS, Ignores, is_environment, is_generated, is_repository
from effectlint.project.patterns import Patterns
from effectlint.project.roots import enclosing_root, has_pyproject, is_too_wide, project_root, top_package
from effectlint.project.settings import PYPROJECT, Settings, load_settings
from effectlint.project.versions import DEFAULT_TARGET, Version, oldest_supported

# Much quicker than comparing paths, and the same on every system.
PATH_ORDER = attrgetter("parts")


@dataclass(eq=False)
class Project:
    """Files that are analysed together. What they import is added later, by `project.modules`."""

    root: Path
    settings: Settings
    # Whether all below `root` was searched. If not, these are loose files and packages.
    whole: bool
    files: list[Path] = field(default_factory=list)
    # The files to report on, and the folders among the given paths that could not be listed.
    selected: list[Path] = field(default_factory=list)
    unreadable: dict[Path, str] = field(default_factory=dict)
    # Folders from which the project's modules are imported.
    source_roots: list[Path] = field(default_factory=list)
    # The files of followed packages, each with the folder that its module name starts from.
    followed: dict[Path, Path] = field(default_factory=dict)
    # The oldest Python that rewritten code must suit.
    target_version: Version = DEFAULT_TARGET


@dataclass
class _Found:
    files: list[Path] = field(default_factory=list)
    links: list[Path] = field(default_factory=list)
    unreadable: dict[Path, str] = field(default_factory=dict)
    # Folders with a `pyproject.toml`: projects of their own, and members of this one.
    nested: list[Path] = field(default_factory=list)
    members: list[Path] = field(default_factory=list)


def absolute(path: str | os.PathLike[str]) -> Path:
    """The one spelling of a file's path: links among its folders are followed, but not one at its end."""
    folder, name = os.path.split(os.fspath(path))
    return Path(os.path.realpath(path)) if os.path.isdir(path) else Path(os.path.realpath(folder), name)


def project_of(file: str | os.PathLike[str]) -> Path:
    """What is analysed with a file: the root of its project, or else its outermost package, or itself."""
    path = absolute(file)
    around = (project_root(path.parent), top_package(path.parent))
    return next((folder for folder in around if folder and not is_too_wide(folder)), path)


def discover(
    paths: Iterable[str | os.PathLike[str]],
    rules: Collection[str],
    unsaved: Collection[Path] = (),
    *,
    nested: bool = True,
) -> list[Project]:
    """The projects that the paths lie in and, if `nested`, hold. Files in `unsaved` need not be on disk."""
    finder = _Finder(rules, unsaved, nested=nested)
    # Outer folders first, so that loose paths inside them join their project.
    for path in sorted({_checked(path, unsaved) for path in paths}, key=lambda path: (len(path.parts), path)):
        finder.add(path)
    return finder.finish()


def _checked(given: str | os.PathLike[str], unsaved: Collection[Path]) -> Path:
    path = absolute(given)
    if path not in unsaved:
        try:
            os.stat(given)
        except OSError as error:
            raise UsageError(f"{os.fspath(given)}: {error.strerror}") from error
        if not (path.is_dir() or path.is_file()):
            raise UsageError(f"{os.fspath(given)}: not a regular file or a folder")
    return path


def _excluded(path: str, settings: Settings, patterns: Patterns, *, is_folder: bool) -> bool:
    if not settings.exclude or settings.path is None:
        return False
    root = f"{settings.path.parent}{os.sep}"
    inside = path.removeprefix(root).replace(os.sep, "/")
    return path.startswith(root) and patterns.cover(inside, is_folder=is_folder)


def _search(top: Path, ignores: Ignores, settings: Settings, *, split: bool) -> _Found:
    """The source files below `top`. With `split`, other projects are listed rather than entered.

    Most folders of a large project hold no source, and making a `Path` for each would double a cached run.
    """
    found, exclude = _Found(), Patterns(settings.exclude)
    own_root = project_root(top) if split else None
    stack = [(start := str(top), top.name, ignores)]
    while stack:
        where, own_name, ignores = stack.pop()
        try:
            entries = {entry.name: entry for entry in os.scandir(where)}
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            found.unreadable[Path(where)] = error.strerror or "unknown cause"
            continue
        folder = top if where is start else None
        if folder is None and MARKERS.isdisjoint(entries):
            ignores = ignores.descend(own_name)
        elif folder is None:
            if is_environment(folder := Path(where)):
                continue
            ignores = ignores.enter(folder)
            if split and (has_pyproject(folder) or is_repository(folder)):
                if project_root(folder) not in (own_root, None):
                    found.nested.append(folder)
                    continue
                found.members.append(folder)
        for name, entry in entries.items():
            # A link to a folder is not entered: it may loop, or lead out of the project.
            if is_folder := entry.is_dir(follow_symlinks=False):
                is_wanted = not is_generated(where, name)
            else:
                is_wanted = name.endswith(".py") or (name.endswith(".pyi") and name[:-1] not in entries)
            if not is_wanted or ignores.hide(name, is_folder=is_folder):
                continue
            if _excluded(entry.path, settings, exclude, is_folder=is_folder):
                continue
            if is_folder:
                stack.append((entry.path, name, ignores))
            elif os.path.isfile(entry.path) if entry.is_symlink() else entry.is_file():
                folder = folder or Path(where)
                (found.links if entry.is_symlink() else found.files).append(folder / name)
    return found


class _Draft:
    """A project while its files are gathered."""

    def __init__(self, root: Path, settings: Settings, *, whole: bool) -> None:
        self.project = Project(root, settings, whole)
        self.searched: dict[Path, _Found] = {}
        # One path for each file, by the path that all links to it resolve to.
        self._files: dict[str, Path] = {}
        self._selected: set[Path] = set()
        if whole:
            self.search(root)

    def _add(self, path: Path, *, is_link: bool) -> Path:
        return self._files.setdefault(os.path.realpath(path) if is_link else str(path), path)

    def search(self, folder: Path) -> _Found:
        if folder not in self.searched:
            found = _search(folder, Ignores.at(folder), self.project.settings, split=True)
            self.searched[folder] = found
            for path in found.files:
                self._files[str(path)] = path
            for path in sorted(found.links):
                self._add(path, is_link=True)
        return self.searched[folder]

    def add_file(self, path: Path) -> Path:
        return self._files.get(str(path)) or self._add(path, is_link=os.path.islink(path))

    def select_file(self, path: Path) -> None:
        if path.suffix != ".pyi":
            self._selected.add(self.add_file(path))

    def select_folder(self, folder: Path) -> list[Path]:
        """Returns the other projects in the folder."""
        found = self.search(folder)
        for path in (*found.files, *found.links):
            self.select_file(path)
        self.project.unreadable |= found.unreadable
        return found.nested

    def finish(self) -> Project:
        project = self.project
        project.files = sorted(self._files.values(), key=PATH_ORDER)
        # A link may have been selected before the file that it points to was found.
        project.selected = sorted({self.add_file(path) for path in self._selected}, key=PATH_ORDER)
        members = sorted({member for found in self.searched.values() for member in found.members})
        layouts = [folder for base in (project.root, *members) for folder in (base, base / "src")]
        project.source_roots = list(dict.fromkeys([*project.settings.src, *filter(os.path.isdir, layouts)]))
        project.followed = {path: base for path, base in _followed(project) if str(path) not in self._files}
        members += (path.parent for path in project.files if path.name == "setup.py")
        project.target_version = project.settings.target_version or oldest_supported(project.root, members)
        return project


def _followed(project: Project) -> Iterable[tuple[Path, Path]]:
    settings = project.settings
    folders = environment.search_path(project.root) if settings.follow else []
    for name in settings.follow:
        installed = environment.find_installed(name, folders)
        if installed is None:
            problem = f"the source of `{name}` is neither in the project's environment nor in effectlint's"
            raise settings.error("follow", f"{problem}; give the name that it is imported by")
        base, path = installed
        found = _search(path, Ignores(), Settings(), split=False) if path.is_dir() else _Found([path])
        yield from ((file, base) for file in sorted([*found.files, *found.links]))


class _Finder:
    def __init__(self, rules: Collection[str], unsaved: Collection[Path], *, nested: bool) -> None:
        self._rules, self._unsaved, self._nested = rules, unsaved, nested
        self._drafts: dict[tuple[Path, bool], _Draft] = {}
        self._settings: dict[Path, Settings] = {}
        self._roots: dict[Path, tuple[Path | None, Path | None]] = {}

    def _settings_at(self, root: Path | None) -> Settings:
        if root is None or not has_pyproject(root):
            return Settings()
        if root not in self._settings:
            self._settings[root] = load_settings(root / PYPROJECT, self._rules)
        return self._settings[root]

    def _draft(self, root: Path, settings: Settings, *, whole: bool) -> _Draft:
        if (root, whole) not in self._drafts:
            self._drafts[root, whole] = _Draft(root, settings, whole=whole)
        return self._drafts[root, whole]

    def add(self, path: Path) -> None:
        is_folder = path.is_dir()
        folder = path if is_folder else path.parent
        if folder not in self._roots:
            self._roots[folder] = enclosing_root(folder), project_root(folder)
        enclosing, root = self._roots[folder]
        outer = self._settings_at(enclosing)
        if _excluded(str(path), outer, Patterns(outer.exclude), is_folder=is_folder):
            return
        if root is not None and (path == root or not is_too_wide(root)):
            draft = self._draft(root, self._settings_at(root), whole=True)
        else:
            draft = self._loose(folder, self._settings_at(root))
        if not is_folder:
            draft.select_file(path)
            return
        inner = draft.select_folder(path)
        for nested in inner if self._nested else ():
            self.add(nested)
        for file in self._unsaved:
            if file.suffix == ".py" and file.is_relative_to(path) and not os.path.exists(file):
                self.add(file)

    def _loose(self, folder: Path, settings: Settings) -> _Draft:
        package = top_package(folder)
        holders = (
            draft
            for draft in self._drafts.values()
            if not draft.project.whole and any(folder.is_relative_to(each) for each in draft.searched)
        )
        draft = next(holders, None) or self._draft(
            package.parent if package else folder, settings, whole=False
        )
        if package and not is_too_wide(package):
            draft.search(package)
        return draft

    def finish(self) -> list[Project]:
        for draft in self._drafts.values():
            for file in self._unsaved:
                is_new = file.suffix == ".py" and not os.path.exists(file)
                if is_new and any(file.is_relative_to(folder) for folder in draft.searched):
                    draft.add_file(file)
        projects = [draft.finish() for draft in self._drafts.values()]
        return [project for project in projects if project.selected or project.unreadable]
