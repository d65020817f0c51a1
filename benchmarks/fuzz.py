"""Fixes fuzzed programs, and compares their runs before and after. `docs/fuzzing.md` has the method.

python -m benchmarks.fuzz [--programs N] [--first SEED] [--seconds S] [--log FILE]
python -m benchmarks.fuzz --reduce SEED
"""

import argparse
import difflib
import json
import sys
import time
from collections import Counter
from pathlib import Path

from tests.fuzz.campaign import FIXING_RULES, examine
from tests.fuzz.generator import program
from tests.fuzz.reduction import reduce

BATCH = 400


def run(seeds, log, seconds):
    """A record for each seed that is done. Those in the log are not run again."""
    lines = log.read_text().splitlines() if log and log.exists() else []
    records = {record["seed"]: record for record in map(json.loads, lines) if record["seed"] in seeds}
    waiting, started = [seed for seed in seeds if seed not in records], time.monotonic()
    while waiting and time.monotonic() - started < seconds:
        programs, waiting = [program(seed) for seed in waiting[:BATCH]], waiting[BATCH:]
        batch = [_record(made, result) for made, result in zip(programs, examine(programs), strict=True)]
        records |= {record["seed"]: record for record in batch}
        if log:
            with log.open("a") as file:
                file.writelines(json.dumps(record) + "\n" for record in batch)
        print(f"{len(records)} of {len(seeds)}", file=sys.stderr)
    return list(records.values())


def _record(made, result):
    return {
        "seed": made.seed,
        "typed": made.typed,
        "lines": made.source.count("\n"),
        "rules": result.rules,
        "claims": result.claims,
        "failures": sorted({kind for kind, _ in result.failures}),
    }


def report(records):
    """Prints the figures. Returns whether half the programs changed, by every rule, and none failed."""
    changed = [record for record in records if record["rules"]]
    print(f"{len(records)} programs, {sum(record['lines'] for record in records)} lines")
    print(f"{len(changed)} changed by a fix ({len(changed) / len(records):.1%})")
    for typed, name in ((1, "typed"), (0.5, "half typed"), (0, "untyped")):
        among = [record for record in records if record["typed"] == typed]
        print(f"  {name}: {sum(bool(record['rules']) for record in among)} of {len(among)}")
    fixes = Counter(rule for record in changed for rule in record["rules"])
    for rule in FIXING_RULES:
        print(f"{rule}: {fixes[rule]} fixes in {sum(rule in record['rules'] for record in changed)} programs")
    claims = sum((Counter(record["claims"]) for record in records), Counter())
    print("claims tested:", ", ".join(f"{kind} {count}" for kind, count in claims.items()))
    failed = [record for record in records if record["failures"]]
    print(f"{len(failed)} failed")
    for record in failed:
        print(f"  seed {record['seed']}: {', '.join(record['failures'])} ({', '.join(record['rules'])})")
    return not failed and 2 * len(changed) >= len(records) and all(fixes[rule] for rule in FIXING_RULES)


def explain(seed):
    """Prints the smallest failing form of a program. Returns whether it passes."""
    made = program(seed)
    failures = examine([made])[0].failures
    if not failures:
        print(f"seed {seed} passes")
        return True
    kind = failures[0][0]
    small, result = reduce(made, kind)
    lines = difflib.ndiff(small.source.splitlines(), (result.fixed or small.source).splitlines())
    print(f"seed {seed}: {kind} ({', '.join(result.rules)})", *(x for x in lines if x[0] != "?"), sep="\n")
    print(next(account for found, account in result.failures if found == kind))
    return False


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--programs", type=int, default=20_000, help="how many (default: %(default)s)")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seconds", type=float, default=float("inf"), help="start no batch after this time")
    parser.add_argument("--log", type=Path, help="keeps the results, so that a later run goes on from them")
    parser.add_argument("--reduce", type=int, nargs="+", metavar="SEED", help="shrink these failing programs")
    options = parser.parse_args()
    if options.reduce:
        return 0 if all([explain(seed) for seed in options.reduce]) else 1  # noqa: C419 (each one prints)
    if options.programs < 1 or options.seconds <= 0:
        parser.error("--programs and --seconds must be positive")
    seeds = range(options.first, options.first + options.programs)
    records = run(seeds, options.log, options.seconds)
    return 0 if records and report(records) and len(records) == len(seeds) else 1


if __name__ == "__main__":
    sys.exit(main())
