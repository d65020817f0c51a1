import os
import re
import sys
from pathlib import Path

import pytest

from tests.layout import lay_out
from tests.projects import python, shop

# `scripts/test` installs it here.
OLDEST = Path(sys.prefix, "oldest-mypy")
SETTINGS = '[tool.effectlint]\n[tool.mypy]\nplugins = ["effectlint_mypy"]\n'


class Mypy:
    """Runs the real mypy, or its daemon, on a project."""

    def __init__(self, root, cache, variables):
        self.root, self._cache, self._variables = root, cache, variables
        self.is_oldest = bool(variables)

    def write(self, files):
        lay_out(self.root, files)

    def settings(self, effectlint="", mypy=""):
        text = SETTINGS.replace("[tool.mypy]", f"{effectlint}\n[tool.mypy]") + mypy
        self.write({"pyproject.toml": text})

    def _run(self, *arguments):
        done = python("-m", *arguments, cwd=self.root, MYPY_CACHE_DIR=str(self._cache), **self._variables)
        assert "Traceback" not in done.output and "INTERNAL ERROR" not in done.output, done.output
        found = re.findall(r"^([^:\n]+)(?::(\d+))?[:\d]*: error: .*\[([\w-]+)\]$", done.output, re.MULTILINE)
        done.errors = sorted((path, int(line or 0), code) for path, line, code in found)
        return done

    def __call__(self, *arguments):
        return self._run("mypy", *arguments)

    def daemon(self, *arguments):
        return self._run("mypy.dmypy", *arguments)


@pytest.fixture(scope="session", params=["newest", "oldest"])
def installed(request, tmp_path_factory):
    """The tests share a cache for the stubs' sake. What it holds of their own modules must do no harm."""
    if request.param == "oldest" and not OLDEST.is_dir():
        pytest.skip("needs the oldest mypy, which scripts/test installs")
    return tmp_path_factory.mktemp("mypy-cache"), {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(OLDEST), os.environ.get("PYTHONPATH")]))
    } if request.param == "oldest" else {}


@pytest.fixture
def mypy(tmp_path, installed):
    runner = Mypy(shop(tmp_path / "the café", {"pyproject.toml": SETTINGS}), *installed)
    yield runner
    if (runner.root / ".dmypy.json").exists():
        runner.daemon("stop")
