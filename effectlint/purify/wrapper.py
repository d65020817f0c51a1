"""Writes the new body of the original function: a call of the pure one, and the writing back."""

from __future__ import annotations

import re

from effectlint.ir import nodes as ir
from effectlint.purify import containers
from effectlint.purify.layout import bracketed
from effectlint.purify.naming import Names, plain_name
from effectlint.purify.plan import Container, Plan
from effectlint.purify.tree import Tree
from effectlint.rewrite.outline import outline_of


def method_kind(tree: Tree, function: ir.Function) -> str | None:
    """`method`, `classmethod` or `staticmethod`; None for a function outside a class body."""
    if function.owner is None:
        return None
    functions = tree.facts.program.functions
    if "builtins.staticmethod" in functions.decorators(function):
        return "staticmethod"
    has_receiver = bool(function.params) and function.params[0].kind in ("positional", "either")
    if not has_receiver or functions.implicit_wrappers(function):
        raise tree.refusal(
            "it is a method without an ordinary `self`", function, f"defines `{function.name}`"
        )
    return "classmethod" if functions.takes_class(function) else "method"


def spelling(tree: Tree, param: ir.Param) -> str:
    """The name as it is written, which in a class may differ from the compiler's."""
    written = re.search(r"[^*\s:=]+", tree.text(param))
    return written[0] if written else param.name


def _callee(tree: Tree, plan: Plan) -> str:
    function = plan.function
    if function.owner is None:
        return plan.pure_name
    if method_kind(tree, function) != "staticmethod":
        return f"{spelling(tree, function.params[0])}.{plan.pure_name}"
    name, top = function.owner.qualname, tree.unit.module.top
    is_hidden = any(param.name == name for param in function.params)
    if len(top.bindings.get(name, ())) != 1 or is_hidden or function.owner.decorators:
        raise tree.refusal(
            "it is a static method of a class that has no sure name", function, f"defines `{function.name}`"
        )
    return f"{name}.{plan.pure_name}"


def wrapper_body(tree: Tree, plan: Plan) -> str:
    function, outline = plan.function, outline_of(tree.unit)
    indent = outline.indent(function.body[0])
    step = indent.removeprefix(outline.row_indent(function.header))
    callee = _callee(tree, plan)
    names = Names([callee.partition(".")[0], *(param.name for param in function.params)])
    names.taken |= {one.name.partition(".")[0] for one in plan.variables}

    lines = []
    for kind, keyword in (("global", "global"), ("free", "nonlocal")):
        if rebound := [one.name for one in plan.outputs if one.kind == kind and one in plan.rebound]:
            lines.append(f"{keyword} {', '.join(rebound)}")
    result = names.fresh("result") if plan.has_result and plan.outputs else None
    targets, afterwards = [result] if result else [], []
    for variable in plan.outputs:
        container = plan.containers.get(variable)
        if container is None:
            targets.append(variable.name)
        elif container.class_name in containers.SEQUENCES:
            targets.append(f"{variable.name}[:]")
        else:
            targets.append(names.fresh(f"new_{plain_name(variable)}"))
            afterwards += _write_back(variable.name, targets[-1], container, names, step)
    lead = f"{', '.join(targets)} = " if targets else "return " * plan.has_result
    lines += [bracketed(lead + callee, _arguments(tree, plan), "", indent, step), *afterwards]
    if returned := result or (plan.returned and plan.returned.name):
        lines.append(f"return {returned}")
    return "".join(f"{indent}{line}\n" for line in lines)


def _arguments(tree: Tree, plan: Plan) -> list[str]:
    own = []
    for param in plan.function.params[method_kind(tree, plan.function) in ("method", "classmethod") :]:
        name = spelling(tree, param)
        own.append(
            f"{param.name}={name}" if param.kind == "keyword" else param.kind * ("*" in param.kind) + name
        )
    return [*(one.name for one in plan.inputs), *own]


def _write_back(name: str, new: str, container: Container, names: Names, step: str) -> list[str]:
    """In place, since others may hold the container."""
    if container.class_name == containers.SET:
        # Adding and removing just the difference leaves the other members in their order.
        return [f"{name}.symmetric_difference_update({name} ^ {new})"]
    if containers.is_refilled(container):
        method = "extend" if container.class_name == containers.DEQUE else "update"
        return [f"{name}.clear()", f"{name}.{method}({new})"]
    # What is declared a `dict` may be a `Counter`, whose `update` adds.
    may_count = container.class_name == "collections.Counter" or (
        container.class_name == "builtins.dict" and not container.type.exact
    )
    if not may_count:
        return [f"{name}.update({new})"]
    spare = Names(names.taken)
    key, value = spare.fresh("key", "each_key"), spare.fresh("value", "each_value")
    return [f"for {key}, {value} in {new}.items():", f"{step}{name}[{key}] = {value}"]
