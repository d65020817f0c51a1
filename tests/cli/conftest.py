import io
import json
import sys
from types import SimpleNamespace

import pytest

from effectlint.cli.main import run
from tests.projects import shop


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(root := shop(tmp_path / "project"))
    return root


@pytest.fixture
def effectlint(project, capsysbinary, monkeypatch):
    """Runs a command line in this process, in the project."""
    for name in ("FORCE_COLOR", "GITHUB_WORKSPACE", "CI_PROJECT_DIR"):
        monkeypatch.delenv(name, raising=False)

    def command(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        code = run(arguments)
        out, err = capsysbinary.readouterr()
        return SimpleNamespace(code=code, data=out, out=out.decode(errors="replace"), err=err.decode())

    return command


@pytest.fixture
def found(effectlint):
    """The path, line and rule of each finding of `check`."""

    def check(*arguments, **options):
        done = effectlint("check", "--format", "json", *arguments, **options)
        assert done.code != 2, done.err
        findings = json.loads(done.out)["findings"]
        assert done.code == int(bool(findings))
        return [(each["path"], each["line"], each["rule"]) for each in findings]

    return check
