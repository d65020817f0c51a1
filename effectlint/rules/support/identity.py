"""Whether two expressions are certainly one object. A location alone may stand for many."""

from __future__ import annotations

from effectlint.algebra.locations import Location, Root
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.support.spelling import path_of
from effectlint.rules.support.structure import contains, structure_of


def is_single(function: ir.Function, location: Location) -> bool:
    """Whether it is one object: not any item of a container, nor any of those that a loop makes."""
    step = location
    while step.parent is not None:
        if not step.field.isidentifier():
            return False
        step = step.parent
    if step.kind is not Root.FRESH:
        return step.kind is not Root.OPAQUE
    maker = step.origin[0] if isinstance(step.origin, tuple) else None
    if not isinstance(maker, ir.Expr) or not contains(function, maker):
        return False
    structure = structure_of(function)
    statement = structure.statement_of(maker)
    around = (one for one in walk(statement) if isinstance(one, ir.Comprehension) and one is not maker)
    return structure.places[statement].loop is None and not any(contains(one, maker) for one in around)


def sole_location(facts: Facts, function: ir.Function, expr: ir.Expr) -> Location | None:
    places = {place for _, place in facts.value(function, expr) if place is not None}
    return places.pop() if len(places) == 1 else None


def is_same_object(facts: Facts, function: ir.Function, one: ir.Expr, other: ir.Expr) -> bool:
    path, other_path = path_of(one), path_of(other)
    if path is None or other_path is None:
        return False
    place = sole_location(facts, function, one)
    if path == other_path:
        # A property may make a new object each time.
        return isinstance(one, ir.Name) or facts.value(function, one) == facts.value(function, other)
    if function.kind == "module" and isinstance(one, ir.Name) and isinstance(other, ir.Name):
        # Each global has a location of its own, whatever it holds.
        is_fixed = all(len(function.bindings.get(name.name, ())) == 1 for name in (one, other))
        return is_fixed and (_copies(function, one, other_path) or _copies(function, other, path))
    if place is None or place is not sole_location(facts, function, other) or not is_single(function, place):
        return False
    # One call may return several objects that were made at one place.
    return (
        place.kind is not Root.FRESH or _copies(function, one, other_path) or _copies(function, other, path)
    )


def _copies(function: ir.Function, expr: ir.Expr, path: str) -> bool:
    """Whether a variable is only ever assigned that path, or together with it."""
    match function.bindings.get(expr.name) if isinstance(expr, ir.Name) else None:
        case [ir.Assign(value=value, targets=targets)]:
            return path in map(path_of, (value, *targets))
    return False
