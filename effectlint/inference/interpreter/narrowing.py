"""What a test tells of the local variables in it."""

from __future__ import annotations

from collections.abc import Callable

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS, OPAQUE, Location
from effectlint.inference.interpreter import expressions, latents, members, memory, protocols
from effectlint.inference.interpreter.activation import UNBOUND, Activation, Variables, merge
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import Object, Type, Value, distinct, join_all, resting_on
from effectlint.ir import nodes as ir
from effectlint.models.symbols import Symbol

# A built-in with more subclasses than this in the project is taken to be itself, under `plain-operands`.
_MOST_SUBCLASSES = 2


def branch(run: Activation, test: ir.Expr) -> tuple[Variables, Variables]:
    """Evaluates a test, and gives the variables where it is true and where it is false."""
    scope = run.scope
    if type(test) is ir.Op and test.op == "not":
        no, yes = branch(run, test.operands[0])
        run.values[test] = run.builtins.bool.value
        return yes, no
    if type(test) is ir.Logic:
        decided: Variables | None = None
        for operand in test.operands:
            yes, no = branch(run, operand)
            scope.variables, stops = (yes, no) if test.op == "and" else (no, yes)
            decided = merge(decided, stops)
        assert decided is not None
        run.values[test] = distinct([each for one in test.operands for each in run.values.get(one, ())])
        return (scope.variables, decided) if test.op == "and" else (decided, scope.variables)
    value = expressions.evaluate(run, test)
    run.at = test
    protocols.apply(run, "truth", value)
    return split(run, test)


def split(run: Activation, test: ir.Expr) -> tuple[Variables, Variables]:
    """The same, for a test that has been evaluated."""
    yes, none = run.scope.variables, run.builtins.none
    no = dict(yes)
    match test:
        case ir.Op(op="not", operands=[inner]):
            no, yes = split(run, inner)
        case ir.Name() | ir.Bind():
            _narrow(yes, test, lambda item: [] if item[0].cls is none else [item])
        case ir.Compare(ops=["is" | "is not" as op], operands=[subject, ir.Const(value=None)]):
            absent, present = (yes, no) if op == "is" else (no, yes)
            _narrow(absent, subject, lambda _: list(none.value))
            _narrow(present, subject, lambda item: [] if item[0].cls is none else [item])
        case ir.Call(args=[subject, tested]) if _is_isinstance(run.values.get(test.func, ())):
            if classes := _tested_classes(run, tested):
                _narrow(yes, subject, lambda item: as_instance(run, item, classes))
                _narrow(no, subject, lambda item: [] if _is_surely(run, item, classes) else [item])
                _note_attribute(run, yes, subject, classes)
        case ir.Compare(
            ops=["is" | "is not" | "==" | "!=" as op], operands=[ir.Call(func=func, args=[subject]), tested]
        ) if any(one.detail is run.builtins.type for one, _ in run.values.get(func, ())):
            if exact := _tested_classes(run, tested):
                _narrow(
                    yes if op in ("is", "==") else no,
                    subject,
                    lambda item: as_instance(run, item, exact, True),
                )
    return yes, no


def _tested_classes(run: Activation, tested: ir.Expr) -> list[ClassInfo] | None:
    if type(tested) is ir.Op and tested.op == "|":
        left, right = (_tested_classes(run, one) for one in tested.operands)
        return left and right and left + right
    return classes_in(run, run.values.get(tested, ()))


def _attribute_key(node: ir.Expr) -> str | None:
    if type(node) is ir.Attribute and type(node.value) is ir.Name and node.value.scope is ir.Scope.LOCAL:
        return f"{node.value.name}.{node.name}"
    return None


def _note_attribute(
    run: Activation, variables: Variables, subject: ir.Expr, classes: list[ClassInfo]
) -> None:
    """Keeps the classes that `name.attribute` was found to have among the variables."""
    if key := _attribute_key(subject):
        run.narrowed.add(key)
        variables[key] = tuple([(cls.exact, None) for cls in classes])


def narrowed_attribute(run: Activation, node: ir.Attribute, value: Value) -> Value:
    """Gives untyped objects the classes of an earlier test: a guess, as a callee may have replaced them."""
    noted = run.scope.variables.get(_attribute_key(node) or "", ())
    classes = [one.cls for one, _ in noted if one.cls is not None]
    if not noted or len(classes) < len(noted):
        return value
    found = (
        resting_on(tuple(as_instance(run, item, classes)), hazards.GUESSED)
        if item[0].cls is None
        else (item,)
        for item in value
    )
    return join_all(found)


def forget(run: Activation, name: str) -> None:
    """The local, or an attribute, of that name has been assigned."""
    for key in run.narrowed:
        if name in key.split(".") and key in run.scope.variables:
            run.scope.variables[key] = (UNBOUND,)


def _is_isinstance(callee: Value) -> bool:
    symbol = callee[0][0].detail if len(callee) == 1 else None
    return type(symbol) is Symbol and symbol.name == "builtins.isinstance"


def classes_in(run: Activation, value: Value) -> list[ClassInfo] | None:
    """The class, or those in a tuple. None unless they are all known."""
    if len(value) == 1 and value[0][0].cls is run.builtins.tuple:
        value = memory.load(run, value[0], ITEMS)
    elif len(value) != 1:
        return None
    classes = [one.detail for one, _ in value if type(one.detail) is ClassInfo and one.exact]
    return classes if len(classes) == len(value) else None


def _is_surely(run: Activation, item: Object, classes: list[ClassInfo]) -> bool:
    one = item[0]
    # What is annotated as a float may be an int.
    if one.cls is None or (not one.exact and one.cls.name in ("builtins.float", "builtins.complex")):
        return False
    return any(
        cls in one.cls.mro and not members.has_metamethod(run, cls, "__instancecheck__") for cls in classes
    )


def accepts_strangers(cls: ClassInfo) -> bool:
    """An abstract class also accepts those that are registered, or only look like it."""
    return cls.is_interface or cls.is_protocol or cls.metaclass is not None or "abc.ABC" in cls.ancestry


def as_instance(
    run: Activation, item: Object, classes: list[ClassInfo], is_exact: bool = False
) -> list[Object]:
    one, location = item
    if one.cls is not None and (one.detail is not None or any(cls in one.cls.mro for cls in classes)):
        return (
            [item]
            if not one.atomic or any(cls in one.cls.mro or accepts_strangers(cls) for cls in classes)
            else []
        )
    if any(
        cls.name in ("builtins.object", "builtins.type", "typing.Callable", "typing.Hashable")
        for cls in classes
    ):
        return [item]
    is_sure = one.exact and not one.basis & hazards.UNSURE
    if one.cls is not None and is_sure and not one.cls.is_open and not any(cls.is_open for cls in classes):
        may_pass = any(map(accepts_strangers, classes)) or members.defines(run, one.cls, True, "__class__")
        return [item] if may_pass else []
    types = [each for cls in classes for each in ([cls.exact] if is_exact else _passing(run, cls, location))]
    if one.atomic:
        # What is annotated as a string may be of a class that the project derives from `str`.
        own = [
            (each, OPAQUE) for each in types if each.cls and each.cls.node and _may_derive(run, each.cls, one)
        ]
        return [*own, *((each, None) for each in types if each.atomic and str(one.cls) != "str")]
    return [(each, None if each.atomic else location) for each in types]


def _passing(run: Activation, cls: ClassInfo, location: Location | None) -> list[Type]:
    """What passes a test for the class. Unlike an annotation, a test promises nothing of a subclass."""
    if cls.node is not None:
        has_hook = members.defines(run, cls, False, "__subclasshook__") or (
            cls.metaclass is not None and members.defines(run, cls.metaclass, True, "__instancecheck__")
        )
        return [cls.type(False, hazards.UNSURE if has_hook else 0)]
    if cls.is_final or cls.is_interface:
        return [cls.declared]
    return [cls.declared.resting_on(hazards.PLAIN_OPERANDS), *special_subclasses(run, cls, location)]


def special_subclasses(run: Activation, cls: ClassInfo, location: Location | None) -> list[Type]:
    """The type of a built-in does not cover these. If they are many, the callers are left to doubt them."""
    found = run.program.declarations.special_subclasses(cls) if cls.name.startswith("builtins.") else []
    if len(found) <= _MOST_SUBCLASSES:
        return [one.type(False) for one in found]
    latents.leave_unfollowed(run, location)
    return [cls.type(False, hazards.PLAIN_OPERANDS)]


def _may_derive(run: Activation, cls: ClassInfo, base: Type) -> bool:
    return any(base.cls in one.mro for one in run.program.hierarchy.family(cls))


def _narrow(variables: Variables, subject: ir.Expr, keep: Callable[[Object], list[Object]]) -> None:
    name = subject.target if type(subject) is ir.Bind else subject
    if type(name) is ir.Name and name.scope is ir.Scope.LOCAL and (value := variables.get(name.name)):
        kept = distinct([each for item in value if item is not UNBOUND for each in keep(item)])
        if kept != value:
            variables[name.name] = kept
