"""Chooses a project's own tests for the files that changed, and runs them."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from fixing.subjects import Subject

_STARTUP = Path(__file__).parent / "startup"
# Without settings of its own, pytest would take those of the checkout around the tree.
_PYTEST_OPTIONS = (
    "-q",
    "-c",
    os.devnull,
    "--rootdir=.",
    "-pno:cacheprovider",
    "-m",
    "not slow and not tooslow",
)
_DJANGO_RESULT = re.compile(
    r"^\w+ \(([\w.]+)\)(?:\n[^\n]*?)?? \.\.\. (ok|skipped|expected failure|FAIL|ERROR)", re.M
)
_DJANGO_FAILURE = re.compile(r"^(?:FAIL|ERROR): \w+ \(([\w.]+)\)", re.M)


@dataclass(frozen=True)
class Results:
    # `passed`, `failed` or `skipped`, for each test.
    outcomes: dict[str, str]
    # For each file, the qualified names of the functions that started.
    started: dict[str, set[str]]

    def has_run(self, file: str, function: str) -> bool:
        return any(function.endswith(f".{name}") for name in self.started.get(file, ()))


def tests_for(subject: Subject, tree: Path, changed: list[str]) -> list[str]:
    """For each file, the tests that bear its name, or else the one most concerned with its module."""
    suites: dict[str, str] = {}
    for file in sorted(tree.glob("test/test_*/**/*.py" if subject.runner == "regrtest" else "**/test*.py")):
        _add(subject, suites, tree, file)
    for file in sorted(tree.glob("test/test_*.py")) if subject.runner == "regrtest" else ():
        _add(subject, suites, tree, file)
    chosen: set[str] = set()
    for name in changed:
        parts = Path(name).relative_to(subject.import_root).with_suffix("").parts
        parts = parts[:-1] if parts[-1] == "__init__" else parts
        namesakes = {
            "regrtest": [f"test_{parts[0].lstrip('_').removeprefix('py')}", f"test_{parts[0]}"],
            "django": [parts[-1], f"{parts[-2]}_tests" if len(parts) > 1 else ""],
            "pytest": [
                f"{folder}/test_{parts[-1].lstrip('_')}.py"
                for folder in (Path(name).parent / "tests", "tests")
            ],
        }[subject.runner]
        if found := [one for one in namesakes if one in suites]:
            chosen.update(found)
            continue
        for depth in range(len(parts), 0, -1):
            module = re.compile(rf"(?:from|import) {re.escape('.'.join(parts[:depth]))}\b")
            counts = {one: len(module.findall(text)) / (len(text) + 1) for one, text in suites.items()}
            if ranked := sorted((one for one in counts if counts[one]), key=lambda one: -counts[one]):
                chosen.add(ranked[0])
                break
    return sorted(chosen.difference(subject.slow))


def _add(subject: Subject, suites: dict[str, str], tree: Path, file: Path) -> None:
    path = file.relative_to(tree)
    if subject.runner == "regrtest" or path.parts[0] == "tests" or "tests" in path.parts:
        name = str(path) if subject.runner == "pytest" else path.parts[1].removesuffix(".py")
        if not re.search(subject.networked, name) and (subject.runner != "django" or len(path.parts) > 2):
            suites[name] = suites.get(name, "") + file.read_text(encoding="utf-8", errors="replace")


def run_tests(subject: Subject, python: Path, tree: Path, tests: list[str]) -> Results:
    with tempfile.TemporaryDirectory() as scratch:
        report, log = Path(scratch, "report.xml"), Path(scratch, "started")
        arguments = {
            "pytest": ["-m", "pytest", *_PYTEST_OPTIONS],
            "regrtest": ["-X", "frozen_modules=off", "-m", "test", "--timeout", "200"],
            "django": ["tests/runtests.py", "--parallel", "1", "-v", "2"],
        }[subject.runner]
        arguments += [] if subject.runner == "django" else ["--junit-xml", str(report)]
        variables = {
            "PYTHONPATH": os.pathsep.join([str(_STARTUP), str((tree / subject.import_root).resolve())]),
            "PYTHONPYCACHEPREFIX": str(tree.parent.parent / ".bytecode"),
            "PYTHONHASHSEED": "0",
            "FIXED_TREE": str(tree.resolve()),
            "STARTED_FUNCTIONS": str(log),
        }
        inherited = {name: text for name, text in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        done = subprocess.run(
            [python, *arguments, *tests],
            cwd=scratch if subject.runner == "regrtest" else tree,
            env=inherited | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        tree.with_suffix(".log").write_text(done.stdout)
        outcomes = _from_django(done.stdout) if subject.runner == "django" else _from_junit(report)
        started: dict[str, set[str]] = {}
        for line in log.read_text(errors="replace").splitlines():
            file, _, name = line.partition(" ")
            started.setdefault(file, set()).add(name.replace(".<locals>", ""))
    if "passed" not in outcomes.values() or not started:
        raise SystemExit(
            f"{subject.name}: no test passed on the code in {tree}; see {tree.with_suffix('.log')}"
        )
    return Results(outcomes, started)


def _from_junit(report: Path) -> dict[str, str]:
    outcomes = {}
    for case in ElementTree.parse(report).iter("testcase") if report.exists() else ():
        tags = {child.tag for child in case}
        outcome = "failed" if tags & {"failure", "error"} else "skipped" if "skipped" in tags else "passed"
        outcomes[f"{case.get('classname', '')}:{case.get('name')}"] = outcome
    return outcomes


def _from_django(output: str) -> dict[str, str]:
    outcomes = {
        name: "skipped" if said == "skipped" else "passed" for name, said in _DJANGO_RESULT.findall(output)
    }
    return outcomes | dict.fromkeys(_DJANGO_FAILURE.findall(output), "failed")
