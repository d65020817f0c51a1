"""Matches the arguments of a call to parameters, and a closure to its free variables."""

from __future__ import annotations

from effectlint.algebra.locations import ITEMS, OPAQUE, Location, Root, parameter
from effectlint.inference.events import Edge
from effectlint.inference.heap import is_site
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import memory, variables
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.program.functions import encloses
from effectlint.inference.values import ANY_VALUE, Length, Object, Value, join, join_all
from effectlint.ir import nodes as ir


def spread(run: Activation, arguments: Arguments) -> Arguments:
    """Writes out a `*` tuple of known length, and drops a `**` dict that is known to be empty."""
    star, double = arguments.star, arguments.double
    if star is None and double is None:
        return arguments
    positional = arguments.positional
    if star is not None and len(star) == 1 and type(length := star[0][0].detail) is Length:
        positional += tuple([memory.load(run, star[0], memory.position(i)) for i in range(length.count)])
        star = None
    if (
        double
        and all(place and is_site(place) for _, place in double)
        and not memory.load_all(run, double, ITEMS)
    ):
        double = None
    return Arguments(positional, arguments.keywords, star, double)


def bind(run: Activation, function: ir.Function, arguments: Arguments) -> dict[Location, Value]:
    arguments = spread(run, arguments)
    positional = arguments.positional
    keywords = dict(arguments.keywords)
    more = None if arguments.star is None else memory.load_all(run, arguments.star, ITEMS)
    named = None if arguments.double is None else memory.load_all(run, arguments.double, ITEMS)
    fits = more is None and named is None
    bound: dict[Location, Value] = {}
    taken = 0
    for param in function.params:
        kind = param.kind
        if kind == "*":
            value = _rest(run, positional[taken:], more)
            taken = len(positional)
        elif kind == "**":
            items = join(join_all(keywords.values()), named or ())
            value = memory.new(run, run.builtins.dict.exact, items, run.builtins.str.value, tag="**")
            keywords.clear()
        elif kind != "keyword" and taken < len(positional):
            value = positional[taken]
            taken += 1
            fits &= kind == "positional" or param.name not in keywords
        elif kind != "positional" and param.name in keywords:
            value = keywords.pop(param.name)
        else:
            value = join(
                more if more and kind != "keyword" else (), named if named and kind != "positional" else ()
            )
            if param.default is not None:
                value = join(value, default(run, function, param))
            elif more is None and named is None:
                fits, value = False, ANY_VALUE
        bound[parameter(param.name)] = value
    if not fits or keywords or taken < len(positional):
        run.may_fail()
    return bound


def _rest(run: Activation, given: tuple[Value, ...], more: Value | None) -> Value:
    if more is None:
        return memory.new_tuple(run, given, tag="*")
    return memory.new(run, run.builtins.tuple.exact, join(join_all(given), more), tag="*")


def default(run: Activation, function: ir.Function, param: ir.Param) -> Value:
    if isinstance(param.default, ir.Const):
        return run.program.constant(param.default.value)
    assert function.parent is not None
    if function.parent in run.scopes and (own := run.heap.held(run.defaults, f"${param.start}")):
        return own
    run.link.demand([function.parent])
    known = run.fact(param) or (memory.UNPLACED if run.is_missing() else ())
    return memory.place(known, run.program.global_location(f"{run.program.name_of(function)}.{param.name}"))


def close(run: Activation, edge: Edge, closure: Object) -> None:
    """Adds the callee's free variables to the edge."""
    borrowed = run.interface_of(edge.callee).borrowed
    if not (edge.callee.free or borrowed):
        return
    edge.variables = {}
    one, holder = closure
    for name, owner in (*edge.callee.free.items(), *((each.field, each.origin) for each in borrowed)):
        assert isinstance(owner, ir.Function)
        value: Value = ()
        places: list[Location] = []
        is_lexical = encloses(owner, run.function) or owner in run.record.inlined
        if is_lexical:
            value, place = variables.captured(run, owner, name)
            places.append(place)
        if not is_lexical or (holder is not None and holder.kind is Root.FRESH and holder is not run.frame):
            value = join(value, memory.load(run, (one, holder or OPAQUE), f"${name}"))
            places.append((holder or OPAQUE).child(f"${name}"))
        location = run.program.free_location(owner, name)
        edge.known[location] = value
        edge.variables[location] = tuple(places)
