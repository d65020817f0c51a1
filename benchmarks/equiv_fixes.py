"""Proves the functions that `--fix` changed in real projects equal to their originals.

It reads the trees that `fix_projects.py --step fix` leaves in `downloads/fixed/PROJECT/{before,after}`.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from fixing.subjects import SUBJECTS
from projects import DOWNLOADS

from effectlint import api
from effectlint.deep import run_deep
from effectlint.equiv.prove import prove
from effectlint.report.equivalence import write_verdict

FIXED = DOWNLOADS / "fixed"


def outermost(unit):
    """A fix in an inner function counts for the function around it."""
    functions = [one for one in unit.module.functions if one.kind == "def" and one.parent.kind == "module"]
    return [(one, unit.source.text[one.start : one.end]) for one in functions]


def verdicts(subject):
    home = FIXED / subject.name
    counts = json.loads((home / "counts.json").read_text())
    changed = {Path(name) for name, _ in counts["functions"]}
    for files in subject.parts(home / "before", counts["parts"]):
        with tempfile.TemporaryDirectory() as folder:
            root = subject.copy_part(home / "before", files, Path(folder).resolve())
            fixed = {root / name: (home / "after" / name).read_bytes() for name in files if name in changed}
            yield from _verdicts_of_part(root, fixed)


def _verdicts_of_part(code, fixed):
    """The second analysis is of the same tree, with the fixed files laid over it."""
    options = api.Options(cache_dir=FIXED / ".cache", jobs=1)
    analyses = [api.analyse(code, options, overlays=files) for files in ({}, fixed)]
    for path in fixed:
        old, new = (one.program(path).facts for one in analyses)
        for (first, text), (second, fixed_text) in zip(
            *(outermost(one.unit(path)) for one in analyses), strict=True
        ):
            if text != fixed_text:
                start = time.process_time()
                verdict = run_deep(lambda sides=(old, first, new, second): prove(*sides))
                yield code, old.name_of(first), verdict, time.process_time() - start


def measure(subject):
    outcomes, slowest = Counter(), 0.0
    for root, function, verdict, seconds in verdicts(subject):
        outcomes[verdict.outcome] += 1
        slowest = max(slowest, seconds)
        if not verdict.proved:
            write_verdict(verdict, (function, function), format="full", stream=sys.stdout, cwd=root)
    print(f"{subject.name}: {outcomes['proved']} of {outcomes.total()} proved, slowest in {slowest:.1f} s")
    return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(SUBJECTS)}")
    names = parser.parse_args().names or list(SUBJECTS)
    if missing := [name for name in names if not (FIXED / name / "counts.json").exists()]:
        parser.error(f"run `fix_projects.py --step fix` first, for {', '.join(missing)}")
    total = sum((measure(SUBJECTS[name]) for name in names), Counter())
    print(f"all: {total['proved']} of {total.total()} proved; {dict(total)}")
    return 0 if total["proved"] >= 0.9 * total.total() else 1


if __name__ == "__main__":
    sys.exit(main())
