"""Purifies fuzzed functions until enough are accepted, and runs each before and after."""

from __future__ import annotations

import argparse
import re
import sys
import traceback
from collections import Counter
from itertools import count
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.fuzz.runner import Endless
from tests.purify.trial import Outcome, trial


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accepted", type=int, default=2000, help="how many to accept; default: 2000")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    kinds: Counter[str] = Counter()
    reasons: Counter[str] = Counter()
    for seed in count(arguments.first_seed):
        if kinds.total() - kinds["refused"] >= arguments.accepted:
            break
        try:
            outcome = trial(seed)
        except (Exception, Endless):
            outcome = Outcome("crashed", traceback.format_exc())
        kinds[outcome.kind] += 1
        if outcome.kind == "refused":
            reasons[re.sub(r"`[^`]*`|^\w+Error", "_", outcome.detail)] += 1
        elif outcome.kind != "same":
            print(f"seed {seed}: {outcome.kind}\n{outcome.detail}\n", flush=True)
    for reason, number in reasons.most_common():
        print(f"{number:6} refused: {reason}")
    print(f"{kinds.total()} functions: " + ", ".join(f"{number} {kind}" for kind, number in kinds.items()))
    return int(bool(kinds.keys() - {"same", "refused"}))


if __name__ == "__main__":
    sys.exit(main())
