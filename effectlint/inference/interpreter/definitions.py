"""`def`, `lambda`, `class` and `import`."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import (
    attributes,
    calls,
    expressions,
    intrinsics,
    latents,
    members,
    memory,
    namespaces,
    statements,
    unfollowed,
    variables,
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.functions import UNKNOWN_DECORATOR, encloses
from effectlint.inference.program.hierarchy import HARMLESS_CLASS_DECORATORS
from effectlint.inference.program.names import Variable
from effectlint.inference.values import ANY_VALUE, Code, ModuleName, Value, join, join_all
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children

_ENUM_HOOKS = ("__new__", "__init__", "_generate_next_value_")


def closure(run: Activation, function: ir.Function) -> Value:
    """Evaluates the defaults, and gives the function object."""
    for param in function.params:
        if param.default is not None:
            value = expressions.evaluate(run, param.default)
            if not isinstance(param.default, ir.Const):
                run.link.publish(param, memory.published(run, value))
                memory.share(run, value)
                if function.parent is not None and function.parent.kind != "module":
                    run.heap.add(run.defaults, f"${param.start}", value)
    one = run.builtins.function.type(detail=Code(function, run.program.functions.implicit_wrappers(function)))
    outer = [(name, owner) for name, owner in function.free.items() if not encloses(run.function, owner)]
    # The frame could not pass on an assignment to a variable that is not its own.
    if not function.free or any(name in owner.rebound_cells for name, owner in outer):
        return ((one, None),)
    for name, owner in outer:
        memory.store(run, (one, run.frame), f"${name}", variables.captured(run, owner, name)[0])
    return ((one, run.frame),)


def define(run: Activation, statement: ir.Define) -> None:
    function, functions = statement.function, run.program.functions
    wrappers = [functions.wrapper(function, index) for index in range(len(function.decorators))]
    pairs = list(zip(function.decorators, wrappers, strict=True))
    decorators = [_decorator(run, one, is_known=wrapper is not None) for one, wrapper in pairs]
    value = closure(run, function)
    for annotation in (*(one.annotation for one in function.params), function.returns):
        evaluate_annotation(run, annotation)
    for index in reversed(range(len(pairs))):
        run.at, wrapper = pairs[index]
        if wrapper is not None:
            value = intrinsics.wrap(run, value, wrapper)
            continue
        result = calls.call(run, decorators[index], Arguments((value,)))
        known = tuple([each for each in result if each[0].cls is not None])
        if len(known) < len(result) or (not result and run.is_missing()):
            # What it gives is taken to call the function, and to do more besides.
            name = functions.decorators(function)[index] or "?"
            known = join(known, intrinsics.wrap(run, value, UNKNOWN_DECORATOR + name))
        value = known
    variables.assign(run, statement.target, value)


def _decorator(run: Activation, decorator: ir.Expr, *, is_known: bool) -> Value:
    """Of one whose meaning is known, only the arguments are evaluated."""
    if not is_known:
        return expressions.evaluate(run, decorator)
    if type(decorator) is ir.Call:
        expressions.arguments(run, decorator.args)
    return ()


def evaluate_annotation(run: Activation, annotation: ir.Expr | None) -> None:
    """Only what may run code is followed. The rest has no effect, though a name in it may be missing."""
    if annotation is None or type(annotation) is ir.Const or run.unit.module.lazy_annotations:
        return
    at, scope, pending = run.at, run.scope, list[ir.Node]([annotation])
    for node in pending:
        if isinstance(node, ir.Expr) and _may_run_code(run, node):
            expressions.evaluate(run, node)
        elif type(node) is not ir.Name:
            pending += children(node)
        elif scope.function.kind != "module" and node.scope is ir.Scope.GLOBAL:
            run.hazard(0 if run.program.lookups.fixed(run.unit, node.name) else hazards.MAY_FAIL)
    run.at = at


def _may_run_code(run: Activation, node: ir.Expr) -> bool:
    match node:
        case ir.Subscript(value=generic):
            return _has_hook(run, generic, "__class_getitem__")
        case ir.Op(op="|", operands=operands):
            return any(_has_hook(run, one, "__or__") for one in operands)
        case ir.Attribute(value=holder):
            return type(run.program.names.resolve(holder, run.scope.function, run.scope.cls)) is Variable
    return isinstance(node, ir.Call | ir.Bind | ir.Op | ir.Compare | ir.Logic | ir.Choice | ir.Comprehension)


def _has_hook(run: Activation, operand: ir.Expr, hook: str) -> bool:
    found = run.program.names.resolve(operand, run.scope.function, run.scope.cls)
    if not isinstance(found, ir.Class):
        return False
    cls = run.program.hierarchy.of(found)
    return bool(cls.metaclass and cls.metaclass.library is None) or members.defines(run, cls, True, hook)


def define_member(run: Activation, node: ir.Class, name: str, value: Value) -> None:
    match node.bindings.get(name):
        case [ir.Define(function=ir.Function(decorators=[], free=free))] if not free:
            return  # `Program.methods` knows it
    cls = run.program.hierarchy.of(node)
    for item in value:
        kind = item[0].cls
        if kind is None:
            # It may be a descriptor.
            latents.leave_unfollowed(run, item[1])
        if kind is not None and kind.node is not None and members.defines(run, kind, True, "__set_name__"):
            given = (run.program.class_value(cls), run.program.constant(name))
            attributes.access(run, (item,), "__set_name__", Arguments(given))
    run.link.publish((node, name), memory.published(run, value))
    memory.share(run, value)


def define_class(run: Activation, statement: ir.DefineClass) -> bool:
    """Whether its body can finish."""
    node, scope = statement.cls, run.scope
    cls = run.program.hierarchy.of(node)
    value = run.program.class_value(cls)
    names = [run.program.names.decorator_name(one, scope.function, scope.cls) for one in node.decorators]
    decorators = [
        (one, _decorator(run, one, is_known=name in HARMLESS_CLASS_DECORATORS))
        for one, name in zip(node.decorators, names, strict=True)
    ]
    decorators = [
        one for one, name in zip(decorators, names, strict=True) if name not in HARMLESS_CLASS_DECORATORS
    ]
    arguments = expressions.arguments(run, node.args)
    outer, scope.cls = scope.cls, node
    finishes = statements.run_block(run, node.body)
    scope.cls = outer
    for name in node.bindings:
        scope.variables.pop(variables.class_key(node, name), None)
    run.at = statement.target
    run.hazard(hazards.MAY_FAIL | hazards.HIDDEN_STATE)
    _announce(run, cls, tuple([pair for pair in arguments.keywords if pair[0] != "metaclass"]))
    if run.function.kind != "module":
        _doubt_making(run, cls, arguments)
    decorated = value
    for run.at, decorator in reversed(decorators):
        decorated = calls.call(run, decorator, Arguments((decorated,))) or decorated
    if decorators:
        run.link.publish(node, memory.published(run, decorated))
        memory.share(run, decorated)
    variables.assign(run, statement.target, value)
    return finishes


def _doubt_making(run: Activation, cls: ClassInfo, arguments: Arguments) -> None:
    """The code that a class statement runs, and that is not followed."""
    if cls.computed_bases:
        unfollowed.operate(run, join_all(arguments.positional))
    if cls.metaclass is not None and cls.metaclass.is_opaque:
        latents.unknown_call(run, f"the metaclass of {cls}", arguments)
    if cls.is_enum and any(members.defines(run, cls, True, name) for name in _ENUM_HOOKS):
        run.unknown(f"making the members of {cls}")


def _announce(run: Activation, cls: ClassInfo, keywords: tuple[tuple[str, Value], ...]) -> None:
    """Runs the hooks that hear of a new class."""
    hook = run.program.hierarchy.member(cls, "__init_subclass__", cls)
    if hook is not None and hook.owner.node is not None:
        attributes.access(
            run, run.program.class_value(cls), "__init_subclass__", Arguments((), keywords), cls
        )
    metaclass = cls.metaclass
    if metaclass is None or metaclass.node is None:
        return
    namespace = memory.new(run, run.builtins.dict.exact, ANY_VALUE, run.builtins.str.value)
    parts = (run.builtins.str.value, memory.new(run, run.builtins.tuple.exact, ANY_VALUE), namespace)
    maker = run.program.class_value(metaclass)
    if members.defines(run, metaclass, True, "__prepare__"):
        attributes.access(run, maker, "__prepare__", Arguments(parts[:2], keywords))
    if members.defines(run, metaclass, True, "__new__"):
        attributes.access(run, maker, "__new__", Arguments((maker, *parts), keywords))
    if members.defines(run, metaclass, True, "__init__"):
        attributes.access(run, ((metaclass.exact, cls.location),), "__init__", Arguments(parts, keywords))


def import_names(run: Activation, statement: ir.Import) -> None:
    for imported in statement.names:
        run.at = imported
        run.hazard(hazards.MAY_FAIL | hazards.HIDDEN_STATE)
        target = imported.target
        if target is None:
            continue
        if target.scope is ir.Scope.GLOBAL and namespaces.is_static(run, target.name):
            variables.assign(run, target, ())
        else:
            variables.assign(run, target, _imported(run, imported))


def _imported(run: Activation, imported: ir.Imported) -> Value:
    names = run.program.names
    found = names.imported(imported, run.unit)
    if type(found) is str and imported.member is not None:
        # The module's `__getattr__` may supply it.
        module = names.source_of(imported, run.unit)
        if isinstance(module, ModuleName) and module.top is not None:
            return namespaces.module_attribute(run, module, imported.member)
    return namespaces.value_of(run, found)
