import shutil

import pytest

from tests.hooks.git import git, new_repository
from tests.projects import CHECKOUT


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """A repository of the checkout as it stands, saved or not."""
    root = tmp_path_factory.mktemp("published")
    for name in ("effectlint", "plugins"):
        shutil.copytree(CHECKOUT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".pre-commit-hooks.yaml", ".gitignore"):
        shutil.copy(CHECKOUT / name, root)
    new_repository(root)
    git(root, "tag", "v0")
    return root
