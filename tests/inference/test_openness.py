"""In a large project, what an untraced replacement may reach keeps its verdict, but gets no fix."""

import pytest

from tests.harness import analyse
from tests.layout import lay_out

JOB = """
class Job:
    def _step(self) -> int:
        return 1
    def run(self) -> str:
        n = self._step()
        return "done"
"""
UNTRACED = "def configure(target, name, value):\n    setattr(target, name, value)\n"
USE = """
def rate(n: int) -> int:
    return n * 2
def use(n: int) -> int:
    own = rate(n)
    built_in = len("ab")
    return n
"""
SPY = "import importlib\ndef spy(module, name):\n    setattr(importlib.import_module(module), name, print)\n"


def outcome(root, files, function):
    analysis = analyse(lay_out(root, {"pyproject.toml": "", **files}))
    [summary] = analysis.named(root / "main.py", function)
    return summary.verdict, [one.line for one in analysis.findings() if one.fix == "safe"]


@pytest.mark.parametrize(
    ("others", "setter", "expected"),
    [(2, UNTRACED, ("unknown", [])), (20, UNTRACED, ("pure", [])), (20, "", ("pure", [6]))],
)
def test_a_method(tmp_path, others, setter, expected):
    classes = "".join(f"class Other{n}: pass\n" for n in range(others))
    assert outcome(tmp_path, {"main.py": JOB + classes + setter}, "Job.run") == expected


@pytest.mark.parametrize(
    ("others", "setter", "expected"),
    [(2, SPY, ("unknown", [])), (20, SPY, ("pure", [6])), (20, UNTRACED, ("pure", [5, 6]))],
)
def test_a_function_and_a_built_in(tmp_path, others, setter, expected):
    files = {"main.py": USE, "tools.py": setter, **{f"other{n}.py": "" for n in range(others)}}
    assert outcome(tmp_path, files, "use") == expected
