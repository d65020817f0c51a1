"""Writes the whole `def` of a pure function."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping

from effectlint.inference import events
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.project.versions import Version
from effectlint.purify.annotations import Annotations
from effectlint.purify.body import Body
from effectlint.purify.failures import Failures
from effectlint.purify.layout import WIDTH, bracketed, listed, type_parameters
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.tree import Tree
from effectlint.purify.wrapper import method_kind, spelling
from effectlint.rewrite.outline import outline_of


def pure_definition(tree: Tree, plan: Plan, failures: Failures, version: Version) -> str:
    """Indented as the original is."""
    outline, function = outline_of(tree.unit), plan.function
    _check_defaults(tree, plan)
    body, types = Body(tree, plan, failures), Annotations(tree, plan, version)
    text = body.text()
    indent, result = outline.row_indent(function.header), types.result()
    header = bracketed(
        f"def {plan.pure_name}{type_parameters(outline, function)}",
        _parameters(tree, plan, body.local, types),
        f" -> {result}:" if result else ":",
        indent,
        body.step,
    )
    kind = method_kind(tree, function)
    decorator = f"{indent}@{kind}\n" if kind in ("staticmethod", "classmethod") else ""
    if kind and decorator and not types.is_builtin(kind):
        raise tree.refusal(f"the name `{kind}` is taken", function, f"defines `{function.name}`")
    return f"{decorator}{indent}{header}\n{_docstring(plan, body)}{text}"


def _docstring(plan: Plan, body: Body) -> str:
    text = f"Pure form of `{plan.function.name}`"
    if plan.outputs:
        written = listed([body.local[one] for one in plan.outputs])
        text += f": returns {'its result, then ' * plan.has_result}the new {written}"
    room = WIDTH - len(body.indent.expandtabs(4))
    lines = textwrap.wrap(f'"""{text}."""', room, break_long_words=False, break_on_hyphens=False)
    if len(lines) > 1:
        lines[-1:] = [lines[-1].removesuffix('"""'), '"""']
    return "".join(f"{body.indent}{line}\n" for line in lines)


def _parameters(tree: Tree, plan: Plan, local: Mapping[Variable, str], types: Annotations) -> list[str]:
    """The state comes first, after the `self` of a method."""
    params = plan.function.params
    defaults = kept_defaults(tree, plan.function)
    own = []
    for param in params:
        text = (param.kind if "*" in param.kind else "") + spelling(tree, param)
        text += f": {annotation}" if (annotation := types.of_parameter(param)) else ""
        if param in defaults and param.default is not None:
            text += (" = " if annotation else "=") + tree.text(param.default)
        own.append(text)
    state = [local[one] + (f": {found}" if (found := types.of(one)) else "") for one in plan.inputs]
    first = int(method_kind(tree, plan.function) in ("method", "classmethod"))
    kinds = [param.kind for param in params]
    if "keyword" in kinds and "*" not in kinds:
        own.insert(kinds.index("keyword"), "*")
    positional = max(kinds.count("positional"), first)
    # A keyword that is meant for `**options` may have the name of a piece of the state.
    if "positional" in kinds or ("**" in kinds and state):
        own.insert(positional, "/")
    return [*own[:first], *state, *own[first:]]


def kept_defaults(tree: Tree, function: ir.Function) -> set[ir.Param]:
    """Those that give the same value when they are evaluated a second time."""

    def is_repeatable(default: ir.Expr) -> bool:
        is_passive = all(
            each.kind in (events.READ, events.HAZARD) for one in walk(default) for each in tree.events(one)
        )
        return is_passive and all(
            isinstance(one, ir.Const | ir.Name | ir.Attribute)
            or (isinstance(one, ir.Display) and one.kind == "tuple")
            for one in walk(default)
        )

    kept: set[ir.Param] = set()
    for param in function.params:
        if param.default is not None and is_repeatable(param.default):
            kept.add(param)
        elif param.kind in ("positional", "either"):
            kept.clear()  # A parameter without a default cannot follow one that has one.
    return kept


def _check_defaults(tree: Tree, plan: Plan) -> None:
    for call, site in plan.sites.items():
        callee = site.callee.function
        kept = kept_defaults(tree, callee)
        for param in callee.params:
            if param.default is not None and param not in kept and param.name not in site.arguments:
                reason = f"a call relies on the default of `{param.name}`, which only `{callee.name}` has"
                raise tree.refusal(reason, call)
