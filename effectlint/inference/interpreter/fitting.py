"""Whether a library call's arguments fit, when only the heap or an iteration tells what they hold."""

from __future__ import annotations

from collections.abc import Mapping

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS, KEYS
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import memory
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.values import UNTYPED, Length, Object, Type, Types, Value
from effectlint.models.symbols import Symbol

_MAX_DEPTH = 2


def check(
    run: Activation,
    symbol: Symbol,
    receiver: Object | None,
    arguments: Arguments,
    iterated: Mapping[Object, Value],
) -> None:
    """For a call that does not fit by its arguments' own types. `iterated` has the items that it took."""

    def spelt_out(value: Value) -> Value:
        return tuple([(_argument(run, item, iterated), item[1]) for item in value])

    given = arguments.map(spelt_out)
    holder = receiver and _with_contents(run, receiver, 1)
    if not run.program.signatures.call(symbol, holder, given.positional, given.keywords).well_typed:
        run.may_fail()
    elif any(one.cls is None for value in given.values() for one, _ in value):
        run.hazard(hazards.PLAIN_OPERANDS)


def _argument(run: Activation, item: Object, iterated: Mapping[Object, Value]) -> Type:
    one, items = item[0], iterated.get(item)
    if items and any(each.cls is None for each, _ in items):
        return UNTYPED
    if items and not one.args and one.cls in (run.builtins.generator, run.builtins.iterator):
        return run.builtins.iterator.type(args=(_types(run, items, 1),))
    if items and not one.args and one.cls is run.builtins.collection:
        return run.builtins.collection.type(args=(_types(run, items, 1),))
    return _with_contents(run, item, 0)


def _with_contents(run: Activation, item: Object, depth: int) -> Type:
    one, builtins = item[0], run.builtins
    if one.args or depth > _MAX_DEPTH:
        return one
    if type(one.detail) is Length:
        fields = [memory.position(index) for index in range(one.detail.count)]
    elif one.cls in (builtins.list, builtins.set, builtins.frozenset, builtins.tuple):
        fields = [ITEMS]
    elif one.cls is builtins.dict and one.detail is None:
        fields = [KEYS, ITEMS]
    else:
        return one
    args = tuple([_types(run, memory.load(run, item, field), depth + 1) for field in fields])
    return one.but(args=args) if all(args) else one


def _types(run: Activation, value: Value, depth: int) -> Types:
    return tuple(dict.fromkeys([_with_contents(run, item, depth).general for item in value]))
