"""Translates lambdas, generator expressions and inner functions into values."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from effectlint.equiv.code import Close, Code, Kind, Operand, Register, Traits
from effectlint.equiv.headers import kind_of, ordered_params
from effectlint.equiv.shapes import Shaper, annotations_of
from effectlint.equiv.terms import Sort
from effectlint.equiv.translate import calls, classify, entry, expressions
from effectlint.equiv.translate.builder import Builder, Variable
from effectlint.equiv.translate.variables import Inner
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk

_MAKER = Traits(makes=Sort.OBJECT, keeps=True)


def argument(builder: Builder, node: ir.Expr, consumer: Traits, *, is_lazy: bool) -> Operand:
    """With `is_lazy`, the node is a comprehension that may be taken for a generator expression."""
    if is_lazy and isinstance(node, ir.Comprehension):
        iterable = expressions.value(builder, node.clauses[0].iterable)
        code = comprehension(builder, node, consumer)
        return builder.op(("generator",), [code, iterable], Traits(keeps=consumer.keeps), node)
    if node in builder.context.frame.locals.consumed:
        if isinstance(node, ir.Generator):
            return generator(builder, node, consumer)
        if isinstance(node, ir.Lambda):
            return function_object(builder, node, consumer)
        if isinstance(node, ir.Call):
            return calls.call(builder, node, consumer)
    return expressions.value(builder, node)


def generator(builder: Builder, node: ir.Generator, consumer: Traits | None) -> Operand:
    iterable = expressions.value(builder, node.iterable)
    traits = replace(classify.generator(builder.effects, node), keeps=True, makes=Sort.OBJECT)
    if consumer is not None and traits.kind is Kind.PURE:
        traits = replace(traits, keeps=consumer.keeps, makes=None)
    loop = loop_of(node)
    header = kind_of(node.function)
    code = _close(builder, _parts(loop), node.function, header, node.function, consumer)
    return builder.op(("generator",), [code, iterable], traits, node, "starts `{}`", is_detail=True)


def loop_of(node: ir.Generator) -> ir.Comprehension:
    (statement,) = node.function.body
    assert isinstance(statement, ir.Eval)
    assert isinstance(statement.value, ir.Comprehension)
    return statement.value


def comprehension(builder: Builder, node: ir.Comprehension, consumer: Traits) -> Register:
    """All but its first iterable, in the same form as the code of a generator expression."""
    return _close(builder, _parts(node), builder.function, "a generator", None, consumer)


def _parts(loop: ir.Comprehension) -> list[ir.Node]:
    first, *rest = loop.clauses
    return [first.target, *first.tests, *rest, loop.element]


def function_object(builder: Builder, node: ir.Lambda | ir.Define, consumer: Traits | None) -> Operand:
    function = node.function
    params = ordered_params(function)
    defaults = [expressions.value(builder, one.default) for one in function.params if one.default is not None]
    shaper = Shaper(builder.facts, builder.facts.unit_of(function))
    # Who gets the function may see its name and annotations, and pass its parameters by name.
    header: Hashable = (
        kind_of(function),
        function.name,
        tuple(
            [
                (
                    one.kind,
                    None if consumer and not consumer.calls_project else one.name,
                    shaper.of(one.annotation),
                )
                for one in params
            ]
        ),
        tuple([one.name for one in function.params if one.default is not None]),
        shaper.of(function.returns),
    )
    code = _close(builder, function.body, function, header, function, consumer)
    return builder.op(("function",), [code, *defaults], _MAKER, node) if defaults else code


def _close(
    builder: Builder,
    parts: Sequence[ir.Node],
    scope: ir.Function,
    header: Hashable,
    function: ir.Function | None,
    consumer: Traits | None,
) -> Register:
    """`parts` are evaluated in `scope`. That is `function`, unless they belong to a comprehension."""
    own = {name for name, binders in scope.bindings.items() if function or _is_among(binders[0], parts)}
    numbers: dict[tuple[ir.Function, str], int] = {}
    renamed: dict[ir.Name, int] = {}
    for owner, node in _variables(parts, scope):
        is_inner = node.name in own if owner is scope else _is_inside(owner, scope)
        if not is_inner and (owner, node.name) in builder.variables:
            renamed[node] = numbers.setdefault((owner, node.name), len(numbers))
    captured = [
        (owner, name, _as_captured(builder.variables[owner, name], consumer)) for owner, name in numbers
    ]
    shaper = Shaper(builder.facts, builder.facts.unit_of(scope), renamed)
    names = tuple([one.name for one in function.params]) if function and function.kind != "generator" else ()
    shape = header, names, shaper.of(list(parts))
    facts, strategy, notes, depth = builder.facts, builder.strategy, builder.notes, builder.depth + 1

    @cache
    def translate() -> Code:
        assert function is not None
        return entry.translate(facts, function, strategy, notes, captured, depth)

    operands = tuple([_operand(variable) for _, _, variable in captured])
    target = builder.register()
    builder.emit(Close(target, shape, operands, header, translate if function else None, consumer))
    return target


def _as_captured(variable: Variable, consumer: Traits | None) -> Variable:
    """Code that is run at once can have a copy, unless an inner function may assign the variable."""
    return variable._replace(cell=None) if consumer and variable.register is not None else variable


def _operand(variable: Variable) -> Operand:
    operand = variable.label if variable.cell else variable.register
    assert operand is not None
    return operand


def _is_among(binder: ir.Node, parts: Sequence[ir.Node]) -> bool:
    """Whether it is one of the clauses of the comprehension with these parts, or of one within it."""
    spans = (
        (one.start <= binder.target.start < one.end for one in parts) if isinstance(binder, ir.Clause) else ()
    )
    return any(spans)


def _is_inside(function: ir.Function, outer: ir.Function) -> bool:
    return function.parent is not None and (function.parent is outer or _is_inside(function.parent, outer))


def _variables(parts: Sequence[ir.Node], scope: ir.Function) -> Iterator[tuple[ir.Function, ir.Name]]:
    """The uses of local and free variables, in inner functions too, each with the function that owns it."""
    for node in walk(*parts):
        if isinstance(node, ir.Name) and node.scope in (ir.Scope.LOCAL, ir.Scope.FREE):
            yield scope.free.get(node.name, scope) if node.scope is ir.Scope.FREE else scope, node
        elif isinstance(node, Inner):
            yield from _variables(node.function.body, node.function)
        yield from _variables(annotations_of(node), scope)
