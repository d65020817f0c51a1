"""Checks that nothing which `equiv` proves behaves differently: fuzzed programs against small mutations.

python -m benchmarks.equiv_fuzz [--pairs N] [--first-seed N]
"""

import argparse
import difflib
import math
import sys
import time
from collections import Counter

from tests.equiv.fuzzing import trials

BATCH = 10
MUTANTS = 5


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pairs", type=int, default=5000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=math.inf, help="stop early, after about this long")
    options = parser.parse_args()
    deadline = time.monotonic() + options.seconds
    outcomes, proved, faults = Counter(), Counter(), 0
    end = options.first_seed + options.pairs // MUTANTS
    for start in range(options.first_seed, end, BATCH):
        if time.monotonic() > deadline:
            print(f"stopped before seed {start}")
            break
        for trial in trials(range(start, min(start + BATCH, end)), MUTANTS):
            outcomes[trial.outcome] += 1
            proved[trial.mutation] += trial.outcome == "proved"
            if trial.fault:
                faults += 1
                print(f"seed {trial.seed}, {trial.mutation}: proved, but {trial.fault}")
                print(*difflib.unified_diff(*trial.texts(), lineterm="", n=4), sep="\n", flush=True)
    print(f"{outcomes.total()} pairs in {time.process_time():.0f} s: {dict(outcomes.most_common())}")
    print(f"proved, by mutation: {dict(proved.most_common())}")
    print(f"proved and behaving differently: {faults}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
