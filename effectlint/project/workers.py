"""Starts, feeds and stops the processes that lower texts.

They are plain subprocesses. Unlike those of `multiprocessing`, they start from any thread and from a
daemonic process, and never import the host program's `__main__` again.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue

from effectlint.frontend import limits
from effectlint.project.worker import READY, receive, send

_BOOT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from effectlint.project.worker import main; main(int(sys.argv[2]))"
)
_BATCH_CHARACTERS = 64_000
# Below this, a further process costs more than it saves.
_CHARACTERS_PER_WORKER = 100_000
_TICK = 0.1


class StartError(Exception):
    """No worker process can be started."""


@dataclass(frozen=True, slots=True)
class Lost:
    """A text whose worker died or had to be stopped."""

    why: str


class _Process:
    def __init__(self) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise StartError("there is no interpreter to start")
        try:
            lifeline, self._lifeline = os.pipe()
        except OSError as error:
            raise StartError(str(error)) from error
        # If a standard stream was closed, the pipe has its number, which the child needs.
        inherited = [lifeline] if sys.platform == "linux" and lifeline > 2 else []
        try:
            self._process = subprocess.Popen(
                _command(inherited[0] if inherited else -1),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pass_fds=inherited,
            )
        except OSError as error:
            os.close(self._lifeline)
            raise StartError(str(error)) from error
        finally:
            os.close(lifeline)
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        self._is_ready = False

    def lower(self, texts: Sequence[str]) -> Iterator[bytes]:
        """Raises StartError, or EOFError or OSError if the process dies."""
        # Start-up hooks of the interpreter may have printed something first.
        if not self._is_ready and not any(line.endswith(READY) for line in self._replies):
            raise StartError(self.cause_of_death())
        self._is_ready = True
        send(self._requests, b"%d" % len(texts), *(text.encode() for text in texts))
        for _ in texts:
            yield receive(self._replies)

    def cause_of_death(self) -> str:
        code = self._process.wait()
        with suppress(ValueError):
            return signal.Signals(-code).name
        return f"exit code {code}"

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        os.close(self._lifeline)
        for stream in (self._requests, self._replies):
            with suppress(OSError):
                stream.close()


_Batch = list[tuple[int, str]]
_Results = SimpleQueue[tuple[int, bytes | Lost] | BaseException]


class _Lane:
    """One process at a time, and the thread that talks to it. A process that dies is replaced."""

    def __init__(self) -> None:
        self._process: _Process | None = None
        self._thread: threading.Thread | None = None
        self._lock = threading.Lock()
        self._is_closed = False
        # Seconds left for the text in hand. Counted in ticks, so a suspended run loses none.
        self._patience = float("inf")

    def start(self, batches: deque[_Batch], results: _Results) -> None:
        if self._thread is not None:
            self._thread.join()
        self._thread = threading.Thread(target=self._drain, args=(batches, results), daemon=True)
        self._thread.start()

    def tick(self) -> None:
        with self._lock:
            self._patience -= _TICK
            if self._patience <= 0 and self._process is not None:
                self._process.kill()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            if self._process is not None:
                self._process.kill()
        if self._thread is not None and self._thread.is_alive():
            self._thread.join()
        self._discard()

    def _drain(self, batches: deque[_Batch], results: _Results) -> None:
        try:
            while True:
                try:
                    batch = batches.popleft()
                except IndexError:
                    return
                self._finish(deque(batch), results)
        except BaseException as error:
            results.put(error)
        finally:
            self._patience = float("inf")

    def _finish(self, batch: deque[tuple[int, str]], results: _Results) -> None:
        suspect = None
        while batch:
            with self._lock:
                if self._is_closed:
                    raise StartError("the workers were stopped")
                self._patience = limits.seconds_for(batch[0][1])
                process = self._process = self._process or _Process()
            try:
                for reply in process.lower([text for _, text in batch]):
                    results.put((batch.popleft()[0], reply))
                    self._patience = limits.seconds_for(batch[0][1]) if batch else float("inf")
            except (EOFError, OSError):
                index, text = batch[0]
                if self._patience <= 0:
                    why = f"parsing took over the limit of {limits.seconds_for(text):.0f} seconds"
                    results.put((batch.popleft()[0], Lost(why)))
                elif suspect == index:  # the first death may have had another cause
                    why = f"LibCST's parser crashed on this file ({process.cause_of_death()})"
                    results.put((batch.popleft()[0], Lost(why)))
                suspect = index
                self._discard()

    def _discard(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            process.close()


class Workers:
    """Up to `jobs` processes, started when first needed and kept until `close`."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._lanes: list[_Lane] = []

    def lower(self, texts: Sequence[str]) -> Iterator[tuple[int, bytes | Lost]]:
        """Starts on the texts. Gives each one's index and reply as they come, or raises StartError.

        After any error, call `close`.
        """
        batches = _batches(texts)
        wanted = min(self._jobs, len(batches), 1 + sum(map(len, texts)) // _CHARACTERS_PER_WORKER)
        self._lanes += [_Lane() for _ in range(wanted - len(self._lanes))]
        results: _Results = SimpleQueue()
        for lane in self._lanes:
            lane.start(batches, results)
        return (self._next(results) for _ in texts)

    def _next(self, results: _Results) -> tuple[int, bytes | Lost]:
        while True:
            try:
                result = results.get(timeout=_TICK)
            except Empty:
                for lane in self._lanes:
                    lane.tick()
                continue
            if isinstance(result, BaseException):
                raise result
            return result

    def close(self) -> None:
        while self._lanes:
            self._lanes.pop().close()


def _batches(texts: Sequence[str]) -> deque[_Batch]:
    """The longest texts go first, so that the workers finish together."""
    batches: deque[_Batch] = deque()
    room = 0
    for index, text in sorted(enumerate(texts), key=lambda entry: -len(entry[1])):
        if room <= 0:
            batches.append([])
            room = _BATCH_CHARACTERS
        batches[-1].append((index, text))
        room -= len(text)
    return batches


def _command(lifeline: int) -> list[str]:
    flags = "-P" + "B" * sys.dont_write_bytecode + "E" * bool(sys.flags.ignore_environment)
    return [sys.executable, flags, "-c", _BOOT, json.dumps(_search_path()), str(lifeline)]


def _search_path() -> list[str]:
    """This process's, without the current folder: the code under analysis must never be imported."""
    home = str(Path(__file__).parents[2])
    folders = [os.path.abspath(folder) for folder in sys.path if isinstance(folder, str)]
    return [*(folder for folder in folders if folder == home or folder != os.getcwd()), home]
