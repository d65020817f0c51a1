"""Runs deeply recursive work on a thread whose stack can hold it."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")

# Stack pages are only reserved until they are used. Smaller sizes are for systems that refuse.
_STACK_MEGABYTES = (1024, 255, 64, 16)
_FRAMES_PER_MEGABYTE = 1000
# On Windows, Ctrl-C is noticed only between waits. Each waking takes the interpreter from the working thread.
_PATIENCE = 0.1 if sys.platform == "win32" else 2

_lock = threading.Lock()
# The deep threads, with the size of their stacks.
_running: dict[threading.Thread, int] = {}
_ordinary_limit = sys.getrecursionlimit()


def _with_room(fn: Callable[[], T]) -> T:
    return fn()


# CPython keeps frames in 16 kB blocks, and maps and unmaps one whenever a call crosses the end of another.
# A frame just too large for a power of two gets a block of twice that size, whose rest serves all callees.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=1 << 17)


def run_deep(fn: Callable[[], T]) -> T:
    """Calls `fn` with room for about a million frames, and returns or raises what it does."""
    if threading.current_thread() in _running:
        return fn()
    results: list[T] = []
    errors: list[BaseException] = []
    finished = threading.Event()
    context = copy_context()

    def work() -> None:
        try:
            try:
                with _lock:  # held by the caller until the recursion limit is raised
                    pass
                results.append(context.run(_with_room, fn))
            finally:
                _leave()
        except BaseException as error:
            errors.append(error)
        finished.set()

    thread = _start(work)
    try:
        while not finished.wait(_PATIENCE):
            pass
    except BaseException:
        if not finished.is_set():
            _interrupt(thread)
            finished.wait(2)
        raise
    if errors:
        raise errors.pop()
    return results.pop()


def stack_megabytes() -> int:
    """The size of the stack that this system gives to `run_deep`."""
    return run_deep(lambda: _running[threading.current_thread()])


def _start(work: Callable[[], None]) -> threading.Thread:
    global _ordinary_limit
    with _lock:
        ordinary_stack = threading.stack_size()
        for megabytes in _STACK_MEGABYTES:
            thread = threading.Thread(target=work, name="effectlint-deep", daemon=True)
            try:
                threading.stack_size(megabytes << 20)
                thread.start()
            except (ValueError, RuntimeError):
                continue
            finally:
                threading.stack_size(ordinary_stack)
            if not _running:
                _ordinary_limit = sys.getrecursionlimit()
            _running[thread] = megabytes
            sys.setrecursionlimit(max(_ordinary_limit, megabytes * _FRAMES_PER_MEGABYTE))
            return thread
    raise MemoryError("cannot start a thread with a large stack")


def _leave() -> None:
    """The limit is shared by all threads, so the last deep one puts it back."""
    with _lock:
        _running.pop(threading.current_thread(), None)
        if not _running:
            sys.setrecursionlimit(_ordinary_limit)


def _interrupt(thread: threading.Thread) -> None:
    """Raises KeyboardInterrupt in `thread`, so that its `finally` blocks run: signals never reach it."""
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt)
    )
