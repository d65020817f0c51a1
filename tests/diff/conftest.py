import json
import textwrap
from types import SimpleNamespace

import pytest

from effectlint.cli.main import run as run_command
from tests.layout import lay_out
from tests.projects import run

_IDENTITY = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")


class Repository:
    def __init__(self, root, capsys):
        self.root, self._capsys = root, capsys
        root.mkdir(parents=True)
        self.git("init", "-q", "-b", "main")

    def git(self, *arguments, cwd=None):
        return run("git", *_IDENTITY, *arguments, cwd=cwd or self.root, check=True).output.strip()

    def write(self, files):
        """None deletes a file."""
        for name in (name for name, text in files.items() if text is None):
            (self.root / name).unlink()
        kept = {name: text for name, text in files.items() if text is not None}
        lay_out(self.root, {name: textwrap.dedent(text).lstrip("\n") for name, text in kept.items()})

    def commit(self, files):
        self.write(files)
        self.git("add", "-A")
        self.git("commit", "-q", "--allow-empty", "-m", "change")

    def diff(self, *arguments):
        code = run_command(["diff", "--jobs", "1", *arguments])
        out, err = self._capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    def functions(self, *arguments):
        done = self.diff("--format", "json", *(arguments or ["HEAD"]))
        assert done.code == 0, done.err
        return {one["name"]: one for one in json.loads(done.out)["functions"]}


@pytest.fixture
def repository(tmp_path, monkeypatch, capsys):
    for name in ("FORCE_COLOR", "GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path))
    made = Repository(tmp_path / "project", capsys)
    monkeypatch.chdir(made.root)
    return made
