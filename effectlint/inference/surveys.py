"""Questions about the whole project that rules have."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

if TYPE_CHECKING:
    from effectlint.inference.facts import Facts

P = ParamSpec("P")
T = TypeVar("T")
SURVEYS: dict[str, Callable[..., Any]] = {}
SEARCHES: set[str] = set()


def survey(answer: Callable[Concatenate[Facts, P], T]) -> Callable[Concatenate[Facts, P], T]:
    """The answer is worked out once. A file is checked again when it changes, not when what it read does."""
    name = _name(answer)
    SURVEYS[name] = answer

    def ask(facts: Facts, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        found: T = facts.survey(name, *arguments, **keywords)
        return found

    return ask


def search(answer: Callable[Concatenate[Facts, P], bool]) -> Callable[Concatenate[Facts, P], bool]:
    """A costly survey that asks only what a rule may. It is not repeated while those answers stay."""
    SEARCHES.add(_name(answer))
    return survey(answer)


def _name(answer: Callable[..., object]) -> str:
    return f"{answer.__module__}.{answer.__name__}"
