import gc
import os
import subprocess
import sys

import pytest

from effectlint.errors import InternalError
from effectlint.frontend import limits, reply
from effectlint.frontend.lower import lower
from effectlint.project import pool
from effectlint.project.cache import Cache
from effectlint.project.pool import Loader
from tests.frontend.constructs import CLASSIC, GENERIC, NEWEST
from tests.ir.shapes import shape
from tests.layout import lay_out


def load(root, cache=None, overlays=None, jobs=2, progress=None):
    with Loader(jobs, cache) as loader:
        return loader.load([(path.stem, path) for path in sorted(root.glob("*.py"))], overlays, progress)


def test_each_bad_file_gets_one_finding_and_the_rest_load(tmp_path):
    causes = {
        "brackets": ("a = " + "(" * 5000 + ")" * 5000, "nested brackets"),
        "encoding": (b"# coding: klingon", "unknown encoding"),
        "large": (b"#" * (limits.MAX_BYTES + 1), "too large"),
        "nul": (b"a = 1\0", "NUL"),
        "sum": ("a = " + "+".join(["1"] * 20_000), "too long a chain"),
        "syntax": ("def f(:", "invalid syntax"),
        "wide": ("a = 1".encode("utf-16"), "UTF-16"),
    }
    lay_out(tmp_path, {"good.py": "a = 1"} | {f"{name}.py": text for name, (text, _) in causes.items()})
    (tmp_path / "x_dangling.py").symlink_to("nowhere")
    os.mkfifo(tmp_path / "x_pipe.py")
    causes |= {"x_dangling": ("", "cannot read"), "x_pipe": ("", "not a regular file")}
    steps = []
    units, findings = load(tmp_path, progress=steps.append)
    assert [unit.name for unit in units] == ["good"]
    assert [(f.path.stem, f.rule) for f in findings] == [(name, "syntax-error") for name in causes]
    assert [f.message for f in findings if causes[f.path.stem][1] not in f.message] == []
    assert sum(steps) == len(causes) + 1


@pytest.mark.parametrize("jobs", [1, 3])
def test_workers_give_what_this_process_does_in_order(tmp_path, jobs):
    texts = [f"{CLASSIC}{GENERIC}{NEWEST}n = '{'x' * n * 9000}'\n" for n in range(8)]
    lay_out(tmp_path, {f"m{n}.py": text.encode() for n, text in enumerate(texts)})
    units, findings = load(tmp_path, jobs=jobs)
    assert findings == []
    assert [shape(unit.module) for unit in units] == [shape(lower(text)) for text in texts]


def test_an_overlay_stands_in_for_the_file_and_its_cache_entry(tmp_path):
    lay_out(tmp_path, {"m.py": "disk = 1"})
    cache = Cache(tmp_path / "cache")
    load(tmp_path, cache)
    (unit,), _ = load(tmp_path, cache, {tmp_path / "m.py": b"editor = 1"})
    assert (list(unit.module.top.bindings), unit.source.data) == (["editor"], b"editor = 1")


def test_equal_files_get_separate_modules(tmp_path):
    lay_out(tmp_path, {"a.py": "x = 1", "b.py": "x = 1"})
    for _ in range(2):
        (a, b), _ = load(tmp_path, Cache(tmp_path / "cache"))
        assert a.module.top is not b.module.top


def test_a_cached_run_imports_no_libcst_even_for_renamed_and_broken_files(tmp_path):
    lay_out(tmp_path, {"good.py": "a = 1", "bad.py": "a = ("})
    _, (finding,) = load(tmp_path, Cache(tmp_path / "cache"))
    (tmp_path / "good.py").rename(tmp_path / "renamed.py")
    script = """if True:
        import sys
        from pathlib import Path
        from effectlint.project.pool import Cache, Loader
        files = [("m", Path(name)) for name in sys.argv[2:]]
        units, (finding,) = Loader(2, Cache(Path(sys.argv[1]))).load(files)
        print(len(units), finding.message, {"libcst", "subprocess"} & {*sys.modules})
    """
    arguments = [tmp_path / name for name in ("cache", "renamed.py", "bad.py")]
    said = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    assert said == f"1 {finding.message} set()\n"


@pytest.mark.parametrize("junk", [b"", b"M", b"Mjunk" * 9, b"R[1]", b"R" + b"[" * 9999, b"Fault"], ids=len)
def test_an_intact_entry_that_holds_junk_is_replaced(tmp_path, junk):
    lay_out(tmp_path, {"m.py": "a = 1"})
    cache = Cache(tmp_path / "cache")
    load(tmp_path, cache)
    (entry,) = (tmp_path / "cache" / "entries").iterdir()
    cache.put(*entry.name.split("-"), junk)
    (unit,), _ = load(tmp_path, cache)
    assert shape(unit.module) == shape(reply.read(cache.get(*entry.name.split("-")))) == shape(lower("a = 1"))


def test_another_front_end_does_not_use_the_entries(tmp_path, monkeypatch):
    lay_out(tmp_path, {"m.py": "a = 1"})
    load(tmp_path, Cache(tmp_path / "cache"))
    monkeypatch.setattr(pool, "front_end_digest", lambda: "another")
    load(tmp_path, Cache(tmp_path / "cache"))
    assert len(os.listdir(tmp_path / "cache" / "entries")) == 2


def test_a_small_file_on_one_core_starts_no_process(tmp_path, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("started a process"))
    units, _ = load(lay_out(tmp_path, {"m.py": "a = 1"}), jobs=1)
    assert len(units) == 1


@pytest.mark.parametrize("executable", ["", "/no/such/python", "false"])
def test_loads_where_no_worker_can_start(tmp_path, monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    units, findings = load(lay_out(tmp_path, {"bad.py": "(", "good.py": "a = 1"}))
    assert (len(units), len(findings)) == (1, 1)


def test_a_fault_of_ours_names_the_file_and_is_not_cached(tmp_path, monkeypatch):
    monkeypatch.setattr(reply, "lower", lambda text: 1 / 0)
    with pytest.raises(InternalError, match=r"m\.py: ZeroDivisionError"):
        load(lay_out(tmp_path, {"m.py": "a = 1"}), Cache(tmp_path / "cache"), jobs=1)
    assert gc.isenabled() and not (tmp_path / "cache").exists()
