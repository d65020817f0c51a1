"""Time and memory of a command and all that it starts."""

from __future__ import annotations

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_SAMPLE_SECONDS = 0.05
_REST_PER_SAMPLE = 10


@dataclass(frozen=True)
class Run:
    seconds: float
    # None unless it was asked for: sampling slows the run.
    megabytes: float | None


def run(
    command: Sequence[str | Path], folder: Path, *, memory: bool = False, codes: Collection[int] = (0, 1)
) -> Run:
    """Stops the benchmark if the command fails, since a crash is quick."""
    peak = 0.0
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        with subprocess.Popen(command, cwd=folder, stdout=output, stderr=output) as process:
            while memory and process.poll() is None:
                sampled = time.perf_counter()
                peak = max(peak, _megabytes(process.pid))
                # A sample stalls the process, and for longer the larger it is.
                time.sleep(max(_SAMPLE_SECONDS, _REST_PER_SAMPLE * (time.perf_counter() - sampled)))
        seconds = time.perf_counter() - began
        output.seek(0)
        said = output.read().decode(errors="replace")
    if process.returncode not in codes or "Traceback (most recent call last):\n  File" in said:
        sys.exit(f"{said[-3000:]}\n`{' '.join(map(str, command))}` failed: exit code {process.returncode}")
    return Run(seconds, peak if memory else None)


def _megabytes(pid: int) -> float:
    """The proportional set size of a process tree, in which a shared page counts once. Linux only."""
    total = 0.0
    with suppress(OSError):  # it has just ended
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            with suppress(OSError):
                total += sum(_megabytes(int(child)) for child in children.read_text().split())
        rows = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
        total += sum(int(row.split()[1]) for row in rows if row.startswith("Pss:")) * 1024 / 1e6
    return total


def medians(runs: int, *measures: Callable[[], float]) -> list[float]:
    """Takes the measures in turn, so that a change in the machine's load falls on all alike."""
    rounds = [[measure() for measure in measures] for _ in range(runs)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def machine() -> str:
    processor = platform.machine()
    with suppress(OSError):
        rows = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next((row.partition(": ")[2] for row in rows if row.startswith("model name")), processor)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{processor}, {cores} cores, {platform.system()}, Python {platform.python_version()}"
