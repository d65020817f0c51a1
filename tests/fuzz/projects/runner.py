"""Gives each run of a project its own process, since it may patch anything and leave threads behind.

A small server forks them. Starting Python costs more than a whole trial, and a fork of the analysis half.
"""

import atexit
import importlib
import os
import pickle
import signal
import subprocess
import sys
from functools import cache
from pathlib import Path

from tests.fuzz.projects.linking import STANDARD_MODULES
from tests.fuzz.projects.watching import Run, watch

# Of the clock, as a program that waits for a thread uses no CPU.
_SECONDS = 5


def run(root, seconds=_SECONDS):
    server = _server(os.getpid())
    pickle.dump((root, seconds), server.stdin)
    server.stdin.flush()
    return pickle.load(server.stdout)


@cache
def _server(client):
    """One for each process that asks. It ends when its input does."""
    command, repository = [sys.executable, "-m", __name__], Path(__file__).parents[3]
    server = subprocess.Popen(command, cwd=repository, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    atexit.register(server.communicate)
    return server


def _serve(requests, answers):
    for name in STANDARD_MODULES:
        importlib.import_module(name)
    while requests.peek():
        answers.write(_forked(*pickle.load(requests)) or pickle.dumps(Run(error="it does not end")))
        answers.flush()


def _forked(root, seconds):
    """The pickled run, or nothing if the child was killed."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds)
            with open(writing, "wb") as pipe:
                pickle.dump(watch(root), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    return answer


if __name__ == "__main__":
    _serve(sys.stdin.buffer, sys.stdout.buffer)
