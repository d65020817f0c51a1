"""A small project for the end-to-end tests, and a way to run programs on it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.layout import lay_out

CHECKOUT = Path(__file__).parent.parent

PURE_TAX = "def gross(net: int) -> int:\n    return net * 2\n"
PRINTING_TAX = "def gross(net: int) -> int:\n    print(net)\n    return net * 2\n"
# Line 5 is `dead-computation`, with a safe fix, as long as `gross` is pure.
CART = "from shop.tax import gross\n\n\ndef total(net: int) -> int:\n    due = gross(net)\n    return net\n"
FIXED_CART = CART.replace("    due = gross(net)\n", "")
# Line 2 is `discarded-result`, which has no fix.
NAMES = "def tidy(name: str) -> str:\n    name.strip()\n    return name\n"

FILES = {
    "pyproject.toml": "[tool.effectlint]\n",
    "shop/__init__.py": "",
    "shop/tax.py": PURE_TAX,
    "shop/cart.py": CART,
    "shop/names.py": NAMES,
}
FOUND = [("shop/cart.py", 5, "dead-computation"), ("shop/names.py", 2, "discarded-result")]

_SURROUNDINGS = ("GIT_", "PRE_COMMIT", "MYPY", "NO_COLOR", "FORCE_COLOR", "GITHUB_", "CI_PROJECT_DIR")


def _as_a_user():
    if os.name != "posix":
        return None
    if os.geteuid() != 0:
        return ()
    return ("setpriv", "--bounding-set=-all", "--inh-caps=-all") if shutil.which("setpriv") else None


# Put before a command, it makes file permissions bind even root. None if nothing can.
AS_A_USER = _as_a_user()


def shop(root, changes=None):
    return lay_out(root, FILES | (changes or {}))


def environment(**variables):
    return {name: text for name, text in os.environ.items() if not name.startswith(_SURROUNDINGS)} | variables


def run(*command, cwd, stdin=b"", check=False, **variables):
    """The finished process. `output` is its standard output and error together, as text."""
    done = subprocess.run(
        command, cwd=cwd, input=stdin, capture_output=True, env=environment(**variables), timeout=300
    )
    done.output = (done.stdout + done.stderr).decode(errors="backslashreplace")
    assert not check or done.returncode == 0, done.output
    return done


def python(*arguments, **options):
    return run(sys.executable, *arguments, **options)
