"""The names of the rules, and the rules behind them.

The rule `dead-store` is the value `RULE` of the module `effectlint.rules.dead_store`. A new rule needs
that file and its name below. The names alone import nothing, which keeps a cached run short.
"""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from effectlint.rules.base import Rule

SYNTAX_ERROR = "syntax-error"
UNUSED_IGNORE = "unused-ignore"

# Each rule, and whether it is on by default.
RULES = {
    "dead-computation": True,
    "dead-store": True,
    "duplicate-computation": True,
    "unreachable": True,
    "loop-invariant": True,
    "lambda-hoist": True,
    "late-guard": True,
    "eager-consumer": True,
    "identical-branches": True,
    "discarded-result": True,
    "effect-in-assert": True,
    "impure-cache": True,
    "frozen-default": True,
    "blocking-in-async": True,
    "mutated-while-iterating": True,
    "aliased-arguments": True,
    "unordered-result": False,
    "maybe-empty": False,
    "dead-handler": False,
    "import-time-effect": False,
    "contract-violation": True,
    "unverified-contract": True,
    "forbidden-effect": True,
    "unhandled-effect": True,
    "layer-violation": True,
    UNUSED_IGNORE: True,
    SYNTAX_ERROR: True,
}


def load_rules(names: Iterable[str] = RULES) -> dict[str, Rule]:
    """The named rules, in the order of `RULES`."""
    wanted = set(names)
    modules = {name: f"effectlint.rules.{name.replace('-', '_')}" for name in RULES if name in wanted}
    return {name: import_module(module).RULE for name, module in modules.items()}
