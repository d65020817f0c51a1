import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from effectlint.project.cache import MAX_AGE, Cache

KEY, OTHER = Cache.key("a"), Cache.key("b")


def entry(folder, key=KEY):
    return folder / "entries" / f"ir-{key}"


def age(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def test_keys_tell_parts_apart():
    keys = [Cache.key("ab"), Cache.key("a", "b"), Cache.key("a", "b", ""), Cache.key("\udcff")]
    assert len(set(keys)) == 4


def test_entries_survive_a_move(tmp_path):
    Cache(tmp_path / "here").put("ir", KEY, b"data")
    moved = Cache(shutil.move(tmp_path / "here", tmp_path / "there"))
    assert [moved.get("ir", KEY), moved.get("ir", OTHER), moved.get("findings", KEY)] == [b"data", None, None]


def test_reading_creates_nothing(tmp_path):
    cache = Cache(tmp_path / "cache")
    assert cache.get("ir", KEY) is None
    cache.prune()
    assert os.listdir(tmp_path) == []


def test_any_damage_is_a_miss_and_can_be_mended(tmp_path):
    cache = Cache(tmp_path)
    cache.put("ir", KEY, b"data")
    cache.put("ir", OTHER, b"data")
    good = entry(tmp_path).read_bytes()
    flipped = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in range(len(good))]
    for bad in [*flipped, *(good[:size] for size in range(len(good))), entry(tmp_path, OTHER).read_bytes()]:
        entry(tmp_path).write_bytes(bad)
        assert cache.get("ir", KEY) is None
    cache.put("ir", KEY, b"data")
    assert cache.get("ir", KEY) == b"data"


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo, lambda path: path.symlink_to("../precious")])
def test_something_else_in_an_entrys_place(tmp_path, make):
    (tmp_path / "precious").write_text("mine")
    (tmp_path / "entries").mkdir()
    make(entry(tmp_path))
    cache = Cache(tmp_path)
    assert cache.get("ir", KEY) is None
    cache.put("ir", KEY, b"data")
    assert (tmp_path / "precious").read_text() == "mine"
    assert not list(tmp_path.rglob("*.tmp"))


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").write_text("mine")
    cache = Cache(tmp_path / "file")
    cache.put("ir", KEY, b"data")
    cache.prune()
    assert (cache.get("ir", KEY), (tmp_path / "file").read_text()) == (None, "mine")


def test_a_failed_write_keeps_the_old_entry(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    cache = Cache(tmp_path)
    cache.put("ir", KEY, b"old")
    monkeypatch.setattr(os, "replace", refuse)
    cache.put("ir", KEY, b"new")
    assert (cache.get("ir", KEY), os.listdir(tmp_path / "entries")) == (b"old", [f"ir-{KEY}"])


@pytest.mark.parametrize("folder", [".effectlint_cache", "."])
def test_git_sees_the_users_files_and_not_the_cache(tmp_path, folder):
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    (tmp_path / "mine.py").touch()
    Cache(tmp_path / folder).put("ir", KEY, b"data")
    assert subprocess.check_output(["git", "status", "--porcelain"], cwd=tmp_path) == b"?? mine.py\n"


def test_prune_drops_the_least_recently_used(tmp_path):
    keys = [Cache.key(str(n)) for n in range(5)]
    for n, key in enumerate(keys):
        Cache(tmp_path).put("ir", key, bytes(10_000))
        age(entry(tmp_path, key), 100_000 - n)
    Cache(tmp_path).get("ir", keys[0])
    Cache(tmp_path, max_bytes=35_000).prune()
    assert [entry(tmp_path, key).exists() for key in keys] == [True, False, False, True, True]


def test_prune_drops_only_its_own_old_files(tmp_path):
    cache = Cache(tmp_path, max_bytes=0)
    cache.put("ir", KEY, b"in use")
    ages = {"notes.txt": MAX_AGE * 2, f"ir-{OTHER}": MAX_AGE * 2}
    ages |= {f"ir-{KEY}.{'0' * 16}.tmp": 7200, f"ir-{KEY}.{'1' * 16}.tmp": 0}
    for name, seconds in ages.items():
        (tmp_path / "entries" / name).touch()
        age(tmp_path / "entries" / name, seconds)
    cache.prune()
    assert set(os.listdir(tmp_path / "entries")) == {"notes.txt", f"ir-{KEY}", f"ir-{KEY}.{'1' * 16}.tmp"}


def test_runs_at_once_see_whole_entries(tmp_path):
    def run(n):
        cache, seen = Cache(tmp_path), set()
        for _ in range(30):
            cache.put("ir", KEY, bytes([n]) * 100_000)
            seen.add(cache.get("ir", KEY))
            cache.prune()
        return seen

    with ThreadPoolExecutor(4) as threads:
        seen = set().union(*threads.map(run, range(4)))
    assert seen <= {bytes([n]) * 100_000 for n in range(4)}
