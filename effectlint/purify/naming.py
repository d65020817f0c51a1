"""The names that a pure function has for its state and for its temporaries."""

from __future__ import annotations

import builtins
import keyword
from collections.abc import Iterable
from itertools import count

from effectlint.frontend.scan import tokens
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.tree import Tree, inside


class Names:
    """Hands out names that are not yet taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)

    def is_free(self, name: str) -> bool:
        is_word = name.isidentifier() and not keyword.iskeyword(name) and not name.startswith("__")
        return is_word and name not in self.taken

    def fresh(self, *wanted: str) -> str:
        """The first of these that is free, or else the last with a number."""
        name = next(filter(self.is_free, wanted), None)
        name = name or next(filter(self.is_free, (f"{wanted[-1]}_{number}" for number in count(2))))
        self.taken.add(name)
        return name


def plain_name(variable: Variable) -> str:
    """`_LOG` and `config.LOG` are `log` as a parameter."""
    name = variable.name.rpartition(".")[2].lstrip("_")
    name = name.lower() if name.isupper() else name
    return name if name.isidentifier() else "state"


def _check_renaming(tree: Tree, plan: Plan) -> None:
    """Refuses where another name for the state would change the meaning."""
    for node in plan.mentions:
        if isinstance(node, ir.Attribute) and isinstance(tree.parent[node], ir.Pattern):
            raise tree.refusal(f"as a plain name, {tree.quote(node)} would capture in its pattern", node)
    state = {one.name.partition(".")[0] for one in plan.variables}
    for inner in (one.function for one in inside(*plan.function.body) if isinstance(one, ir.Define)):
        annotations = filter(None, [inner.returns, *(one.annotation for one in inner.params)])
        if any(isinstance(one, ir.Name) and one.name in state for one in walk(*annotations)):
            raise tree.refusal(f"the annotations of `{inner.name}` use the state", inner, "here")


def name_state(tree: Tree, plan: Plan) -> tuple[dict[Variable, str], Names]:
    function = plan.function
    _check_renaming(tree, plan)
    nodes = [one for one in inside(*function.body) if one not in plan.mentions]
    inner = [one.function for one in nodes if isinstance(one, ir.Lambda | ir.Generator | ir.Define)]
    names = Names(one.name.partition("@")[0] for one in nodes if isinstance(one, ir.Name))
    names.taken |= {param.name for one in (function, *inner) for param in one.params}
    names.taken |= {site.callee.pure_name for site in plan.sites.values()}
    shared = [one for one in plan.variables if one.is_shared]
    # `f"{n=}"` prints the name.
    echoes = [one for one in tokens(tree.text(function)) if one.kind == "echo"]
    for call in plan.sites:
        if any(one.start <= call.start - function.start < one.end for one in echoes):
            raise tree.refusal("an f-string with `=` shows the text of a call that would change", call)
    found = {one: one.name for one in (*plan.variables, *plan.containers) if not one.is_shared}
    for variable in shared:
        name, plain = variable.name, plain_name(variable)
        others = {one.name for one in shared if one != variable}
        hides = hasattr(builtins, plain) or plain in others or plain in tree.unit.module.top.bindings
        is_better = not echoes and not hides
        wanted = [plain] * is_better + [name, name.replace(".", "_").lstrip("_"), f"shared_{plain}"]
        found[variable] = names.fresh(*wanted)
        if echoes and found[variable] != name:
            reason = f"`{name}` would need another name, which an f-string with `=` may show"
            raise tree.refusal(reason, function, f"defines `{function.name}`")
    return found, names
