"""Applies a callee's interface at a call: its stores, its latent operations and its result."""

from __future__ import annotations

from collections.abc import Sequence

from effectlint.algebra import hazards
from effectlint.algebra.locations import ANYTHING, ITEMS, Location, Root
from effectlint.inference import events
from effectlint.inference.events import PLAIN_CONTEXT, Context, Edge
from effectlint.inference.heap import ASSIGNED
from effectlint.inference.interface import NO_ARGUMENTS, Arguments, Latent
from effectlint.inference.interpreter import (
    attributes,
    calls,
    copying,
    formatting,
    handlers,
    intrinsics,
    iteration,
    latents,
    managers,
    memory,
    mutation,
    operators,
    protocols,
    retention,
    subscripts,
    unfollowed,
)
from effectlint.inference.interpreter.activation import Activation, is_own
from effectlint.inference.values import (
    ANY_VALUE,
    NO_TYPE,
    UNTYPED,
    Object,
    Type,
    Value,
    distinct,
    join,
    join_all,
)

_MAX_NESTING = 4
_FINE_FOR_NONE = ("copy", "deepcopy", "lookup")


class Application:
    """Translates the callee's values into the caller's."""

    __slots__ = ("_awaited", "_known", "_missed", "_run", "interface")

    def __init__(self, run: Activation, edge: Edge) -> None:
        self._run, self._known = run, edge.known
        interface = self.interface = run.interface_of(edge.callee)
        run.emit(events.CALL, edge)
        run.count_callee()
        if interface.is_incomplete and not run.is_incomplete:
            run.is_incomplete = True
            run.hazard(hazards.UNKNOWN)
        # The results of latent operations that have not been carried out yet, and whether one was needed.
        self._awaited: set[Location | None] = set()
        self._missed = False
        if interface.is_unknown:
            arguments = Arguments(tuple(edge.known.values()))
            latents.unknown_call(run, run.program.name_of(edge.callee), arguments)
        run.fuel -= 1 + len(interface.stores) // 2
        if run.fuel <= 0:
            self._skim(edge)
            return
        if interface.latents:
            self._pay(edge)
        elif interface.stores:
            self._store(interface.stores)
        if interface.is_incomplete:
            for value in edge.known.values():
                memory.lose_track(run, value)
        for location in interface.escaped:
            memory.lose_track(run, self._objects(location))
        for location in interface.shared:
            memory.share(run, self._objects(location))
        for location in interface.blurred:
            memory.mark(run, run.heap.blurred, self._objects(location))
        for location in interface.lost:
            memory.mark(run, run.heap.lost, self._objects(location))

    def _skim(self, edge: Edge) -> None:
        """Assumes the worst of the arguments and the result, which costs far less than following them."""
        run, interface = self._run, self.interface
        if interface.latents:
            run.hazard(hazards.PLAIN_OPERANDS)
            if any(one.runs_code or one.is_typed for one in interface.latents):
                run.unknown(run.program.name_of(edge.callee))
            for latent in interface.latents if not run.is_incomplete else ():
                unfollowed.operate(run, self._objects(latent.target))
        if interface.touches_heap or interface.is_incomplete:
            for value in edge.known.values():
                memory.lose_track(run, value)
            for _, location in (*interface.result, *interface.yielded):
                if location is not None and location.kind is Root.FRESH:
                    run.heap.mark(run.heap.lost, self._site(location.root))
                    run.heap.mark(run.heap.shared, self._site(location.root))

    def value(self, value: Value) -> Value:
        for _, location in value:
            if location is not None and location.kind is not Root.GLOBAL:
                break
        else:
            return value
        found: list[Object] = []
        for item in value:
            one, location = item
            if location is None or location.kind is Root.GLOBAL or location.kind is Root.OPAQUE:
                found.append(item)
            elif location.kind is Root.FRESH:
                found.append((one, self._site(location)))
            elif one.cls is None:
                found += self._known.get(location) or self._objects(location)
            else:
                for given, place in self._objects(location):
                    if given.cls is None:
                        found.append((one, place))
                    elif _may_be(given, one):
                        found.append((given, place))
        return tuple(found) if len(found) < 2 else distinct(found)

    def _site(self, location: Location) -> Location:
        if location.parent is not None:
            return self._site(location.parent).child(location.field)
        assert isinstance(location.origin, tuple)
        return self._run.imported_site(location.origin[1])

    def _objects(self, location: Location) -> Value:
        found = self._known.get(location)
        if found is not None:
            return found
        if location.kind is Root.FRESH:
            return ((UNTYPED, self._site(location)),)
        if location in self._awaited:
            self._missed = True
            return ()
        if location.parent is None or location.field.endswith("()"):
            return ANY_VALUE
        holders = self._objects(location.parent)
        if location.field == "__class__":
            found = self._known[location] = attributes.class_of(self._run, holders)
            return found
        if location.field == ANYTHING:
            # The path was cut, so it may be anything further down.
            below = self._run.heap.reachable(place for _, place in holders)
            return distinct([(UNTYPED, place.child(ANYTHING)) for place in below])
        found = memory.load_all(self._run, holders, location.field)
        for holder in holders if location.field.isidentifier() else ():
            if holder[0].cls is not None and holder[0].cls.library is not None:
                found = join(found, retention.exposed(self._run, holder, NO_TYPE))
        return found

    def _store(self, stores: dict[tuple[Location, str], Value]) -> dict[tuple[Location, str], Value]:
        """Gives back the stores that wait for a latent result."""
        run, waiting = self._run, {}
        for cell, value in stores.items():
            self._missed = False
            translated = self.value(value)
            if cell[1] == ASSIGNED:
                memory.share(run, translated)
            else:
                for holder in self._objects(cell[0]):
                    memory.store(run, holder, cell[1], translated)
            if self._missed:
                waiting[cell] = value
        return waiting

    def _pay(self, edge: Edge) -> None:
        run, interface = self._run, self.interface
        self._awaited = {latent.result for latent in interface.latents}
        waiting = self._store(interface.stores)
        outer, fuel = run.context, run.fuel
        run.nesting += 1
        again: Sequence[Latent] = []
        is_watched = not run.is_incomplete and len(interface.latents) > 1
        if is_watched:
            run.heap.begin_round()
        for latent in interface.latents:
            if self._perform(latent, edge, outer):
                again = [*again, latent]
            if waiting and latent.runs_code:
                self._store(waiting)
        self._awaited.clear()
        self._store(waiting)
        # Around a loop, an operation gets what a later one returned or stored.
        if is_watched and not run.heap.end_round() and not run.is_incomplete:
            run.forget_operations()
            again, run.fuel = interface.latents, fuel
        for latent in again:
            self._perform(latent, edge, outer)
        if again:
            self._store(waiting)
        run.nesting -= 1
        run.context = outer

    def _perform(self, latent: Latent, edge: Edge, outer: Context) -> bool:
        """Whether it lacked a result that is still to come."""
        run, inner = self._run, latent.context
        self._missed = False
        target = self._known.get(latent.target) or self._objects(latent.target)
        if latent.is_typed:
            target = tuple([each for each in target if each[0].cls is not None])
            if len(target) < len(self._objects(latent.target)):
                self._pass_on(latent)
        arguments = latent.arguments
        if arguments is not NO_ARGUMENTS:
            arguments = arguments.map(self.value)
        missed = self._missed
        if not target and not missed and not latent.is_typed:
            # Nothing is known to be there, which does not prove that nothing happens.
            run.hazard(hazards.GUESSED)
        if latent.name == subscripts.INDEX and latent.kind == "inspect":
            self._check_index(edge, target)
        if inner.time != "now":
            for value in (target, *arguments.values()):
                memory.escape(run, value)
        run.context = outer.by_way_of(edge.callee, latent.node)
        if inner is not PLAIN_CONTEXT:
            run.enter(inner.guards, inner.muted, inner.under, inner.time)
        if run.nesting <= _MAX_NESTING and run.fuel > 0 and latent.kind != "unfollowed":
            result = _carry_out_once(run, latent, target, arguments)
        elif latent.runs_code:
            result = latents.unknown_call(run, str(latent), arguments, target)
        else:
            unfollowed.operate(run, target)
            result = ANY_VALUE
        if (location := latent.result) is not None and location.field != ANYTHING:
            if latent.is_typed and not location.is_result and location.parent is not None:
                result = join(result, memory.load_all(run, self._objects(location.parent), location.field))
            self._known[location] = join(self._known.get(location, ()), result)
        return missed

    def _check_index(self, edge: Edge, index: Value) -> None:
        run = self._run
        if any(one.cls is run.builtins.slice for one, _ in index):
            latents.unknown_call(run, "a slice as an untyped index", Arguments(tuple(edge.known.values())))

    def _pass_on(self, latent: Latent) -> None:
        """The callee's annotation says what an untyped argument is, so it stays a typed operation."""
        for one, location in self._objects(latent.target):
            if one.cls is None:
                arguments = latent.arguments.map(self.value)
                latents.defer(self._run, latent.kind, location, latent.name, arguments, is_typed=True)


def _may_be(given: Type, wanted: Type) -> bool:
    """Whether an argument can be the object that the callee knew to be of the wanted type."""
    assert given.cls is not None and wanted.cls is not None
    if given.cls.name == "types.NoneType":
        return False
    is_tested = given.exact and wanted.cls.node is not None and not wanted.cls.is_protocol
    return not (is_tested and given.atomic)


def _carry_out_once(run: Activation, latent: Latent, target: Value, arguments: Arguments) -> Value:
    """The overrides of a method mostly do the same things to their arguments."""
    context = run.context
    key = (
        latent.kind,
        latent.name,
        target,
        arguments.positional,
        arguments.keywords,
        arguments.star,
        arguments.double,
    )
    place = (run.at, context.guards, context.muted, context.under, context.time)
    found = run.results.get((key, place))
    if found is None:
        run.fuel -= 1
        found = run.results[key, place] = _carry_out(run, latent, target, arguments)
    return found


def _carry_out(run: Activation, latent: Latent, target: Value, arguments: Arguments) -> Value:
    kind, name = latent.kind, latent.name
    none = run.builtins.none
    if (
        kind != "operator"
        and (not target or target[0][0].cls is none)
        and all(one.cls is none for one, _ in target)
    ):
        # The callee most likely tests for None first.
        if target and kind not in protocols.KINDS and kind not in _FINE_FOR_NONE:
            run.may_fail()
        return ()
    if kind == "get":
        return attributes.access(run, target, name)
    if kind == "method":
        return attributes.access(run, target, name, arguments)
    if kind == "call":
        return calls.call(run, target, arguments)
    if kind == "iterate" and name == "__next__":
        return iteration.take(run, target)
    if kind == "iterate":
        iteration.measure(run, target)
        return iteration.each(run, target, is_async=name == "__aiter__")
    if kind == "item":
        return subscripts.load(run, target, arguments.positional[0])
    if kind == "operator":
        result = operators.binary(run, name, *arguments.positional)
        own = tuple([each for each in result if is_own(each[0])])
        if own and all(one.cls is run.builtins.str for one, _ in arguments.positional[0]):
            # The callee has taken the result for a string.
            unfollowed.operate(run, own)
        return result
    if kind == "dunder" and name == "__contains__":
        # Without that method, `in` iterates.
        return operators.compare(run, "in", arguments.positional[0], target)
    if kind == "dunder":
        return protocols.dunder(run, target, name, arguments) or ()
    if kind == "await":
        return iteration.wait(run, target)
    if kind == "enter":
        return managers.enter(run, target, is_async=name == "__aenter__").value
    if kind == "set":
        mutation.set_attribute(run, target, name, arguments.positional[0] if arguments.positional else None)
    elif kind == "accessor":
        unfollowed.any_accessor(run, target, name)
    elif kind == "replace":
        intrinsics.replace(run, arguments.after(target))
    elif kind == "begin":
        iteration.begin(run, target, name)
    elif kind == "test":
        intrinsics.test_class(run, Arguments((ANY_VALUE, target)), name)
    elif kind == "raise":
        handlers.raise_objects(run, target)
    elif kind == "lookup":
        formatting.look_up(run, target)
    elif kind in copying.KINDS:
        copying.run_hooks(run, target, kind == "deepcopy")
    elif kind == "keep":
        for registry in arguments.positional[0]:
            memory.store(run, registry, ITEMS, target)
    else:
        protocols.apply(run, kind, target, peers=join_all(arguments.positional))
    return ()
