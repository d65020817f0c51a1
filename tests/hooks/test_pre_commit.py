"""The real pre-commit, run by a real `git commit`."""

import json
import os

import pytest

from tests.hooks.git import git, new_repository
from tests.layout import lay_out
from tests.projects import CART, FIXED_CART, NAMES, PRINTING_TAX, python, shop

pytestmark = pytest.mark.installs


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return {"PRE_COMMIT_HOME": str(tmp_path_factory.mktemp("pre-commit"))}


@pytest.fixture
def committer(tmp_path, published, home):
    """Sets up a project with the hook. Gives a function that stages files, edits others, and commits."""

    def set_up(hook):
        config = {"repos": [{"repo": str(published), "rev": "v0", "hooks": [{"id": hook}]}]}
        new_repository(shop(tmp_path, {".pre-commit-config.yaml": json.dumps(config)}))
        python("-m", "pre_commit", "install", cwd=tmp_path, check=True, GIT_CONFIG_GLOBAL=os.devnull, **home)

        def commit(staged, unstaged=None):
            git(lay_out(tmp_path, staged), "add", "--", *staged)
            lay_out(tmp_path, unstaged or {})
            return git(tmp_path, "commit", "-m", "Change", check=False, **home)

        return commit

    return set_up


def test_check_reports_staged_files_only_but_sees_the_project(committer, tmp_path):
    commit = committer("effectlint")
    done = commit({"the café/new one.py": CART})
    assert done.returncode == 1 and "the café/new one.py:5:5: dead-computation" in done.output
    assert "shop/names.py" not in done.output and (tmp_path / "the café/new one.py").read_text() == CART
    assert commit({"shop/tax.py": PRINTING_TAX}).returncode == 0
    assert git(tmp_path, "status", "--porcelain").output == ""


def test_check_judges_what_is_staged(committer, tmp_path):
    commit = committer("effectlint")
    assert commit({"shop/new.py": NAMES}, {"shop/new.py": "x = 1\n"}).returncode == 1
    assert commit({"shop/new.py": "x = 1\n"}, {"shop/new.py": NAMES}).returncode == 0
    assert (tmp_path / "shop/new.py").read_text() == NAMES


def test_a_fix_fails_the_commit_and_the_next_passes(committer, tmp_path):
    commit = committer("effectlint-fix")
    names = [f"shop/new{number}.py" for number in range(20)]
    done = commit(dict.fromkeys(names, CART))
    assert done.returncode == 1 and "Fixed shop/new0.py:5:5: dead-computation" in done.output
    # One run for all, and the reason behind each change.
    assert "Fixed 20 findings in 20 files" in done.output and "shop/tax.py:" in done.output
    assert {(tmp_path / name).read_text() for name in names} == {FIXED_CART}
    assert (tmp_path / "shop/cart.py").read_text() == CART
    assert commit(dict.fromkeys(names, FIXED_CART)).returncode == 0


def test_a_fix_keeps_the_unstaged_part_of_a_file(committer, tmp_path):
    commit = committer("effectlint-fix")
    far = "\n\n" + "".join(f"RATE_{number} = {number}\n" for number in range(8))
    assert commit({"shop/new.py": CART + far}, {"shop/new.py": f"{CART}{far}LATER = 1\n"}).returncode == 1
    assert (tmp_path / "shop/new.py").read_text() == f"{FIXED_CART}{far}LATER = 1\n"
    assert git(tmp_path, "show", ":shop/new.py").output == CART + far

    overlapping = CART.replace("return net", "return due")
    assert commit({"shop/new.py": CART}, {"shop/new.py": overlapping}).returncode == 1
    assert (tmp_path / "shop/new.py").read_text() == overlapping
