"""The rule reference is current, and each of its examples does what it says."""

import textwrap

import pytest

from effectlint.report.rules import reference
from effectlint.rules.registry import RULES, load_rules
from tests.harness import analyse
from tests.layout import lay_out
from tests.projects import CHECKOUT

LOADED = load_rules()
each_rule = pytest.mark.parametrize("rule", LOADED.values(), ids=LOADED)


def analysed(root, rule, program):
    """With the default rules too, so that an example has no second fault and its cure leaves none."""
    lay_out(root, {"main.py": program, "pyproject.toml": rule.settings})
    return analyse(root, [name for name, is_default in RULES.items() if is_default or name == rule.name])


def test_the_page_is_current():
    page = (CHECKOUT / "docs" / "rules.md").read_text(encoding="utf-8")
    assert page == reference(LOADED.values()), "run: effectlint rule --format markdown > docs/rules.md"


def test_each_rule_agrees_with_the_registry():
    listed = {name: (name, is_default) for name, is_default in RULES.items()}
    assert {name: (rule.name, rule.default) for name, rule in LOADED.items()} == listed


@each_rule
def test_the_example_is_reported(rule, tmp_path):
    analysis = analysed(tmp_path, rule, rule.example)
    assert {finding.rule for finding in analysis.findings()} == {rule.name}
    fixed = analysis.fix(unsafe=True)
    wanted = [textwrap.dedent(rule.instead)] if rule.fix else []
    assert ([change.after.text for change in fixed.changes], list(fixed.warnings)) == (wanted, [])


@each_rule
def test_instead_is_clean(rule, tmp_path):
    assert [finding.message for finding in analysed(tmp_path, rule, rule.instead).findings()] == []
