"""The values of globals, of imports and of the attributes of modules."""

from __future__ import annotations

from effectlint.inference import events
from effectlint.inference.heap import ASSIGNED
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import calls, memory, modelled
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.lookups import MODULE_STRINGS
from effectlint.inference.program.names import Definition, Variable
from effectlint.inference.values import (
    NO_TYPE,
    UNTYPED,
    ModuleName,
    Value,
    conform,
    generalised,
    join,
    located,
    resting_on,
)
from effectlint.ir import nodes as ir
from effectlint.models.symbols import Symbol


def read_global(run: Activation, node: ir.Name) -> Value:
    program, unit = run.program, run.unit
    fixed = program.lookups.fixed(unit, node.name)
    if fixed is not None and node.start >= fixed.bound_from:
        return fixed.value
    found = program.names.global_name(unit, node.name)
    if type(found) is Variable:
        if found.unit is unit:
            traits = program.variables.traits(found)
            bound_from = traits.bound_from
            if not traits.is_bound or (run.scope.function.kind == "module" and node.start < bound_from):
                run.may_fail()
                # Until then, the name is the built-in.
                if builtin := program.library.lookup("builtins", node.name):
                    return join(value_of(run, found), value_of(run, builtin))
            elif node.start < bound_from and program.variables.runs_own_code(unit, node.start, bound_from):
                run.may_fail()
    elif node.name in MODULE_STRINGS:
        return run.builtins.str.value
    elif type(found) is str:
        run.may_fail()
    return _doubted(run, value_of(run, found), program.variables.doubts(unit, node.name))


def _doubted(run: Activation, value: Value, doubts: int) -> Value:
    """A value that may have been replaced. What is merely passed on or returned is in doubt as well."""
    run.hazard(doubts)
    return resting_on(value, doubts)


def own_module(run: Activation) -> Value:
    return value_of(run, ModuleName(run.unit.name, run.unit.module.top))


def module_attribute(run: Activation, module: ModuleName, name: str) -> Value:
    found = run.program.names.attribute(module, name, run.unit)
    if type(found) is str and name in MODULE_STRINGS:
        return run.builtins.str.value
    value = value_of(run, found)
    if type(found) is str or (type(found) is Variable and not run.program.variables.traits(found).is_bound):
        run.may_fail()
        hook = run.program.names.attribute(module, "__getattr__", run.unit) if module.top else None
        if type(hook) is Variable and (hook, name) not in run.active:
            run.active.add((hook, name))
            given = calls.call(run, value_of(run, hook), Arguments((run.program.constant(name),)))
            run.active.remove((hook, name))
            value = join(value, given)
    if module.top is None or (type(found) is Variable and found.unit.module.top is module.top):
        return value
    return _doubted(run, value, run.program.variables.doubts_of_member(module.top, name))


def value_of(run: Activation, found: Definition) -> Value:
    program = run.program
    if type(found) is Variable:
        return _variable(run, found)
    if type(found) is Symbol:
        return _symbol(run, found)
    if isinstance(found, ModuleName | ir.Class | ir.Function):
        return program.value_of(found) or ()
    return ((UNTYPED, program.global_location(str(found))),)


def _variable(run: Activation, variable: Variable) -> Value:
    program = run.program
    traits = program.variables.traits(variable)
    definition = traits.definition
    if type(definition) is ir.Function:
        static = program.function_value(definition)
    else:
        static = None if definition is None else value_of(run, definition)
    if static is not None and not traits.may_change:
        return static
    location = program.global_location(str(variable))
    top = variable.unit.module.top
    run.link.demand(traits.rebinders if static is not None else [top, *traits.rebinders])
    known = run.fact(location)
    if static is None and not known and run.is_missing():
        known = memory.UNPLACED
    if traits.may_change:
        known = generalised(known)
    value = join(static or (), memory.place(known, location))
    if traits.may_change or any(not memory.is_stateless(one) for one, _ in value):
        run.emit(events.READ, location)
        value = join(value, run.heap.held(location, ASSIGNED))
    if traits.annotation is not None:
        value = conform(value, program.annotations.types(traits.annotation, top))
    return _doubted(run, value, traits.doubts)


def _symbol(run: Activation, symbol: Symbol) -> Value:
    program = run.program
    value = program.value_of(symbol)
    if value is not None and symbol.kind == "module":
        return value
    if value is None:
        location = program.global_location(symbol.name)
        run.emit(events.READ, location)
        if symbol.entry is not None:
            value = modelled.read_attribute(run, symbol, None, location)
        else:
            types = program.annotations.from_hint(program.library.variable_type(symbol, None))
            value = located(types or NO_TYPE, location)
    name = symbol.name.rpartition(".")[2]
    if program.openings.is_stored(name):
        location = program.global_location(symbol.name)
        value = join(value, memory.place(run.fact(location), location))
    return _doubted(run, value, program.openings.of_symbol(symbol))


def is_static(run: Activation, name: str) -> bool:
    """Whether the top level gives this global a value that is found without interpreting it."""
    if run.function.kind != "module":
        return False
    match run.function.bindings.get(name):
        case [ir.DefineClass() | ir.Define(function=ir.Function(decorators=[]))]:
            return True
    definition = run.program.variables.traits(Variable(run.unit, name)).definition
    is_decorated = type(definition) is ir.Function and run.program.functions.wrappers(definition) is None
    return definition is not None and not is_decorated


def assign_global(run: Activation, name: str, value: Value) -> None:
    assign(run, f"{run.unit.name}.{name}", () if is_static(run, name) else value)


def assign_attribute(run: Activation, module: ModuleName, name: str, value: Value) -> None:
    found = run.program.names.attribute(module, name, run.unit)
    if module.top is None:
        memory.escape(run, value)
    assign(run, found.name if type(found) is Symbol else f"{module.name}.{name}", value)
    if type(found) is Variable and str(found) != f"{module.name}.{name}":
        assign(run, str(found), value)


def assign(run: Activation, dotted: str, value: Value) -> None:
    location = run.program.global_location(dotted)
    run.emit(events.WRITE, location)
    if value:
        run.link.publish(location, memory.published(run, value))
        memory.share(run, value)
    if run.function.kind != "module":
        run.heap.add(location, ASSIGNED, value)
