"""Where installed packages are. Nothing is imported, and no interpreter is started."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path


def _site_folders(environment: Path) -> Iterator[Path]:
    for pattern in ("lib/*/site-packages", "Lib/site-packages"):
        for site in sorted(environment.glob(pattern)):
            yield site
            # An editable install is a line of a `.pth` file. Lines of code there name no folder.
            for file in sorted(site.glob("*.pth")):
                try:
                    lines = file.read_text("utf-8-sig", "surrogateescape").splitlines()
                except OSError:
                    continue
                yield from (site / line.strip() for line in lines if line.strip())


def search_path(root: Path) -> list[Path]:
    """The folders of the project's virtual environment, the active one, and the running interpreter."""
    environments = [root / ".venv", root / "venv"]
    if active := os.environ.get("VIRTUAL_ENV"):
        environments.append(Path(active))
    folders = [site for each in environments if os.path.isdir(each) for site in _site_folders(each)]
    # The first entry is the working directory or the script's folder, unless Python ran with `-P`.
    folders += map(Path, sys.path if sys.flags.safe_path else sys.path[1:])
    return list(dict.fromkeys(Path(os.path.abspath(each)) for each in folders if os.path.isdir(each)))


def find_installed(name: str, folders: Sequence[Path]) -> tuple[Path, Path] | None:
    """The folder of the search path that holds a package or module, and its own folder or file."""
    for suffix in ("/__init__.py", ".py", "/"):
        for base in folders:
            if os.path.exists(f"{base}/{name.replace('.', '/')}{suffix}"):
                return base, base / (name.replace(".", "/") + (".py" if suffix == ".py" else ""))
    return None
