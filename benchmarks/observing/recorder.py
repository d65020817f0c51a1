"""An audit hook and a profiler that note each effect, write and escaping exception, with its stack."""

from __future__ import annotations

import dis
import json
import os
import sys
import sysconfig
import threading
from collections import Counter
from functools import cache
from itertools import islice
from pathlib import Path
from types import CodeType, FrameType

from . import labels
from .state import Snapshot, State

# A test that loops for long does the same things again, so only its beginning is watched.
EVENTS_PER_TEST = 30_000
# Looking for global writes is slow, so it is done for this many stretches of each function.
STRETCHES_PER_TEST, STRETCHES_IN_ALL = 12, 100
# The arguments of this many calls of each function are compared before and after.
CALLS_PER_TEST, CALLS_IN_ALL = 2, 30

OWN, LIBRARY, OUTSIDE, IMPORT = "own", "library", "outside", "import"
_STANDARD = sysconfig.get_path("stdlib") + os.sep
_MONITORING, _TOOL = sys.monitoring, sys.monitoring.PROFILER_ID
_EVENTS = _MONITORING.events


class Recorder:
    def __init__(self, package: str, folder: Path) -> None:
        self._package, self._folder = package, f"{folder}{os.sep}"
        self.kind = cache(self._kind)
        # Code is known by its identity, since its hash is slow. `_ran` keeps it alive.
        self._sites: dict[tuple[int, int], tuple] = {}
        self._seen: dict[tuple, str] = {}
        self._ran: dict[int, CodeType] = {}
        self._test, self._patches, self._budget, self._tests = "", False, 0, 0
        self._state = State.of_globals(package)
        self._snapshot: Snapshot | None = None
        self._stretches: Counter[int] = Counter()
        self._stretches_here: Counter[int] = Counter()
        self._calls: Counter[int] = Counter()
        self._calls_here: Counter[int] = Counter()
        self._arguments: dict[FrameType, tuple[State, Snapshot]] = {}
        self._is_stale = True
        self._callbacks = {
            _EVENTS.PY_START: self._enter,
            _EVENTS.PY_RESUME: self._enter,
            _EVENTS.PY_THROW: self._throw,
            _EVENTS.PY_RETURN: self._leave,
            _EVENTS.PY_YIELD: self._leave,
            _EVENTS.PY_UNWIND: self._unwind,
            _EVENTS.CALL: self._call,
        }
        self._thrown: list[BaseException] = []
        _MONITORING.use_tool_id(_TOOL, "effectlint run-time check")
        for event, callback in self._callbacks.items():
            _MONITORING.register_callback(_TOOL, event, callback)
        sys.addaudithook(self._audit)

    def start(self, test: str, *, patches: bool) -> None:
        if self._is_stale:
            self._state, self._is_stale = State.of_globals(self._package), False
        self._test, self._patches, self._snapshot = test, patches, None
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

    def save(self, path: Path) -> None:
        keys = ("kind", "fact", "cause", "stack", "patches")
        seen = [{**dict(zip(keys, key, strict=True)), "test": test} for key, test in self._seen.items()]
        ran = sorted(self._site(code, 0)[:3] for code in list(self._ran.values()))
        document = {"python": sys.version.split()[0], "tests": self._tests, "ran": ran, "seen": seen}
        path.write_text(json.dumps(document))

    def _kind(self, file: str) -> str:
        if file.startswith(self._folder):
            return OUTSIDE if f"{os.sep}tests{os.sep}" in file[len(self._folder) - 1 :] else OWN
        if file.startswith("<frozen importlib"):
            return IMPORT
        is_standard = file.startswith((_STANDARD, "<frozen", "<string>")) and "site-packages" not in file
        return LIBRARY if is_standard and not file.endswith(f"unittest{os.sep}mock.py") else OUTSIDE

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
            code.co_filename[len(self._folder) :],
            code.co_firstlineno,
            code.co_name,
            first,
            last,
            operation,
        )

    def _note(self, kind: str, fact: tuple[str, ...], cause: str, frames: list[tuple[CodeType, int]]) -> None:
        """`frames` run from the outermost. In the stack that is kept, None stands for code from outside."""
        stack: list[tuple | None] = []
        for code, offset in frames:
            where = self.kind(code.co_filename)
            if where == IMPORT:
                # Importing a module is no effect of the function that holds the statement.
                stack.clear()
            elif where == OWN:
                stack.append(self._site(code, offset))
            elif where == OUTSIDE and stack and stack[-1] is not None:
                stack.append(None)
        if stack:
            self._seen.setdefault((kind, fact, cause, tuple(stack), self._patches), self._test)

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
        if self.kind(code.co_filename) == OUTSIDE:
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
                    self._watch_arguments(frame)
                self._switch(frame.f_back, frame)
        return None

    def _throw(self, code: CodeType, _offset: int, error: BaseException) -> None:
        if self._budget > 0 and self.kind(code.co_filename) != LIBRARY:
            self._thrown.append(error)
            self._switch(sys._getframe(2), sys._getframe(1))

    def _leave(self, code: CodeType, _offset: int, _value: object) -> object:
        if self.kind(code.co_filename) == LIBRARY:
            return _MONITORING.DISABLE
        if self._spend():
            self._finish(sys._getframe(1))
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
                state = State(self._package, {name: values[name] for name in names})
                self._arguments[frame] = state, state.snapshot()

    def _finish(self, frame: FrameType) -> None:
        self._switch(frame, frame.f_back)
        if frame in self._arguments:
            state, before = self._arguments.pop(frame)
            for names in state.changes(before, state.snapshot()):
                self._note("mutation", tuple(names), "", [(frame.f_code, frame.f_lasti)])

    def _switch(self, old: FrameType | None, new: FrameType | None) -> None:
        """Control passes from one frame to another. The old one made any change since the last switch."""
        if threading.current_thread() is not threading.main_thread():
            self._snapshot = None
            return
        before, now = self._snapshot, None
        if before is not None and old is not None:
            now = self._state.snapshot()
            for names in self._state.changes(before, now):
                self._is_stale = True
                self._note("write", tuple(names), "", _stack(old))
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


def _stack(frame: FrameType | None) -> list[tuple[CodeType, int]]:
    frames = []
    while frame is not None:
        frames.append((frame.f_code, frame.f_lasti))
        frame = frame.f_back
    return frames[::-1]
