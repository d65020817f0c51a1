"""What came of one fuzzed program."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Result:
    # The text of each file that a fix changed, by its path.
    fixed: dict[str, str] = field(default_factory=dict)
    # The rule of each fix that was applied.
    rules: list[str] = field(default_factory=list)
    claims: Counter = field(default_factory=Counter)
    # Each has a kind (`behaviour`, `crash`, `refused`, `invalid`, or that of a claim) and an account.
    failures: list[tuple[str, str]] = field(default_factory=list)
