"""Refuses a function whose wrapper could read a variable that the original would not have needed yet."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.inference.program.names import Variable as Global
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.purify.callers import Callers
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.tree import Tree, inside
from effectlint.purify.variables import is_target


def check_reachable(tree: Tree, plan: Plan) -> None:
    """A callee's variable may be hidden, where the wrapper stands, by another of the same name."""
    function = plan.function
    for variable in (one for one in plan.variables if one.is_shared):
        name = variable.name.partition(".")[0]
        is_hidden = any(param.name == name for param in function.params)
        scope = function.parent
        while scope is not None and scope is not variable.owner:
            is_hidden |= name in scope.bindings
            scope = scope.parent
        is_mangled = any(
            one == variable
            and isinstance(node, ir.Name)
            and tree.text(node).startswith("__")
            and node.name != tree.text(node)
            for node, one in plan.mentions.items()
        )
        if is_hidden or is_mangled or (name.startswith("__") and function.owner is not None):
            reason = f"it needs `{variable.name}`, and that name means something else in `{function.name}`"
            raise tree.refusal(reason, function, f"defines `{function.name}`")


def check_bound(tree: Tree, plan: Plan, callers: Callers) -> None:
    for variable in plan.inputs:
        if not _is_bound(tree, variable, plan.function, callers):
            reason = (
                f"`{variable.name}` may have no value yet when `{plan.function.name}` is called; "
                "assign it once, unconditionally, before any call"
            )
            raise tree.refusal(reason, plan.function, f"needs `{variable.name}`")


def check_class_is_made(tree: Tree, plan: Plan, callers: Callers) -> None:
    """The wrapper of a method finds the pure form in its class."""
    function, owner = plan.function, plan.function.owner
    if owner is not None and _may_run_in(tree, list(owner.body), function, callers):
        reason = f"`{function.name}` may be called before its class exists"
        raise tree.refusal(reason, function, f"defines `{function.name}`")


def _may_run_in(tree: Tree, block: list[ir.Stmt], function: ir.Function, callers: Callers) -> bool:
    """Whether the statements are seen to call the function, or hand it out and run unseen code."""
    leading = {call for _, call in callers.leading_to(function)}
    later = [one for one in block if function.start < one.end]
    names = {function.name, *(caller.name for caller, _ in callers.leading_to(function))}
    is_let_out = bool(function.decorators)
    for statement in later:
        nodes = list(walk(statement))
        is_let_out |= any(
            isinstance(one, ir.Name) and one.name in names and not is_target(tree, one) for one in nodes
        )
        for event in (each for one in nodes for each in tree.events(one)):
            if event in leading or (is_let_out and tree.facts.marks.raw(event) & hazards.UNKNOWN):
                return True
    return False


def _is_bound(tree: Tree, variable: Variable, function: ir.Function, callers: Callers) -> bool:
    owner, (name, _, path) = variable.owner, variable.name.partition(".")
    if path and not _attribute_is_bound(tree, variable):
        return False
    for node in inside(*owner.body):
        unbinds = isinstance(node, ir.Name) and isinstance(tree.parent[node], ir.Delete | ir.Handler)
        if unbinds and isinstance(node, ir.Name) and node.name == name and is_target(tree, node):
            running = tree.function_of[node]
            if node.scope is not ir.Scope.LOCAL or running is owner:
                return False
    if any(param.name == name for param in owner.params):
        return True
    first = next((one for one in owner.body if _binds(one, name)), None)
    if first is None:
        return False
    if first.end <= function.start:
        return True
    early = [one for one in owner.body if function.start < one.end <= first.end]
    # A function that is handed out, whose owner is left or whose module is imported back, may be called
    # from anywhere.
    is_let_out = any(
        isinstance(node, ir.Return | ir.Suspend)
        or (isinstance(node, ir.Imported) and not _is_library(tree, node))
        or (isinstance(node, ir.Name) and node.name == function.name and not is_target(tree, node))
        for node in walk(*early)
    )
    return not (is_let_out or _may_run_in(tree, early, function, callers))


def _is_library(tree: Tree, imported: ir.Imported) -> bool:
    package = imported.module.partition(".")[0]
    return bool(package) and not any(
        one.name.partition(".")[0] == package for one in tree.facts.program.units
    )


def _attribute_is_bound(tree: Tree, variable: Variable) -> bool:
    program = tree.facts.program
    first, *middle, last = variable.name.split(".")
    base = program.names.definition(program.names.global_name(tree.unit, first))
    for part in middle:
        base = program.names.definition(program.names.attribute(base, part, tree.unit))
    if isinstance(base, ir.Class):
        return any(_binds(one, last) for one in base.body) and last not in program.stores.deleted
    found = program.names.attribute(base, last, tree.unit)
    if isinstance(found, Global):
        is_kept = last not in program.stores.deleted and not program.variables.doubts(found.unit, last)
        return program.variables.traits(found).is_bound and is_kept
    return not isinstance(found, str)


def _binds(statement: ir.Stmt, name: str) -> bool:
    """Whether the name has a value whenever the statement completes."""
    match statement:
        case ir.Assign(value=ir.Expr()):
            targets = list(statement.targets)
            for target in targets:
                targets += target.items if isinstance(target, ir.Display) else []
            return any(isinstance(one, ir.Name) and one.name == name for one in targets)
        case ir.Import():
            return any(one.target is not None and one.target.name == name for one in statement.names)
        case ir.Define() | ir.DefineClass():
            return statement.target.name == name
        case ir.If():
            blocks = [*(arm.body for arm in statement.arms), statement.orelse]
        case ir.Try():
            blocks = [statement.body + statement.orelse, *(one.body for one in statement.handlers)]
        case _:
            return False
    return all(any(_binds(one, name) or isinstance(one, ir.Raise) for one in block) for block in blocks)
