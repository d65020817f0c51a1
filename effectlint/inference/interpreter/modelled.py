"""Calls of libraries, as their models describe them."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS, Location, Root
from effectlint.inference import events, order
from effectlint.inference.interface import NO_ARGUMENTS, Arguments
from effectlint.inference.interpreter import (
    binding,
    certainties,
    fitting,
    formatting,
    iteration,
    latents,
    lazy,
    memory,
    overrides,
    primitives,
    protocols,
    retention,
    subscripts,
    terms,
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.values import (
    NEVER,
    Constant,
    Object,
    Value,
    conform,
    distinct,
    join,
    located,
)
from effectlint.models.schema import Behaviour, Entry, Variant
from effectlint.models.symbols import Symbol

_DICTS = ("dict", "collections.defaultdict")
_LOOKUPS = ("builtins.dict.__getitem__", "collections.defaultdict.__getitem__")
_ZONED = ("datetime.datetime.", "datetime.time.")
_CODING = frozenset(
    {
        f"builtins.{name}"
        for name in ("str", "bytes", "bytearray", "str.encode", "bytes.decode", "bytearray.decode")
    }
    | {"codecs.encode", "codecs.decode"}
)
_SYNCHRONISING = ("threading.", "_thread.", "queue.", "multiprocessing.", "concurrent.", "signal.", "os.kill")


def call(run: Activation, symbol: Symbol, receiver: Object | None, arguments: Arguments) -> Value:
    arguments = binding.spread(run, arguments)
    entry = symbol.entry
    invocation = primitives.Invocation(run, symbol, receiver, arguments)
    if entry is None:
        result = latents.unknown_call(run, symbol.name, arguments, (receiver,) if receiver else ())
        return conform(result, invocation.typing.returns)
    run.emit(events.MODEL, symbol)
    if symbol.name.startswith(_SYNCHRONISING):
        run.hazard(hazards.SYNCHRONISES)
    elif (
        symbol.name in _CODING
        and len(arguments.values()) > (receiver is None)
        and run.program.hooks().on_coding
    ):
        run.unknown("a codec of the project's")
    elif receiver and symbol.name.startswith(_ZONED) and run.program.hooks().on_time_zone:
        run.hazard(hazards.GUESSED)
    if (
        symbol.name == "builtins.str.format"
        and receiver
        and formatting.format_method(run, receiver[0], arguments)
    ):
        return run.builtins.str.value
    if (
        entry.name in _LOOKUPS
        and receiver
        and str(receiver[0].cls) in _DICTS
        and len(arguments.positional) == 1
    ):
        return subscripts.load(run, (receiver,), arguments.positional[0])
    result = lazy.awaitable(invocation) if entry.awaited else perform(invocation, entry)
    if arguments.star is not None or arguments.double is not None:
        run.may_fail()
    elif not invocation.typing.well_typed:
        fitting.check(run, symbol, receiver, arguments, invocation.iterated)
    return result


def weigh(run: Activation, entry: Entry | None) -> None:
    """Notes how far the entry can be trusted."""
    if entry is None:
        return
    if not entry.is_tested:
        run.hazard(hazards.UNTESTED)
    # Code that expects a library to fail knows of platforms or settings on which no test has run.
    if not entry.name.startswith("builtins.") and any(guard.handlers for guard in run.context.guards):
        run.may_fail()


def perform(invocation: primitives.Invocation, entry: Entry) -> Value:
    run, name, receiver = invocation.run, entry.name, invocation.receiver
    weigh(run, entry)
    bits = hazards.COSTLY if entry.costly else 0
    bits |= (hazards.READS_FRAMES if entry.frames else 0) | (0 if entry.terminates else hazards.DIVERGES)
    run.hazard(bits | (hazards.IDENTITY if name in ("builtins.id", "builtins.hash") else 0))
    for effect in run.program.functions.performers.get(name, ()):
        run.label(effect, name)
    # With a key, ties keep the order that they came in.
    outer = run.enter(muted=("order",)) if entry.unordered and not invocation.argument("key") else run.context
    behaviours = [entry.behaviour]
    results = [entry.behaviour]
    for variant in entry.variants:
        holds = _holds(invocation, variant)
        if holds is not False:
            behaviours.append(variant.behaviour)
            if variant.behaviour.returns is not None:
                results = [variant.behaviour] if holds else [*results, variant.behaviour]
    if len(results) > 1 and results[0].returns is None and _is_exhaustive(entry):
        del results[0]
    for behaviour in behaviours:
        _behave(invocation, name, behaviour)
    _inspect_unmentioned(invocation, behaviours)
    result: Value = ()
    for behaviour in results:
        returned = (
            terms.make("declared", "", ()) if behaviour.returns is None else terms.term(behaviour.returns)
        )
        result = join(result, invocation.evaluate(returned))
    run.context = outer
    if name == "builtins.sum" and order.is_ordered_sum(result):
        iteration.each(run, invocation.argument("0"))
    if not entry.is_tested:
        for value in invocation.arguments.values():
            invocation.keep(value)
        result = retention.maybe_shared(run, result) if invocation.kept else result
    if invocation.kept:
        retention.hold(run, (*result, receiver) if receiver else result, invocation.kept)
    if receiver and entry.hooks != ():
        given = overrides.run_hooks(run, entry, receiver, invocation.arguments)
        if given is not None:
            return join(result, given) if any(map(memory.has_state, result)) else result
    return NEVER if entry.never_returns else result


def _is_exhaustive(entry: Entry) -> bool:
    """Whether one of the cases that give a result always holds."""
    cases = {(one.argument, one.test) for one in entry.variants if one.behaviour.returns is not None}
    pairs = (("given", "absent"), ("true", "false"), ("contains", "lacks"))
    return any((name, yes) in cases and (name, no) in cases for name, _ in cases for yes, no in pairs)


def _behave(invocation: primitives.Invocation, name: str, behaviour: Behaviour) -> None:
    run = invocation.run
    cause = f"{name.removeprefix('builtins.')}()"
    for label in behaviour.effects:
        run.label(label, cause)
    if behaviour.raises and not certainties.cannot_raise(name, invocation.arguments):
        for raised in behaviour.raises:
            run.raises(raised, cause)
    # A consumer can take the label `order` away again, so that alone says that the result varies.
    if behaviour.varies and behaviour.effects != ("order",):
        run.hazard(hazards.VARIES)
    for node in behaviour.does:
        invocation.evaluate(terms.term(node))


def _inspect_unmentioned(invocation: primitives.Invocation, behaviours: list[Behaviour]) -> None:
    run, arguments, params = invocation.run, invocation.arguments, invocation.symbol.params
    mentioned = terms.mentions(behaviours[0])
    for behaviour in behaviours[1:]:
        mentioned |= terms.mentions(behaviour)
    if invocation.receiver is not None and memory.is_mutable(invocation.receiver[0]):
        run.read(invocation.receiver[1], ITEMS)
    for index, value in enumerate(arguments.positional):
        names = (
            str(index),
            "<args>",
            "<rest>" if index else "",
            params[index] if index < len(params) else "",
        )
        if mentioned.isdisjoint(names):
            protocols.apply(run, "inspect", value)
    for name, value in arguments.keywords:
        if mentioned.isdisjoint((name, "<kwargs>", str(params.index(name)) if name in params else "")):
            protocols.apply(run, "inspect", value)
    for packed, word in ((arguments.star, "<args>"), (arguments.double, "<kwargs>")):
        if packed and word not in mentioned:
            protocols.apply(run, "inspect", memory.load_all(run, packed, ITEMS))


def _holds(invocation: primitives.Invocation, variant: Variant) -> bool | None:
    """None if it may or may not."""
    arguments, none = invocation.arguments, invocation.run.builtins.none
    value = invocation.written(variant.argument)
    if value is None:
        if arguments.star is not None or arguments.double is not None:
            return None
        return variant.test in ("absent", "false", "lacks")
    answers = set()
    for one, _ in value:
        known = one.detail.value if type(one.detail) is Constant else None
        if one.cls is none:
            answers.add(variant.test in ("absent", "false", "lacks"))
        elif variant.test in ("given", "absent"):
            # An operand of unknown type may be None, though hardly in the first place.
            answers |= {variant.test == "given"}
            answers |= (
                {True}
                if one.cls is None
                and invocation.symbol.params[:1] != (variant.argument,)
                and variant.behaviour.returns is None
                else set()
            )
        elif known is None:
            return None
        elif variant.test in ("true", "false"):
            answers.add(bool(known) == (variant.test == "true"))
        else:
            answers.add(
                any(each in str(known) for each in variant.characters) == (variant.test == "contains")
            )
    return answers.pop() if len(answers) == 1 else None


def read_attribute(run: Activation, symbol: Symbol, receiver: Object | None, location: Location) -> Value:
    """A property or a module's variable that has a model. What it gives lives at that location."""
    entry = symbol.entry
    assert entry is not None
    invocation = primitives.Invocation(run, symbol, receiver, NO_ARGUMENTS)
    if entry.behaviour.returns is None:
        weigh(run, entry)
        _behave(invocation, entry.name, entry.behaviour)
        run.hazard(hazards.READS_FRAMES if entry.frames else 0)
        return located(run.program.signatures.variable(symbol, receiver and receiver[0]), location)
    value = perform(invocation, entry)
    if receiver is not None:
        return value
    return distinct(
        [(one, location if place and place.kind is Root.FRESH else place) for one, place in value]
    )
