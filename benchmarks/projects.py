"""The real projects that the benchmarks run on. `python benchmarks/projects.py [NAME...]` downloads some.

A wheel is unpacked without running any of it. An sdist also has the project's tests; to download one, pip
runs its build back end.
"""

from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

DOWNLOADS = Path(__file__).resolve().parent / "downloads"


@dataclass(frozen=True)
class Project:
    name: str
    version: str
    # The folder or file that holds the code, inside the wheel.
    package: str


PROJECTS = {
    project.name: project
    for project in (
        Project("aiohttp", "3.12.15", "aiohttp"),
        Project("alerta-server", "9.0.4", "alerta"),
        Project("attrs", "25.3.0", "attr"),
        Project("beets", "2.3.1", "beets"),
        Project("celery", "5.5.3", "celery"),
        Project("click", "8.2.1", "click"),
        Project("crawl4ai", "0.7.4", "crawl4ai"),
        Project("discord.py", "2.6.3", "discord"),
        Project("django", "5.2.7", "django"),
        Project("docutils", "0.21.2", "docutils"),
        Project("flask", "3.1.2", "flask"),
        Project("fonttools", "4.59.2", "fontTools"),
        Project("httpie", "3.2.4", "httpie"),
        Project("httpx", "0.28.1", "httpx"),
        Project("jinja2", "3.1.6", "jinja2"),
        Project("jupyterhub", "5.3.0", "jupyterhub"),
        Project("lark", "1.2.2", "lark"),
        Project("locust", "2.40.0", "locust"),
        Project("mkdocs", "1.6.1", "mkdocs"),
        Project("more-itertools", "10.7.0", "more_itertools"),
        Project("networkx", "3.5", "networkx"),
        Project("nltk", "3.9.1", "nltk"),
        Project("openpyxl", "3.1.5", "openpyxl"),
        Project("packaging", "25.0", "packaging"),
        Project("paramiko", "4.0.0", "paramiko"),
        Project("pdfminer.six", "20250506", "pdfminer"),
        Project("pelican", "4.11.0", "pelican"),
        Project("pgcli", "4.3.0", "pgcli"),
        Project("pyautogen", "0.2.35", "autogen"),
        Project("pygments", "2.19.2", "pygments"),
        Project("requests", "2.32.5", "requests"),
        Project("rich", "14.1.0", "rich"),
        Project("sanic", "25.3.0", "sanic"),
        Project("scrapy", "2.13.3", "scrapy"),
        Project("seaborn", "0.13.2", "seaborn"),
        Project("sphinx", "8.2.3", "sphinx"),
        Project("sqlalchemy", "2.0.43", "sqlalchemy"),
        Project("sympy", "1.14.0", "sympy"),
        Project("toolz", "1.0.0", "toolz"),
        Project("tornado", "6.5.2", "tornado"),
        Project("twisted", "25.5.0", "twisted"),
        Project("werkzeug", "3.1.3", "werkzeug"),
    )
}


def download(name: str, *, sdist: bool = False) -> Path:
    """The project's folder, `downloads/NAME-VERSION`, with `-sdist` after it for an sdist. Fetched once."""
    project = PROJECTS[name]
    folder = DOWNLOADS / f"{project.name}-{project.version}{'-sdist' if sdist else ''}"
    if folder.is_dir():
        return folder
    DOWNLOADS.mkdir(exist_ok=True)
    # The folder appears in one step, so an interrupted download is never taken for a whole one.
    with tempfile.TemporaryDirectory(dir=DOWNLOADS, prefix=".partial-") as scratch:
        archives, unpacked = Path(scratch, "archives"), Path(scratch, "unpacked")
        form = f"--no-binary={project.name}" if sdist else "--only-binary=:all:"
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", form, "--dest", archives]
        subprocess.run([*pip, f"{project.name}=={project.version}"], check=True)
        (archive,) = archives.iterdir()
        if archive.suffix in (".whl", ".zip"):
            shutil.unpack_archive(archive, unpacked, "zip")
        else:
            shutil.unpack_archive(archive, unpacked, filter="data")
        try:
            (next(unpacked.iterdir()) if sdist else unpacked).rename(folder)
        except OSError:
            if not folder.is_dir():  # otherwise another run was quicker
                raise
    return folder


def package(name: str) -> Path:
    """Where the project's own code is, in its wheel."""
    return download(name) / PROJECTS[name].package


def main() -> None:
    parser = argparse.ArgumentParser(description="Downloads pinned projects and prints their folders.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(PROJECTS)}")
    parser.add_argument("--sdist", action="store_true", help="the source distribution, with its tests")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in PROJECTS]:
        parser.error(f"no such project: {', '.join(unknown)}")
    for name in arguments.names or PROJECTS:
        print(download(name, sdist=arguments.sdist))


if __name__ == "__main__":
    main()
