"""Files that are broken or extreme, through the whole command."""

import json
import os
import sys

import pytest

from effectlint.api import snapshot
from effectlint.frontend import limits
from tests.layout import lay_out
from tests.projects import AS_A_USER, CART, FIXED_CART, FOUND, NAMES, PURE_TAX, run

# For each: the file, and what its finding must say.
BAD = {
    "brackets": ("a = " + "(" * 5000 + ")" * 5000, "the limit is 200"),
    "nul": (b"a = 1\0\n", "NUL"),
    "refused": ("(a): int = 1\n", "skipped: this is valid Python"),
    "sum": ("a = " + " + ".join(["1"] * 20_000), "skipped: an expression is nested too deeply"),
    "syntax": ("def f(:\n", "invalid syntax"),
    "unknown_encoding": (b"# coding: klingon\n", "unknown encoding: klingon"),
    "wrong_encoding": ("a = 'é'\n".encode("latin-1"), "cannot decode byte 0xe9"),
}


def messages(text):
    return {each["path"]: each["message"] for each in json.loads(text)["findings"]}


def test_each_bad_file_gets_one_finding_and_is_left_alone(effectlint, found, project):
    lay_out(project, {f"z/{name}.py": text for name, (text, _) in BAD.items()})
    before = {path: path.read_bytes() for path in project.glob("z/*")}
    assert found() == [*FOUND, *((f"z/{name}.py", 1, "syntax-error") for name in BAD)]
    said = messages(effectlint("check", "--fix", "--format", "json").out)
    assert [name for name, (_, cause) in BAD.items() if cause not in said[f"z/{name}.py"]] == []
    assert {path: path.read_bytes() for path in before} == before
    assert (project / "shop/cart.py").read_text() == FIXED_CART


def test_a_call_into_a_skipped_file_is_unknown(effectlint, found, project):
    lay_out(project, {"shop/tax.py": PURE_TAX + BAD["refused"][0]})
    assert found("shop/cart.py", "--unsafe-fixes", "--fix") == []
    [total] = json.loads(effectlint("show", "shop/cart.py::total", "--format", "json").out)["functions"]
    assert total["verdict"] == "unknown" and "gross(net)" in (project / "shop/cart.py").read_text()


def test_an_oversized_file_is_not_read(effectlint, project, monkeypatch):
    def guarded(path, *arguments, **options):
        assert path.name != "huge.py"
        return open(path, *arguments, **options)

    monkeypatch.setattr(snapshot, "open", guarded, raising=False)
    (huge := project / "huge.py").touch()
    for size in (limits.MAX_BYTES + 1, limits.MAX_BYTES + 2):
        os.truncate(huge, size)
        assert f"too large: it has {size:,} bytes" in effectlint("check").out


@pytest.mark.skipif(AS_A_USER is None, reason="root may read anything")
def test_a_file_and_a_folder_without_read_permission(found, project):
    lay_out(project, {"secret.py": NAMES, "vault/a.py": ""})
    assert len(found()) == 3
    for name in ("secret.py", "vault"):
        (project / name).chmod(0)
    done = run(*AS_A_USER, sys.executable, "-m", "effectlint", "check", "--format", "json", cwd=project)
    (project / "vault").chmod(0o700)
    said = messages(done.output)
    assert done.returncode == 1 and list(said) == ["secret.py", "shop/cart.py", "shop/names.py", "vault"]
    assert said["secret.py"] == "cannot read the file: Permission denied"
    assert said["vault"] == "cannot read the folder: Permission denied"


@pytest.mark.skipif(os.name != "posix", reason="sets a limit on the size of files")
def test_a_write_that_fails_half_way_loses_nothing(project):
    lay_out(project, {"shop/cart.py": (text := CART + "# filler\n" * 999)})
    before = sorted(project.rglob("*"))
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    script = f"{limited}; from effectlint.cli.main import main; main()"
    done = run(sys.executable, "-B", "-c", script, "check", "--fix", "--no-cache", cwd=project)
    assert done.returncode == 2 and "cart.py" in done.stderr.decode() and "Fixed" not in done.output
    assert (project / "shop/cart.py").read_text() == text and sorted(project.rglob("*")) == before


LARGE = {
    "strings": "TEXT = (\n"
    + "    'a line of help'\n" * 2500
    + ")\ndef f0(n: int) -> int:\n    return len(TEXT)\n",
    "elif": "def f0(n: int) -> int:\n    if n < 0:\n        return 0\n"
    + "".join(f"    elif n == {arm}:\n        return {arm}\n" for arm in range(1000))
    + "    return 0\n",
    "calls": "".join(f"def f{link}(n: int) -> int:\n    return f{link + 1}(n)\n" for link in range(5000))
    + "def f5000(n: int) -> int:\n    return n\n",
}


@pytest.mark.parametrize("text", LARGE.values(), ids=LARGE)
def test_large_but_real_code_simply_works(found, project, text):
    lay_out(project, {"large.py": f"{text}def use() -> None:\n    unused = f0(1)\n    print()\n"})
    assert found("large.py") == [("large.py", text.count("\n") + 2, "dead-computation")]
