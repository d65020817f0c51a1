"""A patch gives the same bytes as a fix."""

import subprocess

import pytest

from effectlint.frontend.decode import decode
from effectlint.rewrite.diff import unified_diff


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("m.py", b"a = 1\nx = 0\n", b"a = 1\n"),
        ("m.py", b"a = 1\r\nx = 0\r\nb = 2\n", b"a = 1\r\nb = 2\n"),
        ("m.py", b"a = 1\rx = 0\r", b"a = 1\r"),
        ("m.py", b"a = 1\nx = 0", b"a = 1\n"),
        ("m.py", b"x = 0\n\x0c\na = 1", b"\x0c\na = 1"),
        ("m.py", b"\xef\xbb\xbfx = 0\na = 1\n", b"\xef\xbb\xbfa = 1\n"),
        ("m.py", b"# coding: latin-1\nx = '\xe9'\n", b"# coding: latin-1\n"),
        ("my módule.py", b"a = 1\nx = 0\n", b"a = 1\n"),
        ('a"b\\c\td\n.py', b"a = 1\nx = 0\n", b"a = 1\n"),
    ],
)
def test_git_applies_it(tmp_path, name, before, after):
    (path := tmp_path / name).write_bytes(before)
    patch = unified_diff(name, decode(path, before), after)
    subprocess.run(["git", "-c", "core.autocrlf=false", "apply"], input=patch, cwd=tmp_path, check=True)
    assert path.read_bytes() == after


def test_no_change_is_no_patch(tmp_path):
    assert unified_diff("m.py", decode(tmp_path / "m.py", b"a = 1"), b"a = 1") == b""
