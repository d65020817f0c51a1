"""An audit hook and a profiler that note each effect, write, return and escaping exception."""

from __future__ import annotations

import dis
import json
import sys
import threading
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from types import CodeType, FrameType

from . import labels
from .origins import IMPORT, LIBRARY, OUTSIDE, OWN, PATCH, Origins
from .state import Snapshot, State

# A test that loops for long does the same things again, so only its beginning is watched.
EVENTS_PER_TEST = 60_000
# Looking for global writes is slow, so it is done for this many stretches of each function.
STRETCHES_PER_TEST, STRETCHES_IN_ALL = 12, 100
# The arguments of this many calls of each function are compared before and after.
CALLS_PER_TEST, CALLS_IN_ALL = 2, 30
# For this many stretches of such a call, they are compared at once, which tells where a change was made.
STRETCHES_PER_CALL = 40

_MONITORING, _TOOL = sys.monitoring, sys.monitoring.PROFILER_ID
_EVENTS = _MONITORING.events


@dataclass
class _Call:
    arguments: State
    snapshot: Snapshot
    stretches: int = 0


class Recorder:
    def __init__(self, root: Path, packages: list[str]) -> None:
        self._root, self._packages = root, packages
        self._origins = Origins(root / one for one in packages)
        self.kind = self._origins.of
        # Code is known by its identity, since its hash is slow. `_ran` keeps it alive.
        self._sites: dict[tuple[int, int], tuple] = {}
        self._seen: dict[tuple, str] = {}
        self._ran: dict[int, CodeType] = {}
        self._returned: set[tuple[int, bool]] = set()
        self._test, self._budget, self._tests = "", 0, 0
        self._state = State.of_globals(packages)
        # Whether each function that has called the tests' code names a patch, and the frames above those.
        self._is_patched: dict[int, bool] = {}
        self._misled: set[FrameType] = set()
        self._snapshot: Snapshot | None = None
        self._stretches: Counter[int] = Counter()
        self._stretches_here: Counter[int] = Counter()
        self._calls: Counter[int] = Counter()
        self._calls_here: Counter[int] = Counter()
        self._arguments: dict[FrameType, _Call] = {}
        self._is_stale = True
        self._callbacks = {
            _EVENTS.PY_START: self._enter,
            _EVENTS.PY_RESUME: self._enter,
            _EVENTS.PY_THROW: self._throw,
            _EVENTS.PY_RETURN: self._return,
            _EVENTS.PY_YIELD: self._leave,
            _EVENTS.PY_UNWIND: self._unwind,
            _EVENTS.CALL: self._call,
        }
        self._thrown: list[BaseException] = []
        _MONITORING.use_tool_id(_TOOL, "effectlint run-time check")
        for event, callback in self._callbacks.items():
            _MONITORING.register_callback(_TOOL, event, callback)
        sys.addaudithook(self._audit)

    def start(self, test: str) -> None:
        if self._is_stale:
            self._state, self._is_stale = State.of_globals(self._packages), False
        self._test, self._snapshot = test, None
        self._stretches_here.clear()
        self._calls_here.clear()
        self._tests += 1
        self._budget = EVENTS_PER_TEST
        _MONITORING.set_events(_TOOL, sum(self._callbacks))

    def stop(self) -> None:
        self._budget = 0
        _MONITORING.set_events(_TOOL, 0)
        self._thrown.clear()
        self._arguments.clear()
        self._is_patched.clear()
        self._misled.clear()

    def save(self, path: Path) -> None:
        keys = ("kind", "fact", "cause", "stack")
        seen = [{**dict(zip(keys, key, strict=True)), "test": test} for key, test in self._seen.items()]
        ran = sorted(self._site(code, 0)[:3] for code in list(self._ran.values()))
        document = {"python": sys.version.split()[0], "tests": self._tests, "ran": ran, "seen": seen}
        path.write_text(json.dumps(document))

    def _site(self, code: CodeType, offset: int) -> tuple:
        key = (id(code), offset)
        if key not in self._sites:
            self._ran[id(code)] = code
            self._sites[key] = self._make_site(code, offset)
        return self._sites[key]

    def _make_site(self, code: CodeType, offset: int) -> tuple:
        """The file, the function's first line and name, the instruction's lines, and its name."""
        first, last, *_ = next(islice(code.co_positions(), offset // 2, None))
        while offset and not code.co_code[offset]:  # an inline cache belongs to the instruction before it
            offset -= 2
        operation = dis.opname[code.co_code[offset]]
        return (
            Path(code.co_filename).relative_to(self._root).as_posix(),
            code.co_firstlineno,
            code.co_name,
            first,
            last,
            operation,
        )

    def _note(self, kind: str, fact: tuple[str, ...], cause: str, frames: list[tuple[CodeType, int]]) -> None:
        """`frames` run from the outermost. In the stack that is kept, a word stands for the tests' frames."""
        stack: list[tuple | str] = []
        caller = None
        for code, offset in frames:
            where = self.kind(code.co_filename)
            if where == IMPORT:
                # Importing a module is no effect of the function that holds the statement.
                if kind == "mutation":
                    return
                stack, caller = [], None
            elif where == OWN:
                stack.append(self._site(code, offset))
                caller = code
            elif where == OUTSIDE and caller is not None:
                stack.append(PATCH if self._is_patched.get(id(caller)) else OUTSIDE)
                caller = None
        if stack:
            self._seen.setdefault((kind, fact, cause, tuple(stack)), self._test)

    def _note_label(self, label: str, cause: str, frame: FrameType) -> None:
        frames = _stack(frame)
        kinds = [self.kind(code.co_filename) for code, _ in frames]
        entered = len(kinds)
        while entered and kinds[entered - 1] == LIBRARY:
            entered -= 1
        if entered < len(frames):
            code = frames[entered][0]
            cause = f"{Path(code.co_filename.strip('<>').split()[-1]).stem}.{code.co_qualname}: {cause}"
        self._note("effect", (label,), cause, frames)

    def _audit(self, event: str, arguments: tuple) -> None:
        if label := labels.of_event(event, arguments):
            if label == "io.net":
                raise PermissionError(f"{self._test} uses the network; leave it out of the run")
            if self._budget > 0:
                self._note_label(label, event, sys._getframe(1))

    def _call(self, code: CodeType, _offset: int, function: object, first: object) -> object:
        where = self.kind(code.co_filename)
        # A line of a library that has once called something harmless is taken to do so always.
        is_harmless = where == LIBRARY and (code is labels.STAMPS or not labels.may_have_one(function))
        if is_harmless or where in (OUTSIDE, IMPORT):
            return _MONITORING.DISABLE
        if self._spend() and (label := labels.of_call(function, first)):
            self._note_label(label, function.__name__, sys._getframe(1))
        return None

    def _spend(self) -> bool:
        self._budget -= 1
        if self._budget == 0:
            _MONITORING.set_events(_TOOL, 0)
        return self._budget > 0

    def _enter(self, code: CodeType, _offset: int) -> object:
        where = self.kind(code.co_filename)
        if where == LIBRARY and id(code) not in labels.CODE:
            return _MONITORING.DISABLE
        if self._spend():
            frame = sys._getframe(1)
            if where == LIBRARY:
                self._note_label(labels.CODE[id(code)], code.co_name, frame)
            else:
                if where == OWN:
                    self._ran[id(code)] = code
                elif where == OUTSIDE:
                    self._look_for_patch(frame.f_back)
                self._switch(frame.f_back, frame)
                if where == OWN:
                    self._watch_arguments(frame)
        return None

    def _look_for_patch(self, frame: FrameType | None) -> None:
        """The frame has called the tests' code, for itself or as a library that the package uses."""
        through = []
        while frame is not None and self.kind(frame.f_code.co_filename) == LIBRARY:
            through.append(frame)
            frame = frame.f_back
        if frame is None or self.kind(frame.f_code.co_filename) != OWN:
            return
        key = id(frame.f_code)
        if key not in self._is_patched:
            self._is_patched[key] = any(map(self._origins.is_patched, (frame, *through)))
        while self._is_patched[key] and frame is not None:
            self._misled.add(frame)
            frame = frame.f_back

    def _throw(self, code: CodeType, _offset: int, error: BaseException) -> None:
        if self._budget > 0 and self.kind(code.co_filename) != LIBRARY:
            self._thrown.append(error)
            self._switch(sys._getframe(2), sys._getframe(1))

    def _return(self, code: CodeType, offset: int, value: object) -> object:
        if self._budget > 0 and self.kind(code.co_filename) == OWN:
            is_misled = sys._getframe(1) in self._misled
            if (id(code), is_misled) not in self._returned:
                self._returned.add((id(code), is_misled))
                self._note("return", ("",), PATCH * is_misled, [(code, offset)])
        return self._leave(code, offset, value, depth=2)

    def _leave(self, code: CodeType, _offset: int, _value: object, depth: int = 1) -> object:
        if self.kind(code.co_filename) == LIBRARY:
            return _MONITORING.DISABLE
        if self._spend():
            self._finish(sys._getframe(depth))
        return None

    def _unwind(self, code: CodeType, offset: int, error: BaseException) -> None:
        where = self.kind(code.co_filename)
        if where == LIBRARY or not self._spend():
            return
        self._finish(frame := sys._getframe(1))
        is_generator = code.co_flags & _RESUMABLE
        if where != OWN or (is_generator and any(error is each for each in self._thrown)):
            return
        frames, entry = [], error.__traceback__
        while entry is not None:
            if entry.tb_frame is frame:
                frames.clear()  # it was caught here and raised again: the first time tells the cause
            frames.append((entry.tb_frame.f_code, entry.tb_lasti))
            entry = entry.tb_next
        if not frames or frames[0][0] is not code:
            frames.insert(0, (code, offset))
        names = tuple(f"{cls.__module__}.{cls.__qualname__}" for cls in type(error).__mro__[:-1])
        names = tuple(name.replace("<locals>.", "").removeprefix("builtins.") for name in names)
        kinds = [self.kind(each.co_filename) for each, _ in frames]
        self._note("raise", names, "", frames[: kinds.index(IMPORT)] if IMPORT in kinds else frames)

    def _watch_arguments(self, frame: FrameType) -> None:
        code, key = frame.f_code, id(frame.f_code)
        if self._calls[key] < CALLS_IN_ALL and self._calls_here[key] < CALLS_PER_TEST:
            self._calls[key] += 1
            self._calls_here[key] += 1
            names, values = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount], frame.f_locals
            # A generator may have bound a parameter anew by the time it resumes.
            if not code.co_flags & _RESUMABLE:
                state = State(self._packages, {name: values[name] for name in names})
                self._arguments[frame] = _Call(state, state.snapshot())

    def _finish(self, frame: FrameType) -> None:
        self._switch(frame, frame.f_back)
        call = self._arguments.pop(frame, None)
        if call is not None and call.stretches > STRETCHES_PER_CALL:
            for names, cause in call.arguments.changes(call.snapshot, call.arguments.snapshot()):
                self._note("mutation", names, cause or "somewhere", [(frame.f_code, frame.f_lasti)])

    def _compare_arguments(self, running: FrameType | None) -> None:
        for frame, call in list(self._arguments.items()):
            call.stretches += 1
            if call.stretches <= STRETCHES_PER_CALL:
                before, call.snapshot = call.snapshot, call.arguments.snapshot()
                for names, cause in call.arguments.changes(before, call.snapshot):
                    self._note("mutation", names, cause, _stack(running, frame.f_back))

    def _switch(self, old: FrameType | None, new: FrameType | None) -> None:
        """Control passes from one frame to another. The old one made any change since the last switch."""
        if threading.active_count() > 1:  # any thread may have made it
            self._snapshot = None
            self._arguments.clear()
            return
        self._compare_arguments(old)
        before, now = self._snapshot, None
        if before is not None and old is not None:
            now = self._state.snapshot()
            for names, cause in self._state.changes(before, now):
                self._is_stale = True
                self._note("write", names, cause, _stack(old))
        while new is not None and self.kind(new.f_code.co_filename) == LIBRARY:
            new = new.f_back
        self._snapshot = None
        if new is None or self.kind(new.f_code.co_filename) != OWN:
            return
        code = id(new.f_code)
        if self._stretches[code] < STRETCHES_IN_ALL and self._stretches_here[code] < STRETCHES_PER_TEST:
            self._stretches_here[code] += 1
            self._stretches[code] += 1
            self._snapshot = now or self._state.snapshot()


_RESUMABLE = sum(
    flag for flag, name in dis.COMPILER_FLAG_NAMES.items() if name.endswith(("GENERATOR", "ROUTINE"))
)


def _stack(frame: FrameType | None, above: FrameType | None = None) -> list[tuple[CodeType, int]]:
    frames = []
    while frame is not None and frame is not above:
        frames.append((frame.f_code, frame.f_lasti))
        frame = frame.f_back
    return frames[::-1]
