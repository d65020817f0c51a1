"""Lets the rules that check one file share what they work out about its functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir

T = TypeVar("T")
_ATTRIBUTE = "_rule_memo"


def per_function(facts: Facts, function: ir.Function, make: Callable[[Facts, ir.Function], T]) -> T:
    """`make(facts, function)`, made once. It is kept on the facts, until `forget`."""
    made: dict[object, Any] = vars(facts).setdefault(_ATTRIBUTE, {})
    key = (make, function)
    if key not in made:
        made[key] = make(facts, function)
    result: T = made[key]
    return result


def forget(facts: Facts) -> None:
    vars(facts).pop(_ATTRIBUTE, None)
