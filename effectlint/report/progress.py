"""A progress bar that appears only on a terminal, and only when a run is slow."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, TextIO

from effectlint.report.terminal import is_terminal
from effectlint.report.text import visible

_REFRESH_SECONDS = 0.1

# A worker forked during an import or a redraw would inherit locks that nothing releases.
_drawing = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_drawing.acquire, after_in_parent=_drawing.release, after_in_child=_drawing.release
    )


class State(NamedTuple):
    phase: str
    done: int
    total: int | None


class Progress:
    """Counts the work done. Any thread may call it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.state = State("Working", 0, None)

    def phase(self, name: str, total: int | None = None) -> Callable[[int], None]:
        """Starts a phase of `total` steps, or of unknown length, and returns `advance`."""
        with self._lock:
            self.state = State(name, 0, total)
        return self.advance

    def advance(self, steps: int = 1) -> None:
        with self._lock:
            self.state = self.state._replace(done=self.state.done + steps)


@contextmanager
def progress(stream: TextIO | None = None, *, enabled: bool = True, delay: float = 0.5) -> Iterator[Progress]:
    """Draws on standard error after `delay` seconds, and erases the bar on the way out."""
    stream = stream or sys.stderr
    counter = Progress()
    if not enabled or stream is None or not is_terminal(stream):
        yield counter
        return
    finished = threading.Event()
    arguments = (counter, stream, delay, finished)
    thread = threading.Thread(target=_show, args=arguments, name="effectlint-progress", daemon=True)
    thread.start()
    try:
        yield counter
    finally:
        finished.set()
        thread.join()


def _show(counter: Progress, stream: TextIO, delay: float, finished: threading.Event) -> None:
    if not finished.wait(delay):
        with suppress(OSError):  # The terminal has gone; the run need not.
            _draw(counter, stream, finished)


def _draw(counter: Progress, stream: TextIO, finished: threading.Event) -> None:
    with _drawing:
        from rich import progress as bars
        from rich.console import Console

        bar = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn("{task.completed:,.0f}/{task.total:,.0f}"),
            console=Console(file=stream, force_terminal=True, force_jupyter=False),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        bar.start()
    try:
        while not finished.is_set():
            with _drawing:
                # A task cannot go back to having no total, so each frame has its own.
                for task in bar.task_ids:
                    bar.remove_task(task)
                state = counter.state
                bar.add_task(visible(state.phase), total=state.total, completed=state.done)
            finished.wait(_REFRESH_SECONDS)
    finally:
        with _drawing:
            bar.stop()
