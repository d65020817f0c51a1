"""Fixes fuzzed programs, and compares their runs before and after. `docs/fuzzing.md` has the method.

python -m benchmarks.fuzz [--programs N] [--first SEED] [--only KIND] [--jobs N] [--seconds S] [--log FILE]
python -m benchmarks.fuzz --reduce SEED
"""

import argparse
import difflib
import json
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, islice
from pathlib import Path

from tests.fuzz.campaign import examine, generate, is_project
from tests.fuzz.projects.generator import Project
from tests.fuzz.reduction import reduce
from tests.fuzz.shapes import FIXING_RULES

BATCH = 400
_TYPED = {1: "typed", 0.5: "half typed", 0: "untyped"}


def run(seeds, log, seconds, jobs):
    """A record for each seed that is done. Those in the log are not run again."""
    lines, wanted = log.read_text().splitlines() if log and log.exists() else [], set(seeds)
    records = {record["seed"]: record for record in map(json.loads, lines) if record["seed"] in wanted}
    waiting = [seed for seed in seeds if seed not in records]
    batches = [waiting[start : start + BATCH] for start in range(0, len(waiting), BATCH)]
    with ProcessPoolExecutor(jobs) as pool:
        for batch in (pool.map if jobs > 1 else map)(partial(_records, time.time() + seconds), batches):
            records |= {record["seed"]: record for record in batch}
            if log:
                with log.open("a") as file:
                    file.writelines(json.dumps(record) + "\n" for record in batch)
            if batch:
                print(f"{len(records)} of {len(seeds)}", file=sys.stderr)
    return list(records.values())


def _records(deadline, seeds):
    programs = [generate(seed) for seed in seeds] if time.time() < deadline else []
    return [
        {
            "seed": made.seed,
            "group": _group(made),
            "pieces": made.pieces if isinstance(made, Project) else (),
            "lines": sum(source.count("\n") for source in made.files.values()),
            "rules": result.rules,
            "claims": result.claims,
            "failures": sorted({kind for kind, _ in result.failures}),
        }
        for made, result in zip(programs, examine(programs), strict=True)
    ]


def _group(made):
    if isinstance(made, Project):
        return f"project, {'control' if made.is_control else made.scene}"
    return f"module, {_TYPED[made.typed]}"


def report(records):
    """Prints the figures. Returns whether none failed, and not for want of fixes."""
    print(f"{len(records)} programs, {sum(record['lines'] for record in records)} lines")
    for group in sorted({record["group"] for record in records}):
        among = [record for record in records if record["group"] == group]
        changed, failed = (sum(bool(record[key]) for record in among) for key in ("rules", "failures"))
        print(f"  {group}: {len(among)}, {changed} changed ({changed / len(among):.1%}), {failed} failed")
    fixes = Counter(rule for record in records for rule in record["rules"])
    for rule in FIXING_RULES:
        print(f"{rule}: {fixes[rule]} fixes in {sum(rule in record['rules'] for record in records)} programs")
    print("claims tested:", _listed(sum((Counter(record["claims"]) for record in records), Counter())))
    failed = [record for record in records if record["failures"]]
    print(f"{len(failed)} failed", _listed(Counter(kind for record in failed for kind in record["failures"])))
    for record in failed:
        causes = ", ".join([*dict.fromkeys(record["rules"]), *record["pieces"]])
        print(f"  seed {record['seed']}: {', '.join(record['failures'])} ({causes})")
    # The other projects are written so that the fix is wrong.
    fixable = [each for each in records if each["group"].startswith(("module", "project, control"))]
    is_bold = 2 * sum(bool(record["rules"]) for record in fixable) >= len(fixable)
    return not failed and is_bold and all(fixes[rule] for rule in FIXING_RULES)


def _listed(counts):
    return ", ".join(f"{kind} {number}" for kind, number in counts.items())


def explain(seed):
    """Prints the smallest failing form of a program. Returns whether it passes."""
    made = generate(seed)
    failures = examine([made])[0].failures
    if not failures:
        print(f"seed {seed} passes")
        return True
    kind = failures[0][0]
    small, result = reduce(made, kind)
    print(f"seed {seed}: {kind} ({', '.join(result.rules)})")
    for path, source in small.files.items():
        lines = difflib.ndiff(source.splitlines(), result.fixed.get(path, source).splitlines())
        if source.strip():
            print(f"# {path}", *(line for line in lines if line[0] != "?"), sep="\n")
    print(next(account for found, account in result.failures if found == kind))
    return False


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--programs", type=int, default=20_000, help="how many (default: %(default)s)")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", choices=("modules", "projects"), help="even seeds, or odd ones")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes (default: %(default)s)")
    parser.add_argument("--seconds", type=float, default=float("inf"), help="start no batch after this time")
    parser.add_argument("--log", type=Path, help="keeps the results, so that a later run goes on from them")
    parser.add_argument("--reduce", type=int, nargs="+", metavar="SEED", help="shrink these failing programs")
    options = parser.parse_args()
    if options.reduce:
        return 0 if all([explain(seed) for seed in options.reduce]) else 1  # noqa: C419 (each one prints)
    if options.programs < 1 or options.jobs < 1 or options.seconds <= 0:
        parser.error("--programs, --jobs and --seconds must be positive")
    kinds = {"modules": {False}, "projects": {True}, None: {False, True}}[options.only]
    seeds = list(
        islice((seed for seed in count(options.first) if is_project(seed) in kinds), options.programs)
    )
    records = run(seeds, options.log, options.seconds, options.jobs)
    return 0 if records and report(records) and len(records) == len(seeds) else 1


if __name__ == "__main__":
    sys.exit(main())
