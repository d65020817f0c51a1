"""Times `effectlint diff` between two releases of a project, against a cold `effectlint check`."""

from __future__ import annotations

import argparse
import dataclasses
import json
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import measuring
import projects

# The release before the pinned one.
EARLIER = {"rich": "13.9.4", "click": "8.1.8", "scrapy": "2.12.0", "django": "5.1.13"}
EFFECTLINT = (sys.executable, "-m", "effectlint")
GIT = ("git", "-c", "user.name=benchmark", "-c", "user.email=benchmark@example.invalid")


def commit_releases(name: str, repository: Path) -> None:
    pinned = projects.PROJECTS[name]
    projects.PROJECTS["earlier"] = dataclasses.replace(pinned, version=EARLIER[name])
    repository.mkdir()
    subprocess.run([*GIT, "init", "-q"], cwd=repository, check=True)
    for release in ("earlier", name):
        shutil.rmtree(repository / pinned.package, ignore_errors=True)
        shutil.copytree(projects.package(release), repository / pinned.package)
        subprocess.run([*GIT, "add", "-A"], cwd=repository, check=True)
        subprocess.run([*GIT, "commit", "-q", "--no-gpg-sign", "-m", release], cwd=repository, check=True)


def timed(arguments: list[str], repository: Path) -> tuple[float, float]:
    """Seconds on the clock, and seconds of CPU in the command and the workers that it waited for."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = measuring.run([*EFFECTLINT, *arguments], repository).seconds
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def count_report(repository: Path) -> None:
    command = [*EFFECTLINT, "diff", "HEAD~1", "--format", "json"]
    functions = json.loads(subprocess.run(command, cwd=repository, capture_output=True, check=True).stdout)
    functions = functions["functions"]
    kept = [one for one in functions if one["status"] in ("edited", "untouched")]
    changes = [change for one in kept for change in one["changes"]]
    print(dict(Counter(one["status"] for one in functions)))
    print(f"proved equivalent: {sum(bool(one['equivalent']) for one in kept)}")
    print(f"changed facts: {len(changes)}, with an edit: {sum(bool(one['edit']) for one in changes)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=EARLIER)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--jobs", default="1")
    parser.add_argument("--count", action="store_true", help="also count what the report holds")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="make the repository here, and leave it")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        repository = arguments.keep or Path(scratch, "repository")
        commit_releases(arguments.name, repository)
        commands = (
            ["check", "--no-cache", "--jobs", arguments.jobs],
            ["diff", "HEAD~1", "--jobs", arguments.jobs],
        )
        rounds = [[timed(command, repository) for command in commands] for _ in range(arguments.runs)]
        print(measuring.machine())
        for index, clock in enumerate(("wall", "CPU") if rounds else ()):
            check, diff = (statistics.median(each[which][index] for each in rounds) for which in (0, 1))
            print(f"{clock}: check {check:.1f} s, diff {diff:.1f} s, ratio {diff / check:.2f}")
        if arguments.count:
            count_report(repository)


if __name__ == "__main__":
    main()
