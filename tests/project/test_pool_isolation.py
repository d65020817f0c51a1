"""Workers that die or hang, and hosts that are awkward or get killed."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from effectlint.frontend import limits
from effectlint.project import pool, workers
from effectlint.project.cache import Cache
from effectlint.project.pool import Loader
from tests.layout import lay_out
from tests.project.processes import eventually, is_running

# A worker whose parser acts on the first word of a text. The rest is a file to note its process id in.
FRAGILE = """
import os, re, signal
from effectlint.project import worker
def answer(text, real=worker.answer):
    action, _, note = text.lstrip("# ").partition(" ")
    is_first = not os.path.exists(note)
    if note:
        with open(note, "a") as file:
            print(os.getpid(), file=file)
    if action == "crash" or (action == "flaky" and is_first):
        signal.raise_signal(signal.SIGSEGV)
    if action == "hang":
        re.match("(a*)*b", "a" * 99)
    print("noise")
    return real(text)
worker.answer = answer
"""
HOST = """
import multiprocessing, os, sys, threading
from pathlib import Path
from effectlint.project import pool, workers

def load():
    pool._IN_PROCESS_CHARACTERS = 0
    with pool.Loader(2, None) as loader:
        units, _ = loader.load([("m", Path("m.py"))])
    print(len(units), "libcst" in sys.modules, flush=True)

if __name__ == "__main__":
    how = sys.argv[1]
    if how in ("fork", "spawn"):
        runner = multiprocessing.get_context(how).Process(target=load, daemon=True)
    elif how == "thread":
        runner = threading.Thread(target=load)
    else:
        os.close(0)
        sys.path.insert(0, "")
        runner = threading.Thread(target=load)
    runner.start()
    runner.join()
"""


@pytest.fixture
def fragile(monkeypatch):
    monkeypatch.setattr(workers, "_BOOT", FRAGILE + workers._BOOT)
    monkeypatch.setattr(pool, "_IN_PROCESS_CHARACTERS", 0)


def load(loader, texts):
    overlays = {Path(f"m{n}.py"): text.encode() for n, text in enumerate(texts)}
    units, findings = loader.load([(path.stem, path) for path in overlays], overlays)
    return [unit.name for unit in units], {finding.path.stem: finding.message for finding in findings}


def test_a_crash_costs_one_file_and_is_not_cached(fragile, tmp_path):
    with Loader(2, Cache(tmp_path)) as loader:
        names, failures = load(loader, ["longer_than_it", "# crash", "b"])
        assert failures == {"m1": "skipped: LibCST's parser crashed on this file (SIGSEGV)"}
        assert names == ["m0", "m2"] and loader.was_disturbed
        assert load(loader, ["c"]) == (["m0"], {})
    assert len(os.listdir(tmp_path / "entries")) == 3


def test_one_death_is_not_blamed_on_the_file(fragile, tmp_path):
    with Loader(1, None) as loader:
        assert load(loader, [f"# flaky {tmp_path / 'note'}"]) == (["m0"], {})
        assert not loader.was_disturbed


def test_a_hang_costs_one_file(fragile, monkeypatch):
    monkeypatch.setattr(limits, "seconds_for", lambda text: 0.3 if "hang" in text else 60)
    with Loader(1, None) as loader:
        names, failures = load(loader, ["longer_than_it", "# hang", "b"])
    assert names == ["m0", "m2"]
    assert failures["m1"].startswith("skipped: parsing took over the limit")


@pytest.mark.parametrize("how", ["fork", "spawn", "thread", "no stdin and the folder on the path"])
def test_workers_start_from_any_host(tmp_path, how):
    lay_out(tmp_path, {"host.py": HOST, "project/m.py": "a = 1", "project/libcst.py": "raise SystemExit"})
    command = [sys.executable, tmp_path / "host.py", how]
    assert subprocess.check_output(command, cwd=tmp_path / "project", timeout=60) == b"1 False\n"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_busy_worker_does_not_outlive_its_host(tmp_path, number):
    note = tmp_path / "note"
    lay_out(tmp_path, {"m.py": f"# hang {note}"})
    script = HOST.partition("if __name__")[0] + (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"workers._BOOT = {FRAGILE + workers._BOOT!r}; load()"
    )
    host = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stderr=subprocess.DEVNULL)
    try:
        assert eventually(lambda: note.exists() and note.read_text().endswith("\n"))
        worker = int(note.read_text())
        assert is_running(worker)
        host.send_signal(number)
        assert host.wait(30) != 0
    finally:
        host.kill()
    if not eventually(lambda: not is_running(worker)):
        os.kill(worker, signal.SIGKILL)
        pytest.fail("the worker outlived its host")
