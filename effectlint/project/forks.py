"""Spreads work that needs this process's memory over forked copies of it, where that is safe and pays."""

from __future__ import annotations

import gc
import mmap
import os
import pickle
import select
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Generic, NoReturn, TypeVar

T = TypeVar("T")
R = TypeVar("R")

# Work is done here for this long, and for this share of the items, first. That gives an estimate of the
# rest, and the tables that are made on first use get made once, not in each copy.
_SECONDS_ALONE = 0.25
_SHARE_ALONE = 0.05
# A copy soon holds its own version of much of the memory. So there are few, and only if they shorten the
# whole run by this share.
_MOST_PROCESSES = 4
_LEAST_SAVING = 0.2


def spread(
    work: Callable[[T], R], items: Sequence[T], jobs: int, advance: Callable[[int], None], run_began: float
) -> list[R]:
    """`[work(item) for item in items]`. `work` must change nothing but memos, and its results must pickle.

    What a copy fails to deliver is done here, so errors are raised as if there were no copies.
    `run_began` is the `time.monotonic()` of the start of the run that this is part of.
    """
    results: dict[int, R] = {}
    began = now = time.monotonic()
    slowest = 0.0
    for done, item in enumerate(items, 1):
        results[done - 1] = work(item)
        advance(1)
        before, now = now, time.monotonic()
        slowest = max(slowest, now - before)
        processes = min(jobs, len(items) - done, _MOST_PROCESSES)
        if processes > 1 and now - began >= _SECONDS_ALONE and done >= _SHARE_ALONE * len(items):
            # The slowest item is most often the one that made the tables.
            to_come = max(now - began - slowest, 0) / done * (len(items) - done)
            if to_come * (1 - 1 / processes) >= _LEAST_SAVING * (now - run_began + to_come) and _can_fork():
                results |= _Team(work, items, done).run(processes, advance)
                break
    return [results[index] if index in results else work(item) for index, item in enumerate(items)]


def _can_fork() -> bool:
    """macOS's own libraries do not survive a fork, and a host's other thread may hold a lock for good."""
    return sys.platform == "linux" and all(
        thread is threading.main_thread() or thread.name.startswith("effectlint-")
        for thread in threading.enumerate()
    )


class _Team(Generic[T, R]):
    """Each process takes the next item that is not marked as taken. If two take the same, no harm is done."""

    def __init__(self, work: Callable[[T], R], items: Sequence[T], done: int) -> None:
        self._work, self._items, self._counted = work, items, done
        self._taken = mmap.mmap(-1, len(items))
        self._taken.write(b"\1" * done)
        self._leader = os.getpid()
        # Each copy's process id, and the pipe that its results come through.
        self._copies: dict[int, int] = {}

    def run(self, processes: int, advance: Callable[[int], None]) -> dict[int, R]:
        results: dict[int, R] = {}
        try:
            with suppress(OSError):  # no room for another process: go on with those that there are
                for _ in range(processes - 1):
                    self._fork()
            while (index := self._take()) is not None:
                with suppress(Exception):  # `spread` raises the first of them in the items' order
                    results[index] = self._work(self._items[index])
                advance(index + 1 - self._counted)
                self._counted = index + 1
            advance(len(self._items) - self._counted)
            for pipe in self._copies.values():
                with suppress(pickle.UnpicklingError, EOFError):  # it was killed
                    results |= pickle.loads(_read_all(pipe))
        finally:
            self._disband()
        return results

    def _take(self) -> int | None:
        if (index := self._taken.find(b"\0", 0)) < 0:
            return None
        self._taken[index] = 1
        return index

    def _fork(self) -> None:
        reader, writer = os.pipe()
        try:
            # Python warns of any other thread; `_can_fork` has found them to be ours.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                pid = os.fork()
            if pid == 0:
                self._serve(writer, [reader, *self._copies.values()])
            self._copies[pid] = reader
        except OSError:
            os.close(reader)
            raise
        finally:
            os.close(writer)

    def _serve(self, pipe: int, inherited: Sequence[int]) -> NoReturn:
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the leader decides what Ctrl-C means
            gc.freeze()  # a collection would touch, and so copy, every page
            for each in inherited:
                os.close(each)
            results: dict[int, R] = {}
            while os.getppid() == self._leader and (index := self._take()) is not None:
                with suppress(Exception):
                    results[index] = self._work(self._items[index])
            with open(pipe, "wb") as stream:
                pickle.dump(results, stream)
        finally:
            os._exit(0)

    def _disband(self) -> None:
        for pid, pipe in self._copies.items():
            os.close(pipe)
            with suppress(OSError):  # the host may reap its children itself
                if os.waitpid(pid, os.WNOHANG) == (0, 0):
                    os.kill(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)
        self._taken.close()


def _read_all(pipe: int) -> bytes:
    waiting = select.poll()
    waiting.register(pipe, select.POLLIN)
    chunks = [b""]
    while True:
        # An interruption reaches this thread only between calls, so none may wait for long.
        if waiting.poll(100):
            chunks.append(os.read(pipe, 1 << 20))
            if not chunks[-1]:
                return b"".join(chunks)
