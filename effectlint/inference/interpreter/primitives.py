"""Evaluates the expressions of a model on the arguments of one call. `docs/models.md` defines them."""

from __future__ import annotations

from collections.abc import Callable

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import Guard
from effectlint.algebra.locations import ANYTHING, ITEMS, KEYS, SIZE
from effectlint.inference.events import Context, Time
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import (
    attributes,
    calls,
    copying,
    formatting,
    iteration,
    lazy,
    members,
    memory,
    protocols,
    retention,
    subscripts,
)
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.interpreter.terms import Term
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.signatures import Typing
from effectlint.inference.values import (
    ANY_VALUE,
    NO_TYPE,
    UNTYPED,
    Length,
    Object,
    Type,
    Value,
    distinct,
    join,
    join_all,
)
from effectlint.models.symbols import Symbol


class Invocation:
    def __init__(
        self, run: Activation, symbol: Symbol, receiver: Object | None, arguments: Arguments
    ) -> None:
        self.run, self.symbol, self.receiver, self.arguments = run, symbol, receiver, arguments
        self._values: dict[Term, Value] = {}
        self._typing: Typing | None = None
        self.kept: Value = ()
        # It takes items one at a time, as an iterator does.
        self.is_lazy = False
        self.iterated: dict[Object, Value] = {}

    @property
    def typing(self) -> Typing:
        # `cached_property` takes a lock on Python 3.11.
        if self._typing is None:
            receiver, arguments = self.receiver and self.receiver[0], self.arguments
            self._typing = self.run.program.signatures.call(
                self.symbol, receiver, arguments.positional, arguments.keywords
            )
        return self._typing

    def written(self, name: str) -> Value | None:
        """The argument of that name or position, if the call spells it out."""
        params, positional = self.symbol.params, self.arguments.positional
        index = int(name) if name.isdigit() else params.index(name) if name in params else None
        if index is not None and index < len(positional):
            return positional[index]
        return self.arguments.keyword(params[index] if index is not None and index < len(params) else name)

    def argument(self, name: str) -> Value:
        found = self.written(name)
        if found is not None:
            return found
        star = self.arguments.star if name.isdigit() or name in self.symbol.params else None
        double = None if name.isdigit() else self.arguments.double
        return memory.load_all(self.run, join(star or (), double or ()), ITEMS)

    def evaluate(self, term: Term) -> Value:
        found = self._values.get(term)
        if found is None:
            found = self._values[term] = _PRIMITIVES[term.op](self, term) or ()
        return found

    def keep(self, value: Value) -> None:
        self.kept = join(self.kept, retention.keep(self.run, value))

    def operand(self, term: Term, index: int = 0) -> Value:
        return self.evaluate(term.operands[index])


def _positional(call: Invocation, term: Term) -> Value:
    given = call.arguments.positional[term.op == "rest" :]
    return join(join_all(given), memory.load_all(call.run, call.arguments.star or (), ITEMS))


def _keywords(call: Invocation, _: Term) -> Value:
    given = join_all(value for _, value in call.arguments.keywords)
    return join(given, memory.load_all(call.run, call.arguments.double or (), ITEMS))


def _each(call: Invocation, term: Term) -> Value:
    iterables = call.operand(term)
    if not call.is_lazy:
        iteration.measure(call.run, iterables)
    items = iteration.each(call.run, iterables)
    call.iterated.update(dict.fromkeys(iterables, items))
    return items


def _declared(call: Invocation, term: Term) -> Value:
    types = call.typing.returns
    if types == NO_TYPE and call.symbol.kind == "class":
        types = (call.run.program.hierarchy.named(call.symbol.name).exact,)
    typed = memory.new_declared(call.run, tuple([one for one in types if one.cls is not None]), term)
    return join(typed, ANY_VALUE) if UNTYPED in types else typed


def _instance(call: Invocation, term: Term, one: Type) -> Value:
    run, cls = call.run, one.cls
    parts = [call.evaluate(operand) for operand in term.operands if operand.op != "..."]
    if not parts or one.atomic or cls is None:
        is_container = (
            cls is not None and cls.name.startswith("builtins.") and "typing.Collection" in cls.ancestry
        )
        if (
            is_container
            and not one.atomic
            and cls is not None
            and (declared := call.typing.returns)[0].cls is cls
        ):
            return memory.new_declared(run, declared, term)
        return memory.new_declared(run, (one,), term)
    if cls is run.builtins.tuple and len(parts) == len(term.operands):
        return memory.new_tuple(run, parts, term)
    return memory.new(
        run,
        one,
        join_all(parts[-1:] if len(parts) == 2 else parts),
        parts[0] if len(parts) == 2 else (),
        term,
    )


def _of_class(call: Invocation, term: Term) -> Value:
    hierarchy = call.run.program.hierarchy
    symbol = call.run.program.library.resolve(term.text)
    cls = hierarchy.named(symbol.name if symbol and term.text != "types.NoneType" else term.text)
    return _instance(call, term, cls.exact)


def _of_own_class(call: Invocation, term: Term) -> Value:
    is_static = call.receiver is None or call.symbol.name.endswith(".__new__")
    found: Value = ()
    for one, _ in call.argument("0") if is_static or call.receiver is None else (call.receiver,):
        cls = one.detail if type(one.detail) is ClassInfo else None if is_static else one.cls
        found = join(found, _instance(call, term, cls.type(one.exact, one.basis)) if cls else ())
    return found or _declared(call, term)


def _held(call: Invocation, term: Term) -> Value:
    run, field = call.run, ITEMS if term.op == "items" else KEYS
    result: Value = ()
    for holder in call.operand(term):
        one, location = holder
        if one.cls is not None and one.cls.library is None and term.operands[0].op != "self":
            result = join(result, _held_by_own(run, holder, one.cls, field))
        if (
            one.cls is None
            or field == ITEMS
            or one.cls.is_mapping
            or "typing.MappingView" in one.cls.ancestry
        ):
            if memory.is_mutable(one):
                run.read(location, ITEMS)
            if type(one.detail) is lazy.Deferred:
                result = join(result, iteration.each(run, (holder,)))
            elif not one.atomic or (one.cls is not None and "typing.Iterable" in one.cls.ancestry):
                result = join(result, memory.load(run, holder, field))
    return result


def _held_by_own(run: Activation, holder: Object, cls: ClassInfo, field: str) -> Value:
    """Only its own methods can tell what a container of the project holds."""
    exact = holder[0].exact
    is_indexed = members.defines(run, cls, exact, "__getitem__")
    is_iterable = members.defines(run, cls, exact, "__iter__") and not cls.is_iterator
    keys = iteration.each(run, (holder,)) if is_iterable else ()
    if field == KEYS or not is_indexed:
        return keys
    outer = run.enter((Guard(((run.program.exception("LookupError"), True),)),))
    items = subscripts.load(run, (holder,), keys or run.builtins.int.value)
    run.context = outer
    return items


def _passed(call: Invocation, operands: tuple[Term, ...]) -> Arguments:
    run, given = call.run, call.arguments
    positional: list[Value] = []
    passed = Arguments()
    for operand in operands:
        inner = operand.operands[0] if operand.op in ("*", "**") else operand
        if operand.op == "**":
            passed.keywords, passed.double = given.keywords, given.double
        elif operand.op == "*" and inner.op in ("args", "rest"):
            positional += given.positional[inner.op == "rest" :]
            passed.star = given.star
        elif operand.op == "*":
            passed.star = memory.new(run, run.builtins.tuple.exact, call.evaluate(inner), tag=operand)
        else:
            positional.append(call.evaluate(operand))
    passed.positional = tuple(positional)
    return passed


def _call(call: Invocation, term: Term) -> Value:
    run = call.run
    functions = tuple([each for each in call.operand(term) if each[0].cls is not run.builtins.none])
    # A model may say of an argument that is text or a function, such as a replacement, that it is called.
    functions = tuple([each for each in functions if not each[0].atomic])
    if not functions:
        return ()
    arguments = _passed(call, term.operands[1:])
    outer = run.heed_order()
    if term.op == "elsewhere":
        _put_off(call, "thread")
    result = calls.call(run, functions, arguments)
    run.context = outer
    return result


_TIMES: dict[str, Time] = {
    "later": "later",
    "in_thread": "thread",
    "on_commit": "commit",
    "in_process": "process",
}


def _timed(call: Invocation, term: Term) -> Value:
    outer = _put_off(call, _TIMES[term.op])
    result = call.operand(term)
    call.run.context = outer
    return result


def _put_off(call: Invocation, time: Time) -> Context:
    """What follows runs at another time, so the library holds on to the arguments until then."""
    run = call.run
    for value in call.arguments.values():
        memory.escape(run, value)
    return run.enter(muted=("blocks",) if time in ("thread", "process") else (), time=time)


def _method(call: Invocation, term: Term) -> Value:
    run, name = call.run, term.operands[1].text
    receivers = tuple([each for each in call.operand(term) if each[0].cls is not run.builtins.none])
    if not receivers:
        return ()
    arguments = _passed(call, term.operands[2:])
    if not name.startswith("__"):
        return attributes.access(run, receivers, name, arguments)
    if name == "__getitem__" and len(arguments.positional) == 1 and term.operands[0].op != "self":
        return subscripts.load(run, receivers, arguments.positional[0])
    result = protocols.dunder(run, receivers, name, arguments)
    if result is None and any(one.cls is not None and one.cls.library is None for one, _ in receivers):
        run.may_fail()
    return result or ()


def _first(call: Invocation, term: Term) -> Value:
    value = call.operand(term)
    present = tuple([each for each in value if each[0].cls is not call.run.builtins.none])
    if present and len(present) == len(value) and not _may_lack_function(call, term.operands[0]):
        return value
    return join(present, call.operand(term, 1))


def _may_lack_function(call: Invocation, term: Term) -> bool:
    """Whether it is the call of an optional function, such as `key`, that may be None."""
    if term.op != "call":
        return False
    function = term.operands[0]
    is_spread = function.op == "keyword" and call.written(function.text) is None
    return is_spread or any(one.cls in (None, call.run.builtins.none) for one, _ in call.evaluate(function))


def _shared(call: Invocation, term: Term) -> Value:
    location = call.run.program.global_location(term.operands[1].text)
    return distinct([(one, None if one.atomic else location) for one, _ in call.operand(term)])


def _alias(call: Invocation, term: Term) -> Value:
    made, places = call.operand(term), [each[1] for each in call.operand(term, 1) if memory.has_state(each)]
    return distinct([(one, place) for one, _ in made for place in places]) or made


# Changing one of these changes nothing else. Any other library object may pass the change on.
_PLAIN_DATA = ("builtins.", "collections.", "typing.Mutable", "array.")


def _change(call: Invocation, term: Term) -> None:
    run = call.run
    for holder in call.operand(term):
        one, location = holder
        if one.atomic or (memory.is_stateless(one) and type(one.detail) is not ClassInfo):
            continue
        is_plain_instance = one.cls is not None and all(base.library is None for base in one.cls.mro[:-1])
        if one.cls is not None and not is_plain_instance and not one.cls.name.startswith(_PLAIN_DATA):
            run.hazard(hazards.CALLS_BACK)
        run.write(location, SIZE if term.op == "resize" else ITEMS)
        run.write(location, ANYTHING if is_plain_instance else ITEMS)
        if term.op == "store":
            memory.store(run, holder, ITEMS, call.operand(term, -1))
            memory.store(run, holder, KEYS, call.operand(term, 1) if len(term.operands) == 3 else ())


def _read(call: Invocation, term: Term) -> None:
    for one, location in call.operand(term):
        if memory.is_mutable(one):
            call.run.read(location, ITEMS if one.cls is not None and one.cls.library else ANYTHING)


def _protocol(call: Invocation, term: Term) -> None:
    protocols.apply(call.run, term.op, call.operand(term))
    if term.op in ("hash", "compare"):
        _search(call)


def _search(call: Invocation) -> None:
    if call.receiver and protocols.is_hashed(call.receiver[0]):
        protocols.search(call.run, join_all([(call.receiver,), *call.arguments.positional]))


def _pairs(call: Invocation, term: Term) -> None:
    run = call.run
    _search(call)
    others = [each for each in call.operand(term) if each[0].cls is not None and not each[0].cls.is_mapping]
    for item in iteration.each(run, tuple([each for each in others if each[0].cls is not run.builtins.none])):
        if item[0].detail == Length(2):
            protocols.apply(run, "hash", memory.load(run, item, memory.position(0)))
        elif item[0].cls is None:
            run.may_fail()
        else:
            run.raises("ValueError", "an item that is not a pair")


def _lookup(call: Invocation, term: Term) -> None:
    if len(term.operands) == 1 or any(formatting.may_name_keys(one) for one, _ in call.operand(term, 1)):
        formatting.look_up(call.run, call.operand(term))


def _opaque(call: Invocation, _: Term) -> None:
    call.run.unknown(call.symbol.name)
    for value in (*call.arguments.values(), (call.receiver,) if call.receiver else ()):
        memory.escape(call.run, value)


_PRIMITIVES: dict[str, Callable[[Invocation, Term], Value | None]] = {
    "self": lambda call, _: (call.receiver,) if call.receiver else (),
    "position": lambda call, term: call.argument(term.text),
    "keyword": lambda call, term: call.argument(term.text),
    "args": _positional,
    "rest": _positional,
    "kwargs": _keywords,
    "class": _of_class,
    "Self": _of_own_class,
    "declared": _declared,
    "fresh": lambda call, term: memory.new_declared(call.run, NO_TYPE, term),
    "unknown": lambda *_: ANY_VALUE,
    "|": lambda call, term: join(call.operand(term), call.operand(term, 1)),
    "each": _each,
    "items": _held,
    "keys": _held,
    "call": _call,
    "elsewhere": _call,
    **dict.fromkeys(_TIMES, _timed),
    "method": _method,
    "attr": lambda call, term: attributes.access(call.run, call.operand(term), term.operands[1].text),
    "wait": lambda call, term: iteration.wait(call.run, call.operand(term)),
    "first": _first,
    **dict.fromkeys(("lazy", "endless", "view"), lambda call, term: lazy.defer(call, term)),
    "copy": lambda call, term: copying.copy(call.run, call.operand(term), False, term),
    "deepcopy": lambda call, term: copying.copy(call.run, call.operand(term), True, term),
    "shared": _shared,
    "alias": _alias,
    **dict.fromkeys(("write", "resize", "store"), _change),
    "read": _read,
    "lookup": _lookup,
    "pairs": _pairs,
    **dict.fromkeys(("text", "compare", "order", "hash", "truth", "inspect"), _protocol),
    "keep": lambda call, term: call.keep(call.operand(term)),
    "ignore": lambda *_: None,
    "effect": lambda call, term: call.run.label(term.operands[0].text, f"{call.symbol.name}()"),
    "raises": lambda call, term: call.run.raises(term.operands[0].text, f"{call.symbol.name}()"),
    "opaque": _opaque,
}
