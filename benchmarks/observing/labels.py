"""The effect label of an audit event or of a call. Written apart from the models that it is to check."""

from __future__ import annotations

import _io
import _random
import builtins
import datetime
import logging
import os
import random
import sqlite3
import sys
import time
import warnings

_AUDITED = {
    "io.fs.read": "os.listdir os.scandir glob.glob",
    "io.fs.write": "os.remove os.rename os.mkdir os.rmdir os.chmod os.chown os.link os.symlink os.truncate "
    "os.utime tempfile.mkstemp tempfile.mkdtemp",
    "io.env": "os.putenv os.unsetenv os.chdir",
    "io.process": "subprocess.Popen os.system os.exec os.fork os.posix_spawn os.kill",
    "io.db": "sqlite3.connect",
    "io.console": "builtins.input",
    "io.net": "socket.bind socket.connect socket.sendto socket.sendmsg socket.getaddrinfo "
    "socket.gethostbyname socket.gethostbyaddr socket.getnameinfo",
}
_EVENTS = {event: label for label, events in _AUDITED.items() for event in events.split()}

# These raise no audit event.
_CALLED = {
    "io.fs.read": (os.stat, os.lstat, os.access, os.readlink),
    "io.env": (os.getcwd,),
    "io": (os.read, os.write, os.isatty, os.get_terminal_size),
    "io.log": (warnings.warn,),
    "clock": (time.time, time.time_ns, time.monotonic, time.perf_counter, time.process_time),
    "blocks": (time.sleep,),
    "random": (os.urandom,),
}
_FUNCTIONS = {id(function): label for label, functions in _CALLED.items() for function in functions}
_TRANSFERS = frozenset({"read", "readline", "readlines", "write", "writelines", "flush"})
_QUERIES = frozenset({"execute", "executemany", "executescript", "commit", "rollback"})
_TIMES = frozenset({"now", "utcnow", "today"})
_NAMES = _TRANSFERS | _QUERIES | _TIMES | {"print", *vars(_random.Random)}
_BUILT_IN = (type(len), type(list.append))

# Functions of the standard library, written in Python, that have the label whenever they start.
CODE = {
    id(type(os.environ).__getitem__.__code__): "io.env",
    id(logging.Logger.handle.__code__): "io.log",
}
# The time that a log record bears is part of `io.log`.
STAMPS = logging.LogRecord.__init__.__code__


def of_event(event: str, arguments: tuple) -> str | None:
    if event != "open":
        return _EVENTS.get(event)
    path, _, flags = arguments
    # To quote the line of a syntax error, the compiler tries to open even a name such as `<unknown>`.
    if isinstance(path, int) or (isinstance(path, str) and path.startswith("<")):
        return None
    return "io.fs.write" if flags & (os.O_WRONLY | os.O_RDWR) else "io.fs.read"


def may_have_one(function: object) -> bool:
    """Whether a call of the function has a label for some receiver."""
    return type(function) in _BUILT_IN and (id(function) in _FUNCTIONS or function.__name__ in _NAMES)


def of_call(function: object, first: object) -> str | None:
    """`first` is the first argument, which for a method is its receiver."""
    if not may_have_one(function):
        return None
    if label := _FUNCTIONS.get(id(function)):
        return label
    if function is builtins.print:
        return "io"  # its `file` cannot be seen from here
    receiver, name = getattr(function, "__self__", first), function.__name__
    if name in _TRANSFERS and issubclass(type(receiver), _io._IOBase):
        return "io" if _is_real_file(receiver) else None
    if name in _QUERIES and issubclass(type(receiver), sqlite3.Connection | sqlite3.Cursor):
        return "io.db"
    if receiver is random.random.__self__ and name in vars(_random.Random):
        return "random"
    return "clock" if receiver is datetime.datetime and name in _TIMES else None


def _is_real_file(stream: object) -> bool:
    if stream is sys.stdout or stream is sys.stderr:
        return True
    for wrapper, inner in ((_io.TextIOWrapper, "buffer"), (_io._BufferedIOBase, "raw")):
        try:
            stream = getattr(stream, inner) if issubclass(type(stream), wrapper) else stream
        except (AttributeError, ValueError):
            return False
    return type(stream) is _io.FileIO
