"""Runs real projects' tests under an audit hook and a profiler, and holds the summaries against what is seen.

    python benchmarks/runtime_check.py --python python3.12    # records what is missing, then compares
    python benchmarks/runtime_check.py click --list latent    # shows the observations with that verdict

Recording runs the projects' code, and needs Python 3.12 or later. The record is kept, so comparing again
is quick. Exits with 1 if a `pure` function has had an effect, one with card 0 has returned, or any other
summary is contradicted. docs/soundness.md has the method.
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
from dataclasses import dataclass
from pathlib import Path

import projects
from observations import CONTRADICTED, STATED, Comparison, Outcome
from observing.origins import TEST_FOLDERS

from effectlint.api import Options, analyse
from effectlint.deep import run_deep

HERE = Path(__file__).resolve().parent
RECORDS = projects.DOWNLOADS / "observations"
REQUIREMENTS = HERE / "observing" / "requirements.txt"


@dataclass(frozen=True)
class Suite:
    """Paths are relative to the project's sdist. No suite needs the network."""

    tests: str = "tests"
    # The folder that the project is imported from, and its packages besides the main one.
    source: str = "."
    plugins: tuple[str, ...] = ()
    # Names of test files, and more options for pytest.
    left_out: str = ""
    options: tuple[str, ...] = ()


SUITES = {
    "more-itertools": Suite(),
    "click": Suite(source="src"),
    "packaging": Suite(source="src"),
    "jinja2": Suite(source="src"),
    "toolz": Suite("toolz"),
    # What is left out stands in for a remote service, pushes, makes a release or starts a shell.
    "alerta-server": Suite(
        left_out="test_forwarder.py test_logging.py test_providers.py test_search.py test_webhooks.py",
        options=("-p", "observing.mongo"),
    ),
    "beets": Suite(
        "test", plugins=("beetsplug",), left_out="test_release.py", options=("-k", "not completion")
    ),
    "mkdocs": Suite("mkdocs/tests", left_out="gh_deploy_tests.py", options=("-o", "python_files=*_tests.py")),
    "pelican": Suite("pelican/tests", left_out="build_test"),
}


def packages_of(name: str, sdist: Path) -> list[Path]:
    suite = SUITES[name]
    return [sdist / suite.source / one for one in (projects.PROJECTS[name].package, *suite.plugins)]


def environment_for(python: str) -> Path:
    """The interpreter of a virtual environment that has what the suites need."""
    if subprocess.run([python, "-c", "import sys; sys.monitoring"], capture_output=True).returncode:
        sys.exit(f"recording needs Python 3.12 or later, which {python} is not; name one with --python")
    folder = RECORDS / "venv"
    subprocess.run([python, "-m", "venv", folder], check=True)
    pip = [folder / "bin" / "python", "-m", "pip", "install", "-q", "--no-deps", "-r", REQUIREMENTS]
    subprocess.run(pip, check=True)
    return folder / "bin" / "python"


def record(python: Path, name: str, output: Path) -> None:
    """Runs a copy of the project with a home of its own, since applications write to both."""
    suite = SUITES[name]
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch).resolve()
        sdist = shutil.copytree(projects.download(name, sdist=True), home / "project")
        variables = {
            "PATH": os.environ["PATH"],
            "HOME": str(home),
            "LANG": "C.UTF-8",
            "PYTHONPATH": os.pathsep.join([str(sdist / suite.source), str(HERE)]),
            "PYTHONHASHSEED": "0",
        }
        command = [python, "-m", "pytest", "-q", "--tb=no", "-p", "observing.plugin", *suite.options]
        options = [f"--observe={one}" for one in packages_of(name, sdist)]
        options += [f"--ignore={suite.tests}/{one}" for one in suite.left_out.split()]
        # The project's own settings may ask for plugins that are not installed.
        options += [f"--observations={output}", f"--rootdir={sdist}", "-c", os.devnull, suite.tests]
        done = subprocess.run(
            [*command, *options], cwd=sdist, env=variables, stdin=subprocess.DEVNULL, stdout=sys.stderr
        )
    # A test that fails has been watched all the same.
    if done.returncode not in (0, 1):
        output.unlink(missing_ok=True)
        sys.exit(f"the tests of {name} could not be run: exit code {done.returncode}")


def compare(packages: list[Path], seen: dict, settings: str = "") -> tuple[Outcome, Outcome]:
    """Against the summaries, and against blank ones. The packages are analysed without their tests."""
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch).resolve()
        for package in packages:
            shutil.copytree(package, root / package.name, ignore=shutil.ignore_patterns(*TEST_FOLDERS))
        (root / "pyproject.toml").write_text(f"[tool.effectlint]\n{settings}")
        program = analyse(root, Options(cache=False, jobs=1)).program(root / packages[0].name / "__init__.py")
    return run_deep(
        lambda: (Comparison(program, root).run(seen), Comparison(program, root, blank=True).run(seen))
    )


def excused(outcome: Outcome) -> dict[str, set[str]]:
    """For each `pure` function that has had an effect, what covers it; or only that it is contradicted."""
    found: dict[str, set[str]] = {}
    for claim, (verdict, _) in outcome.verdicts.items():
        if claim.is_against_pure:
            found.setdefault(claim.function, set()).add(verdict)
    return {name: one & {CONTRADICTED} or one for name, one in found.items()}


def criteria(outcome: Outcome) -> dict[str, int]:
    pure = [CONTRADICTED in one for one in excused(outcome).values()]
    returns = [one == CONTRADICTED for claim, (one, _) in outcome.verdicts.items() if claim.kind == "return"]
    return {
        "Functions observed": len(outcome.observed),
        "`pure`": len(outcome.pure),
        "`pure`, excused": pure.count(False),
        "`pure`, had an effect": pure.count(True),
        "Card `0`": len(outcome.endless),
        "Card `0`, excused": returns.count(False),
        "Card `0`, returned": returns.count(True),
    }


def observations(outcome: Outcome, blank: Outcome) -> dict[str, int]:
    found = Counter(verdict for verdict, _ in outcome.verdicts.values())
    stated = [claim for claim, (verdict, _) in outcome.verdicts.items() if verdict == STATED]
    return {
        "Without unknown calls": len(outcome.definite),
        "Stated": found[STATED],
        "Covered": found.total() - found[STATED] - found[CONTRADICTED],
        "Contradicted": found[CONTRADICTED],
        "Caught when erased": sum(blank.verdicts[claim][0] == CONTRADICTED for claim in stated),
    }


def print_table(rows: dict[str, dict[str, int]]) -> None:
    heads = list(next(iter(rows.values())))
    print(row("Project", *heads), row("---", *["--:"] * len(heads)), sep="\n")
    for name, cells in rows.items():
        print(row(name, *cells.values()))
    print(row("Total", *(sum(cells[head] for cells in rows.values()) for head in heads)), end="\n\n")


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
            record(python, name, paths[name])

    promises, details = {}, {}
    verdicts, kinds, excuses = Counter(), Counter(), Counter()
    for name in names:
        seen = json.loads(paths[name].read_text())
        outcome, blank = compare(packages_of(name, projects.download(name, sdist=True)), seen)
        title = f"{name} {projects.PROJECTS[name].version}"
        promises[title] = {"Tests": seen["tests"], **criteria(outcome)}
        details[title] = observations(outcome, blank)
        verdicts.update(verdict for verdict, _ in outcome.verdicts.values())
        kinds.update(claim.kind for claim in outcome.verdicts)
        excuses.update(one for found in excused(outcome).values() for one in found - {CONTRADICTED})
        for claim, (verdict, where) in outcome.verdicts.items():
            if verdict == arguments.list:
                print(
                    f"{claim.function}{' (pure)' * claim.is_against_pure}: {claim.kind} {claim.fact}: {where}"
                )
    print_table(promises)
    print_table(details)
    for title, counter in (("By kind", kinds), ("By verdict", verdicts), ("`pure`, excused by", excuses)):
        print(f"{title}: {', '.join(f'{name} {count}' for name, count in counter.most_common())}")
    return 1 if verdicts[CONTRADICTED] else 0


if __name__ == "__main__":
    sys.exit(main())
