"""Runs one side symbolically, up to the next point where the other side has a say."""

from __future__ import annotations

from collections.abc import Callable

from effectlint.equiv import laws, stores
from effectlint.equiv.code import (
    ERROR,
    Branch,
    Close,
    Exit,
    Head,
    Kind,
    Law,
    Move,
    Note,
    Op,
    Reread,
    Traits,
    Unreachable,
)
from effectlint.equiv.paths import NO_WRITES, Closure, Entry, InfeasibleError, Key, Path, Thread, Write
from effectlint.equiv.terms import (
    CALLERS_ERROR,
    HANGS,
    RAISES,
    RETURNS,
    Fresh,
    Sort,
    Symbol,
    Term,
    Value,
    content,
    token,
)

# Whether two inner functions that are written differently behave the same.
ClosureProver = Callable[[Path, Closure, Closure], bool]

_ILL_TYPED = token("what an annotation rules out")


def run(path: Path, thread: Thread, are_alike: ClosureProver) -> bool:
    """Goes on to an action, an exit or a meeting point. Returns whether it took a step."""
    has_stepped = False
    while not thread.is_hanging and (thread.is_released or not is_waiting(thread)):
        match one := thread.instruction:
            case Move():
                thread.registers[one.target] = path.held(thread, one.source)
            case Op():
                if not _operate(path, thread, one):
                    break
                has_stepped = True
                continue
            case Branch():
                is_true = path.test(thread, content(path.held(thread, one.test)))
                if one.origins:
                    path.tell(one.origins[not is_true], thread.side)
                path.go(thread, (one.then if is_true else one.otherwise).at)
                has_stepped = True
                continue
            case Close():
                thread.registers[one.target] = _close(path, thread, one, are_alike)
            case Head():
                thread.rounds += 1
                thread.endless = thread.endless if one.terminates else one.origin
            case Reread():
                _forget_reads(path, one)
            case Note():
                thread.leaving = one.origin
            case Unreachable():
                raise InfeasibleError
            case _:
                break
        path.go(thread, thread.at + 1)
        has_stepped = True
    return has_stepped


def is_waiting(thread: Thread) -> bool:
    """Whether it stands where paths meet. An action or an exit waits for the other side anyway."""
    if thread.is_hanging or thread.is_released or thread.at not in thread.code.joins:
        return False
    one = thread.instruction
    return not (isinstance(one, Exit) or (isinstance(one, Op) and one.traits.kind is Kind.ACTION))


def _forget_reads(path: Path, reread: Reread) -> None:
    path.memo = {
        key: entry
        for key, entry in path.memo.items()
        if not any(one.reads_shared(reread.locations) for one in entry.footprints)
    }


def _operate(path: Path, thread: Thread, op: Op) -> bool:
    """False if it is an action, which is left for both sides to do together."""
    operands = path.contents(thread, op.operands)
    situation = Key(op.name, operands, path.written(thread))
    traits = path.known.get(situation, op.traits)
    result: Value | None = laws.fold(op.name, operands)
    if result is not None and op.name in (("truth",), ("is",)):
        # The other side may have decided it, with the test that this one now catches up on.
        held = (content(path.held(thread, one)) for one in op.operands)
        thread.progress += tuple([one for one in held if one in path.same])
    if result is None and traits.kind is Kind.ACTION:
        result = _known_for_good(path, Key(op.name, operands))
        if result is None:
            return False
    if result is not None:
        thread.registers[op.target] = result
        path.go(thread, thread.at + 1)
        return True
    if traits.is_portable:
        path.known[situation] = traits
    own = traits if op.traits.kind is Kind.ACTION else op.traits
    if op.is_probe and path.test(thread, path.entry(Key(("ill-typed", op.name), operands)).result):
        fail(path, thread, op, _ILL_TYPED)
    elif (result := laws.apply(path, thread, op, traits)) is not None:
        thread.registers[op.target] = result
        path.go(thread, thread.at + 1)
    else:
        _compute(path, thread, op, traits, own)
    return True


def _known_for_good(path: Path, key: Key) -> Value | None:
    """An action is none if it has been seen to be pure on these operands, and to read nothing."""
    entry = path.memo.get(key)
    if entry is None or entry.footprints or entry.is_single_use or path.find(entry.outcome) is not RETURNS:
        return None
    return laws.method(key.name[1]) if key.name[0] == "method" else entry.result


def _compute(path: Path, thread: Thread, op: Op, traits: Traits, own: Traits) -> None:
    """`traits` may be the other side's. What either rules out does not happen."""
    footprint, name = traits.footprint, laws.plain_name(op.name, traits)
    is_store = traits.law in (Law.STORE, Law.CREATING_STORE)
    if is_store:
        # The holder's name must not depend on a value that a later store may replace.
        path.identities(thread, op.operands[:-1], name[1:])
    operands = path.arguments(thread, op.operands, name, traits)
    if is_store and stores.prepare(path, thread, name, operands, traits):
        path.go(thread, thread.at + 1)
        return
    key = laws.known_order(path, Key(name, operands, stores.seen_by(path, thread, footprint)), traits)
    write = None
    if traits.kind is Kind.WRITE and not (footprint.is_lookup and stores.looked_up(thread, key) in path.memo):
        write = _write(path, thread, op, Key(name, operands), traits)
        key = key if footprint.is_lookup else Key(name, operands, write.after)
    entry = path.memo.get(key)
    if entry is None:
        is_spent = traits.kind is Kind.WRITE and not footprint.is_lookup
        footprints = stores.UNTIL_COMMITTED if is_spent else frozenset([footprint] if footprint.reads else [])
        outcome: Term = RETURNS if traits.is_total else Symbol()
        is_single_use = traits.makes is not None or not traits.is_portable
        entry = path.memo[key] = Entry(Symbol(), outcome, footprints, not traits.is_total, is_single_use)
    may_fail, may_hang = traits.may_fail and own.may_fail, traits.may_hang and own.may_hang
    options = [RETURNS, *[RAISES] * may_fail, *[HANGS] * may_hang]
    if len(options) == 1:
        path.equate(entry.outcome, RETURNS)
    outcome = path.choose(entry.outcome, options)
    if outcome not in options:
        raise InfeasibleError
    if write is not None:
        thread.writes += (write,)
        thread.progress += (write.identity,)
        stores.remember(path, thread, key, entry, traits, has_returned=outcome is RETURNS)
    if outcome is RETURNS:
        thread.registers[op.target] = _result(path, op, traits, key, entry)
        path.go(thread, thread.at + 1)
    elif outcome is RAISES:
        fail(path, thread, op, entry.result)
        # Failing twice makes two exceptions.
        thread.registers[ERROR] = Fresh(content(thread.registers[ERROR]), Sort.OBJECT)
    else:
        thread.is_hanging, thread.leaving = True, op.origin._replace(phrase="may never finish `{}`")


def _write(path: Path, thread: Thread, op: Op, key: Key, traits: Traits) -> Write:
    footprint = traits.footprint
    after = frozenset(
        [
            path.find(one.identity)
            for one in thread.writes
            if not any(map(footprint.commutes, path.described(one)))
        ]
    )
    made = path.written(thread)
    while True:
        event = Key(("write", key.name), key.operands, after or NO_WRITES)
        identity = path.memo.setdefault(event, Entry(Symbol(), footprints=stores.UNTIL_COMMITTED)).result
        if path.find(identity) not in made:
            break
        after |= {path.find(identity)}
    is_store = traits.law in (Law.STORE, Law.CREATING_STORE)
    load = stores.load_of(key) if is_store and traits.is_total else None
    own = op.traits.footprint if op.traits.kind is Kind.WRITE else footprint
    return Write(identity, footprint, own, after, op.origin, load)


def _result(path: Path, op: Op, traits: Traits, key: Key, entry: Entry) -> Value:
    if traits.law is Law.METHOD:
        return laws.method(op.name[1])
    if traits.law is Law.TUPLE:
        laws.remember_parts(path, key.operands, entry.result)
    return entry.result if traits.makes is None else Fresh(entry.result, traits.makes)


def fail(path: Path, thread: Thread, op: Op, error: Term) -> None:
    (handling,) = path.contents(thread, [op.handling])
    if handling is not CALLERS_ERROR:
        error = path.entry(Key(("while handling",), (path.find(error), handling))).result
    thread.registers[ERROR] = error
    thread.leaving = op.origin._replace(phrase="lets out the exception from `{}`")
    path.tell(op.origin._replace(phrase="`{}` raises", is_detail=False), thread.side)
    path.go(thread, op.on_error.at)


def _close(path: Path, thread: Thread, close: Close, are_alike: ClosureProver) -> Value:
    consumer = close.consumer
    values = [path.value(thread, one) for one in close.operands]
    is_lent = consumer is not None and consumer.kind is Kind.PURE and not consumer.keeps
    new = [one for one in values if isinstance(one, Fresh) and one.sort is not Sort.NUMBER]
    is_data = all(one.sort is Sort.DATA for one in new) and len({one.content for one in new}) == len(new)
    if new and not (is_lent and is_data):
        path.identities(thread, close.operands, "captured")
    key = Key(("closure", close.shape), path.contents(thread, close.operands))
    captured = tuple([path.value(thread, one) for one in close.operands])
    mine = Closure(thread.side, close, captured, path.written(thread), path.entry(key).result)
    others = [one for one in path.closures if one.side != thread.side]
    twin = next((one for one in others if path.find(one.result) is path.find(mine.result)), None)
    twin = twin or next((one for one in others if are_alike(path, one, mine)), None)
    if twin is None:
        path.closures += (mine,)
    else:
        path.closures = tuple([one for one in path.closures if one is not twin])
    result = (twin or mine).result
    return Fresh(result, Sort.OBJECT) if consumer is None else result
