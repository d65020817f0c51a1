import io
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from effectlint.report.progress import progress
from tests.report.samples import Terminal


class Watched(Terminal):
    def __init__(self):
        super().__init__()
        self.written = threading.Condition()

    def write(self, text):
        with self.written:
            self.written.notify_all()
            return super().write(text)

    def shows(self, text):
        with self.written:
            return self.written.wait_for(lambda: text in self.getvalue(), timeout=30)


@pytest.mark.parametrize(("stream", "enabled"), [(io.StringIO, True), (Terminal, False)])
def test_nothing_draws_in_a_pipe_or_when_disabled(stream, enabled):
    threads = set(threading.enumerate())
    with progress(stream(), enabled=enabled, delay=0) as bar:
        bar.phase("Parsing", 2)(1)
        assert set(threading.enumerate()) <= threads


def test_a_quick_run_draws_nothing():
    terminal = Terminal()
    with progress(terminal, delay=3600) as bar:
        bar.phase("Parsing", 2)(2)
    assert terminal.getvalue() == ""


def test_a_slow_run_shows_its_phases_and_gives_the_cursor_back():
    terminal = Watched()
    with pytest.raises(KeyboardInterrupt), progress(terminal, delay=0) as bar:
        advance = bar.phase("Parsing [/files]", 2000)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(advance, [1] * 1500))
        assert terminal.shows("Parsing [/files]") and terminal.shows("1,500/2,000")
        bar.phase("Inferring")
        assert terminal.shows("Inferring")
        raise KeyboardInterrupt
    assert "\x1b[?25h" in terminal.getvalue().rpartition("Inferring")[2]
    assert terminal.getvalue().endswith("\x1b[2K")
