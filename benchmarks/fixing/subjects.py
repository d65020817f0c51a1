"""The projects that are fixed, and what their tests need."""

from __future__ import annotations

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from projects import download

_LEFT_OUT = shutil.ignore_patterns(
    "__pycache__", "site-packages", "lib-dynload", "config-3*", ".effectlint_cache"
)


@dataclass(frozen=True)
class Subject:
    name: str
    # The folder with the code, from the top of the tree.
    package: str
    # Whether the tests come with the sdist alone.
    sdist: bool = True
    runner: Literal["pytest", "regrtest", "django"] = "pytest"
    requirements: tuple[str, ...] = ("pytest==8.4.2",)
    excluded: tuple[str, ...] = ("tests",)
    # Tests whose paths match open connections, and are never run.
    networked: str = r"(?!)"
    # Tests that take minutes, although they are not marked as slow.
    slow: tuple[str, ...] = ()

    def copy(self, python: Path, target: Path) -> Path:
        if self.name == "cpython":
            ask = [python, "-c", "import sysconfig; print(sysconfig.get_path('stdlib'))"]
            origin = Path(subprocess.run(ask, capture_output=True, text=True, check=True).stdout.strip())
        else:
            origin = download(self.name, sdist=self.sdist)
        return Path(shutil.copytree(origin, target, ignore=_LEFT_OUT))

    def parts(self, tree: Path, count: int) -> list[list[Path]]:
        """Its modules, in groups of like size. The tests are the judge, so they are in none."""
        groups: dict[str, list[Path]] = {}
        for file in sorted((tree / self.package).rglob("*.py*")):
            inside = file.relative_to(tree / self.package).parts
            if file.suffix in (".py", ".pyi") and set(self.excluded).isdisjoint(inside):
                groups.setdefault(inside[0] if inside[1:] else "", []).append(file.relative_to(tree))
        sizes = {name: sum((tree / file).stat().st_size for file in files) for name, files in groups.items()}
        parts: list[list[str]] = [[] for _ in range(count)]
        for name in sorted(groups, key=lambda name: -sizes[name]):
            min(parts, key=lambda part: sum(map(sizes.__getitem__, part))).append(name)
        return [[file for name in part for file in groups[name]] for part in parts]

    def copy_part(self, tree: Path, files: list[Path], root: Path) -> Path:
        """Makes a project of its own out of one of `parts`."""
        for file in files:
            (root / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(tree / file, root / file)
        if self.package != ".":
            (root / self.package / "__init__.py").touch()
        (root / "pyproject.toml").touch()
        return root

    @property
    def import_root(self) -> str:
        return "src" if self.package.startswith("src/") else "."


SUBJECTS = {
    subject.name: subject
    for subject in (
        Subject(
            "cpython",
            ".",
            runner="regrtest",
            requirements=(),
            excluded=("test", "idle_test"),
            networked=r"net|socket|ssl|http|url|ftp|smtp|imap|pop|nntp|xmlrpc|wsgi|asyncio|logging|select|poll"
            r"|multiprocessing|concurrent|pydoc|webbrowser|robot|venv|ensurepip|idle|cgi|test_(os|uuid|support)$",
        ),
        Subject(
            "django",
            "django",
            runner="django",
            requirements=("asgiref==3.9.1", "sqlparse==0.5.3", "tzdata"),
            networked=r"mail|servers|admin_scripts|staticfiles|test_utils|cache|gis|postgres|asgi|logging",
        ),
        Subject(
            "sympy",
            "sympy",
            sdist=False,
            requirements=("pytest==8.4.2", "mpmath==1.3.0", "hypothesis"),
            excluded=("tests", "benchmarks"),
            slow=("sympy/physics/continuum_mechanics/tests/test_beam.py",),
        ),
        Subject("networkx", "networkx", sdist=False, networked=r"test_(text|utils)\b"),
        Subject("click", "src/click"),
        Subject("jinja2", "src/jinja2", requirements=("pytest==8.4.2", "markupsafe", "trio")),
        Subject("packaging", "src/packaging", requirements=("pytest==8.4.2", "pretend", "tomli-w")),
        Subject("more-itertools", "more_itertools"),
    )
}


def interpreter(python: Path, subject: Subject, environments: Path) -> Path:
    """An interpreter that has what the tests need."""
    if not subject.requirements:
        return python
    home = environments / subject.name
    if not (home / "ready").exists():
        subprocess.run([python, "-m", "venv", "--clear", "--without-pip", home], check=True)
        pip = [python, "-m", "pip", "--python", home / "bin" / "python", "install", "--quiet"]
        subprocess.run([*pip, *subject.requirements], check=True)
        (home / "ready").touch()
    return home / "bin" / "python"
