"""A process that lowers texts: batches come on its standard input, and replies go out one by one."""

from __future__ import annotations

import gc
import os
import signal
import sys
from contextlib import suppress
from typing import IO

from effectlint.deep import run_deep
from effectlint.frontend.lower import lower
from effectlint.frontend.reply import answer
from effectlint.frontend.sharing import share_common_nodes

READY = b"effectlint worker ready\n"
_SIZE = 4


def send(stream: IO[bytes], *messages: bytes) -> None:
    stream.write(b"".join(len(message).to_bytes(_SIZE, "little") + message for message in messages))
    stream.flush()


def receive(stream: IO[bytes]) -> bytes:
    """Raises EOFError if the other side has gone."""
    prefix = stream.read(_SIZE)
    size = int.from_bytes(prefix, "little")
    message = stream.read(size)
    if len(prefix) < _SIZE or len(message) < size:
        raise EOFError
    return message


def main(lifeline: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a crash leaves no file in the user's folder
    _die_with_parent(lifeline)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray `print` must not pass for a reply
    with suppress(EOFError, BrokenPipeError):
        run_deep(lambda: _serve(sys.stdin.buffer, replies))
    os._exit(0)


def _serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    gc.disable()
    lower("")  # a broken installation fails here, and no file gets the blame
    share_common_nodes()
    gc.freeze()
    replies.write(READY)
    replies.flush()
    while True:
        # The whole batch is read first, or both sides could wait on a full pipe.
        batch = [receive(requests) for _ in range(int(receive(requests)))]
        for text in batch:
            send(replies, answer(text.decode()))
        gc.collect(0)  # the batch's IR has cycles, and is all young


def _die_with_parent(lifeline: int) -> None:
    """Has the kernel end this process when the parent's end of a pipe closes, even inside the parser.

    On other systems, the worker ends when it next reads or writes.
    """
    if sys.platform == "linux" and lifeline >= 0:
        import fcntl

        signal.signal(signal.SIGIO, signal.SIG_DFL)
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
