"""What only a process of its own can show."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest

from effectlint import __version__
from tests.layout import lay_out
from tests.projects import NAMES, environment, python

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def start(*arguments, stdout=subprocess.PIPE, **variables):
    command = [sys.executable, "-m", "effectlint", *arguments]
    # A shell's background job ignores Ctrl-C, and its children would too.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(
            command,
            stdout=stdout,
            stderr=subprocess.PIPE,
            env=environment(**variables),
            start_new_session=True,
        )
    finally:
        signal.signal(signal.SIGINT, before)


def imported(project, *arguments):
    done = python("-X", "importtime", *arguments, cwd=project)
    return done.stdout, set(re.findall(r"\| +([\w.]+)$", done.stderr.decode(), re.MULTILINE))


def heavy(modules):
    return {name for name in modules if re.match(r"libcst|rich|mypy|typeshed|effectlint\.inference", name)}


def test_version(project):
    assert python("-m", "effectlint", "--version", cwd=project).output == f"effectlint {__version__}\n"


@pytest.mark.parametrize("module", ["effectlint", "effectlint.api", "effectlint_mypy"])
def test_importing_costs_little(project, module):
    _, modules = imported(project, "-c", f"import {module}")
    assert module in modules and not heavy(modules)


def test_a_warm_run_analyses_nothing(project):
    cold, modules = imported(project, "-m", "effectlint", "check")
    assert heavy(modules)
    for paths, output in (([], cold), (["shop/tax.py"], b"No findings (1 file checked).\n")):
        warm, modules = imported(project, "-m", "effectlint", "check", *paths)
        assert warm == output and not heavy(modules)
    assert python("-m", "effectlint", "check", "--no-cache", cwd=project).stdout == cold


def test_analysed_code_is_never_run(project):
    mark = "open('ran', 'w')\n"
    lay_out(project, {"shop/__init__.py": mark, "libcst.py": mark, "rich.py": mark, "argparse.py": mark})
    assert python("-m", "effectlint", "check", cwd=project, FORCE_COLOR="1").returncode == 1
    assert not (project / "ran").exists()


@posix_only
@pytest.mark.parametrize("no_color", ["", "1"])
def test_colour_on_a_terminal(project, no_color):
    ours, theirs = os.openpty()
    with open(ours, "rb", buffering=0) as terminal, open(theirs, "wb") as stdout:
        process = start("check", "--format", "concise", stdout=stdout, TERM="xterm", NO_COLOR=no_color)
        process.communicate()
        shown = terminal.read(4096)
    assert b"shop/cart.py" in shown and (b"\x1b[" in shown) != bool(no_color)


@posix_only
@pytest.mark.parametrize("arguments", ["check", "check --diff", "check --format sarif", "show", "rule"])
@pytest.mark.parametrize("colour", ["0", "1"])
def test_a_closed_pipe_is_quiet(project, arguments, colour):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as stdout:
        process = start(*arguments.split(), stdout=stdout, FORCE_COLOR=colour)
    assert (process.communicate()[1], process.returncode) == (b"", 141)


@posix_only
@pytest.mark.parametrize("send", ["killpg", "kill"])
def test_ctrl_c_leaves_no_traceback_and_no_worker(project, send):
    lay_out(project, {f"shop/m{number}.py": f"# {number}\n{NAMES * 300}" for number in range(200)})
    process = start("check", "--jobs", "2")
    while process.poll() is None and not any(project.glob(".effectlint_cache/entries/*")):
        time.sleep(0.01)
    getattr(os, send)(process.pid, signal.SIGINT)
    assert (*process.communicate(), process.returncode) == (b"", b"", 130)
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
