"""Loads and stores variables, and assigns to targets of every form."""

from __future__ import annotations

from dataclasses import replace
from typing import Final

from effectlint.equiv.code import ERROR, PLAIN, UNKNOWN, Hold, Kind, Label, Law, Move, Note, Operand, Traits
from effectlint.equiv.globals import Global, dotted_global, global_named
from effectlint.equiv.terms import UNBOUND, constant, token
from effectlint.equiv.translate import classify, expressions, handlers
from effectlint.equiv.translate.builder import Builder, Variable
from effectlint.equiv.translate.finalisers import runs_finaliser
from effectlint.inference.program.names import Variable as GlobalVariable
from effectlint.inference.values import constants
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children
from effectlint.models.symbols import Symbol

# Storing a variable may free an object, and so run its finaliser.
_VISIBLE_STORE: Final = replace(UNKNOWN, may_fail=False, may_hang=False)


def variable_of(builder: Builder, node: ir.Name) -> Variable | None:
    """None unless it belongs to the function under proof, or to one inside it."""
    if node.scope not in (ir.Scope.LOCAL, ir.Scope.FREE):
        return None
    owner = builder.function.free[node.name] if node.scope is ir.Scope.FREE else builder.function
    return builder.variables.get((owner, node.name))


def load(builder: Builder, node: ir.Name) -> Operand:
    effects, variable = builder.effects, variable_of(builder, node)
    if variable is not None and variable.register is None:
        traits = classify.variable_load(effects, variable.cell, may_fail=effects.may_fail(node))
        return builder.op(("local", variable.label), [], traits, node, "reads `{}`")
    if variable is not None and variable.register is not None:
        value = builder.copy(variable.register)
        if effects.may_fail(node):
            _check_bound(builder, value, node)
        return value
    if meant := dotted_global(builder.facts, builder.facts.unit_of(builder.function), node):
        return load_global(builder, meant, node)
    if node.scope is ir.Scope.FREE:
        location = builder.facts.program.free_location(builder.function.free[node.name], node.name)
        changing = None if effects.is_constant(location) else location
        traits = classify.variable_load(effects, changing, may_fail=effects.may_fail(node))
        return builder.op(("free", node.name), [], traits, node)
    return builder.op((node.scope, node.name), [], PLAIN if node.scope is ir.Scope.TYPE else UNKNOWN, node)


def _check_bound(builder: Builder, value: Operand, node: ir.Name) -> None:
    bound, unbound = Label(), Label()
    builder.branch(builder.op(("is unbound",), [value], PLAIN, node), unbound, bound, node, None)
    builder.place(unbound)
    builder.emit(Note(builder.origin(node, "reads `{}` before it has a value")))
    builder.throw(handlers.new_error(builder, ("unbound", node.scope), [], node))
    builder.place(bound)


def load_global(builder: Builder, meant: Global, node: ir.Expr) -> Operand:
    effects, found, name = builder.effects, meant.found, ("global", meant.name)
    if isinstance(found, Symbol) and found.kind == "variable" and found.entry is not None:
        return builder.op(name, [], Traits(Kind.ACTION), node, "reads `{}`")
    if meant.is_open:
        return builder.op(name, [], Traits(Kind.ACTION, may_fail=meant.may_be_unbound), node, "reads `{}`")
    if meant.is_fixed and isinstance(found, GlobalVariable):
        value = effects.value(node)
        if (known := constants(value)) and len(known) == 1 and effects.is_sure(value):
            return constant(known[0])
    is_variable = isinstance(found, GlobalVariable) and not isinstance(
        builder.facts.program.variables.traits(found).definition, ir.Function | ir.Class
    )
    if meant.is_fixed and not is_variable:
        return token(name)
    location = builder.facts.program.global_location(meant.name) if meant.may_change else None
    return builder.op(
        name, [], classify.variable_load(effects, location, may_fail=meant.may_be_unbound), node
    )


def store_variable(builder: Builder, variable: Variable, value: Operand, node: ir.Node) -> None:
    if variable.label is not None:
        traits = _VISIBLE_STORE
        if variable.cell is not None and not variable.is_watched and value is not UNBOUND:
            traits = classify.variable_store(builder.effects, variable.cell)
        builder.op(("store", "local", variable.label), [value], traits, node, "assigns `{}`")
    if variable.register is not None:
        builder.emit(Move(variable.register, value))


def store(builder: Builder, node: ir.Name, value: Operand, statement: ir.Node) -> None:
    program = builder.facts.program
    if (variable := variable_of(builder, node)) is not None:
        return store_variable(builder, variable, value, node)
    if node.scope is ir.Scope.GLOBAL:
        unit = builder.facts.unit_of(builder.function)
        name, meant = f"{unit.name}.{node.name}", global_named(builder.facts, unit, node.name)
        scope, traits = "global", classify.global_store(builder.effects, meant, program.global_location(name))
    elif node.scope is ir.Scope.FREE:
        location = program.free_location(builder.function.free[node.name], node.name)
        scope, name, traits = "free", node.name, classify.variable_store(builder.effects, location)
    else:
        scope, name, traits = "class", node.name, UNKNOWN
    builder.op(
        ("store", scope, name), [value], UNKNOWN if value is UNBOUND else traits, statement, "does `{}`"
    )
    return None


def hold(builder: Builder, node: ir.Name, statement: ir.Stmt) -> None:
    """A variable that is assigned and not read again may be there to keep an object alive, or to free one."""
    variable = variable_of(builder, node)
    if node.scope is not ir.Scope.LOCAL or variable is None or variable.register is None:
        return
    if variable.label is None and builder.context.frame.locals.may_hold_resource(node.name, statement.start):
        origin = builder.origin(statement, "may keep or free an object with `{}`")
        builder.emit(Hold(variable.register, builder.operation(("lifetime",), [], _VISIBLE_STORE, origin)))


def temporaries(builder: Builder, node: ir.Node) -> list[ir.Expr]:
    """The operands that no variable holds, and whose finaliser runs when the node is done with them."""
    facts, function = builder.facts, builder.function
    parts = [node.iterable] if isinstance(node, ir.For) else children(node)
    if isinstance(node, ir.Call) and isinstance(node.func, ir.Attribute):
        parts = [node.func.value, *node.args]
    bare = (one.value if isinstance(one, ir.Keyword | ir.Starred) else one for one in parts)
    made = (
        one for one in bare if isinstance(one, ir.Call | ir.Display | ir.Comprehension | ir.Choice | ir.Logic)
    )
    return [one for one in made if runs_finaliser(facts, function, builder.effects.value(one))]


def release(builder: Builder, node: ir.Node) -> None:
    for one in temporaries(builder, node):
        builder.op(("release",), [], _VISIBLE_STORE, one, "lets go of `{}`")


def place_name(place: ir.Attribute | ir.Subscript) -> tuple[str, ...]:
    return ("attribute", place.name) if isinstance(place, ir.Attribute) else ("item",)


def assign(builder: Builder, target: ir.Expr, value: Operand, statement: ir.Node) -> None:
    if isinstance(target, ir.Name):
        store(builder, target, value, statement)
    elif isinstance(target, ir.Attribute | ir.Subscript):
        operands = [expressions.value(builder, one) for one in classify.operands_of(target)]
        store_at(builder, target, operands, value, statement)
    else:
        assert isinstance(target, ir.Display)
        _unpack(builder, target, value, statement)


def store_at(
    builder: Builder,
    place: ir.Attribute | ir.Subscript,
    operands: list[Operand],
    value: Operand,
    statement: ir.Node,
) -> None:
    if (check := classify.index_check(builder.effects, place)) is not None:
        failed, onward = Label(), Label()
        with builder.inside(replace(builder.context, on_error=failed)):
            builder.op(place_name(place), operands, check, place)
        builder.jump(onward)
        builder.place(failed)
        builder.throw(builder.op(("cannot assign",), [ERROR], PLAIN, place))
        builder.place(onward)
    traits = classify.store(builder.effects, place, getattr(statement, "value", None))
    builder.op(("store", *place_name(place)), [*operands, value], traits, statement, "does `{}`")


def _unpack(builder: Builder, target: ir.Display, value: Operand, statement: ir.Node) -> None:
    effects = builder.effects
    shape = tuple([isinstance(one, ir.Starred) for one in target.items])
    traits = effects.traits(ir.Node(target.start, target.start), effects.own(target), None, [target])
    whole = builder.op(("unpack", shape), [value], replace(traits, keeps=True), target, "unpacks into `{}`")
    names = [one.value if isinstance(one, ir.Starred) else one for one in target.items]
    # The items of a tuple are there already. Anything else may make them as it is iterated.
    is_tuple = effects.classes(effects.value(target)) == {"builtins.tuple"}
    parts = []
    for index, name in enumerate(names):
        is_old = (is_tuple or traits.kind is Kind.ACTION) and not shape[index]
        makes = None if is_old else effects.sort_of(effects.value(name))
        parts.append(builder.op(("part", shape, index), [whole], Traits(makes=makes), name))
    for name, part in zip(names, parts, strict=True):
        assign(builder, name, part, statement)


def delete(builder: Builder, target: ir.Expr, statement: ir.Stmt) -> None:
    if isinstance(target, ir.Name):
        load(builder, target)
        store(builder, target, UNBOUND, statement)
        hold(builder, target, statement)
    else:
        assert isinstance(target, ir.Attribute | ir.Subscript)
        operands = [expressions.value(builder, one) for one in classify.operands_of(target)]
        traits = replace(
            classify.store(builder.effects, target, None, is_deletion=True), law=Law.NONE, may_fail=True
        )
        builder.op(("delete", *place_name(target)), operands, traits, statement, "does `{}`")
