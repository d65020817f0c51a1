"""Writes the new body of the original function: a call of the pure one, and the writing back."""

from __future__ import annotations

import re

from effectlint.inference.program.names import Variable as Global
from effectlint.ir import nodes as ir
from effectlint.purify import containers
from effectlint.purify.layout import bracketed
from effectlint.purify.naming import Names, plain_name
from effectlint.purify.plan import Plan
from effectlint.purify.tree import Tree
from effectlint.purify.variables import is_target
from effectlint.purify.writeback import write_back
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
    """A method may be called with any object as `self`, so its pure form is looked up in its own class."""
    function = plan.function
    if function.owner is None:
        return plan.pure_name
    if method_kind(tree, function) == "classmethod":
        for other, node in tree.project_nodes(ir.Expr):
            if _unbinds(other, node, function):
                raise other.refusal("it is a class method that may be given another class", node)
        return f"{spelling(tree, function.params[0])}.{plan.pure_name}"
    name, program = function.owner.qualname, tree.facts.program
    is_sure = (
        len(tree.unit.module.top.bindings.get(name, ())) == 1
        and not program.variables.traits(Global(tree.unit, name)).may_change
        and not (name.startswith("__") or _is_hidden(function, name))
        and not _runs_code_when_made(tree, function.owner)
    )
    if not is_sure and program.hierarchy.of(function.owner).record == "namedtuple":  # it has no `__class__`
        raise tree.refusal(
            "it is a method of a class that has no sure name", function, f"defines `{function.name}`"
        )
    return f"{name if is_sure else '__class__'}.{plan.pure_name}"


def _unbinds(tree: Tree, node: ir.Expr, method: ir.Function) -> bool:
    """Whether the expression may get at a class method without binding it to a class."""
    match node:
        case (
            ir.Attribute(name="__func__" | "__wrapped__", value=ir.Attribute(name=name))
            | ir.Const(value=str(name))
        ):
            return name == method.name
        case ir.Name(scope=ir.Scope.CLASS, name=name):
            return name == method.name and not is_target(tree, node)
    return False


def _runs_code_when_made(tree: Tree, cls: ir.Class) -> bool:
    """Whether its methods may be called before its name is bound."""
    program = tree.facts.program
    methods = (one for unit in program.units for one in unit.module.functions if one.owner)
    has_hooks = any(one.name in ("__init_subclass__", "__set_name__") for one in methods)
    return has_hooks or program.hierarchy.of(cls).is_enum


def _is_hidden(function: ir.Function, name: str) -> bool:
    """Whether the name, in the wrapper, is a parameter or a variable of a function around it."""
    scope = function.parent
    while scope is not None and scope.kind != "module" and name not in scope.bindings:
        scope = scope.parent
    return any(param.name == name for param in function.params) or (
        scope is not None and scope.kind != "module"
    )


def wrapper_body(tree: Tree, plan: Plan) -> str:
    function, outline = plan.function, outline_of(tree.unit)
    indent = outline.indent(function.body[0])
    step = indent.removeprefix(outline.row_indent(function.header))
    callee = _callee(tree, plan)
    names = Names([callee.partition(".")[0], *(param.name for param in function.params)])
    names.taken |= {one.name.partition(".")[0] for one in plan.variables}

    lines: list[str] = []
    module = Names(names.taken).fresh("builtins", "_builtins")

    def builtin(name: str) -> str:
        if tree.facts.program.names.member(tree.unit, name) is None and not _is_hidden(function, name):
            return name
        statement = "import builtins" + f" as {module}" * (module != "builtins")
        lines.extend([statement] * (statement not in lines))
        return f"{module}.{name}"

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
            afterwards += write_back(variable.name, targets[-1], container, names, builtin, step)
    lead = f"{', '.join(targets)} = " if targets else "return " * plan.has_result
    lines += [bracketed(lead + callee, _arguments(tree, plan), "", indent, step), *afterwards]
    if returned := result or (plan.returned and plan.returned.name):
        lines.append(f"return {returned}")
    return "".join(f"{indent}{line}\n" for line in lines)


def _arguments(tree: Tree, plan: Plan) -> list[str]:
    own, kind = [], method_kind(tree, plan.function)
    for param in plan.function.params:
        name = spelling(tree, param)
        own.append(
            f"{param.name}={name}" if param.kind == "keyword" else param.kind * ("*" in param.kind) + name
        )
    first = int(kind in ("method", "classmethod"))
    return [*own[: kind == "method"], *(one.name for one in plan.inputs), *own[first:]]
