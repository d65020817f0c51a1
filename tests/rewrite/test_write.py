"""A write is all or nothing."""

import errno
import os
import stat

import pytest

from effectlint.frontend.decode import decode
from effectlint.rewrite.write import WriteError, write_atomically

OLD, NEW = b"x = 0\r\na = 1\n", b"a = 1\n"


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "my módule.py"
    path.write_bytes(OLD)
    return path


def write(path):
    write_atomically(decode(path, OLD), NEW)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("mode", [0o600, 0o644, 0o664, 0o755, 0o2775])
def test_keeps_the_mode_and_leaves_nothing_behind(file, mode):
    file.chmod(mode)
    write(file)
    assert stat.S_IMODE(file.stat().st_mode) == mode
    assert contents(file.parent) == {file.name: NEW}


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_keeps_the_owner(file):
    os.chown(file, 1234, 5678)
    write(file)
    assert (file.stat().st_uid, file.stat().st_gid) == (1234, 5678)


def test_a_reader_never_sees_a_mixture(file):
    with file.open("rb", buffering=0) as reader:
        head = reader.read(3)
        write(file)
        assert head + reader.read() == OLD


def test_follows_a_chain_of_symlinks(file):
    (links := file.parent / "links").mkdir()
    (links / "near.py").symlink_to(f"../{file.name}")
    (links / "far.py").symlink_to("near.py")
    write(links / "far.py")
    assert file.read_bytes() == NEW
    assert [path.is_symlink() for path in links.iterdir()] == [True, True]


def test_the_longest_file_name(file):
    path = file.rename(file.with_name("m" * 252 + ".py"))
    write(path)
    assert path.read_bytes() == NEW


@pytest.mark.parametrize(
    ("meanwhile", "cause"),
    [
        (lambda path: path.write_bytes(OLD.replace(b"0", b"5")), "changed after it was read"),
        (lambda path: path.unlink(), "No such file"),
        (lambda path: path.chmod(0o444), "read-only"),
        (lambda path: path.with_name("twin.py").hardlink_to(path), "hard links"),
    ],
)
def test_a_file_that_must_be_left_alone(file, meanwhile, cause):
    meanwhile(file)
    before = contents(file.parent)
    with pytest.raises(WriteError, match=cause) as caught:
        write(file)
    assert str(file) in str(caught.value)
    assert contents(file.parent) == before


def test_a_pipe_is_neither_opened_nor_replaced(file):
    file.unlink()
    os.mkfifo(file)
    with pytest.raises(WriteError, match="not a regular file"):
        write(file)
    assert file.is_fifo()


def test_a_change_during_the_write_is_kept(file, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: file.write_bytes(b"saved = 1\n"))
    with pytest.raises(WriteError, match="changed"):
        write(file)
    assert contents(file.parent) == {file.name: b"saved = 1\n"}


@pytest.mark.parametrize("step", ["open", "chmod", "fsync", "replace"])
@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), WriteError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_at_any_step_loses_nothing(file, monkeypatch, step, failure, raised):
    def fail(*args):
        raise failure

    with monkeypatch.context() as patch, pytest.raises(raised):
        patch.setattr(os, step, fail)
        write(file)
    assert contents(file.parent) == {file.name: OLD}
