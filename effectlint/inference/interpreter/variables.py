"""Reads and assigns names: locals, variables of enclosing functions, class bodies' names and globals."""

from __future__ import annotations

from effectlint.algebra.locations import OPAQUE, Location
from effectlint.inference import events
from effectlint.inference.heap import ASSIGNED
from effectlint.inference.interpreter import definitions, memory, namespaces
from effectlint.inference.interpreter.activation import UNBOUND, Activation, Scope, either_binding
from effectlint.inference.program.functions import encloses
from effectlint.inference.values import ANY_VALUE, UNTYPED, Value, generalised, join
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements

_LOCAL, _GLOBAL, _FREE, _CLASS = ir.Scope.LOCAL, ir.Scope.GLOBAL, ir.Scope.FREE, ir.Scope.CLASS


def read(run: Activation, node: ir.Name) -> Value:
    scope, name = run.scope, node.name
    if node.scope is _LOCAL:
        value = scope.variables.get(name)
        if value and value[0] is not UNBOUND and not scope.function.rebound_cells:
            return value
        run.at = node
        return _read_local(run, scope, name)
    run.at = node
    if node.scope is _GLOBAL:
        return namespaces.read_global(run, node)
    if node.scope is _FREE:
        return _read_free(run, scope.function.free[name], name)
    if node.scope is _CLASS and scope.cls is not None:
        value = scope.variables.get(class_key(scope.cls, name), (UNBOUND,))
        return join(value[1:], namespaces.read_global(run, node)) if value[:1] == (UNBOUND,) else value
    if name == "__class__" and (cls := enclosing_class(scope.function)) is not None:
        return run.program.class_value(run.program.hierarchy.of(cls))
    return ANY_VALUE


def enclosing_class(function: ir.Function | None) -> ir.Class | None:
    while function is not None and function.owner is None:
        function = function.parent
    return function.owner if function else None


def class_key(cls: ir.Class, name: str) -> str:
    return f"{cls.start}.{name}"


def _read_local(run: Activation, scope: Scope, name: str) -> Value:
    value = scope.variables.get(name, (UNBOUND,))
    if value and value[0] is UNBOUND:
        run.may_fail()
        run.unbound_reads += 1
        value = value[1:]
    if name in scope.function.rebound_cells:
        run.read(run.frame, f"${name}")
        value = join(value, _rebound(run, scope.function, name))
    return value


def _rebound(run: Activation, owner: ir.Function, name: str) -> Value:
    """What inner functions may have assigned to a variable."""
    inner = [one for one in run.unit.module.functions if one.free.get(name) is owner and one.kind == "def"]
    run.link.demand(inner)
    if any(type(one) is ir.Delete for function in inner for one in statements(function.body)):
        run.may_fail()
    return join(run.heap.held(run.frame, f"${name}"), memory.place(run.fact((owner, name, ASSIGNED)), OPAQUE))


def _read_free(run: Activation, owner: ir.Function, name: str) -> Value:
    if scope := run.scopes.get(owner):
        if len(owner.bindings.get(name, ())) > 1 and run.scope.function.kind == "lambda":
            run.read(run.frame, f"${name}")
            # A manager that calls the lambda on leaving has to hear of a later assignment.
            run.heap.cell(run.frame, f"${name}")
        return _read_local(run, scope, name)
    value, location = captured(run, owner, name)
    run.emit(events.READ, location)
    if not _is_surely_bound(owner, name, run.scope.function):
        run.may_fail()
    return value


def _is_surely_bound(owner: ir.Function, name: str, reader: ir.Function) -> bool:
    bindings = owner.bindings.get(name, [])
    if not bindings or any(isinstance(one, ir.Delete | ir.Handler) for one in bindings):
        return False
    first = bindings[0]
    if isinstance(first, ir.Assign):
        return first.value is not None and first.end <= reader.start and first in owner.body
    if isinstance(first, ir.Define):
        between = (one for one in owner.body if reader.start < one.end <= first.start)
        return first in owner.body and all(type(one) is ir.Define for one in between)
    return isinstance(first, ir.Param | ir.Clause)


def captured(run: Activation, owner: ir.Function, name: str) -> tuple[Value, Location]:
    """All that a variable may hold which belongs to this function or to one around it, and its location."""
    if encloses(run.function, owner):
        value = _rebound(run, owner, name) if name in owner.rebound_cells else ()
        return join(value, run.heap.held(run.frame, f"${name}")), run.frame.child(f"${name}")
    location = run.program.free_location(owner, name)
    if run.function.free.get(name) is not owner:
        run.borrowed[location] = None
    run.link.demand([owner])
    known = run.fact((owner, name))
    if name in owner.rebound_cells:
        known = join(known, run.fact((owner, name, ASSIGNED)))
    if not known and run.is_missing():
        known = memory.UNPLACED
    return join(memory.place(known, location), run.heap.held(location, ASSIGNED)), location


def assign(run: Activation, node: ir.Name, value: Value) -> None:
    scope, name = run.scope, node.name
    run.at = node
    if node.scope is _LOCAL:
        bind_local(run, scope, name, value)
    elif node.scope is _GLOBAL:
        namespaces.assign_global(run, name, value)
    elif node.scope is _FREE:
        owner = scope.function.free[name]
        if owner in run.scopes:
            bind_local(run, run.scopes[owner], name, join(run.scopes[owner].variables.get(name, ()), value))
        else:
            location = captured(run, owner, name)[1]
            run.emit(events.WRITE, location)
            memory.store(run, (UNTYPED, location), ASSIGNED, value)
            run.link.publish((owner, name, ASSIGNED), generalised(memory.published(run, value)))
    elif scope.cls is not None:
        scope.variables[class_key(scope.cls, name)] = value
        definitions.define_member(run, scope.cls, name, value)


def bind_local(run: Activation, scope: Scope, name: str, value: Value) -> None:
    scope.variables[name] = value
    if scope.interrupted is not None:
        scope.interrupted[name] = either_binding(scope.interrupted.get(name), value)
    if name in scope.function.cells:
        value = value[1:] if value and value[0] is UNBOUND else value
        run.write(run.frame, f"${name}")
        memory.store(run, (UNTYPED, run.frame), f"${name}", value)
        run.link.publish((scope.function, name), memory.published(run, value))


def delete(run: Activation, node: ir.Name) -> None:
    assign(run, node, (UNBOUND,) if node.scope is _LOCAL else ())
