"""Runs real projects' tests under an audit hook and a profiler, and holds the summaries against what is seen.

    python benchmarks/runtime_check.py --python python3.12    # records what is missing, then compares
    python benchmarks/runtime_check.py click --list latent    # shows the observations with that verdict

Recording runs the projects' code, and needs Python 3.12 or later. The record is kept, so comparing again
is quick. Exits with 1 if a summary is contradicted. docs/soundness.md has the method.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import projects
from observations import CONTRADICTED, STATED, Comparison, Outcome

from effectlint.api import Options, analyse
from effectlint.deep import run_deep

HERE = Path(__file__).resolve().parent
RECORDS = projects.DOWNLOADS / "observations"
# For each project, the folder in its sdist that it is imported from, and its tests. None uses the network.
SUITES = {
    "more-itertools": (".", "tests"),
    "click": ("src", "tests"),
    "packaging": ("src", "tests"),
    "jinja2": ("src", "tests"),
    "toolz": (".", "toolz"),
}
TEST_REQUIREMENTS = ["pytest==8.4.2", "pretend==1.0.9", "markupsafe==3.0.2", "trio==0.30.0"]


def package_of(name: str) -> Path:
    return projects.download(name, sdist=True) / SUITES[name][0] / projects.PROJECTS[name].package


def environment_for(python: str) -> Path:
    """The interpreter of a virtual environment that has what the suites need."""
    if subprocess.run([python, "-c", "import sys; sys.monitoring"], capture_output=True).returncode:
        sys.exit(f"recording needs Python 3.12 or later, which {python} is not; name one with --python")
    folder = RECORDS / "venv"
    subprocess.run([python, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin" / "python", "-m", "pip", "install", "-q", *TEST_REQUIREMENTS], check=True)
    return folder / "bin" / "python"


def record(python: Path | str, package: Path, tests: Path, output: Path) -> None:
    variables = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join([str(package.parent), str(HERE)]),
        "PYTHONHASHSEED": "0",
    }
    command = [python, "-m", "pytest", "-q", "--tb=no", "-p", "no:cacheprovider", "-p", "observing.plugin"]
    options = [f"--observe={package.name}", f"--observations={output}", f"--rootdir={tests.parent}"]
    # Without settings of its own, pytest would take those of the checkout around it.
    options += ["-c", os.devnull, tests]
    done = subprocess.run(
        [*command, *options], cwd=tests.parent, env=variables, stdin=subprocess.DEVNULL, stdout=sys.stderr
    )
    # A test that fails has been watched all the same.
    if done.returncode not in (0, 1):
        output.unlink(missing_ok=True)
        sys.exit(f"the tests in {tests} could not be run: exit code {done.returncode}")


def compare(package: Path, seen: dict, settings: str = "") -> tuple[Outcome, Outcome]:
    """Against the summaries, and against blank ones. The package is analysed without its tests."""
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch).resolve()
        folder = root / package.name
        shutil.copytree(package, folder, ignore=shutil.ignore_patterns("tests", "__pycache__"))
        (root / "pyproject.toml").write_text(f"[tool.effectlint]\n{settings}")
        program = analyse(root, Options(cache=False, jobs=1)).program(folder / "__init__.py")
    return run_deep(
        lambda: (Comparison(program, folder).run(seen), Comparison(program, folder, blank=True).run(seen))
    )


def row(*cells: object) -> str:
    return "| " + " | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells) + " |"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(SUITES)}")
    parser.add_argument("--python", default=sys.executable, help="the interpreter that runs the tests")
    parser.add_argument("--record", action="store_true", help="run the tests even if there is a record")
    parser.add_argument("--list", default=CONTRADICTED, metavar="VERDICT", help="the observations to print")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in SUITES]:
        parser.error(f"no such suite: {', '.join(unknown)}")
    names = arguments.names or list(SUITES)
    paths = {name: RECORDS / f"{name}-{projects.PROJECTS[name].version}.json" for name in names}
    if missing := [name for name in names if arguments.record or not paths[name].exists()]:
        python = environment_for(arguments.python)
        for name in missing:
            record(
                python, package_of(name), projects.download(name, sdist=True) / SUITES[name][1], paths[name]
            )

    table, verdicts, kinds = [], Counter(), Counter()
    for name in names:
        seen = json.loads(paths[name].read_text())
        outcome, blank = compare(package_of(name), seen)
        found = Counter(verdict for verdict, _ in outcome.verdicts.values())
        stated = [claim for claim, (verdict, _) in outcome.verdicts.items() if verdict == STATED]
        caught = sum(blank.verdicts[claim][0] == CONTRADICTED for claim in stated)
        covered = found.total() - found[STATED] - found[CONTRADICTED]
        counts = [seen["tests"], len(outcome.observed), len(outcome.definite)]
        counts += [found[STATED], covered, found[CONTRADICTED], caught]
        table.append([f"{name} {projects.PROJECTS[name].version}", *counts])
        verdicts += found
        kinds.update(claim.kind for claim in outcome.verdicts)
        for claim, (verdict, where) in outcome.verdicts.items():
            if verdict == arguments.list:
                print(f"{claim.function}: {claim.kind} {claim.fact}: {where}")
    heads = ["Tests", "Functions observed", "Without unknown calls", "Stated", "Covered", "Contradicted"]
    print(row("Project", *heads, "Caught when erased"), row(*["---"] * 8), sep="\n")
    for cells in [*table, ["Total", *map(sum, list(zip(*table, strict=True))[1:])]]:
        print(row(*cells))
    for title, counter in (("By kind", kinds), ("By verdict", verdicts)):
        print(f"{title}: {', '.join(f'{name} {count}' for name, count in counter.most_common())}")
    return 1 if verdicts[CONTRADICTED] else 0


if __name__ == "__main__":
    sys.exit(main())
