"""How many of the default rules' findings on real projects are true. `docs/precision.md` has the method.

python benchmarks/findings.py run [NAME...]   checks the projects, and keeps their findings
python benchmarks/findings.py sample [RULE...]   prints the drawn findings that have no label yet
python benchmarks/findings.py table   prints the table; exits 1 if a label is missing or a rule falls short
"""

from __future__ import annotations

import argparse
import csv
import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from projects import DOWNLOADS, PROJECTS, download, package

from effectlint.rules.registry import RULES

KINDS = {
    "web": ("flask", "werkzeug", "jinja2", "requests", "jupyterhub"),
    "async": ("aiohttp", "httpx", "sanic", "tornado", "crawl4ai", "pyautogen", "discord.py"),
    "network and jobs": ("celery", "locust", "scrapy"),
    "data and text": ("nltk", "seaborn", "docutils", "openpyxl", "pdfminer.six"),
    "command line": ("beets", "click", "httpie", "mkdocs", "pelican", "pgcli", "rich"),
}
NAMES = [name for names in KINDS.values() for name in names]
SEED = 2
SAMPLE_SIZE = 30
LEAST_PRECISION = 0.9
LABELS = Path(__file__).with_name("findings-labels.csv")
RESULTS = DOWNLOADS / "findings"

Key = tuple[str, str, str, int]


@dataclass(frozen=True)
class Finding:
    rule: str
    project: str
    path: str
    line: int
    message: str
    because: tuple[str, ...]

    @property
    def key(self) -> Key:
        return self.rule, self.project, self.path, self.line


def run(name: str) -> int:
    """Checks a copy of the project, so that no settings or ignore files of this repository apply."""
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(package(name), Path(scratch, PROJECTS[name].package))
        command = [sys.executable, "-m", "effectlint", "check", "--format=json", "--no-cache", "--jobs=1"]
        done = subprocess.run([*command, "--exit-zero"], cwd=scratch, stdout=subprocess.PIPE, check=True)
    RESULTS.mkdir(exist_ok=True)
    _result(name).write_bytes(done.stdout)
    return len(json.loads(done.stdout)["findings"])


def _result(name: str) -> Path:
    return RESULTS / f"{name}-{PROJECTS[name].version}.json"


def load() -> dict[str, list[Finding]]:
    """Each rule's findings, one to a line of source."""
    if missing := [name for name in NAMES if not _result(name).exists()]:
        sys.exit(f"no findings yet for {', '.join(missing)}: use `run` first")
    found: dict[Key, Finding] = {}
    for name in NAMES:
        for one in json.loads(_result(name).read_bytes())["findings"]:
            because = tuple(f"{step['path']}:{step['line']}: {step['message']}" for step in one["because"])
            finding = Finding(one["rule"], name, one["path"], one["line"], one["message"], because)
            found.setdefault(finding.key, finding)
    by_rule = defaultdict(list)
    for finding in found.values():
        by_rule[finding.rule].append(finding)
    return by_rule


def draw(findings: list[Finding], seed: int) -> list[Finding]:
    """A finding's rank depends on itself alone, so most labels outlive a change to the rules."""
    ranked = sorted(findings, key=lambda one: hashlib.sha256(repr((seed, *one.key)).encode()).digest())
    return sorted(ranked[:SAMPLE_SIZE], key=lambda one: one.key)


def labels() -> dict[Key, bool]:
    with LABELS.open(newline="", encoding="utf-8") as file:
        return {
            (row["rule"], row["project"], row["path"], int(row["line"])): {"true": True, "false": False}[
                row["label"]
            ]
            for row in csv.DictReader(file)
        }


def print_sample(rules: list[str], seed: int, context: int) -> None:
    known = labels()
    for rule, findings in load().items():
        for one in draw(findings, seed) if not rules or rule in rules else ():
            if one.key in known:
                continue
            print(",".join(map(str, one.key)), one.message, *one.because, sep="\n  ")
            lines = (download(one.project) / one.path).read_text("utf-8", "replace").split("\n")
            for number in range(max(1, one.line - context), min(len(lines), one.line + context) + 1):
                print(f"{'>' if number == one.line else ' '}{number:5} {lines[number - 1]}")


def print_table(seed: int) -> bool:
    """Whether each drawn finding has a label, and each rule is precise enough."""
    known, by_rule, passed = labels(), load(), True
    print("| Rule | Findings | Projects | Drawn | True | Precision |\n|---|--:|--:|--:|--:|--:|")
    for rule in (name for name, is_default in RULES.items() if is_default and by_rule[name]):
        findings = by_rule[rule]
        verdicts = [known.get(one.key) for one in draw(findings, seed)]
        precision = verdicts.count(True) / len(verdicts)
        shown = f"{verdicts.count(None)} unlabelled" if None in verdicts else f"{precision:.0%}"
        projects = len({one.project for one in findings})
        cells = (f"`{rule}`", len(findings), projects, len(verdicts), verdicts.count(True), shown)
        print(f"| {' | '.join(map(str, cells))} |")
        passed &= None not in verdicts and precision >= LEAST_PRECISION
    silent = [f"`{name}`" for name, is_default in RULES.items() if is_default and not by_rule[name]]
    print(f"\nNo findings: {', '.join(silent) or 'none'}")
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("command", choices=("run", "sample", "table"))
    parser.add_argument("names", nargs="*", help="projects for `run`, rules for `sample`; default: all")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--context", type=int, default=8, help="lines of source around a finding")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES if options.command == "run" else RULES):
        parser.error(f"not known: {', '.join(sorted(unknown))}")
    if options.command == "run":
        for name in options.names or NAMES:
            print(f"{name}: {run(name)} findings", flush=True)
    elif options.command == "sample":
        print_sample(options.names, options.seed, options.context)
    elif not print_table(options.seed):
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
