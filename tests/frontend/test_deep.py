import signal
import sys
import threading
import time

import pytest

from effectlint.deep import run_deep


def depth(n):
    return n and 1 + depth(n - 1)


def test_recurses_deeply_and_puts_the_limit_back():
    limit = sys.getrecursionlimit()
    assert run_deep(lambda: run_deep(lambda: depth(30_000))) == 30_000
    assert sys.getrecursionlimit() == limit


def test_passes_errors_on():
    with pytest.raises(KeyError, match="lost"):
        run_deep(lambda: {}["lost"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs pthread_kill")
def test_ctrl_c_lets_the_work_clean_up():
    cleaned = []

    def work():
        try:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            while True:
                time.sleep(0.01)
        finally:
            cleaned.append(True)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_deep(work)
    finally:
        signal.signal(signal.SIGINT, before)
    assert cleaned
