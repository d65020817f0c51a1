"""What rules a translation out before any of it is planned: effects, unknown calls and unusual functions."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.inference import events
from effectlint.inference.witnesses import Unresolved
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.purify.refusal import Refused
from effectlint.purify.tree import Tree
from effectlint.purify.variables import is_target
from effectlint.rules.support.frames import frame_of

_FUNCTION_PARTS = ("__code__", "__defaults__", "__kwdefaults__")


def check_function(tree: Tree, function: ir.Function) -> None:
    facts, name = tree.facts, function.name
    if function.kind != "def":
        raise Refused("it is not a `def`")
    if function.is_generator or function.is_async:
        kind = "generator" if function.is_generator else "coroutine"
        reason = f"`{name}` is a {kind}: other code can see and change the state while it is suspended"
        raise tree.refusal(reason, function, f"defines `{name}`")
    behaviour = facts.behaviour(function)
    if labels := sorted(behaviour.labels - {"blocks"} or behaviour.labels):
        reason = f"it has the effect {', '.join(labels)}, which no parameter can stand for"
        raise Refused(reason, facts.explain(function, labels[0]))
    if frame_of(facts, function).is_exposed:
        reason = "it looks at its own local variables, and the translation adds some"
        raise Refused(reason, facts.explain(function, hazards.READS_FRAMES))
    for event in facts.events(function):
        if event.kind == events.LATENT and event.payload.runs_code:
            advice = "; annotate the object with its type" if event.payload.kind == "method" else ""
            reason = f"it makes the unknown call `{event.payload}`, which may do anything{advice}"
            raise tree.refusal(reason, event.anchor)
    if behaviour.unknown:
        unknown = behaviour.unknown[0]
        reason = f"it rests on something unknown, which may do anything: `{unknown}`"
        raise Refused(reason, facts.explain(function, Unresolved(unknown)))
    if behaviour.hazards & hazards.HIDDEN_STATE:
        reason = "it uses a cache or an object with a finaliser, whose state cannot be passed"
        raise Refused(reason, facts.explain(function, hazards.HIDDEN_STATE))
    if behaviour.hazards & hazards.SYNCHRONISES:
        reason = "it deals with another thread, which may change the state meanwhile"
        raise Refused(reason, facts.explain(function, hazards.SYNCHRONISES))
    for other, part in tree.project_nodes(ir.Attribute):
        if part.name in _FUNCTION_PARTS:
            is_ours = any(
                getattr(one.detail, "function", None) is function for one, _ in other.value(part.value)
            )
            if is_target(other, part) or (is_ours and part.name == "__code__"):
                raise other.refusal(f"`{name}` may be taken apart and put together again", part)
    for node in walk(*function.body):
        if isinstance(node, ir.Try) and node.is_star:
            raise tree.refusal("`except*` is not translated", node)
