"""`target-version`, and where its default comes from."""

import pytest

from effectlint import api
from effectlint.errors import UsageError
from effectlint.project.discovery import discover
from effectlint.project.versions import lower_bound
from effectlint.rules.registry import RULES
from tests.layout import lay_out

NEEDS_WALRUS = """\
def spare(sizes: "list[int]", limit: int) -> int:
    if limit and sum(sizes) < limit:
        return limit - sum(sizes)
    return 0
"""


def requiring(specifier):
    return f'[project]\nrequires-python = "{specifier}"\n'


@pytest.mark.parametrize(
    ("specifier", "bound"),
    [
        (">=3.10", (3, 10)),
        ("<4, >= 3.7.2", (3, 7)),
        (">3.8", (3, 8)),
        ("~=3.9", (3, 9)),
        ("==3.11.*", (3, 11)),
        (">=2.7, !=3.0.*, !=3.9.*", (2, 7)),
        (">=3", (3, 0)),
        ("^3.9 || ~3.6", (3, 6)),
        (">=3.6 <3.12", (3, 6)),
        ("<3.12", None),
        ("*", None),
    ],
)
def test_lower_bound(specifier, bound):
    assert lower_bound(specifier) == bound


@pytest.mark.parametrize(
    ("files", "minor"),
    [
        ({"pyproject.toml": ""}, 8),
        ({"pyproject.toml": requiring(">=3.12")}, 12),
        ({"pyproject.toml": requiring(">=3.12") + '[tool.effectlint]\ntarget-version = "3.7"\n'}, 7),
        ({"pyproject.toml": '[tool.poetry.dependencies]\npython = "^3.7"\n'}, 7),
        ({"pyproject.toml": "project = 1\n", "setup.cfg": "[options]\npython_requires = >=3.6\n"}, 6),
        ({"setup.py": "# python_requires='>=3.5'\nsetup(python_requires='>=3.7')\n1 / 0\n"}, 7),
        ({"setup.py": "OLDEST = '>=3.7'\nsetup(python_requires=OLDEST)\n"}, 7),
        ({"setup.py": "setup(python_requires=\n"}, 8),
        ({"PKG-INFO": "Name: a\nRequires-Python: >=3.7\n"}, 7),
        ({"a-1.dist-info/METADATA": "Name: a\nRequires-Python: >=3.7\n"}, 7),
        (
            {
                "pyproject.toml": requiring(">=3.12") + "[tool.effectlint]\n",
                "old/pyproject.toml": requiring(">=3.7"),
            },
            7,
        ),
    ],
)
def test_the_target_of_a_project(tmp_path, files, minor):
    lay_out(tmp_path, {**files, "pkg/__init__.py": ""})
    for path in (tmp_path, tmp_path / "pkg" / "__init__.py"):
        assert [one.target_version for one in discover([path], RULES)] == [(3, minor)]


@pytest.mark.parametrize("value", ["3.10", '"py39"', '"2.7"', '"3.9.1"', '">=3.9"', '["3.9"]'])
def test_a_bad_value_is_an_error(tmp_path, value):
    lay_out(tmp_path, {"pyproject.toml": f"[tool.effectlint]\ntarget-version = {value}\n"})
    with pytest.raises(UsageError, match=r'target-version: .* such as "3\.10"'):
        discover([tmp_path], RULES)


def test_a_cached_fix_does_not_outlive_the_target(tmp_path):
    for oldest, fix in (("3.8", "safe"), ("3.7", None), ("3.8", "safe")):
        setup = f"[options]\npython_requires = >={oldest}\n"
        lay_out(tmp_path, {"pyproject.toml": "", "setup.cfg": setup, "main.py": NEEDS_WALRUS})
        assert [one.fix for one in api.analyse(tmp_path, api.Options(jobs=1)).findings()] == [fix]
