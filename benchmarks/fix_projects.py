"""Fixes copies of real projects, and runs their own tests for what changed, before and after.

The trees stay in `downloads/fixed/PROJECT/{before,after}`, beside `safe.diff`, the findings and the counts.
The work is in steps, so that each can be run alone: `fix`, `test`, `table`.
"""

from __future__ import annotations

import argparse
import json
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

from fixing.subjects import SUBJECTS, Subject, interpreter
from fixing.suites import run_tests, tests_for
from projects import DOWNLOADS

from effectlint import api

FIXED = DOWNLOADS / "fixed"
RULES = (
    *("dead-computation", "dead-store", "unreachable", "identical-branches", "duplicate-computation"),
    *("loop-invariant", "lambda-hoist", "late-guard", "eager-consumer"),
)
RUFF_RULES = ("F841", "C419", "RUF015")


def fix(subject: Subject, python: Path, jobs: int) -> None:
    home = FIXED / subject.name
    shutil.rmtree(home, ignore_errors=True)
    before = subject.copy(python, home / "before")
    code = before / subject.package
    # The tests are the judge, so they are neither fixed nor shown to the analysis.
    (before / "pyproject.toml").touch()
    settings = (before / "pyproject.toml").read_bytes()
    (before / "pyproject.toml").write_text(f"[tool.effectlint]\nexclude = {json.dumps(subject.excluded)}\n")
    try:
        analysis = api.analyse(code, api.Options(select=RULES, cache_dir=FIXED / ".cache", jobs=jobs))
        findings = analysis.findings()
        listed = (f"{f.path.relative_to(before)}:{f.line}: {f.rule}:{f.fix}: {f.message}\n" for f in findings)
        (home / "findings.txt").write_text("".join(listed))
        fixed = analysis.fix()
    finally:
        (before / "pyproject.toml").write_bytes(settings)
    shutil.copytree(before, home / "after", symlinks=True)
    for change in fixed.changes:
        (home / "after" / change.path.relative_to(before)).write_bytes(change.after.data)
    (home / "safe.diff").write_bytes(b"".join(c.diff(str(c.path.relative_to(before))) for c in fixed.changes))
    applied = [(str(one.path.relative_to(before)), one) for change in fixed.changes for one in change.fixed]
    counts = {
        "lines": sum((analysis.text(path) or "").count("\n") for path in analysis.files),
        "findings": Counter(f"{one.rule}:{one.fix or 'none'}" for one in findings),
        "applied": Counter(one.rule for _, one in applied),
        "functions": sorted({(name, one.function) for name, one in applied}),
        "warnings": fixed.warnings,
        "ruff": _ruff(analysis.files),
    }
    (home / "counts.json").write_text(json.dumps(counts, indent=1))
    print(f"{subject.name}: {len(applied)} fixes in {len(fixed.changes)} files", *fixed.warnings, sep="\n")


def _ruff(files: list[Path]) -> Counter[str]:
    """On the same files, with its default settings."""
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--exit-zero"]
    command += ["--target-version", "py313", "--select", ",".join(RUFF_RULES), "--output-format", "json"]
    found = json.loads(subprocess.run([*command, *files], capture_output=True, check=True).stdout)
    kinds = ((one["code"], (one["fix"] or {}).get("applicability")) for one in found)
    return Counter(f"{code}:{fix if fix in ('safe', 'unsafe') else 'none'}" for code, fix in kinds)


def test(subject: Subject, python: Path) -> bool:
    """Whether the tests give the same results on both trees."""
    home = FIXED / subject.name
    functions = json.loads((home / "counts.json").read_text())["functions"]
    tests = tests_for(subject, home / "before", sorted({name for name, _ in functions}))
    result = {"tests": 0, "failures": 0, "functions run": 0, "differences": [], "selected": tests}
    if tests:
        runner = interpreter(python, subject, FIXED / ".environments")
        before, after = (run_tests(subject, runner, home / side, tests) for side in ("before", "after"))
        names = before.outcomes.keys() | after.outcomes.keys()
        result |= {
            "tests": sum(one != "skipped" for one in after.outcomes.values()),
            "failures": sum(one == "failed" for one in before.outcomes.values()),
            "functions run": sum(after.has_run(name, function) for name, function in functions),
            "differences": sorted(
                one for one in names if before.outcomes.get(one) != after.outcomes.get(one)
            ),
        }
    (home / "tests.json").write_text(json.dumps(result, indent=1))
    print(
        f"{subject.name}: {result['tests']} tests, {len(result['differences'])} differ",
        *result["differences"],
    )
    return not result["differences"]


def table(subjects: list[Subject]) -> None:
    found, applied, ruff = Counter(), Counter(), Counter()
    print(
        "| Project | Lines | Fixes | Functions changed | of them run | Tests | failing before | differing |"
    )
    print("|---|" + "--:|" * 7)
    for subject in subjects:
        counts, tests = (
            json.loads((FIXED / subject.name / f"{one}.json").read_text()) for one in ("counts", "tests")
        )
        found.update(counts["findings"])
        applied.update(counts["applied"])
        ruff.update(counts["ruff"])
        cells = [counts["lines"], sum(counts["applied"].values()), len(counts["functions"])]
        cells += [tests["functions run"], tests["tests"], tests["failures"], len(tests["differences"])]
        print(f"| {subject.name} | " + " | ".join(f"{cell:,}" for cell in cells) + " |")
    print("\n| Rule | Safe fix | Unsafe fix | No fix | Applied by `--fix` |\n|---|--:|--:|--:|--:|")
    for rule in (*RULES, *RUFF_RULES):
        cells = [(found + ruff)[f"{rule}:{kind}"] for kind in ("safe", "unsafe", "none")]
        name, total = (f"`{rule}`", applied[rule]) if rule in RULES else (f"ruff's {rule}", "")
        print(f"| {name} | " + " | ".join(map(str, [*cells, total])) + " |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(SUBJECTS)}")
    parser.add_argument("--step", choices=("fix", "test", "table"), help="only this step")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument(
        "--python",
        type=Path,
        default=Path(sys.executable),
        help="runs the tests, and gives its Lib/ and Lib/test as the project `cpython`; 3.12 or later",
    )
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in SUBJECTS]:
        parser.error(f"no such project: {', '.join(unknown)}")
    if subprocess.run([options.python, "-c", "import sys; sys.exit(sys.version_info < (3, 12))"]).returncode:
        parser.error(f"{options.python} is older than 3.12: name a newer one with --python")
    subjects = [SUBJECTS[name] for name in options.names or SUBJECTS]
    are_same = True
    for subject in subjects:
        if options.step in (None, "fix"):
            fix(subject, options.python, options.jobs)
        if options.step in (None, "test"):
            are_same &= test(subject, options.python)
    if options.step in (None, "table"):
        table(subjects)
    return 0 if are_same else 1


if __name__ == "__main__":
    sys.exit(main())
