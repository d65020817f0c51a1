"""Loaded by the projects' test runs. It notes which functions start, and refuses every use of the network."""

import os
import sys

_NETWORK = ("connect", "bind", "sendto", "sendmsg", "getaddrinfo", "gethostby", "getnameinfo", "getservby")
_REFUSED = tuple(f"socket.{name}" for name in _NETWORK)
_TOOL = 4


def _refuse(event, arguments):
    if event.startswith(_REFUSED):
        raise OSError(f"{event}: these test runs do not use the network")


def _note(code, offset, write=os.write, disable=sys.monitoring.DISABLE):
    if code.co_filename.startswith(_tree):
        try:  # noqa: SIM105 (importing contextlib here would load it from the tree too early)
            write(_log, f"{code.co_filename[len(_tree) :]} {code.co_qualname}\n".encode())
        except OSError:  # a test has closed all descriptors
            pass
    return disable


sys.addaudithook(_refuse)
if "FIXED_TREE" in os.environ:
    _tree = os.environ["FIXED_TREE"] + os.sep
    _log = os.open(os.environ["STARTED_FUNCTIONS"], os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    sys.monitoring.use_tool_id(_TOOL, "fix_projects")
    sys.monitoring.register_callback(_TOOL, sys.monitoring.events.PY_START, _note)
    sys.monitoring.set_events(_TOOL, sys.monitoring.events.PY_START)
