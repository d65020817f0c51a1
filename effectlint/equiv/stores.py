"""The laws of state: a load gets what was put, a put of what is there does nothing, and the last put wins."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Final

from effectlint.equiv.code import Law, Traits
from effectlint.equiv.footprints import ANY_STATE, Footprint
from effectlint.equiv.paths import NO_WRITES, Entry, Key, Path, Thread
from effectlint.equiv.terms import RETURNS, Term

# For what is known of a write itself: doing it again is another matter.
UNTIL_COMMITTED: Final = frozenset([ANY_STATE])


def seen_by(path: Path, thread: Thread, reader: Footprint) -> frozenset[Term]:
    """The writes of this side that the operation's result may depend on."""
    if not thread.writes:
        return NO_WRITES
    return frozenset(
        [
            path.find(one.identity)
            for one in thread.writes
            if all(each.changes(reader) for each in path.described(one))
        ]
    )


def load_of(store: Key) -> Key:
    """A store's name is that of the load after the word `store`, and its last operand is the value."""
    return Key(store.name[1:], store.operands[:-1])


def looked_up(thread: Thread, key: Key) -> Key:
    """Is in the memo if this side has made the lookup, so that the key cannot be added again."""
    return key._replace(name=("looked up", thread.side, key.name))


def prepare(
    path: Path, thread: Thread, name: tuple[Hashable, ...], operands: tuple[Term, ...], traits: Traits
) -> bool:
    """Takes back the store that this one overwrites. Returns whether this one changes nothing."""
    load = load_of(Key(name, operands))
    if traits.is_total:
        followed = {path.find(earlier) for one in thread.writes for earlier in one.after}
        thread.writes = tuple(
            [
                one
                for one in thread.writes
                if one.load is None or path.renewed(one.load) != load or path.find(one.identity) in followed
            ]
        )
    there = path.memo.get(load._replace(after=seen_by(path, thread, traits.footprint.loading)))
    return (
        traits.law is Law.STORE
        and traits.is_total
        and there is not None
        and path.find(there.outcome) is RETURNS
        and path.find(there.result) is operands[-1]
    )


def remember(
    path: Path, thread: Thread, key: Key, entry: Entry, traits: Traits, *, has_returned: bool
) -> None:
    """What a write that has just been made says of later loads."""
    if traits.footprint.is_lookup:
        path.memo[looked_up(thread, key)] = entry._replace(is_risky=True)
    elif has_returned and traits.law in (Law.STORE, Law.CREATING_STORE):
        reader = traits.footprint.loading
        load = load_of(key)._replace(after=seen_by(path, thread, reader))
        path.memo.setdefault(load, Entry(key.operands[-1], footprints=frozenset([reader])))
