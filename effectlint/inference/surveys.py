"""Questions about the whole project that rules have."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

if TYPE_CHECKING:
    from effectlint.inference.facts import Facts

P = ParamSpec("P")
T = TypeVar("T")
SURVEYS: dict[str, Callable[..., Any]] = {}


def survey(answer: Callable[Concatenate[Facts, P], T]) -> Callable[Concatenate[Facts, P], T]:
    """The answer is worked out once. A file is checked again when it changes, not when what it read does."""
    name = f"{answer.__module__}.{answer.__name__}"
    SURVEYS[name] = answer

    def ask(facts: Facts, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        found: T = facts.survey(name, *arguments, **keywords)
        return found

    return ask
