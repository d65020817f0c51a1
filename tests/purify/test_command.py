"""`effectlint purify` on files."""

import codecs
from types import SimpleNamespace

import pytest

from effectlint.cli.main import run
from effectlint.purify.translate import translate
from tests.purify.translating import analysed, named

COUNTER = "n = 0\n\n\ndef f() -> None:\n    global n\n    n += 1  # é\n"
PURE = (
    'def f_pure(n: int) -> int:\n    """Pure form of `f`: returns the new `n`."""\n'
    "    n += 1  # é\n    return n\n"
)
WRITTEN = f"n = 0\n\n\ndef f() -> None:\n    global n\n    n = f_pure(n)\n\n\n{PURE}"


@pytest.fixture
def purify(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    path = tmp_path / "main.py"
    path.write_bytes(COUNTER.encode())

    def command(*arguments, target="main.py::f"):
        code = run(["purify", target, "--jobs", "1", *arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err, text=path.read_bytes().decode())

    command.path = path
    return command


def test_it_prints_then_shows_a_diff_then_writes_and_then_has_nothing_to_do(purify):
    done = purify()
    assert (done.code, done.out, done.text) == (0, PURE, COUNTER)
    done = purify("--diff")
    assert (done.code, "+    n = f_pure(n)\n" in done.out, done.text) == (0, True, COUNTER)
    done = purify("--write")
    assert (done.code, done.out, done.text) == (0, "", WRITTEN)
    done = purify("--write")
    assert (done.code, "wrapper of `f_pure` already" in done.err, done.text) == (1, True, WRITTEN)


def test_a_refusal_names_the_lines_and_writes_nothing(purify):
    purify.path.write_bytes((text := f"{COUNTER}    raise KeyError\n").encode())
    done = purify("--write")
    assert (done.code, done.out, done.text) == (1, "", text)
    assert done.err.splitlines()[1:] == ["  main.py:6: writes n", "  main.py:7: raises KeyError"]


def test_a_result_that_is_not_inferred_pure_is_not_written(purify):
    # The module has no name for the class of `kind`, so the parameter cannot be annotated.
    text = "from lib import make\nkind = make()\n"
    text += "def swap():\n    global kind\n    kind = make()\ndef f():\n    return kind.go()\n"
    (purify.path.parent / "lib.py").write_text(
        "class A:\n    def go(self): return 1\ndef make(): return A()\n"
    )
    purify.path.write_text(text)
    done = purify("--write")
    assert (done.code, "annotate" in done.err, done.text) == (1, True, text)


def test_bad_targets_and_a_read_only_file(purify):
    for target, message in (("main.py", "name a function"), ("main.py::g", "`g`"), ("no.py::f", "no.py")):
        done = purify(target=target)
        assert (done.code, message in done.err) == (2, True)
    purify.path.chmod(0o444)
    done = purify("--write")
    assert (done.code, "read-only" in done.err, done.text) == (2, True, COUNTER)


@pytest.mark.parametrize(
    "encoded",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: f"# coding: latin-1\n{text}".encode("latin-1"),
        lambda text: text.removesuffix("\n").encode(),
        lambda text: text.removesuffix("\n").replace("\n", "\r\n").encode(),
        lambda text: text.replace("    ", "\t").encode(),
        lambda text: text.replace("    ", "  ").encode(),
        lambda text: b"a = 1\r\nb = 2\n\x0c\n" + text.encode(),
    ],
)
def test_the_encoding_line_ends_and_indentation_stay(encoded):
    unit, facts = analysed(encoded(COUNTER))
    assert translate(facts, named(unit, "f")).data == encoded(WRITTEN)
