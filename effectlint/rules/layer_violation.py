"""An effect that passes through a handler whose layers do not admit it (Filinski's RP-REIF)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from effectlint.algebra import labels
from effectlint.algebra.layers import UserEffect
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.carriers import by_node, header_span, labels_of, listed
from effectlint.rules.unhandled_effect import PRELUDE, SETTINGS


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    effects = facts.program.functions.user_effects
    admitted = {name: _below(name, effects) for name, effect in effects.items() if effect.over is not None}
    for function in context.functions if admitted else ():
        if function not in facts.graph.records:
            continue
        decorating = tuple(facts.program.functions.handled_around(function))
        refused_by: dict[tuple[ir.Node, str], str] = {}
        carried = []
        for event in facts.events(function):
            for label in labels_of(facts, event) if decorating or event.context.under else ():
                for handler in _crossed(facts, event, label, decorating):
                    if handler in admitted and not labels.granted(label, admitted[handler]):
                        refused_by.setdefault((event.anchor, label), handler)
                        carried.append((event, label))
                        break
        for node, found in by_node(carried).items():
            # Admitting an `io` label would admit `blocks` too.
            has_io = any(labels.covers("io", label) for label in found)
            names = [label for label in found if label != "blocks" or not has_io]
            effect = effects[refused_by[node, names[0]]]
            message = _message([one for one in names if refused_by[node, one] == effect.name], effect)
            span = header_span(unit, node) if isinstance(node, ir.Function) else (node.start, node.end)
            yield Diagnostic(*span, message, facts.explain(function, names[0], found[names[0]]))


def _below(name: str, effects: Mapping[str, UserEffect]) -> set[str]:
    """The labels of all the layers below an effect. The settings admit no cycle."""
    over = effects[name].over or ()
    return set(over).union(*(_below(one, effects) for one in over if one in effects))


def _crossed(facts: Facts, event: Event, label: str, decorating: tuple[str, ...]) -> Iterator[str]:
    """The effects whose handlers the label passes through, innermost first."""
    under = event.context.under
    if label in event.context.muted and label not in under:
        return
    apart = _answers_for_itself(facts, event.payload.callee) if event.kind == events.CALL else ()
    for handler in reversed((*decorating, *under)):
        if handler == label:
            return
        if handler not in apart:
            yield handler


def _answers_for_itself(facts: Facts, callee: ir.Function) -> tuple[str, ...]:
    """A handler's own work does not pass through it, and what it decorates has findings of its own."""
    program = facts.program
    classes = [base.name for base in program.hierarchy.of(callee.owner).mro] if callee.owner else []
    is_protocol = callee.name in ("__init__", "__enter__", "__exit__", "__aenter__", "__aexit__")
    of_class = [one for name in classes if is_protocol for one in program.functions.handlers.get(name, ())]
    return (*program.layers.handled_by(callee), *program.functions.handled_around(callee), *of_class)


def _message(found: list[str], effect: UserEffect) -> str:
    subject = f"the effects {listed(found)} pass" if len(found) > 1 else f"the effect {found[0]} passes"
    admits = f"only {listed(effect.over)}" if effect.over else "no effect"
    return (
        f"{subject} through the handler of {effect.name}, which admits {admits}; "
        "move this out of the handler, or add the label to `over`"
    )


_NOTIFY = """\
def notify(order: int) -> None:
    urlopen(f"https://example.com/orders/{order}")


with atomic():
    save(1)
"""
_PRELUDE = PRELUDE.replace("contextmanager\n", "contextmanager\nfrom urllib.request import urlopen\n", 1)

RULE = Rule(
    name="layer-violation",
    summary="An effect under a handler whose layer does not admit it.",
    why="A handler can answer only for the effects that it is built over. A transaction that rolls back "
    "cannot take back an HTTP request, and holds its locks while the request waits. "
    "`over` lists what may pass; a user-defined effect in it brings the layers below that one too.",
    example=_PRELUDE + _NOTIFY + "    notify(1)\n",
    instead=_PRELUDE + _NOTIFY + "notify(1)\n",
    settings=SETTINGS,
    check=check,
)
