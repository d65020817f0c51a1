import os

from tests.projects import run

_ALONE = {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}


def git(root, *arguments, check=True, **variables):
    return run("git", *arguments, cwd=root, check=check, **_ALONE, **variables)


def new_repository(root):
    git(root, "init", "-q")
    git(root, "config", "user.name", "test")
    git(root, "config", "user.email", "test@example.invalid")
    git(root, "add", ".")
    git(root, "commit", "-qm", "Start")
