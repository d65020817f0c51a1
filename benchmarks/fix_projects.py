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
import tempfile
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


def fix(subject: Subject, python: Path, jobs: int, parts: int, first: int | None, resume: bool) -> None:
    home = FIXED / subject.name
    before, after = home / "before", home / "after"
    if not (resume and after.exists()):
        shutil.rmtree(home, ignore_errors=True)
        shutil.copytree(subject.copy(python, before), after)
    records = [home / f"part-{number + 1}-of-{parts}.json" for number in range(parts)][:first]
    for record, files in zip(records, subject.parts(before, parts)[:first], strict=True):
        if not record.exists():
            record.write_text(json.dumps(_fix_part(subject, before, after, files, jobs)))
    done = [json.loads(record.read_text()) for record in records]
    counts = {
        key: sum((Counter(one[key]) for one in done), Counter()) for key in ("findings", "applied", "ruff")
    }
    counts |= {key: [item for one in done for item in one[key]] for key in ("functions", "warnings")}
    (home / "counts.json").write_text(
        json.dumps(counts | {"lines": sum(one["lines"] for one in done), "parts": parts})
    )
    (home / "safe.diff").write_text("".join(one["diff"] for one in done))
    (home / "findings.txt").write_text("".join(one["listed"] for one in done))
    print(f"{subject.name}: {counts['applied'].total()} fixes", *counts["warnings"], sep="\n", flush=True)


def _fix_part(subject: Subject, before: Path, after: Path, files: list[Path], jobs: int) -> dict[str, object]:
    """Analyses the files as a project of their own, and writes the fixed ones to `after`."""
    with tempfile.TemporaryDirectory() as scratch:
        root = subject.copy_part(before, files, Path(scratch).resolve())
        analysis = api.analyse(root, api.Options(select=RULES, cache_dir=FIXED / ".cache", jobs=jobs))
        findings, fixed = analysis.findings(), analysis.fix()
        changes = {str(change.path.relative_to(root)): change for change in fixed.changes}
        for name, change in changes.items():
            (after / name).write_bytes(change.after.data)
        return {
            "lines": sum((analysis.text(path) or "").count("\n") for path in analysis.files),
            "findings": Counter(f"{one.rule}:{one.fix or 'none'}" for one in findings),
            "applied": Counter(one.rule for change in fixed.changes for one in change.fixed),
            "functions": sorted({(name, one.function) for name in changes for one in changes[name].fixed}),
            "warnings": fixed.warnings,
            "ruff": _ruff(analysis.files),
            "diff": b"".join(change.diff(name) for name, change in changes.items()).decode(errors="replace"),
            "listed": "".join(
                f"{one.path.relative_to(root)}:{one.line}: {one.rule}:{one.fix}: {one.message}\n"
                for one in findings
            ),
        }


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
        *result["differences"][:10],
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
    parser.add_argument("--parts", type=int, default=1, help="fix in this many parts, each analysed alone")
    parser.add_argument("--first", type=int, help="fix only this many of the parts")
    parser.add_argument("--resume", action="store_true", help="keep the parts that an earlier run finished")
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
            fix(subject, options.python, options.jobs, options.parts, options.first, options.resume)
        if options.step in (None, "test"):
            are_same &= test(subject, options.python)
    if options.step in (None, "table"):
        table(subjects)
    return 0 if are_same else 1


if __name__ == "__main__":
    sys.exit(main())
