"""Finds the edit behind each fact that a function has gained or lost."""

from __future__ import annotations

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from effectlint.algebra.exceptions import ExceptionClass
from effectlint.algebra.findings import Step
from effectlint.algebra.locations import Root
from effectlint.diff.hunks import Hunk, Hunks
from effectlint.diff.pairing import Pair
from effectlint.diff.profiles import Difference
from effectlint.diff.result import SourceEdit
from effectlint.diff.sides import Function, Side
from effectlint.inference import events
from effectlint.inference.accesses import Placer
from effectlint.inference.events import Event
from effectlint.inference.witnesses import Read, Unresolved, Write

_WORD = re.compile(r"[^\W\d]\w*")
_DEFINED = re.compile(
    r"^\s*(?:(?:from|import) .*|(?:class|def) \w+|\w+(?=\s*[:=])|\w+(?: as \w+)?,$)", re.MULTILINE
)

Key = tuple[Pair, Difference]


class Cause(NamedTuple):
    edit: SourceEdit | None
    steps: tuple[Step, ...]


class Causes:
    """Most changes are a callee's, passed up by a call that was always there. The rest need a search."""

    def __init__(
        self,
        sides: tuple[Side, Side],
        hunks: Hunks,
        pairs: Sequence[Pair],
        changed: Mapping[Pair, list[Difference]],
    ) -> None:
        self._sides, self._hunks, self._changed = sides, hunks, changed
        self._pair_of = {one.node: pair for pair in pairs for one in pair if one}
        self._own_facts = cache(_own_facts)
        self._found: dict[Key, Cause] = {}
        heirs: dict[Key, list[tuple[Key, Event]]] = defaultdict(list)
        keys = [(pair, one) for pair, found in changed.items() if all(pair) for one in found]
        self._same = {(pair, one[:3]): (pair, one) for pair, one in keys}
        inheriting = set()
        for pair in filter(all, changed):
            for key, origin, call in self._inherited(pair):
                heirs[origin].append((key, call))
                inheriting.add(key)

        def own(key: Key) -> set[object]:
            return self._own_facts(key[0][key[1].side])

        # The functions that have a fact from their own body come first, as the likeliest causes.
        # Round a cycle of calls all inherit, so one of them has to be searched for after all.
        starts = sorted(
            keys,
            key=lambda key: (
                key[1].fact is None,
                key in inheriting,
                key[1].fact not in own(key),
                not _is_edited(key[0]),
            ),
        )
        for start in starts:
            if start not in self._found:
                self._found[start] = self._search(*start)
                self._pass_up(start, heirs)

    def of(self, pair: Pair, difference: Difference) -> Cause:
        if all(pair):
            return self._found[pair, difference]
        function = pair[difference.side]
        assert function is not None
        steps = self._chain(function, difference) if difference.kind == "effects" else ()
        line = steps[0].line if steps else function.line
        hunk = self._nearest(difference.side, function, line)
        return Cause(hunk and hunk.edit(difference.side, line), steps)

    def _pass_up(self, start: Key, heirs: Mapping[Key, list[tuple[Key, Event]]]) -> None:
        pending = deque([start])
        while pending:
            cause = self._found[origin := pending.popleft()]
            for key, call in heirs.get(origin, ()):
                if key not in self._found:
                    caller = key[0][key[1].side]
                    assert caller is not None
                    line = caller.file.unit.source.line_of(call.anchor.start)
                    step = Step(
                        caller.file.path, line, f"calls {caller.file.facts.name_of(call.payload.callee)}"
                    )
                    self._found[key] = Cause(cause.edit, (step, *cause.steps))
                    pending.append(key)

    def _callees(self, function: Function | None) -> set[Pair | None]:
        return (
            {self._pair_of.get(one) for one in function.file.facts.graph.callees[function.node]}
            if function
            else set()
        )

    def _inherited(self, pair: Pair) -> Iterator[tuple[Key, Key, Event]]:
        """Each change of the function that a callee has too, with that callee's and the call."""
        lasting = self._callees(pair.old) & self._callees(pair.new)
        for side, function in enumerate(pair):
            assert function is not None
            facts = function.file.facts
            mine = [one for one in self._changed[pair] if one.side == side]
            own = self._own_facts(function) if _is_edited(pair) else set()
            mine = [one for one in mine if one.fact not in own]
            written = {one.fact.location: one for one in mine if isinstance(one.fact, Write)}
            seen = set()
            for call in facts.graph.calls[function.node] if mine else ():
                callee = self._pair_of.get(call.payload.callee)
                if callee is None or callee not in lasting or callee not in self._changed or callee == pair:
                    continue
                if (state := (callee, call.context)) not in seen:
                    seen.add(state)
                    passing = facts.marks.passing(call)
                    for one in mine:
                        origin = self._same.get((callee, one[:3])) if not _is_relative(one) else None
                        bit = facts.marks.bit(one.fact) if isinstance(one.fact, str | ExceptionClass) else -1
                        if origin and passing & bit:
                            yield (pair, one), origin, call
                placer = Placer(call.payload, facts.record(function.node).heap)
                for theirs in self._changed[callee] if written else ():
                    if theirs.side == side and isinstance(theirs.fact, Write) and _is_relative(theirs):
                        for place in placer.place(theirs.fact.location):
                            if place in written:
                                yield (pair, written[place]), (callee, theirs), call

    # The search

    def _chain(self, function: Function, difference: Difference) -> tuple[Step, ...]:
        if difference.fact is None:
            return ()
        real = self._sides[difference.side].real
        steps = function.file.facts.explain(function.node, difference.fact)
        return tuple(replace(one, path=real(one.path)) for one in steps)

    def _search(self, pair: Pair, difference: Difference) -> Cause:
        side = difference.side
        function = pair[side]
        assert function is not None
        if difference.fact is None:
            return self._for_cardinality(pair, function, difference)
        steps = self._chain(function, difference)
        holders = [self._sides[side].function_at(one.path, one.line) for one in steps]
        edit = self._on_chain(side, steps, holders)
        if edit is None:
            edit = self._near_chain(
                side, steps or [Step(function.file.path, function.line, "")], holders or [function]
            )
        if edit is None and isinstance(difference.fact, Read):
            edit = self._new_writer(side, function, difference.fact)
        return Cause(edit, steps)

    def _for_cardinality(self, pair: Pair, function: Function, difference: Difference) -> Cause:
        """It follows from what the function raises and performs, or else from its own shape."""
        order = ("unknown", "effects", "raises") if difference.kind == "card" else ()
        for kind in order:
            for other in self._changed[pair]:
                is_telling = kind != "effects" or not {"io.console", "io.log"} & {other.before, other.after}
                if other.kind == kind and is_telling and (cause := self._found[pair, other]).edit:
                    return Cause(cause.edit, cause.steps if other.side == difference.side else ())
        side = difference.side
        reached = [function]
        for caller in reached:
            if hunk := self._nearest(side, caller, caller.lines[-1]):
                return Cause(replace(hunk.edit(side, caller.lines[-1]), is_direct=False), ())
            callees = (self._pair_of.get(one) for one in caller.file.facts.graph.callees[caller.node])
            further = (one[side] for one in callees if one and (one in self._changed or _is_edited(one)))
            reached += [one for one in further if one and one not in reached]
        return Cause(None, ())

    def _on_chain(
        self, side: int, steps: Sequence[Step], holders: Sequence[Function | None]
    ) -> SourceEdit | None:
        """The first changed line that makes a new call or has the fact itself; else the last changed one."""
        found = None
        for step, holder, following in zip(steps, holders, [*holders[1:], None], strict=False):
            hunk = next(
                (
                    one
                    for one in self._hunks.of(side, step.path)
                    if step.line in one.ranges[side] and not one.only_indents
                ),
                None,
            )
            if hunk is not None and holder is not None:
                found = hunk.edit(side, step.line)
                before = self._pair_of[holder.node][1 - side] if holder.node in self._pair_of else None
                # By name, since a method that has moved to another class is still the same call.
                called = before.file.facts.graph.callees[before.node] if before else []
                if following is None or following.node.name not in {one.name for one in called}:
                    break
        return found

    def _nearest(self, side: int, function: Function, line: int) -> Hunk | None:
        """Among the hunks that touch the function. Of a top level, those outside any `def`."""
        lines, path = function.lines, function.file.path
        touching = [
            one
            for one in self._hunks.of(side, path)
            if one.ranges[side].start <= lines.stop - bool(one.ranges[side])
            and lines.start < one.ranges[side].stop + (not one.ranges[side])
        ]
        pair = self._pair_of.get(function.node)
        if pair is not None and all(pair) and not _is_edited(pair):
            return None
        return min(touching, key=lambda one: (one.only_indents, one.distance(side, line)), default=None)

    def _near_chain(
        self, side: int, steps: Sequence[Step], holders: Sequence[Function | None]
    ) -> SourceEdit | None:
        """The lines are as they were, so something around them has changed: a handler, a type, an import."""
        placed = [(step, holder) for step, holder in zip(steps, holders, strict=True) if holder is not None]
        for step, holder in placed:
            if holder.node.kind == "def" and (hunk := self._nearest(side, holder, step.line)):
                return replace(hunk.edit(side, step.line), is_direct=False)
        for step, holder in placed:
            words = set(_WORD.findall(holder.file.unit.source.text.split("\n")[step.line - 1]))
            for hunk in sorted(
                self._hunks.of(side, step.path), key=lambda one: one.distance(side, step.line)
            ):
                for each in (side, 1 - side):
                    for line, text in zip(hunk.ranges[each], hunk.texts[each], strict=True):
                        if not words.isdisjoint(_defined(text)):
                            return replace(hunk.edit(each, line), is_direct=False)
        return None

    def _new_writer(self, side: int, function: Function, read: Read) -> SourceEdit | None:
        """A constant becomes state when something starts to write it."""
        facts, real = function.file.facts, self._sides[side].real
        for writer in facts.changes.writers(read.location):
            for event in facts.events(writer):
                if event.kind == events.WRITE and event.payload.root is read.location.root:
                    source = facts.unit_of(writer).source
                    line = source.line_of(event.anchor.start)
                    for hunk in self._hunks.of(side, real(source.path)):
                        if line in hunk.ranges[side]:
                            return hunk.edit(side, line)
        return None


def _defined(line: str) -> set[str]:
    """The names that a line imports, defines or assigns, by its look."""
    found = _DEFINED.match(line)
    return set(_WORD.findall(found[0])) - {"from", "import", "as", "class", "def"} if found else set()


def _is_edited(pair: Pair) -> bool:
    return pair.old is None or pair.new is None or pair.old.text != pair.new.text


def _is_relative(difference: Difference) -> bool:
    """Whether its name starts at a parameter, and so means something else in a caller."""
    return isinstance(difference.fact, Write) and difference.fact.location.kind is Root.PARAMETER


def _own_facts(function: Function | None) -> set[object]:
    found: set[object] = set()
    for event in function.file.facts.events(function.node) if function else ():
        if event.kind in (events.LABEL, events.RAISE):
            found.add(event.payload[0])
        elif event.kind == events.WRITE:
            found.add(Write(event.payload))
        elif event.kind == events.UNKNOWN:
            found.add(Unresolved())
    return found
