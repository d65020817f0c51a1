"""Objects that do their work only when they are consumed, and only once."""

from __future__ import annotations

from effectlint.inference.facts import Facts
from effectlint.inference.interpreter.lazy import Deferred
from effectlint.inference.values import Suspended, Type


def lazy_kind(facts: Facts, one: Type) -> str | None:
    """`generator`, `coroutine`, `context manager` or `iterator`. None for anything else, a view too."""
    detail = one.detail
    if type(detail) is Suspended:
        function = detail.function
        if "contextmanager" in " ".join(facts.program.functions.decorators(function)):
            return "context manager"
        return "generator" if function.is_generator else "coroutine"
    if type(detail) is Deferred:
        return "coroutine" if detail.term is None else None if detail.term.op == "view" else "iterator"
    return None
