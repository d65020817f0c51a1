"""A user-defined effect that reaches an entry point with no handler around it."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from effectlint.inference import events
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.carriers import by_node, escaping, header_span, listed


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    effects = facts.program.functions.user_effects
    if not effects:
        return
    for function in context.functions:
        if function.kind != "module" and not _is_entry_point(context, function):
            continue
        wanted = effects.keys() - _handled_by_decorators(facts, function)
        carried = (
            (event, label)
            for event, label in escaping(facts, function, wanted)
            # An entry point that is called from another has the finding itself.
            if event.kind != events.CALL or not _is_entry_point(context, event.payload.callee)
        )
        where = "the top level" if function.kind == "module" else f"the entry point `{function.qualname}`"
        for node, labels in by_node(carried).items():
            span = header_span(unit, node) if isinstance(node, ir.Function) else (node.start, node.end)
            for label, found in labels.items():
                message = (
                    f"the effect {label} reaches {where} unhandled; {_remedy(effects[label].handled_by)}"
                )
                yield Diagnostic(*span, message, facts.explain(function, label, found))


def _is_entry_point(context: Context, function: ir.Function) -> bool:
    if function.kind != "def":
        return False
    name, names = context.facts.name_of(function), context.facts.program.names
    # A name in the settings may be that of a re-export.
    named = (one for one in context.policy.entry_points if one.rpartition(".")[2] == function.name)
    return any(one == name or names.find(one) is function for one in named)


def _handled_by_decorators(facts: Facts, function: ir.Function) -> set[str]:
    """A decorator is a handler, or one of the project's own whose wrapper calls the function under one."""
    handled = set(facts.program.functions.handled_around(function))
    for decorator in function.decorators:
        head = decorator.func if isinstance(decorator, ir.Call) else decorator
        maker = facts.program.names.resolve(head, function.parent or function, function.owner)
        if isinstance(maker, ir.Function):
            calls = [
                event.context.under
                for inner in facts.unit_of(maker).module.functions
                if maker.start < inner.start < maker.end
                for event in facts.events(inner)
                if event.kind == events.LATENT and event.payload.kind == "call"
            ]
            handled.update(set(calls[0]).intersection(*calls) if calls else ())
    return handled


def _remedy(handlers: Collection[str]) -> str:
    if not handlers:
        return "it has no handler, so name one in `handled-by`"
    return f"run this under {listed([f'`{name}`' for name in handlers], 'or')}"


SETTINGS = """\
[tool.effectlint.effects.tx]
performed-by = ["main.save"]
handled-by = ["main.atomic"]
over = ["io.db"]
"""

PRELUDE = """\
import sqlite3
from contextlib import contextmanager

db = sqlite3.connect("shop.db")


@contextmanager
def atomic():
    with db:
        yield


def save(order: int) -> None:
    db.execute("insert into orders values (?)", [order])


"""

RULE = Rule(
    name="unhandled-effect",
    summary="A user-defined effect reaches an entry point without its handler.",
    why="Some calls are right only inside something else: a write in a transaction, a read under a lock. "
    "The call that lacks it may be many levels above the one that needs it. "
    "Entry points are each module's top level and the functions in `entry-points`.",
    example=PRELUDE + "save(1)\n",
    instead=PRELUDE + "with atomic():\n    save(1)\n",
    settings=SETTINGS,
    check=check,
)
