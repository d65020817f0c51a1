"""The programs in `docs/contracts.md` have the findings that their comments name, and no others."""

import re

import pytest

from tests.harness import analyse
from tests.layout import lay_out
from tests.projects import CHECKOUT

PAGE = (CHECKOUT / "docs" / "contracts.md").read_text(encoding="utf-8")
PROGRAMS = re.findall(r"(?:```toml\n([^`]*)```\s*)?```python\n([^`]*)```", PAGE)


@pytest.mark.parametrize(("settings", "program"), PROGRAMS, ids=range(len(PROGRAMS)))
def test_a_program_has_the_findings_that_it_names(settings, program, tmp_path):
    lay_out(tmp_path, {"main.py": program, "pyproject.toml": settings})
    comments = (re.search(r"# (\w+-\w+): ", line) for line in program.splitlines())
    wanted = [(number, match[1]) for number, match in enumerate(comments, 1) if match]
    assert [(finding.line, finding.rule) for finding in analyse(tmp_path).findings()] == wanted
