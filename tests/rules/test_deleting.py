"""What fixtures cannot show of the deleting rules: long chains, and how a side condition is taken out."""

import ast

import pytest

from benchmarks import side_conditions
from effectlint.api import fixing
from tests import harness
from tests.layout import lay_out

LINKS = 60


@pytest.mark.parametrize(
    "link", ["v{next} = v{this} + 1", "v0 = v0 + {this}", "v{next} = v{this} + 1; print(n)"]
)
def test_a_long_chain_of_dead_assignments_goes_in_a_few_rounds(tmp_path, monkeypatch, link):
    monkeypatch.setattr(fixing, "MAX_ROUNDS", 4)
    links = "".join(f"    {link.format(this=number, next=number + 1)}\n" for number in range(LINKS))
    lay_out(tmp_path, {"pyproject.toml": "", "main.py": f"def f(n: int):\n    v0 = n\n{links}    return n\n"})
    (change,) = harness.analyse(tmp_path, ["dead-computation", "dead-store"]).fix().changes
    assert (
        change.after.text == "def f(n: int):\n" + "    print(n)\n" * links.count("print") + "    return n\n"
    )


def conditions_in(tmp_path, source):
    return list(side_conditions.conditions(lay_out(tmp_path, {"rule.py": source})))


def test_a_side_condition_is_taken_out_of_an_if_or_of_a_chain(tmp_path):
    source = """
        if a or b:  # side: whole
            pass
        if (
            c  # side: first
            or d
        ):
            e = (
                f
                and g  # side: last
            )
    """
    changed = {one.text: ast.unparse(one.removed()) for one in conditions_in(tmp_path, source)}
    original = "if a or b:\n    pass\nif c or d:\n    e = f and g"
    assert changed == {
        "whole": original.replace("a or b", "False"),
        "first": original.replace("c or", "False or"),
        "last": original.replace("and g", "and True"),
    }
