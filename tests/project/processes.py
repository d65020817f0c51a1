"""Watching other processes."""

import time
from pathlib import Path


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] not in "ZX"
    except OSError:
        return False


def eventually(condition):
    """The condition's first true value, or False if it has none for half a minute."""
    for _ in range(3000):
        if value := condition():
            return value
        time.sleep(0.01)
    return False
