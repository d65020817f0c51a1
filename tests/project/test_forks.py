"""Each case runs in a process of its own: pytest's threads would keep `spread` from forking."""

import os
import signal
import subprocess
import sys

import pytest

from tests.project.processes import eventually, is_running

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks only on Linux")

START = """
import os, signal, sys, threading, time
from pathlib import Path
from effectlint.deep import run_deep
from effectlint.project import forks

signal.signal(signal.SIGINT, signal.default_int_handler)
leader, steps, mark = os.getpid(), [], Path("mark")

def spread(work, jobs=3, eager=True, count=40, earlier=0):
    if eager:
        forks._SECONDS_ALONE = forks._SHARE_ALONE = forks._LEAST_SAVING = 0
    return run_deep(lambda: forks.spread(work, range(count), jobs, steps.append, time.monotonic() - earlier))

def with_a_copy(in_copy):
    '''Work in which the leader waits until a copy has begun.'''
    def work(item):
        if os.getpid() != leader:
            mark.write_text(f"{os.getpid()}\\n")
            in_copy()
        while item and not mark.exists():
            time.sleep(0.01)
        return item, os.getpid()
    return work
"""


def outcome(folder, script):
    command = [sys.executable, "-W", "error", "-c", START + script]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    return done.stdout + done.stderr


def test_results_come_in_order_from_several_processes(tmp_path):
    script = """if True:
        items, pids = zip(*spread(with_a_copy(lambda: None)))
        print(items == tuple(range(40)), len(set(pids)) > 1, sum(steps))
        try:
            os.wait()
        except ChildProcessError:
            print("no child is left")
    """
    assert outcome(tmp_path, script) == "True True 40\nno child is left\n"


@pytest.mark.parametrize("fault", ["1 / 0", "signal.raise_signal(signal.SIGKILL)", "sys.exit()"])
def test_what_a_copy_loses_is_done_again(tmp_path, fault):
    script = f"print(spread(with_a_copy(lambda: {fault})) == [(item, leader) for item in range(40)])"
    assert outcome(tmp_path, script) == "True\n"


def test_the_first_error_in_order_is_raised(tmp_path):
    assert outcome(tmp_path, "spread(lambda item: item < 7 or {}[item])").endswith("KeyError: 7\n")


@pytest.mark.parametrize(
    "call",
    [
        "spread(abs, jobs=1)",
        "spread(abs, eager=False, count=2)",
        "spread(lambda _: time.sleep(0.01), eager=False, earlier=9999)",
        "threading.Thread(target=time.sleep, args=[99], daemon=True).start(); spread(abs)",
    ],
)
def test_no_fork_for_one_job_little_work_or_a_host_with_threads(tmp_path, call):
    assert outcome(tmp_path, f"del os.fork; {call}; print('done')") == "done\n"


def test_work_that_is_most_of_a_run_is_shared(tmp_path):
    script = """if True:
        def work(item):
            clock[0] += 1
            return item > 5 and with_a_copy(lambda: None)(item)[1]
        clock = [0]
        time.monotonic = lambda: clock[0]
        print(len(set(spread(work, eager=False)) - {False, leader}) > 0)
    """
    assert outcome(tmp_path, script) == "True\n"


def test_a_refused_fork_is_no_error(tmp_path):
    script = "def refuse(): raise BlockingIOError\nos.fork = refuse; print(spread(abs) == [*range(40)])"
    assert outcome(tmp_path, script) == "True\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_copy_does_not_outlive_its_leader(tmp_path, number):
    work = "lambda item: (with_a_copy(lambda: None)(item), time.sleep(0.05))"
    command = [sys.executable, "-c", f"{START}spread({work}, jobs=2, count=100_000)"]
    mark = tmp_path / "mark"
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as leader:
        try:
            copy = eventually(lambda: mark.exists() and mark.read_text())
            leader.send_signal(number)
            assert leader.wait(30) != 0
        finally:
            leader.kill()
    if not eventually(lambda: not is_running(int(copy))):
        os.kill(int(copy), signal.SIGKILL)
        pytest.fail("the copy outlived its leader")
