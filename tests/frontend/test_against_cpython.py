import sys
import sysconfig
from pathlib import Path

import pytest

from effectlint.deep import run_deep
from effectlint.frontend.decode import decode
from effectlint.ir import nodes as ir
from tests.frontend.constructs import CLASSIC, GENERIC
from tests.frontend.differential import Comparison, differences
from tests.ir.shapes import every_node

LIB = Path(sysconfig.get_path("stdlib"))


@pytest.mark.parametrize("name", ["dataclasses", "contextlib", "asyncio/tasks", "functools", "traceback"])
def test_the_standard_library(name):
    path = LIB / f"{name}.py"
    assert differences(decode(path, path.read_bytes()).text) == []


def test_every_construct():
    assert differences(CLASSIC + (GENERIC if sys.version_info >= (3, 12) else "")) == []


@pytest.mark.parametrize("margin", ["\f{0}", "{0}\f{0}", "\f\t\f{0}"])
def test_a_form_feed_in_the_margin_of_any_line(margin):
    lines = [
        "class A:",
        " @d",
        " def f():",
        "  if a:  # it's",
        "   b = '''",
        " c'''",
        "  else:",
        "   (1,",
        "2)",
        "y",
    ]
    for number, line in enumerate(lines):
        code = line.lstrip()
        fed = margin.format(line.removesuffix(code)) + code
        assert differences("\n".join([*lines[:number], fed, *lines[number + 1 :], ""])) == [], number


@pytest.mark.parametrize(
    ("kind", "field", "value", "report"),
    [
        (ir.Return, "end", 0, "span"),
        (ir.Const, "value", 2, "expression"),
        (ir.Name, "scope", ir.Scope.FREE, "use"),
        (ir.Function, "is_generator", True, "function"),
        (ir.Function, "bindings", {}, "bindings"),
    ],
)
def test_the_comparison_notices_damage(kind, field, value, report):
    comparison = Comparison("def f(a):\n    return a + 1\n")
    for node in every_node(comparison.module):
        if type(node) is kind:
            setattr(node, field, value)
    assert {line.partition(":")[0] for line in run_deep(lambda: list(comparison.all()))} == {report}
