"""Whatever has happened to the cache, a run reports what one without it does."""

import os
import pickle
import random
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from effectlint.api import Options, analyse, workspace
from effectlint.api.engine import Engine
from effectlint.project.cache import Cache
from tests.hooks.git import git, new_repository
from tests.projects import AS_A_USER, PRINTING_TAX, python, run, shop

CHECK = ("-m", "effectlint", "check", "--format", "json", "--jobs", "1")


@pytest.fixture
def root(tmp_path):
    return shop(tmp_path / "project")


def entries(root, kind=""):
    found = sorted(root.glob(f".effectlint_cache/entries/{kind}*"))
    assert found
    return found


def put(entry, data):
    """Writes an entry with a valid checksum."""
    Cache(entry.parent.parent).put(*entry.name.rsplit("-", 1), data)


def held(entry):
    return Cache(entry.parent.parent).get(*entry.name.rsplit("-", 1))


class Payload:
    """Makes a folder when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


DAMAGE = {
    "empty": lambda entry: entry.write_bytes(b""),
    "truncated": lambda entry: entry.write_bytes(entry.read_bytes()[:-9]),
    "noise": lambda entry: entry.write_bytes(random.Random(0).randbytes(999)),
    "one bit": lambda entry: entry.write_bytes((old := entry.read_bytes())[:-1] + bytes([old[-1] ^ 1])),
    "a folder": lambda entry: (entry.unlink(), entry.mkdir()),
    "intact, but half": lambda entry: put(entry, held(entry)[: len(held(entry)) // 2]),
    "intact, but other JSON": lambda entry: put(entry, b'{"requests": 1, "findings": [[]]}'),
    "intact, but another rule": lambda entry: put(entry, held(entry).replace(b"dead-comp", b"live-comp")),
    "a pickle": lambda entry: entry.write_bytes(pickle.dumps(Payload(entry.parent / "ran"))),
    "an intact pickle": lambda entry: put(entry, pickle.dumps(Payload(entry.parent / "ran"))),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_damage_is_ignored(root, damage):
    expected = analyse(root).findings()
    for entry in entries(root):
        damage(entry)
    assert analyse(root).findings() == analyse(root).findings() == expected
    assert not list(root.rglob("ran"))


def test_entries_of_another_project_are_ignored_under_any_name(root, tmp_path):
    expected = analyse(root).findings()
    other = shop(tmp_path / "other", {"shop/tax.py": PRINTING_TAX})
    assert analyse(other).findings() != expected
    for entry in entries(root):
        shutil.copy(entries(other, entry.name.partition("-")[0])[0], entry)
    assert analyse(root).findings() == expected


def test_another_build_of_effectlint_does_not_use_the_findings(root, monkeypatch):
    analyse(root).findings()
    monkeypatch.setattr(workspace, "analyser_digest", lambda: "another")
    analyse(root).findings()
    assert len(entries(root, "findings")) == 2


@pytest.mark.parametrize("index_version", ["2", "4"])
def test_a_cache_that_came_with_the_repository_is_not_believed(root, index_version):
    new_repository(root)
    expected = analyse(root).findings()
    assert git(root, "status", "--porcelain").output == ""
    [entry] = entries(root, "findings")
    put(entry, held(entry).replace(b"dead-computation", b"dead-store"))
    assert analyse(root).findings() != expected
    (root / ".editorconfig").touch()
    git(root, "add", "--force", ".")
    git(root, "update-index", "--index-version", index_version)
    assert analyse(root).findings() == expected


@pytest.mark.skipif(AS_A_USER is None, reason="root may write anywhere")
@pytest.mark.parametrize("mode", [0o555, 0o000], ids=oct)
def test_a_cache_that_cannot_be_written_or_read(root, mode):
    analyse(root).findings()
    before = entries(root)
    shop(root, {"shop/tax.py": PRINTING_TAX})
    before[0].parent.chmod(mode)
    done = run(*AS_A_USER, sys.executable, *CHECK, cwd=root)
    before[0].parent.chmod(0o755)
    assert done.output == python(*CHECK, "--no-cache", cwd=root).output and entries(root) == before


def test_runs_at_once(root, monkeypatch):
    with ThreadPoolExecutor(3) as threads:
        outputs = set(threads.map(lambda _: python(*CHECK, cwd=root).output, range(3)))
    assert outputs == {python(*CHECK, "--no-cache", cwd=root).output}
    expected = analyse(root, Options(cache=False)).findings()
    monkeypatch.delattr(Engine, "infer")
    assert analyse(root).findings() == expected


# Forks a run for each step that changes the cache, and kills it just before that step.
KILLED = """
import itertools, os, signal, sys
from pathlib import Path
from effectlint.api import Options, analyse

analyse(".", Options(cache=False, jobs=1)).findings()
for last in itertools.count():
    if os.fork() == 0:
        steps = itertools.count()
        def watch(event, arguments):
            writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
            if (writes or event in ("os.mkdir", "os.rename", "os.remove")) and next(steps) == last:
                signal.raise_signal(signal.SIGKILL)
        sys.addaudithook(watch)
        analyse(".", Options(cache_dir=Path(f"../killed-{last}"), jobs=1)).findings()
        os._exit(0)
    if not (status := os.wait()[1]):
        break
    print(os.WTERMSIG(status))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
def test_a_run_killed_at_any_step(root):
    killed = python("-W", "ignore", "-c", KILLED, cwd=root, check=True)
    assert set(killed.output.split()) == {str(int(signal.SIGKILL))}
    expected = analyse(root, Options(cache=False)).findings()
    caches = list(root.parent.glob("killed-*"))
    assert len(caches) > 10 and any(list(cache.rglob("*.tmp")) for cache in caches)
    for cache in caches:
        assert analyse(root, Options(cache_dir=cache)).findings() == expected


def test_the_size_stays_bounded_over_many_edits(root, monkeypatch):
    monkeypatch.setattr(Cache.__init__, "__defaults__", (12 * 4096,))
    for number in range(12):
        analyse(shop(root, {"shop/tax.py": f"{PRINTING_TAX}RATE = {number}\n"})).findings()
        assert len(entries(root)) <= 12
